import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** The root of the repository. */
export const root = fileURLToPath(new URL('../..', import.meta.url));

/** Runs the compiler on the project in a folder. Returns its complaints, each starting with a path from the root. */
export function typeErrors(folder: string): string[] {
  const args = ['node_modules/typescript/bin/tsc', '-p', folder, '--pretty', 'false'];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: root, encoding: 'utf8' });
  const errors = stdout.split(/\n(?=\S)/).filter((error) => error.trim() !== '');
  if (status !== 0 && errors.length === 0) throw new Error(`tsc did not run: ${stderr}`);
  return errors;
}
