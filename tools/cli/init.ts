import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { UsageError } from './command.ts';
import { EXAMPLES, manifest, PACKAGE_ROOT } from './own-package.ts';
import { projectFiles, TEMPLATES, type Template } from './templates.ts';

/** npm notes beside the packages where each came from. A registry's have this path, or none. */
function isFromRegistry(): boolean {
  const lock = join(PACKAGE_ROOT, '..', '.package-lock.json');
  const entry = existsSync(lock) ? JSON.parse(readFileSync(lock, 'utf8')).packages?.['node_modules/retick'] : undefined;
  return entry !== undefined && (entry.resolved === undefined || /^https?:.*\/retick\/-\/retick-/.test(entry.resolved));
}

/** A tarball or a clone may be gone by tomorrow, so a game made from one gets its own copy of Retick. */
function dependencyOnRetick(folder: string): string {
  if (isFromRegistry()) return `^${manifest.version}`;
  const vendor = join(folder, 'vendor');
  const copy = join(vendor, 'package');
  for (const name of [...manifest.files, 'README.md', 'LICENSE']) {
    if (existsSync(join(PACKAGE_ROOT, name))) cpSync(join(PACKAGE_ROOT, name), join(copy, name), { recursive: true });
  }
  // Without its scripts, which would build it again from source that is not there.
  writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }, null, 2));
  const { status, stderr } = spawnSync('npm pack ./package', { cwd: vendor, shell: true, encoding: 'utf8' });
  rmSync(copy, { recursive: true });
  if (status !== 0) throw new Error(`npm could not pack Retick for the new game: ${stderr.trim()}`);
  return `file:vendor/retick-${manifest.version}.tgz`;
}

function writeProject(folder: string, template: Template): void {
  const name =
    basename(folder)
      .toLowerCase()
      .replace(/[^a-z0-9-]+/g, '-')
      .slice(0, 64)
      .replace(/^-+|-+$/g, '') || 'game';
  const write = (file: string, content: string | object) =>
    writeFileSync(join(folder, file), typeof content === 'string' ? content : `${JSON.stringify(content, null, 2)}\n`);

  const retick = dependencyOnRetick(folder);
  cpSync(join(EXAMPLES, template.folder), folder, { recursive: true });
  cpSync(join(EXAMPLES, 'starter', 'exec.cmd'), join(folder, 'exec.cmd'));
  write(template.game, readFileSync(join(folder, template.game), 'utf8').replace("name: 'starter'", `name: '${name}'`));
  for (const [file, content] of Object.entries(projectFiles(template, name, retick))) write(file, content);
}

const contentsOf = (folder: string) => readdirSync(folder).filter((name) => name !== '.git');

export function addCommands(program: Command): void {
  program
    .command('init <dir>')
    .description('write a small working game into a new or empty folder')
    .addOption(
      new Option('--template <name>', 'a plain canvas, Vite with React, or three.js with physics')
        .choices(Object.keys(TEMPLATES))
        .default('starter'),
    )
    .action((dir: string, flags: { template: string }) => {
      const folder = resolve(dir);
      const found = statSync(folder, { throwIfNoEntry: false });
      if (found && (!found.isDirectory() || contentsOf(folder).length > 0)) {
        throw new UsageError(
          `${dir} is already there and is not an empty folder. Give a new one, so that nothing is overwritten.`,
        );
      }
      mkdirSync(folder, { recursive: true });
      try {
        writeProject(folder, TEMPLATES[flags.template]);
      } catch (error) {
        // Half a project would make the next try refuse the folder.
        for (const name of contentsOf(folder)) rmSync(join(folder, name), { recursive: true });
        throw error;
      }
      console.log(`Wrote a game in ${dir}. To play it, run npm run dev in that folder.`);
    });
}
