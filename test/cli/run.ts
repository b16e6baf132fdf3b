import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { onTestFinished } from 'vitest';

export const MAIN = resolve('dist/tools/cli/main.js');

/** A folder that holds these files until the test ends. */
export function folderWith(files: Record<string, string | Uint8Array> = {}): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'retick-cli-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Runs the built command to its end. One that has to be killed has the code null. */
export function retick(args: string[], options: { cwd?: string; env?: Record<string, string> } = {}) {
  return new Promise<{ code: unknown; out: string; err: string }>((done) =>
    execFile(
      process.execPath,
      [MAIN, ...args],
      { timeout: 60_000, killSignal: 'SIGKILL', ...options },
      (error, out, err) => done({ code: error ? error.code : 0, out, err }),
    ),
  );
}
