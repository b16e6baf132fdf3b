import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { TestContext } from 'vitest';

const REMEDIES = {
  chromium: 'Install Chromium, or set RETICK_CHROMIUM to the path of its binary.',
  jsc: 'On Debian, install libjavascriptcoregtk-4.0-bin.',
  js102: 'On Debian, install libmozjs-102-dev.',
  'redis-server': 'On Debian, install redis-server.',
  promtool: 'On Debian, install prometheus.',
  'docker-compose': 'On Debian, install docker-compose.',
  'valkey-server': 'conda-forge has it.',
  firefox: 'conda-forge has it.',
  ip: 'On Debian, install iproute2.',
  vde_switch: 'On Debian, install vde-switch.',
  wirefilter: 'On Debian, install vde-wirefilter.',
  caddy: 'Debian and conda-forge have it.',
  nginx: 'Debian and conda-forge have it.',
  bun: 'conda-forge has it.',
  deno: 'conda-forge has it.',
  node22: 'Link that name to the binary of Node 22.',
  node24: 'Link that name to the binary of Node 24.',
  node26: 'Link that name to the binary of Node 26.',
};

export type Program = keyof typeof REMEDIES;

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function findProgram(program: Program): string | undefined {
  const chosen = program === 'chromium' ? process.env.RETICK_CHROMIUM : undefined;
  if (chosen) {
    // Whoever set this wants the browser tests to run, so a typo must not turn into a skip.
    if (!isExecutable(chosen)) throw new Error(`RETICK_CHROMIUM is ${chosen}, which is not an executable file.`);
    return chosen;
  }
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => join(folder, program)).find(isExecutable);
}

/** In CI every program counts as installed, so that what needs a missing one fails. */
export const hasProgram = (program: Program): boolean => Boolean(process.env.CI || findProgram(program));

const missing = (program: Program) => `${program} is not on PATH. ${REMEDIES[program]}`;

/** The program's full path. Throws if it is not installed. */
export function programPath(program: Program): string {
  const path = findProgram(program);
  if (!path) throw new Error(missing(program));
  return path;
}

/** Skips the test, saying why, if the program is not installed. In CI it fails, so no check is lost unnoticed. */
export function requireProgram(context: Pick<TestContext, 'skip'>, program: Program): void {
  if (findProgram(program)) return;
  if (process.env.CI) throw new Error(`${missing(program)} CI is set, so this test cannot be skipped.`);
  // The default reporter counts skipped tests without showing their notes.
  console.warn(`Skipped: ${missing(program)}`);
  context.skip(missing(program));
}
