// Installs what is missing and builds what is stale, so that every npm script works in a fresh clone.
// It prints to standard error only: standard output belongs to the command that follows.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const INSTALLED = 'node_modules/.package-lock.json';
const BUILT = 'dist/.built';
const SOURCES = ['shared', 'server', 'client', 'tools'];

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const modifiedMs = (path) => (existsSync(path) ? statSync(path).mtimeMs : 0);
const filesUnder = (folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name));

function run(command) {
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

if (modifiedMs(INSTALLED) < modifiedMs('package-lock.json') || !existsSync('node_modules/typescript')) {
  console.error('Installing dependencies...');
  run('npm ci --include=dev --ignore-scripts --no-audit --no-fund');
}

const inputs = ['tsconfig.json', 'tsconfig.build.json', INSTALLED, ...SOURCES, ...SOURCES.flatMap(filesUnder)];
if (inputs.some((path) => modifiedMs(path) > modifiedMs(BUILT))) {
  rmSync('dist', { recursive: true, force: true });
  run('node node_modules/typescript/bin/tsc -p tsconfig.build.json');
  writeFileSync(BUILT, '');
}
