// The built command, against real servers on loopback. Nothing here depends on how fast the machine is.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { jwtAuth, serve } from 'retick/server';
import { loadtest } from 'retick/testing';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { skirmish } from '../support/skirmish.ts';
import { root } from '../support/typecheck.ts';

const SECRET = 'a secret of no less than thirty-two bytes';
const folder = mkdtempSync(join(tmpdir(), 'retick-load-'));
const [gameFile, keyFile, pageFile] = ['game.ts', 'key', 'report.html'].map((name) => join(folder, name));
const source = JSON.stringify(join(root, 'test/support/skirmish.ts'));
const noise = "console.log(process.send ? 'worker' : 'parent', String(process.pid));";
writeFileSync(gameFile, `import { skirmish } from ${source};\n${noise}\nexport default skirmish();`);
writeFileSync(keyFile, SECRET);
afterAll(() => rmSync(folder, { recursive: true }));

async function start(options = {}, game = skirmish()) {
  const server = await serve(game, { port: 0, logger: false, limits: { handshakeTimeoutMs: 60_000 }, ...options });
  onTestFinished(() => server.close());
  return server;
}

function launch(...flags: string[]) {
  const child = spawn(process.execPath, [join(root, 'dist/tools/cli/main.js'), 'loadtest', gameFile, ...flags]);
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) child[name].on('data', (data) => (output[name] += data));
  return { child, output, ended: once(child, 'close').then(([code]) => ({ code, ...output })) };
}

test('workers play with signed tokens, and the one object on standard output has all of their bots', async () => {
  const users = new Set();
  const game = skirmish().extend({ onJoin: ({ userId }) => void users.add(userId) });
  const { url } = await start({ authenticate: jwtAuth({ key: SECRET }) }, game);
  const load = ['--players', '4', '--room-size', '2', '--workers', '2', '--seconds', '1', '--jwt-key-file', keyFile];
  const run = launch('--url', url, ...load, '--max', 'bytesDownPerSecond=0', '--html', pageFile, '--json');
  const { code, stdout } = await run.ended;
  const report = JSON.parse(stdout);
  expect(report).toMatchObject({ ok: false, players: 4, joins: 4, closes: { left: 4 }, stateMismatches: 0 });
  expect([code, users.size]).toEqual([1, 4]);
  expect(readFileSync(pageFile, 'utf8')).toContain('<title>skirmish: 4 players');
});

test('a generator that is stopped and then interrupted reports an invalid run', async () => {
  const { url } = await start();
  const { child, output, ended } = launch('--url', url, '--players', '2', '--seconds', '600');
  await expect.poll(() => output.stderr, { timeout: 50_000 }).toContain('connected');
  child.kill('SIGSTOP');
  await setTimeout(600);
  for (const signal of ['SIGCONT', 'SIGINT'] as const) child.kill(signal);
  const { code, stdout } = await ended;
  expect(code).toBe(1);
  expect(stdout).toMatch(/\nINVALID: The run was interrupted.\nThe load generator stalled/);
});

test('a worker that dies leaves an invalid report of the run so far', async () => {
  const { url } = await start();
  const { output, ended } = launch('--url', url, '--players', '2', '--seconds', '600', '--workers', '1', '--json');
  await expect.poll(() => output.stderr, { timeout: 50_000 }).toContain('connected');
  process.kill(Number(/worker (\d+)/.exec(output.stderr)?.[1]), 'SIGKILL');
  const { code, stdout } = await ended;
  const report = JSON.parse(stdout);
  expect([code, report]).toMatchObject([1, { ok: false, valid: false, players: 2 }]);
  expect(report.invalidReasons[0]).toBe('A worker process ended early (SIGKILL).');
});

test('a server that is not there is one clear error, and wrong usage exits with 2', async () => {
  const server = await start();
  await server.close();
  const [unreachable, usage] = await Promise.all([
    launch('--url', server.url, '--json').ended,
    launch('--url', server.url, '--html', join(folder, 'missing/report.html')).ended,
  ]);
  expect(unreachable.code).toBe(1);
  expect(JSON.parse(unreachable.stdout)).toEqual({
    ok: false,
    error: expect.stringMatching(/^Could not connect to ws:.*ECONNREFUSED.*server is running/),
  });
  expect(usage).toMatchObject({ code: 2, stderr: expect.stringMatching(/^error: Cannot write .*ENOENT/) });
});

test("from code, the report has the server's own figures, and a refused token is an error", async () => {
  const { url } = await start({ authenticate: ({ token }) => (token.startsWith('bot-') ? token : undefined) });
  await expect(loadtest(skirmish(), { url })).rejects.toMatchObject({ reason: 'unauthorized' });
  const report = await loadtest(skirmish(), { url, players: 3, seconds: 1, token: async (bot) => `bot-${bot}` });
  expect(report).toMatchObject({ players: 3, failedJoins: 0, server: { players: 3 } });
  expect(report.server.tickMs.count).toBeGreaterThan(0);
  expect(report.server.residentMb).toBeGreaterThan(10);
});
