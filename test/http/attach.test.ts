// Retick on a server that is not its own: the real Express, and Hono's server for Node.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, get } from 'node:http';
import { join } from 'node:path';
import { createAdaptorServer } from '@hono/node-server';
import express from 'express';
import { Hono } from 'hono';
import { listRooms } from 'retick/client';
import { serve } from 'retick/server';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import game from '../server/game.ts';
import { play, temporaryFolder, until } from '../server/sockets.ts';
import { helloFrame } from '../server/virtual.ts';

const SERVERS = {
  Express: () =>
    createServer(
      express()
        .post(['/echo', '/game/echo'], express.json(), (request, response) => response.json(request.body))
        .use((_, response) => response.status(404).send('studio')),
    ),
  Hono: () =>
    createAdaptorServer({
      // Or it would replace this process's Request and Response for the tests that follow.
      overrideGlobalObjects: false,
      fetch: new Hono()
        .on('POST', ['/echo', '/game/echo'], async (c) => c.json(await c.req.json()))
        .notFound((c) => c.text('studio', 404)).fetch,
    }),
};

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const home = `http://127.0.0.1:${server.address().port}`;
  return { home, read: async (path, init?) => (await fetch(home + path, init)).text() };
}

async function attach(server, options = {}) {
  const attached = await serve(game, { server, logger: false, limits: { maxLoadPercent: 100 }, ...options });
  onTestFinished(() => attached.close());
  return attached;
}

test.each(Object.keys(SERVERS))(
  '%s keeps its routes while a game is attached, and after it has closed',
  async (name) => {
    const server = SERVERS[name]();
    const folder = temporaryFolder();
    writeFileSync(join(folder, 'index.html'), 'The page');
    const attached = await attach(server, { path: '/game', static: folder });
    const { home, read } = await listen(server);
    expect(attached.url).toBe(`${home.replace('http', 'ws')}/game/ws`);

    const client = await play(attached.url, { room: 'den' });
    expect(await listRooms(attached.url)).toMatchObject([{ name: 'den', players: 1 }]);
    const post = { method: 'POST', body: '{"a":1}', headers: { 'content-type': 'application/json' } };
    expect([await read('/echo', post), await read('/game/echo', post)]).toEqual(['{"a":1}', '{"a":1}']);
    const paths = ['/game', '/game/other', '/gamekeeper', '/metrics'];
    expect(await Promise.all(paths.map((path) => read(path)))).toEqual(['The page', 'studio', 'studio', 'studio']);
    await expect(play(`${home}/ws`)).rejects.toThrow('connection-lost');

    await attached.close();
    await until(() => client.error?.reason === 'shutdown');
    expect([await read('/game/healthz'), await read('/echo', post)]).toEqual(['studio', '{"a":1}']);
  },
);

test("two games and the studio's own WebSockets share a server", async () => {
  const server = SERVERS.Express();
  const { home } = await listen(server);
  const first = await attach(server, { path: '/one' });
  new WebSocketServer({ server, path: '/chat' }).on('connection', (socket) => socket.close(4000));
  const second = await attach(server, { path: '/two' });
  await expect(attach(server, { path: '/two/' })).rejects.toThrow('has a game at /two already');

  await play(first.url);
  expect([first.rooms.size, second.rooms.size]).toEqual([1, 0]);
  await first.close();
  expect((await play(second.url)).state).toBe('connected');
  expect((await once(new WebSocket(`${home}/chat`), 'close'))[0]).toBe(4000);
});

test.each([
  [{ server: express() }, 'what listen returns'],
  [{ server: createServer(), port: 3000 }, 'Drop port'],
  [{ path: 'game' }, 'like /game'],
  [{ fetch: new Hono() }, 'fetch must be a function'],
  [{ routes: { metrics: 'token' } }, 'routes.metrics'],
])('a wrong option is refused with its remedy (%#)', async (options, remedy) => {
  await expect(serve(game, options)).rejects.toThrow(remedy);
});

test.skipIf(process.platform === 'win32')(
  'a proxy on a Unix socket counts as 127.0.0.1, so it can be trusted',
  async () => {
    const socketPath = join(temporaryFolder(), 'game.sock');
    const http = createServer().listen(socketPath);
    onTestFinished(() => void http.close());
    const addresses = [];
    const note = ({ address }) => void addresses.push(address);
    const routes = { rooms: (_, context) => note(context) };
    const server = await serve(game, {
      server: http,
      logger: false,
      trustedProxies: ['127.0.0.1'],
      authenticate: note,
      routes,
    });
    onTestFinished(() => server.close());

    const headers = { 'X-Forwarded-For': '192.0.2.7' };
    const socket = new WebSocket(`ws+unix:${socketPath}:/ws`, { headers });
    socket.on('open', () => socket.send(helloFrame()));
    await once(socket, 'close');
    get({ socketPath, path: '/rooms', headers, agent: false }, (response) => response.resume());
    await until(() => addresses.length === 2);
    expect(addresses).toEqual(['192.0.2.7', '192.0.2.7']);
  },
);
