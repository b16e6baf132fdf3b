// Whatever becomes of the log, the server goes on.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync } from 'node:fs';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { LineQueue, MAX_QUEUED_BYTES } from '../../server/log/line-queue.ts';
import { freePort, play, start, until } from './sockets.ts';

const PROGRAM = `
  import { defineGame } from 'retick';
  import { connect } from 'retick/client';
  import { serve } from 'retick/server';
  import { standardLogger } from './dist/server/log/logger.js';
  const game = defineGame({ name: 'g' });
  const logger = standardLogger();
  const server = await serve(game, { port: Number(process.env.PORT), logger });
  for (let line = 0; line < 4000; line++) logger.info('x'.repeat(1000));
  const client = await connect(game, server.url);
  while (client.confirmed.tick < 10) await new Promise((resolve) => setTimeout(resolve, 10));
  const metrics = await (await fetch('http://127.0.0.1:' + server.port + '/metrics')).text();
  await server.close();
  console.error(/^retick_dropped_log_lines_total (.*)/m.exec(metrics)[1]);`;

test.for(['a full disk', 'a reader that has stopped', 'a reader that has gone'])(
  'with standard output on %s, a player joins, lines are counted as dropped, and the process ends',
  async (fault, { skip }) => {
    if (fault === 'a full disk' && !existsSync('/dev/full')) skip('There is no /dev/full.');
    const stdout = fault === 'a full disk' ? openSync('/dev/full', 'w') : 'pipe';
    const child = spawn(process.execPath, ['--input-type=module', '-e', PROGRAM], {
      stdio: ['ignore', stdout, 'pipe'],
      env: { PORT: String(await freePort()) },
    });
    onTestFinished(() => void child.kill('SIGKILL'));
    if (stdout !== 'pipe') closeSync(stdout);
    if (fault === 'a reader that has gone') child.stdout?.destroy();
    const [said, [code]] = await Promise.all([child.stderr?.toArray(), once(child, 'exit')]);
    expect(code, String(said)).toBe(0);
    expect(Number(String(said))).toBeGreaterThan(2000);
  },
);

test("a user's logger that throws costs only its lines", async () => {
  const write = () => {
    throw new Error('ENOSPC');
  };
  const server = await start({ logger: pino({}, { write }) });
  expect((await play(server.url)).state).toBe('connected');
  expect(await (await server.get('/metrics')).text()).toMatch(/^retick_dropped_log_lines_total [1-9]/m);
});

/** A queue whose sink takes `space` more bytes, and then fails with `code`. */
function queueOn(code: string, space: number) {
  const sink = { space, text: '', resumed: [] as number[] };
  const writeNow = (bytes: Buffer) => {
    if (sink.space === 0) throw Object.assign(new Error(code), { code });
    const taken = bytes.subarray(0, sink.space);
    sink.space -= taken.length;
    sink.text += taken;
    return taken.length;
  };
  const queue = new LineQueue({
    writeNow,
    write: (bytes, done) =>
      sink.space > 0 ? done(undefined, writeNow(bytes)) : done(Object.assign(new Error(), { code }), 0),
  });
  queue.onResumed = (dropped) => sink.resumed.push(dropped);
  return { queue, sink };
}

test('after a disk was full, lines begin on a line of their own, and the loss is told once', () => {
  const { queue, sink } = queueOn('ENOSPC', 6);
  for (const line of ['one\n', 'two\n', 'three\n']) queue.write(line);
  sink.space = Infinity;
  for (const line of ['four\n', 'five\n']) queue.write(line);
  expect(sink).toMatchObject({ text: 'one\ntw\nfour\nfive\n', resumed: [2] });
});

test('a slow reader gets whole lines in order, up to the limit of the queue', async () => {
  const { queue, sink } = queueOn('EAGAIN', 100);
  const lines = Array.from({ length: 1500 }, (_, index) => `${String(index).padEnd(1023)}\n`);
  for (const line of lines) queue.write(line);
  sink.space = Infinity;
  await until(() => sink.resumed.length);
  const kept = MAX_QUEUED_BYTES / 1024;
  expect([sink.text === lines.slice(0, kept).join(''), sink.resumed]).toEqual([true, [1500 - kept]]);
});

test('what waits is written at the exit', () => {
  const { queue, sink } = queueOn('EAGAIN', 2);
  for (const line of ['one\n', 'two\n']) queue.write(line);
  sink.space = 6;
  queue.flushAtExit();
  expect(sink.text).toBe('one\ntwo\n');
});
