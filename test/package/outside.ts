// Running commands as a user would: in a folder outside the checkout, with none of npm's variables from this run.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';

const isInherited = ([name]) =>
  !/^(npm_(package|lifecycle|command|config_(local_prefix|prefix))|VITEST|NODE_ENV|INIT_CWD)/.test(name);
const PATH = process.env.PATH.split(':')
  .filter((folder) => !folder.includes('node_modules'))
  .join(':');
export const environment = (extra = {}) => ({
  ...Object.fromEntries(Object.entries(process.env).filter(isInherited)),
  PATH,
  DENO_NO_UPDATE_CHECK: '1',
  ...extra,
});

export const RUNTIMES = ['node22', 'node24', 'node26', 'bun', 'deno'] as const;
export const RUNTIME_FLAGS = { bun: ['--no-install'], deno: ['run', '--allow-all', '--no-lock'] };

export async function run(cwd, command) {
  try {
    return (await promisify(execFile)('sh', ['-c', command], { cwd, env: environment() })).stdout;
  } catch (error) {
    throw new Error(`${command} failed:\n${error.stdout}\n${error.stderr}`);
  }
}

/** Starts a server on a free port, and stops it when the test ends. Resolves when it prints its address. */
export function startServer(cwd, command) {
  const child = spawn('sh', ['-c', command], { cwd, env: environment({ PORT: '0' }), detached: true });
  const exited = once(child, 'close');
  onTestFinished(async () => {
    if (!child.stdout.closed) process.kill(-child.pid, 'SIGKILL');
    await exited;
  });
  return new Promise<{ address: string; child: typeof child }>((resolve, reject) => {
    let output = '';
    const read = (chunk) => {
      output += chunk;
      const [address] = output.match(/http:\/\/127\.0\.0\.1:\d+(?=\D)/) ?? [];
      if (address) resolve({ address, child });
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    exited.then(() => reject(new Error(`${command} stopped:\n${output}`)));
  });
}
