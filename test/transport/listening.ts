import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { onEachTransport, startServer, until } from './harness.ts';

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));

onEachTransport((transport, preference) => {
  test.each([
    ...[5, -1, Number.NaN, 8.5, 961, Number.POSITIVE_INFINITY].map((value) => ['idleTimeoutSeconds', value] as const),
    ...[-1, 65_536, 1.5, Number.NaN, '80'].map((value) => ['port', value] as const),
    ...[0, -1, Number.NaN, 2 ** 31].map((value) => ['maxFrameBytes', value] as const),
    ...[0, -1, Number.NaN, 2 ** 31].map((value) => ['maxBufferedBytes', value] as const),
    ...['', 'two words', undefined].map((value) => ['host', value] as const),
  ])('%s of %o is refused by name', async (name, value) => {
    await expect(startServer(transport, { [name]: value })).rejects.toThrow(`${name} must be`);
  });

  test.each([8, 9, 960])('an idle timeout of %d is accepted', async (idleTimeoutSeconds) => {
    await (await startServer(transport, { idleTimeoutSeconds })).connect();
  });

  test('a second server on one port is refused, and the first carries on', async () => {
    const first = await startServer(transport);
    await expect(startServer(transport, { port: first.port })).rejects.toThrow(
      `Cannot listen on 127.0.0.1 port ${first.port}: the port is already in use.`,
    );
    await first.connect();
  });

  test('shutdown tells every client, keeps a reason already given, and frees the port', async () => {
    const server = await startServer(transport);
    const told = await server.connect();
    const untold = await server.connect();
    told.peer.socket.send(Buffer.of(1));
    told.peer.socket.close(4005, 'restarting');
    await Promise.all([server.listener.close(), server.listener.close()]);

    expect(server.peers.map(({ causes }) => causes)).toEqual([['closed'], ['closed']]);
    expect(told.received).toEqual([Buffer.of(1)]);
    expect(await told.closed).toEqual({ code: 4005, reason: 'restarting' });
    expect((await untold.closed).code).toBe(1001);
    await (await startServer(transport, { port: server.port })).connect();
  });

  test.each(['onAccept', 'onMessage'])('shutdown can begin inside %s', async (event) => {
    const server = await startServer(transport, { [event]: () => void server.listener.close() });
    const { client, closed } = await server.connect();
    client.send(Buffer.of(1));
    expect((await closed).code).toBe(1001);
  });

  test('shutdown drops a request that is never answered', async () => {
    let asked = false;
    const server = await startServer(transport, {
      respond() {
        asked = true;
        return new Promise(() => {});
      },
    });
    const tcp = await server.connectRaw();
    const dropped = once(tcp.resume(), 'close');
    tcp.write('GET / HTTP/1.1\r\nHost: test\r\n\r\n');
    await until(() => asked);
    await server.listener.close();
    await dropped;
  });

  test('the process exits by itself after shutdown', async () => {
    const folder = await mkdtemp(join(tmpdir(), 'retick-transport-'));
    onTestFinished(() => rm(folder, { recursive: true }));
    const outfile = join(folder, 'program.cjs');
    // The bundle lives outside the project, so it is told where to look for the native library.
    const define = { 'import.meta.url': JSON.stringify(import.meta.url) };
    await build({ entryPoints: [here('serve-and-stop.ts')], outfile, bundle: true, platform: 'node', define });

    const { stdout, stderr } = await promisify(execFile)(process.execPath, [outfile, preference], { timeout: 30_000 });
    expect({ stdout, stderr }).toEqual({ stdout: `${transport.name} stopped\n`, stderr: '' });
  });
});
