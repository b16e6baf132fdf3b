// Nodes in this process, with a real Redis between them.
import { Redis } from 'ioredis';
import { listRooms } from 'retick/client';
import type { ServeOptions } from 'retick/server';
import { expect, onTestFinished, type TestContext, test } from 'vitest';
import { Diary, probe, walkerOf } from '../server/game.ts';
import { freePort, play, start, until } from '../server/sockets.ts';
import type { Program } from '../support/programs.ts';
import { startRedis } from './redis.ts';

async function startCluster(context: TestContext, { limits, ...options }: ServeOptions = {}, program?: Program) {
  const redis = await startRedis(context, undefined, program);
  const nodes = await Promise.all(
    (['auto', 'ws'] as const).map((transport) =>
      start({ redis: redis.url, transport, limits: { leaseMs: 2500, ...limits }, ...options }),
    ),
  );
  const [a, b] = nodes;
  const ownersOf = (room: string) => nodes.filter(({ rooms }) => rooms.has(room));
  const allAre = (state: string) =>
    until(async () => (await Promise.all(nodes.map(({ health }) => health()))).every(({ redis }) => redis === state));
  return { redis, nodes, a, b, ownersOf, allAre };
}

test.for(['redis-server', 'valkey-server'] as const)(
  'on %s, racing joins at both nodes make each room once, on both, and either node leads to it',
  async (program, context) => {
    const { nodes, a, b, ownersOf } = await startCluster(context, { authenticate: ({ token }) => token }, program);
    const names = Array.from({ length: 8 }, (_, index) => `room-${index}`);
    const pairs = await Promise.all(
      names.map((room) => Promise.all(nodes.map(({ url }) => play(url, { room, token: 'ada' })))),
    );
    expect(names.map((room) => ownersOf(room).length)).toEqual(Array(8).fill(1));
    expect(pairs.map(([first, second]) => first.player + second.player)).toEqual(Array(8).fill(3));
    expect(Math.min(a.rooms.size, b.rooms.size)).toBeGreaterThan(0);

    const listing = names.map((name) => ({ name, players: 2, maxPlayers: 3 }));
    for (const { url } of nodes) {
      const rooms = await until(async () => {
        const listed = await listRooms(url);
        return listed.filter(({ players }) => players === 2).length === 8 && listed;
      });
      expect(rooms).toEqual(expect.arrayContaining(listing));
    }

    const [{ resumeToken, player, room }] = pairs[0];
    const stranger = ownersOf(room)[0] === a ? b : a;
    expect((await play(stranger.url, { resumeToken, token: 'ada' })).player).toBe(player);
    await expect(play(a.url, { resumeToken: 'gone:1:x:y', token: 'ada' })).rejects.toThrow('resume-failed');
    await expect(play(a.url, { room: 'unasked' })).rejects.toThrow('unauthorized');
  },
);

test('players who name no room fill rooms together, whichever node they ask, and no play crosses Redis', async (context) => {
  const { redis, nodes, a, b } = await startCluster(context);
  const [first, second] = [await play(a.url), await play(b.url)];
  expect(second.room).toBe(first.room);
  await Promise.all(Array.from({ length: 10 }, (_, index) => play(nodes[index % 2].url)));
  const sizes = nodes.flatMap(({ rooms }) => [...rooms.values()].map(({ seats }) => seats.length));
  expect(sizes.reduce((sum, size) => sum + size)).toBe(12);
  expect(sizes.length).toBeLessThanOrEqual(5);
  expect(Math.min(a.rooms.size, b.rooms.size)).toBeGreaterThan(0);

  const watcher = new Redis(redis.url);
  onTestFinished(() => watcher.disconnect());
  const monitor = await watcher.monitor();
  onTestFinished(() => monitor.disconnect());
  const scripts = new Set<string>();
  monitor.on('monitor', (_, [command, script], source) => {
    if (source !== 'lua' && command !== 'ping') scripts.add(`${command} ${script}`);
  });
  first.press('jump');
  await until(() => scripts.size > 0 && walkerOf(second.confirmed, first.player)?.jumps);
  expect([...scripts]).toEqual([expect.stringContaining("'takesPlayers', takesPlayers")]);
});

test('a node that is full or draining passes new rooms on, and frees its names when it stops', async (context) => {
  const { a, b, ownersOf } = await startCluster(context, { limits: { maxRooms: 2 } });
  const client = await play(a.url, { room: 'first' });
  const [owner, other] = ownersOf('first')[0] === a ? [a, b] : [b, a];
  const stopped = owner.close({ drainMs: 600_000 });
  for (const room of ['second', 'third']) await play(owner.url, { room });
  expect([...other.rooms.keys()]).toEqual(['second', 'third']);
  await expect(play(owner.url, { room: 'fourth' })).rejects.toThrow(/limits.maxRooms is 2.*server-full/);

  client.leave();
  await stopped;
  other.rooms.get('third')?.close();
  await until(() => play(other.url, { room: 'first' }).catch(() => false));
  expect(other.rooms.has('first')).toBe(true);
});

test.for(['draining', 'full'])(
  'a %s node passes on the name of a room that has just closed',
  async (state, context) => {
    const redis = await startRedis(context);
    const a = await start({ redis: redis.url, limits: { maxRooms: 2 } });
    for (const room of ['long', 'ours']) await play(a.url, { room });
    a.rooms.get('ours')?.close();
    await until(() => !a.rooms.has('ours'));
    if (state === 'full') await play(a.url, { room: 'last' });
    else void a.close({ drainMs: 600_000 });
    const b = await start({ redis: redis.url });
    await play(b.url, { room: 'ours' });
    await play(b.url, { room: 'long' }).catch(() => {});
    expect([...b.rooms.keys()]).toEqual(['ours']);
  },
);

test('a new room goes to the node with the least measured load, though it has more players', async (context) => {
  const { a, b, ownersOf, redis } = await startCluster(context);
  await play(a.url, { room: 'heavy' });
  const [busy, idle] = ownersOf('heavy')[0] === a ? [a, b] : [b, a];
  for (let count = 0; count < 3; count++) await play(a.url, { room: 'light' });
  expect(ownersOf('light')).toEqual([idle]);

  onTestFinished(() => void delete probe.onTick);
  probe.onTick = (world) => {
    if (world.resource(Diary).joins === 1) for (const endMs = performance.now() + 6; performance.now() < endMs; );
  };
  const admin = new Redis(redis.url);
  onTestFinished(() => admin.disconnect());
  const loadOf = async ({ url }) => Number(await admin.hget(`retick:{yard@}:node:${url}`, 'load'));
  await until(async () => (await loadOf(busy)) > 200_000 + (await loadOf(idle)));
  await play(busy.url, { room: 'next' });
  expect(ownersOf('next')).toEqual([idle]);
});

test('while Redis is dead matches go on, and when it is back, empty, no room is made twice', async (context) => {
  const { redis, a, b, ownersOf, allAre } = await startCluster(context);
  const client = await play(a.url, { room: 'match' });
  const [owner, other] = ownersOf('match')[0] === a ? [a, b] : [b, a];
  await redis.kill();
  await allAre('down');

  client.press('jump');
  await until(() => walkerOf(client.confirmed, 1)?.jumps);
  const resumed = await play(owner.url, { resumeToken: client.resumeToken });
  expect([resumed.player, (await play(owner.url, { room: 'match' })).player]).toEqual([1, 2]);
  const placed = await play(other.url);
  expect(other.rooms.has(placed.room)).toBe(true);
  await expect(play(other.url, { room: 'match' })).rejects.toThrow('cannot be reached. (unavailable)');
  expect((await other.get('/healthz')).status).toBe(200);

  await redis.start();
  const third = await until(() => play(other.url, { room: 'match' }).catch(() => false as const));
  expect([third.player, other.rooms.has('match')]).toEqual([3, false]);
  await allAre('up');
  expect((await play(owner.url, { room: placed.room })).player).toBe(2);
  expect(owner.lines.filter(({ msg }) => String(msg).includes('Redis is down'))).toHaveLength(1);
});

test('a node that is first back at an empty Redis waits for the others before it makes a room', async (context) => {
  const { redis, a, b, ownersOf } = await startCluster(context);
  await play(a.url, { room: 'match' });
  const other = ownersOf('match')[0] === a ? b : a;
  const admin = new Redis(redis.url);
  onTestFinished(() => admin.disconnect());
  await admin.flushall();
  expect((await play(other.url, { room: 'match' })).player).toBe(2);
});

test('mistakes in setting up a cluster are named, and a password is not', async (context) => {
  const { url, port } = await startRedis(context, ['--save', '', '--requirepass', 'right']);
  const wrong = await start({ redis: url.replace('//', '//:hunter2@') }).catch(String);
  expect(wrong).toMatch(`Cannot use Redis at 127.0.0.1:${port} (WRONGPASS`);
  expect(wrong).not.toContain('hunter2');
  await expect(start({ redis: `redis://127.0.0.1:${await freePort()}` })).rejects.toThrow('(ECONNREFUSED)');
  await expect(start({ redis: 'localhost:6379' })).rejects.toThrow('must be like redis://');
  await expect(start({ redis: url, host: '0.0.0.0' })).rejects.toThrow('as its public URL');

  const twin = { redis: url.replace('//', '//:right@'), publicUrl: 'ws://twin.example', limits: { leaseMs: 500 } };
  const [{ lines }] = [await start(twin), await start(twin)];
  await until(() =>
    lines.some(({ msg }) => String(msg).includes('Another node has the public URL ws://twin.example/ws')),
  );
  expect(JSON.stringify(lines)).not.toContain('right');
});
