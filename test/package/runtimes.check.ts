// The built server on each runtime that it supports, with clients on this one. The suite itself runs on only one.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { recordingFile } from 'retick/server';
import { verifyReplay } from 'retick/testing';
import { describe, expect, onTestFinished, type TestContext, test } from 'vitest';
import { WebSocket } from 'ws';
import { folderWith } from '../cli/run.ts';
import { startRedis } from '../cluster/redis.ts';
import game, { walkerOf } from '../server/game.ts';
import { GAME_FILE, play, rawClient, until } from '../server/sockets.ts';
import { programPath, requireProgram } from '../support/programs.ts';
import { makeCertificate } from '../transport/certificate.ts';
import { RUNTIME_FLAGS, RUNTIMES } from './outside.ts';

describe.each(RUNTIMES)('on %s', (runtime) => {
  function launch(context: TestContext, args: string[]) {
    requireProgram(context, runtime);
    const env = { HOME: folderWith(), DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };
    const child = spawn(programPath(runtime), [...(RUNTIME_FLAGS[runtime] ?? []), ...args], { env });
    const exited = once(child, 'exit').then(([code]) => code);
    context.onTestFinished(() => void child.kill('SIGKILL'));
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data));
    const says = (pattern: RegExp) =>
      until(() => {
        if (!pattern.test(output) && child.exitCode !== null) throw new Error(`It ended: ${output}`);
        return pattern.exec(output)?.[1];
      });
    return { child, exited, says };
  }

  const serve = (context: TestContext, ...flags: string[]) => {
    const limits = 'maxOverrunMs=600000,maxLoadPercent=100,handshakeTimeoutMs=40000';
    return launch(context, ['dist/tools/cli/main.js', 'serve', GAME_FILE, '--port', '0', '--limit', limits, ...flags]);
  };

  test('a server plays, serves its page, records, joins a cluster, keeps its limits and drains', async (context) => {
    const folder = folderWith({
      'index.html': '<script src="main.js"></script>',
      'main.ts': "import('retick/client');",
    });
    const recordings = join(folder, 'recordings');
    const redis = await startRedis(context);
    const { child, exited, says } = serve(
      context,
      ...['--static', folder, '--record', recordings, '--redis', redis.url, '--failover', '--drain-seconds', '600'],
      ...['--trusted-proxy', '127.0.0.1', '--limit', 'maxConnectionsPerAddress=3'],
    );
    const url = await says(/"url":"(.*?)","msg":"Serving/);
    const get = (path: string, headers = {}) => fetch(new URL(path, url.replace('ws:', 'http:')), { headers });

    const client = await play(url, { room: 'a' });
    client.press('jump');
    await until(() => walkerOf(client.confirmed, 1)?.jumps);
    const script = await get('/main.js', { 'Accept-Encoding': 'br' });
    expect([script.headers.get('content-encoding'), await script.text()]).toEqual([
      'br',
      expect.stringContaining('WebSocket'),
    ]);
    expect((await get('/main.js', { 'If-None-Match': script.headers.get('etag') })).status).toBe(304);
    expect(await (await get('/metrics')).text()).toMatch(/^retick_players 1$/m);
    expect(await (await get('/healthz')).json()).toMatchObject({
      ok: true,
      transport: 'ws',
      redis: 'up',
      unprotectedRooms: 0,
    });

    const large = await rawClient(url);
    large.socket.send(new Uint8Array(65_537));
    expect(await large.closed).toBe(1009);
    // The last header is a second trusted proxy's, so only the first tells these from the players above.
    const proxied = () => rawClient(url, { headers: { 'X-Forwarded-For': ['192.0.2.1', '127.0.0.1'] as never } });
    for (let count = 0; count < 3; count++) await (await proxied()).join({ room: 'b' });
    await expect((await proxied()).join({ room: 'c' })).rejects.toThrow('maxConnectionsPerAddress');

    child.kill('SIGTERM');
    await until(async () => (await get('/healthz')).status === 503);
    client.press('jump');
    await until(() => walkerOf(client.confirmed, 1)?.jumps === 2);
    child.kill('SIGINT');
    expect([await exited, (await until(() => client.error)).reason]).toEqual([0, 'shutdown']);
    const files = readdirSync(recordings).filter((name) => name.endsWith('.retick'));
    expect(files).toHaveLength(2);
    for (const name of files) {
      const verdict = await verifyReplay(game, await recordingFile(join(recordings, name)));
      expect(verdict).toMatchObject({ ok: true, info: { ending: 'closed' } });
    }
  });

  test('a server and a client use datagrams, and both end by themselves', async (context) => {
    const { child, exited, says } = serve(context, '--datagrams');
    const url = await says(/"url":"(.*?)","msg":"Serving/);
    const load = ['loadtest', GAME_FILE, '--url', url, '--players', '2', '--seconds', '5', '--datagrams', '--json'];
    const client = launch(context, ['dist/tools/cli/main.js', ...load]);
    expect(Number(await client.says(/"webSocketPercent": ?([\d.]+),/))).toBeLessThan(100);
    await client.exited;
    child.kill('SIGINT');
    expect(await exited).toBe(0);
  });

  test('a player joins over TLS', async (context) => {
    const { key, cert } = makeCertificate();
    const folder = folderWith({ key, cert });
    const { says } = serve(context, '--tls-key-file', join(folder, 'key'), '--tls-cert-file', join(folder, 'cert'));
    const url = await says(/"url":"(.*?)","msg":"Serving/);
    const client = await rawClient(url, { ca: cert, servername: 'localhost' } as object);
    expect((await client.join()).player).toBe(1);
  });

  test('a process goes on and exits while nothing reads its log', async (context) => {
    const { child, exited } = launch(context, ['test/package/programs/log.js']);
    child.stdout.pause();
    expect(await exited).toBe(7);
  });
});

// All at once, since each must wait out a real timeout.
test('each runtime closes a dead socket, and keeps a quiet one that answers pings', async (context) => {
  const program = 'test/package/programs/idle.js';
  for (const runtime of RUNTIMES) requireProgram(context, runtime);
  const outcomes = RUNTIMES.map(async (runtime) => {
    const env = { HOME: folderWith(), DENO_NO_UPDATE_CHECK: '1' };
    const child = spawn(programPath(runtime), [...(RUNTIME_FLAGS[runtime] ?? []), program], { env });
    onTestFinished(() => void child.kill('SIGKILL'));
    const [port] = await once(child.stdout, 'data', { signal: AbortSignal.timeout(40_000) });
    const url = `ws://127.0.0.1:${Number(port)}/ws`;
    const [quiet, dead] = [true, false].map((autoPong) => new WebSocket(url, { autoPong }).on('error', () => {}));
    await once(dead, 'close');
    await delay(2500);
    return [runtime, quiet.readyState === WebSocket.OPEN];
  });
  expect(await Promise.all(outcomes)).toEqual(RUNTIMES.map((runtime) => [runtime, true]));
});
