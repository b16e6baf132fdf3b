// The Redis scripts, and the store in memory that the tests on a virtual clock use in their place.
import { setTimeout as delay } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { RedisJournalStore } from '../../server/cluster/failover/redis-store.ts';
import { MAX_STRIKES } from '../../server/cluster/failover/settings.ts';
import { startRedis } from '../cluster/redis.ts';
import { until } from '../server/sockets.ts';
import { MemoryStore } from './memory-store.ts';

const LONG = { rules: 'rules', leaseMs: 600_000, renewMs: 600, heartbeatMs: 100_000, holdMs: 600_000, keepMs: 600_000 };
/** For a node whose leases run out at once. */
const SHORT = { leaseMs: 1 };
const FIRST = { room: 'main', match: 'm', epoch: 1 };
const head = { header: Uint8Array.of(0, 255), keys: ['key'] };
const record = (tick) => ({ kind: tick % 2 ? 'ticks' : 'keyframe', tick, body: Uint8Array.of(tick, 0, 200) });
const append = (ticks, more = {}) => ({
  ...{ records: ticks.map(record), sequence: ticks.at(-1), keep: 3, offeredTo: '', isProven: false },
  ...more,
});
const ticksOf = async (store) => (await store.read('main'))?.records.map(({ tick }) => tick);

async function start(context, kind) {
  if (kind === 'memory') {
    const memory = new MemoryStore(Date.now);
    return {
      open: async (url, settings = {}) => memory.viewOf(url, `${url}1`, { ...LONG, ...settings }),
      wipe: () => memory.wipe(),
      keys: async () => [...memory.journals.keys()],
    };
  }
  const { url: redisUrl } = await startRedis(context, undefined, kind);
  const redis = new Redis(redisUrl).on('error', () => {});
  onTestFinished(() => redis.disconnect());
  async function open(url, settings = {}) {
    const store = new RedisJournalStore(redisUrl, 'retick:{test}:', { ...LONG, ...settings });
    onTestFinished(() => store.close());
    await store.open(url, `${url}1`);
    return store;
  }
  return { open, wipe: () => redis.flushall(), keys: () => redis.keys('*') };
}

describe.for(['memory', 'redis-server', 'valkey-server'])('in %s', (kind) => {
  test('a journal keeps its tail whole, is put right when it has lost some, and leaves nothing', async (context) => {
    const { open, wipe, keys } = await start(context, kind);
    const [a, b, other] = [await open('a'), await open('b'), await open('c', { rules: 'others' })];
    expect(await a.append(FIRST, append([1]))).toBe('out-of-step');
    expect(await a.append(FIRST, append([0, 1], { head }))).toBe('stored');
    expect(await a.append(FIRST, append([2, 3, 4]))).toBe('stored');
    expect(await a.append(FIRST, append([6]))).toBe('out-of-step');
    const journal = await b.read('main');
    expect(journal).toMatchObject({ ...FIRST, sequence: 4, keys: ['key'] });
    expect([journal.header, ...journal.records.map(({ body }) => body)].map((bytes) => [...bytes])).toEqual(
      [head.header, ...[2, 3, 4].map((tick) => record(tick).body)].map((bytes) => [...bytes]),
    );
    expect(await other.read('main')).toBeUndefined();
    expect(await b.take(journal)).toBe('refused');
    expect(await b.append({ ...FIRST, match: 'another' }, append([0], { head }))).toBe('name-in-use');
    await b.remove(FIRST);
    expect(await ticksOf(b)).toEqual([2, 3, 4]);

    await wipe();
    expect(await a.append(FIRST, append([5]))).toBe('out-of-step');
    expect(await a.append(FIRST, append([4, 5], { head }))).toBe('stored');
    await a.remove(FIRST);
    expect(await keys()).toEqual([]);
  });

  test('an offer is for one node, and can be taken back', async (context) => {
    const { open } = await start(context, kind);
    const [a, b, c] = [await open('a'), await open('b'), await open('c')];
    await a.append(FIRST, append([0], { head, offeredTo: 'b' }));
    const journal = await b.read('main');
    expect(await c.take(journal)).toBe('refused');
    await a.append(FIRST, append([], { sequence: 0 }));
    expect(await b.take(journal)).toBe('refused');
    await a.append(FIRST, append([], { sequence: 0, offeredTo: 'b' }));
    expect(await b.take(journal)).toBe('taken');
    expect(await a.append(FIRST, append([], { sequence: 0 }))).toEqual({ takenBy: 'b' });
  });

  test('one node gets a lapsed room, and its last owner never writes again, even once the room has ended', async (context) => {
    const { open, wipe } = await start(context, kind);
    const [a, b, c, other] = [
      await open('a', SHORT),
      await open('b'),
      await open('c'),
      await open('d', { rules: 'others' }),
    ];
    const standing = { takesRooms: true, load: 7 };
    await a.append(FIRST, append([0], { head }));
    const [stale, lapsed] = [await b.read('main'), await until(async () => (await b.heartbeat(standing)).lapsed[0])];
    expect(lapsed).toMatchObject({ room: 'main', match: 'm', url: 'a', instance: 'a1' });
    expect(await other.heartbeat(standing)).toEqual({
      lapsed: [],
      peers: [{ url: 'b', ...standing, hasSameRules: false }],
    });
    await b.renewFor(lapsed);
    expect([(await b.heartbeat(standing)).lapsed, await b.take(stale)]).toEqual([[], 'refused']);
    await a.append(FIRST, append([1]));
    await delay(5);
    expect(await b.take(stale)).toBe('refused');
    const journal = await b.read('main');
    expect([await b.take(journal), await c.take(journal)]).toEqual(['taken', 'refused']);

    const second = { ...FIRST, epoch: 2 };
    expect(await a.append(FIRST, append([2]))).toEqual({ takenBy: 'b' });
    await b.remove(second);
    expect(await a.append(FIRST, append([2], { head }))).toEqual({ takenBy: 'b' });

    // A store that has forgotten everything goes by the epoch, whoever comes first.
    await wipe();
    expect(await a.append(FIRST, append([2], { head }))).toBe('stored');
    expect(await b.append(second, append([4], { head }))).toBe('stored');
    expect([await a.append(FIRST, append([2], { head })), await ticksOf(c)]).toEqual([{ takenBy: 'b' }, [4]]);
  });

  test('a room that brings down every node that takes it is dropped', async (context) => {
    const { open } = await start(context, kind);
    await (await open('a', SHORT)).append(FIRST, append([0], { head }));
    const outcomes = [];
    for (let count = 0; count <= MAX_STRIKES + 1; count++) {
      const store = await open(`node-${count}`, SHORT);
      await delay(5);
      const journal = await store.read('main');
      outcomes.push(await store.take(journal));
      if (outcomes.at(-1) === 'taken')
        await store.append({ ...FIRST, epoch: journal.epoch + 1 }, append([0], { head, isProven: count === 0 }));
    }
    expect(outcomes).toEqual([...Array(MAX_STRIKES + 1).fill('taken'), 'dropped']);
    expect(await ticksOf(await open('b'))).toBeUndefined();
  });
});
