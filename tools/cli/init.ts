import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { UsageError } from './command.ts';
import { EXAMPLES, manifest, PACKAGE_ROOT } from './own-package.ts';

const INSTALL_IF_MISSING = 'npm ls --silent retick || npm install';

const README = `\`npm start\` installs what is missing and serves the game. \`npm test\` plays it on a virtual clock.

| File | Holds |
|---|---|
| \`game.ts\` | The rules, which the server and the browser both run |
| \`server.ts\` | The server |
| \`page/\` | The page, its controls and its drawing |
| \`game.test.ts\` | A test with two players on slow links |
| \`exec.cmd\` | Lets \`npm start\` run on Windows |

Retick's manual is in \`node_modules/retick/docs\`.
`;

const TSCONFIG = {
  compilerOptions: {
    target: 'es2022',
    module: 'nodenext',
    lib: ['es2023', 'dom', 'dom.iterable'],
    types: ['node'],
    strict: true,
    noEmit: true,
    allowImportingTsExtensions: true,
    skipLibCheck: true,
  },
};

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

function writeProject(folder: string): void {
  const name =
    basename(folder)
      .toLowerCase()
      .replace(/[^a-z0-9-]+/g, '-')
      .slice(0, 64)
      .replace(/^-+|-+$/g, '') || 'game';
  const write = (file: string, content: string | object) =>
    writeFileSync(join(folder, file), typeof content === 'string' ? content : `${JSON.stringify(content, null, 2)}\n`);
  const { typescript, vitest, '@types/node': nodeTypes } = manifest.devDependencies;

  const retick = dependencyOnRetick(folder);
  cpSync(join(EXAMPLES, 'starter'), folder, { recursive: true });
  write('game.ts', readFileSync(join(folder, 'game.ts'), 'utf8').replace("name: 'starter'", `name: '${name}'`));
  write('package.json', {
    name: name === 'retick' ? 'retick-game' : name,
    private: true,
    type: 'module',
    scripts: {
      prestart: INSTALL_IF_MISSING,
      // With no process between npm and the server, a signal to npm reaches it.
      start: 'exec node --import tsx server.ts',
      pretest: INSTALL_IF_MISSING,
      test: 'tsc && vitest run',
    },
    dependencies: { retick, tsx: '^4.20.0' },
    devDependencies: { '@types/node': nodeTypes, typescript, vitest },
  });
  write('tsconfig.json', TSCONFIG);
  write('.gitignore', 'node_modules/\n*.retick\n');
  write('README.md', `# ${name}\n\n${README}`);
}

const contentsOf = (folder: string) => readdirSync(folder).filter((name) => name !== '.git');

export function addCommands(program: Command): void {
  program
    .command('init <dir>')
    .description('write a small working game into a new or empty folder')
    .action((dir: string) => {
      const folder = resolve(dir);
      const found = statSync(folder, { throwIfNoEntry: false });
      if (found && (!found.isDirectory() || contentsOf(folder).length > 0)) {
        throw new UsageError(
          `${dir} is already there and is not an empty folder. Give a new one, so that nothing is overwritten.`,
        );
      }
      mkdirSync(folder, { recursive: true });
      try {
        writeProject(folder);
      } catch (error) {
        // Half a project would make the next try refuse the folder.
        for (const name of contentsOf(folder)) rmSync(join(folder, name), { recursive: true });
        throw error;
      }
      console.log(`Wrote a game in ${dir}. To play it, run npm start in that folder.`);
    });
}
