// A studio's own routes beside the game's, with the real Hono.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Hono } from 'hono';
import { getCookie, setCookie } from 'hono/cookie';
import { stream } from 'hono/streaming';
import { listRooms } from 'retick/client';
import { describe, expect, test } from 'vitest';
import { play, start, temporaryFolder, until } from '../server/sockets.ts';

describe.each(['auto', 'ws'] as const)('on the transport %s', (transport) => {
  const open = async (options) => {
    const server = await start({ transport, ...options });
    const ask = (path, init?) => fetch(`http://127.0.0.1:${server.port}${path}`, init);
    return Object.assign(server, { ask });
  };

  test("Hono gets all that is not Retick's or a static file, with its body, cookies and the client's address", async () => {
    const app = new Hono()
      .put('/users/:name', async (c) => {
        setCookie(c, 'a', '1');
        setCookie(c, 'b', '2');
        const said = { name: c.req.param('name'), q: c.req.query('q'), old: getCookie(c, 'old'), from: c.env.address };
        return c.json({ ...said, body: await c.req.json() }, 201);
      })
      .delete('/users/:name', (c) => c.body(null, 204))
      .get('/away', (c) => c.redirect('/'))
      .all('*', (c) => c.text('Hono', 404));
    const folder = temporaryFolder();
    writeFileSync(join(folder, 'index.html'), 'The page');
    const { ask, url, health } = await open({ fetch: app.fetch, static: folder });

    const put = await ask('/users/Zo%C3%AB?q=a%26b', { method: 'PUT', body: '["é"]', headers: { cookie: 'old=x' } });
    expect([put.status, put.headers.getSetCookie().length]).toEqual([201, 2]);
    expect(await put.json()).toEqual({ name: 'Zoë', q: 'a&b', old: 'x', from: '127.0.0.1', body: ['é'] });
    expect((await ask('/users/ada', { method: 'DELETE' })).status).toBe(204);
    expect((await ask('/away', { redirect: 'manual' })).headers.get('location')).toBe('/');
    const texts = [ask('/'), ask('/missing.png'), ask('/', { method: 'POST' }), ask('/none', { method: 'HEAD' })];
    expect(await Promise.all(texts.map(async (each) => (await each).text()))).toEqual(['The page', 'Hono', 'Hono', '']);
    await play(url);
    expect(await health()).toMatchObject({ ok: true, players: 1 });
  });

  test('the answer to HEAD has the length that the handler gave, or none', async () => {
    const app = new Hono()
      .get('/told', (c) => c.body('Hello', 200, { 'Content-Length': '5' }))
      .get('/untold', (c) => c.text('Hello'));
    const { ask } = await open({ fetch: app.fetch });
    const lengthOf = async (path) => (await ask(path, { method: 'HEAD' })).headers.get('content-length');
    expect([await lengthOf('/told'), await lengthOf('/untold')]).toEqual(['5', null]);
  });

  test('a body may be as large as the limit, whether or not it says its length', async () => {
    const sizes = [];
    const fetch = async (request) => Response.json(sizes.push((await request.arrayBuffer()).byteLength));
    const { ask } = await open({ fetch, limits: { maxBodyBytes: 100_000 } });
    for (const wrap of [(bytes) => bytes, (bytes) => new Blob([bytes]).stream()]) {
      const post = (size) => ask('/', { method: 'POST', body: wrap(new Uint8Array(size)), duplex: 'half' });
      expect((await post(100_000)).status).toBe(200);
      const refused = await post(100_001);
      expect([refused.status, await refused.text()]).toEqual([413, expect.stringContaining('maxBodyBytes is 100000')]);
    }
    expect(sizes).toEqual([100_000, 100_000]);
  });

  test('a stream is sent as it comes, and its handler hears when the client goes', async () => {
    let isAborted = false;
    const app = new Hono().get('/events', (c) =>
      stream(c, async (out) => {
        out.onAbort(() => (isAborted = true));
        await out.write('first');
        await until(() => isAborted);
      }),
    );
    const reader = (await (await open({ fetch: app.fetch })).ask('/events')).body.getReader();
    expect(Buffer.from((await reader.read()).value).toString()).toBe('first');
    await reader.cancel();
    await until(() => isAborted);
  });

  test('a handler that fails gives 500 and is logged, and closing waits for one that is running', async () => {
    const steps = [];
    const { ask, lines, close } = await open({
      async fetch({ url }) {
        if (url.includes('throw')) throw new Error('The password is wrong.');
        if (url.includes('nothing')) return undefined;
        steps.push('began');
        await new Promise((resolve) => setTimeout(resolve, 100));
        return Response.json(steps.push('ended'));
      },
    });
    for (const path of ['/throw?key=secret', '/nothing']) {
      const response = await ask(path);
      expect([response.status, await response.text()]).toEqual([500, expect.not.stringContaining('password')]);
    }
    expect(lines.filter(({ msg }) => msg === 'fetch failed')).toMatchObject([{ path: '/throw' }, { path: '/nothing' }]);
    const slow = ask('/slow');
    await until(() => steps.length > 0);
    await close();
    expect([steps, (await slow).status]).toEqual([['began', 'ended'], 200]);
  });

  test('/metrics and /rooms are open by default, and can be guarded or turned off', async () => {
    const statuses = ({ ask }, headers?) =>
      Promise.all(['/metrics', '/rooms', '/healthz'].map(async (path) => (await ask(path, { headers })).status));
    const guard = async ({ headers }) => headers.get('authorization') === 'Bearer key';
    expect(await statuses(await open({}))).toEqual([200, 200, 200]);
    expect(await statuses(await open({ routes: { metrics: false, rooms: false } }))).toEqual([404, 404, 200]);
    const unsure = { metrics: () => new Response(), rooms: () => JSON.parse('{') };
    expect(await statuses(await open({ routes: unsure }))).toEqual([403, 500, 200]);

    const guarded = await open({ routes: { metrics: guard, rooms: guard } });
    expect(await statuses(guarded)).toEqual([403, 403, 200]);
    expect(await statuses(guarded, { authorization: 'Bearer key' })).toEqual([200, 200, 200]);
    await expect(listRooms(guarded.url)).rejects.toThrow('403');
    expect(await listRooms(guarded.url, { token: 'key' })).toEqual([]);
  });
});
