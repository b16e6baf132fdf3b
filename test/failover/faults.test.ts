// One seed picks a run of faults. Players pay all the while, and a database hears of each payment.
import { verifyMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { seeds } from '../support/seeds.ts';
import { LEASE_MS, VirtualCluster, type VirtualNode } from './cluster.ts';
import game, { MAX_TOLD, Paid, Pay, Till } from './game.ts';

const FAULTS = 6;
const TICK_MS = 50;

test.each(seeds(6))('seed %i: a match outlives its nodes, with one owner and every result once', async (seed) => {
  const cluster = new VirtualCluster(game, seed);
  const { random, clock } = cluster;
  const database = { results: new Map(), opens: [], saves: [] };
  /** Nodes that have been succeeded, with all that they had done by then. */
  const retired = new Map<VirtualNode, string>();
  const doneBy = ({ tally, written }) => `${tally.ticks} ticks, ${tally.serverMessages} messages, ${written} records`;
  cluster.hooksOf = (node) => ({
    onRoomOpen(room) {
      database.opens.push({ node, tick: room.world.tick, isRecovered: room.isRecovered });
      room.onMessage(Paid, async (paid, { id }) => {
        expect(database.results.get(id) ?? paid).toEqual(paid);
        database.results.set(id, paid);
        await new Promise((resolve) => clock.after(random.range(0, 30), () => node.run(resolve)));
      });
    },
    onRoomClose: (room) => void database.saves.push(room.world.resource(Till).toObject()),
  });
  for (let count = 0; count < 3; count++) cluster.add();
  await cluster.wait(1500);
  const clients = [];
  for (const node of cluster.nodes)
    clients.push(
      await cluster.join(node, {
        latencyMs: random.range(10, 150),
        datagrams: node === cluster.nodes[seed % 3],
        input: () => ({ x: random.int(-1, 1) }),
      }),
    );
  const payments = [];
  let isPaying = true;
  const pay = () => {
    const amount = random.int(1, 1000);
    if (random.pick(clients).send(Pay({ amount }))) payments.push(amount);
    clock.after(random.range(0, 200), () => isPaying && pay());
  };
  pay();
  const areBack = () => clients.every(({ state }) => state !== 'reconnecting');
  const areOn = (node) => areBack() && clients.every(({ session }) => session.connection.url === node.url);

  /** Waits for another node to have the room, which loses at most a second of it. */
  async function expectTakeover(owner: VirtualNode): Promise<void> {
    const { tick } = owner.rooms.get('main').room;
    const tookMs = await cluster.until(() => database.opens.at(-1).node !== owner);
    expect(tookMs).toBeLessThan(LEASE_MS + 2000);
    expect((tick - database.opens.at(-1).tick) * TICK_MS).toBeLessThanOrEqual(1000);
    retired.set(owner, doneBy(owner));
    cluster.add();
  }

  const faults = {
    async drain(owner) {
      const { room } = owner.rooms.get('main');
      const drained = owner.drain(random.pick([0, 5000]));
      await cluster.until(() => clients.some(({ state }) => state !== 'connected'));
      expect(
        await cluster.until(() => cluster.ownerOf('main') !== owner && areOn(cluster.ownerOf('main'))),
      ).toBeLessThan(900);
      expect(database.opens.at(-1).tick).toBe(room.tick);
      await cluster.until(() => owner.state === 'killed');
      await drained;
      cluster.add();
    },
    async kill(owner) {
      owner.kill();
      await expectTakeover(owner);
    },
    async 'pull the plug'(owner) {
      owner.state = 'gone';
      await expectTakeover(owner);
    },
    async 'pause past the lease'(owner) {
      owner.state = 'paused';
      await expectTakeover(owner);
      await cluster.wait(random.pick([0, 300, 15_000]));
      owner.wake();
      await cluster.until(() => !owner.rooms.has('main'), 1000);
      await cluster.wait(100);
      expect([doneBy(owner), owner.logged('room lost').length > 0]).toEqual([retired.get(owner), true]);
      retired.delete(owner);
    },
    async 'pause about as long as the lease'(owner) {
      owner.state = 'paused';
      await cluster.wait(LEASE_MS + random.range(-1000, 1000));
      owner.wake();
    },
    async 'lose the store'(owner) {
      const { room } = owner.rooms.get('main');
      const [tick, downMs] = [room.tick, random.range(500, 9000)];
      cluster.isStoreUp = false;
      await cluster.wait(downMs);
      if (random.int(0, 1)) cluster.store.wipe();
      cluster.isStoreUp = true;
      expect((room.tick - tick) * TICK_MS).toBeGreaterThan(downMs - 2 * TICK_MS);
      await cluster.wait(2500);
      expect([cluster.ownerOf('main').url, owner.failover.unprotectedRooms]).toEqual([owner.url, 0]);
    },
    async 'cut the owner off from the store'(owner) {
      owner.cutOff = 'store';
      await cluster.wait(random.range(3000, 14_000));
      expect(owner.failover.unprotectedRooms).toBe(1);
      owner.cutOff = undefined;
      await cluster.wait(2500);
      expect(database.opens.at(-1).node.url).toBe(owner.url);
    },
    async 'cut the owner off from the store and the other nodes'(owner) {
      owner.cutOff = 'cluster';
      await cluster.until(() => database.opens.at(-1).node !== owner, LEASE_MS + 2000);
      const before = doneBy(owner);
      await cluster.wait(random.pick([0, 3000, 15_000]));
      owner.cutOff = undefined;
      await cluster.until(() => !owner.rooms.has('main'), 3000);
      expect(doneBy(owner)).toBe(before);
    },
    async 'kill a node as the room is handed to it'(owner) {
      const others = cluster.nodes.filter((node) => node !== owner && node.state === 'running');
      void owner.drain(20_000);
      await cluster.until(() => owner.rooms.get('main')?.lifecycle.isFrozen !== false);
      const target = cluster.nodeAt(
        await cluster
          .until(() => cluster.store.journals.get('main').offeredTo)
          .then(() => cluster.store.journals.get('main').offeredTo),
      );
      expect(others).toContain(target);
      await cluster.wait(random.range(0, 15));
      target.kill();
      cluster.add();
      cluster.add();
      await cluster.until(() => owner.state === 'killed' && cluster.ownerOf('main'));
    },
  };

  // A node whose room has been taken must not run another tick of it.
  const lastTicks = new Map();
  cluster.check = () => {
    const { epoch } = cluster.store.journals.get('main') ?? {};
    for (const { rooms } of cluster.nodes) {
      const hosted = rooms.get('main');
      if (hosted?.roomLease.ownership.epoch < epoch && hosted.room.tick !== lastTicks.get(hosted))
        throw new Error('Two owners.');
      if (hosted) lastTicks.set(hosted, hosted.room.tick);
    }
  };
  const history = [];
  for (let count = 0; count < FAULTS; count++) {
    await cluster.wait(random.range(2500, 6000));
    const name = random.pick(Object.keys(faults));
    history.push(name);
    await faults[name](cluster.ownerOf('main')).catch((error) => {
      throw Object.assign(error, { message: `After ${history.join(', ')}: ${error.message}` });
    });
    await cluster.wait(1500);
    await cluster.until(() => areOn(cluster.ownerOf('main')) || clients.some(({ state }) => state === 'closed'), 4000);
    expect(
      clients.map(({ state, player }) => [state, player]),
      history.join(', '),
    ).toEqual([1, 2, 3].map((player) => ['connected', player]));
  }

  isPaying = false;
  const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0);
  const accepted = sum(payments);
  await cluster.wait(1500);
  const { room } = cluster.ownerOf('main').rooms.get('main');
  for (const { confirmed } of clients) expect(confirmed.resource(Till).total).toBe(accepted);
  for (const client of clients) client.leave();
  await cluster.until(() => database.saves.length > 0 && cluster.store.journals.size === 0);
  await cluster.wait(LEASE_MS + 2000);
  expect(database.saves).toMatchObject([{ total: accepted, joins: 3, leaves: 3 }]);
  expect(sum([...database.results.values()].map(({ amount }) => amount))).toBe(
    sum(payments.filter((amount) => amount <= MAX_TOLD)),
  );
  expect(database.opens.map(({ isRecovered }) => isRecovered).lastIndexOf(false)).toBe(0);
  // A long pause rightly makes a handler that was running miss its deadline.
  const isError = ({ level, err }) => level >= 50 && !err?.message.includes('did not finish in time');
  expect(cluster.nodes.flatMap((node) => node.log.lines.filter(isError))).toEqual([]);
  expect(await verifyMatch(game, cluster.recordings.toReversed())).toMatchObject({
    ok: true,
    breaks: [],
    ticks: room.tick,
  });
});
