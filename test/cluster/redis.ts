import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished, type TestContext } from 'vitest';
import { freePort, temporaryFolder, until } from '../server/sockets.ts';
import { type Program, programPath, requireProgram } from '../support/programs.ts';

/** A Redis of the test's own, on loopback. */
export async function startRedis(context: TestContext, flags = ['--save', ''], program: Program = 'redis-server') {
  requireProgram(context, program);
  const [port, cwd] = [await freePort(), temporaryFolder()];
  let child: ChildProcess;
  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
    async start() {
      let said = '';
      child = spawn(programPath(program), [...flags, '--bind', '127.0.0.1', '--port', String(port)], { cwd });
      child.stdout?.on('data', (data) => {
        said += data;
      });
      await until(() => /Ready to accept|\+monitor/.test(said));
    },
    async kill() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
  };
  onTestFinished(redis.kill);
  await redis.start();
  return redis;
}
