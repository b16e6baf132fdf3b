import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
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

export function admin(url: string): Redis {
  const redis = new Redis(url).on('error', () => {});
  onTestFinished(() => redis.disconnect());
  return redis;
}

/** A primary named `main`, its replica and a sentinel. The data's password is `data`, and the sentinel's `watch`. */
export async function startSentinel(context: TestContext) {
  const flags = ['--save', '', '--requirepass', 'data', '--masterauth', 'data', '--repl-diskless-sync-delay', '0'];
  const primary = await startRedis(context, flags);
  const replica = await startRedis(context, [...flags, '--replicaof', '127.0.0.1', String(primary.port)]);
  const watcher = admin(`redis://:data@127.0.0.1:${replica.port}`);
  await until(async () => (await watcher.info('replication')).includes('master_link_status:up'));
  const config = join(temporaryFolder(), 'sentinel.conf');
  writeFileSync(
    config,
    `sentinel monitor main 127.0.0.1 ${primary.port} 1
     sentinel auth-pass main data
     sentinel down-after-milliseconds main 1000
     sentinel failover-timeout main 2000
     requirepass watch`,
  );
  return { primary, watcher, sentinel: await startRedis(context, [config, '--sentinel']) };
}
