// A node's connection to Redis, against real servers and sentinels.
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Server } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { freePort, play, start, until } from '../server/sockets.ts';
import { makeCertificate } from '../transport/certificate.ts';
import { admin, startRedis, startSentinel } from './redis.ts';

const limits = { leaseMs: 1000 };

async function listen(server: Server, host = '127.0.0.1'): Promise<number> {
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => void server.close());
  return (server.address() as AddressInfo).port;
}

test('a node uses the database that it was given, and no other in its place', async (context) => {
  const { url } = await startRedis(context);
  await expect(start({ redis: `${url}/99` })).rejects.toThrow('DB index is out of range');
  await expect(start({ redis: `${url}?db=99` })).rejects.toThrow('DB index is out of range');
  for (const ending of ['/games', '/-1', '/1.5', '?db=x'])
    await expect(start({ redis: url + ending })).rejects.toThrow('database must be a whole number');
  await start({ redis: `${url}/3` });
  expect((await admin(url).info('keyspace')).match(/db\d+/g)).toEqual(['db3']);
});

test.each(['rediss://localhost:PORT', 'rediss+sentinel://localhost:PORT/main'])('%s sends SNI', async (url) => {
  const names: string[] = [];
  const SNICallback = (name: string, done: (error: null) => void) => {
    names.push(name);
    done(null);
  };
  const port = await listen(createTlsServer({ ...makeCertificate(), SNICallback }), 'localhost');
  await expect(start({ redis: url.replace('PORT', String(port)) })).rejects.toThrow('Cannot use Redis');
  expect(names[0]).toBe('localhost');
});

test('a node leaves a primary that has become a replica', async (context) => {
  const [old, fresh] = await Promise.all([startRedis(context), startRedis(context)]);
  let primary = old;
  const address = createServer((near) => {
    const far = connect(primary.port, '127.0.0.1').on('error', () => {});
    near
      .on('error', () => {})
      .pipe(far)
      .pipe(near);
  });
  const node = await start({ redis: `redis://127.0.0.1:${await listen(address)}`, limits });
  primary = fresh;
  await admin(old.url).replicaof('127.0.0.1', fresh.port);
  const watcher = admin(fresh.url);
  await until(() => watcher.dbsize());
  expect((await until(() => play(node.url, { room: 'a' }).catch(() => false as const))).room).toBe('a');
});

test('nodes follow a sentinel to the new primary, and no room is made twice', async (context) => {
  const { primary, watcher, sentinel } = await startSentinel(context);
  const hosts = `127.0.0.1:${await freePort()},127.0.0.1:${sentinel.port}`;
  const url = (name: string) => `redis+sentinel://:data@${hosts}/${name}/1?sentinelPassword=watch`;
  await expect(start({ redis: url('other') })).rejects.toThrow(`Cannot use Redis at ${hosts}/other`);

  const nodes = await Promise.all([0, 1].map(() => start({ redis: url('main'), limits })));
  const client = await play(nodes[0].url, { room: 'match' });
  const other = nodes.find(({ rooms }) => !rooms.has('match')) ?? expect.unreachable();
  const allAre = (state: string) =>
    until(async () => (await Promise.all(nodes.map(({ health }) => health()))).every(({ redis }) => redis === state));
  await primary.kill();
  await allAre('down');
  await allAre('up');
  expect(await watcher.info()).toMatch(/role:master.*db1:/s);
  expect((await play(other.url, { room: 'match' })).player).toBe(2);
  expect(client.error).toBeUndefined();
  const causes = nodes.flatMap(({ lines }) => lines.filter(({ msg }) => msg.startsWith('Redis is down')));
  expect(causes.map(({ detail }) => detail).join()).not.toContain('enableOfflineQueue');
});
