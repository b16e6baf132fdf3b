// Giving up on a connect, and trying it again.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { freePort, until } from '../server/sockets.ts';
import { startBank, visit } from './bank.ts';

const seatsOf = (server) => [...server.rooms.values()].flatMap(({ seats }) => seats);

test('a connect that is aborted at any moment leaves no seat', async () => {
  let onAsked = () => {};
  const server = await startBank({
    limits: { graceMs: 600_000 },
    authenticate: async ({ token }) => (await onAsked()) ?? token,
  });
  const moments = {
    'at once': (abort) => abort(),
    'while dialling': (abort) => setImmediate(abort),
    'just before it is seated': (abort) => (onAsked = abort),
    'while authenticate runs': (abort) => (onAsked = () => sleep(50, abort())),
    'with its welcome on the way': (abort) => until(() => seatsOf(server).length > 0).then(abort),
  };
  for (const [moment, arrange] of Object.entries(moments)) {
    const controller = new AbortController();
    onAsked = () => {};
    const latencyMs = moment.includes('welcome') ? 1000 : 0;
    const connecting = visit(server.url, { signal: controller.signal, link: { latencyMs } });
    arrange(() => controller.abort(moment));
    await expect(connecting).rejects.toBe(moment);
    await sleep(80);
    await until(() => seatsOf(server).length === 0);
  }
});

test('after connecting, an abort leaves, but a timeout does not', async () => {
  const server = await startBank();
  const [left, timed] = [new AbortController(), new AbortController()];
  const clients = await Promise.all([left, timed].map(({ signal }) => visit(server.url, { signal })));
  left.abort();
  timed.abort(new DOMException('Too late.', 'TimeoutError'));
  await until(() => seatsOf(server).length === 1);
  expect(clients.map(({ state }) => state)).toEqual(['closed', 'connected']);
});

test('retryMs waits for a server that is not up yet, but not after a refusal, its time or an abort', async () => {
  const port = await freePort();
  const url = `ws://127.0.0.1:${port}/ws`;
  await expect(visit(url)).rejects.toMatchObject({ reason: 'connection-lost' });
  await expect(visit(url, { retryMs: 100 })).rejects.toMatchObject({ reason: 'connection-lost' });
  await expect(visit(url, { retryMs: Infinity, signal: AbortSignal.timeout(100) })).rejects.toMatchObject({
    name: 'TimeoutError',
  });
  const waiting = visit(url, { retryMs: Infinity });
  await sleep(100);
  await startBank({ port });
  expect((await waiting).state).toBe('connected');
  await expect(visit(url, { token: '', retryMs: Infinity })).rejects.toMatchObject({ reason: 'unauthorized' });
});
