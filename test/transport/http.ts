import { once } from 'node:events';
import { Agent, type IncomingMessage, type RequestOptions, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import type { HttpResponse } from '../../server/transport/transport.ts';
import { LOOPBACK, MIB, onEachTransport, pattern, startServer, until, upgradeRequest } from './harness.ts';

async function ask(port: number, options: RequestOptions = {}, body?: Buffer) {
  const outgoing = request({ host: LOOPBACK, port, agent: false, ...options }).end(body);
  const [response] = (await once(outgoing, 'response')) as [IncomingMessage];
  const { statusCode: status, headers } = response;
  return { status, headers, body: await buffer(response), reused: outgoing.reusedSocket };
}

function keepAlive(): Agent {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  return agent;
}

const answering = (response: Partial<HttpResponse>) => ({
  respond: async () => ({ status: 200, headers: {}, body: '', ...response }),
});

onEachTransport((transport) => {
  test.each([
    ['GET', '/', '/', ''],
    ['GET', '/a%20b/../c?x=%2F&y=?', '/a%20b/../c', 'x=%2F&y=?'],
    ['DELETE', '/rooms?', '/rooms', ''],
    ['GET', '/ws', '/ws', ''],
  ])('%s %s reaches respond() as sent', async (method, target, path, query) => {
    const { port } = await startServer(transport);
    const { body } = await ask(port, { method, path: target, headers: { 'X-Twice': ['a', 'b'] } });
    expect(JSON.parse(body.toString())).toEqual({
      method,
      path,
      query,
      host: expect.stringMatching(/^127\.0\.0\.1:\d+$/),
      headers: expect.objectContaining({ 'x-twice': 'a, b' }),
    });
  });

  test('the status, headers and body arrive, with the true length in bytes', async () => {
    const headers = { 'X-Room': 'café', 'Content-Length': '1' };
    const { port } = await startServer(transport, answering({ status: 404, headers, body: 'né' }));
    expect(await ask(port)).toMatchObject({
      status: 404,
      headers: { 'x-room': 'café', 'content-length': '3' },
      body: Buffer.from('né'),
    });
  });

  test.each([
    { method: 'HEAD', status: 200, body: 'hello', length: '5' },
    { method: 'GET', status: 200, body: '', length: '0' },
    { method: 'GET', status: 204, body: 'ignored', length: undefined },
    { method: 'GET', status: 304, body: 'ignored', length: undefined },
  ])('$method with status $status and no body leaves the connection usable', async ({ method, length, ...given }) => {
    const { port } = await startServer(transport, answering(given));
    const agent = keepAlive();
    for (const reused of [false, true]) {
      const response = await ask(port, { method, agent });
      expect(response).toMatchObject({ status: given.status, body: Buffer.alloc(0), reused });
      expect(response.headers['content-length']).toBe(length);
    }
  });

  test('a request body is ignored', async () => {
    const { port } = await startServer(transport);
    const agent = keepAlive();
    expect((await ask(port, { method: 'POST', agent }, pattern(1000))).status).toBe(200);
    expect((await ask(port, { agent })).status).toBe(200);
  });

  test.each([
    { fault: 'rejects', respond: () => Promise.reject(new Error('secret')) },
    {
      fault: 'throws',
      respond() {
        throw new Error('secret');
      },
    },
    { fault: 'gives a bad status', ...answering({ status: 42, body: 'secret' }) },
    { fault: 'puts a line break in a header', ...answering({ headers: { Location: '/\r\nX-Leak: secret' } }) },
  ])('respond() that $fault gives a plain 500', async ({ respond }) => {
    const { status, headers, body } = await ask((await startServer(transport, { respond })).port);
    expect(status).toBe(500);
    expect(JSON.stringify(headers) + body.toString()).not.toContain('secret');
  });

  test('a large body arrives whole, also after another reader gave up on it', async () => {
    const body = pattern(32 * MIB);
    const server = await startServer(transport, answering({ body }));
    const quitter = await server.connectRaw();
    quitter.write('GET / HTTP/1.1\r\nHost: test\r\n\r\n');
    await once(quitter, 'data');
    quitter.resetAndDestroy();
    expect((await ask(server.port)).body.equals(body)).toBe(true);
  });

  test.each([
    ['plain', 'GET /slow HTTP/1.1\r\nHost: test\r\n\r\n'],
    ['upgrade', upgradeRequest('/slow')],
    ['pipelined', `GET /slow HTTP/1.1\r\nHost: test\r\n\r\n${upgradeRequest('/slow')}`],
  ])('answering an abandoned %s request is harmless', async (_kind, text) => {
    const waiting: (() => void)[] = [];
    const server = await startServer(transport, {
      async respond({ path }) {
        if (path === '/slow') await new Promise<void>((resolve) => waiting.push(resolve));
        return { status: 200, headers: {}, body: 'done' };
      },
    });
    const tcp = await server.connectRaw();
    tcp.write(text);
    await until(() => waiting.length > 0);
    tcp.resetAndDestroy();
    // One full exchange, so that the server has seen the reset.
    await ask(server.port);
    for (const release of waiting) release();
    expect((await ask(server.port)).status).toBe(200);
  });

  test.each(['/', '/ws/', '/ws/room', '/wss'])('an upgrade at %s is an ordinary request', async (path) => {
    const server = await startServer(transport, answering({ status: 404 }));
    await expect(server.connect({}, `ws://${LOOPBACK}:${server.port}${path}`)).rejects.toThrow('404');
    expect(server.peers).toEqual([]);
  });

  test('an offer of HTTP/2 is declined and the request answered', async () => {
    const { port } = await startServer(transport, answering({ body: 'healthy' }));
    const { body } = await ask(port, { headers: { Connection: 'Upgrade', Upgrade: 'h2c' } });
    expect(body.toString()).toBe('healthy');
  });

  test('the socket path may carry a query', async () => {
    const server = await startServer(transport);
    await server.connect({}, `ws://${LOOPBACK}:${server.port}/ws?v=1`);
    expect(server.peers).toHaveLength(1);
  });
});
