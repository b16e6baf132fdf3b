// The guarantee that nothing accepted is lost, under broken links, crashes, and every kind of ending.
import { simulate } from 'retick';
import { expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';
import { expectLoss, LOSSY_LINK } from '../support/lossy.ts';
import { seeds } from '../support/seeds.ts';
import { bank, Grant, Left, Paid, pay, Vault } from './bank.ts';
import { JournalledBank } from './journal.ts';

/** A server that stores each result under its id, and counts those that come again. */
function withDatabase(random: Random, datagrams = false) {
  const database = { results: new Map(), repeats: 0, loads: 0, save: undefined };
  const store = async (result, { id }) => {
    await server.work(random.range(0, 15));
    if (database.results.has(id)) expect(result).toEqual(database.results.get(id));
    database.repeats += Number(database.results.has(id));
    database.results.set(id, result);
  };
  const hooks = {
    loadRoom: () => (++database.loads ? database.save : undefined),
    onRoomOpen(room) {
      room.onMessage(Paid, store);
      room.onMessage(Left, store);
    },
    async onRoomClose(room) {
      await server.work(random.range(0, 200));
      if (room.name === 'main') database.save = room.save();
      await server.work(random.range(0, 200));
    },
  };
  const limits = { maxMessagesPerSecond: random.pick([2, 100]), maxBytesPerSecond: random.pick([4000, 262_144]) };
  const server = new JournalledBank(
    { hooks, limits, datagrams },
    { seed: random.int(0, 1e9), writeMs: random.range(0, 150) },
  );
  return { server, database };
}

const totals = { repeats: 0, refused: 0 };

test.each(seeds(24))('seed %i: all that send took is stored once, in order, before its sender leaves', async (seed) => {
  const random = new Random(seed);
  const isLossy = seed % 4 === 0;
  const { server, database } = withDatabase(random, isLossy);
  await server.host.control.create({ name: 'main', keepEmptyMs: Infinity });
  const players = [];
  for (let count = 0; count < 3; count++)
    players.push({ client: await server.seat({ latencyMs: random.range(0, 250) }), accepted: [] });
  if (isLossy) for (const { client } of players) Object.assign(client.wire, LOSSY_LINK);
  // A join that is not yet in the journal does not survive a crash.
  await server.wait(1200);

  let amount = 0;
  const sendSome = () => {
    for (const { client, accepted } of players) {
      for (let left = random.pick([0, 0, 0, 1, 4]); left > 0; left--) {
        if (client.send(pay(++amount, random.pick([0, 3000])))) accepted.push(amount);
        else totals.refused++;
      }
    }
  };
  for (let step = 0; step < 40; step++) {
    sendSome();
    const { client } = random.pick(players);
    if (random.chance(0.03)) client.leave();
    if (random.chance(0.08)) client.wire.disconnect(random.range(0, 500));
    if (random.chance(0.08)) client.wire.stall(random.range(0, 800));
    // A player who has left will not come back to a recovered room, to send the last ticks' messages again.
    const mayCrash = players.every((each) => each.client.state !== 'closed');
    if (mayCrash && random.chance(0.05)) await server.crashAndRecover(random.range(0, 300));
    await server.wait(random.range(0, 80));
  }

  // The guarantee is for connections that return. From here they only stall.
  await server.wait(1000);
  await server.settle(() => server.room('main').seats.every(({ isConnected }) => isConnected));
  await server.settle(() => players.every(({ client }) => client.state !== 'reconnecting'));
  for (const { client } of players) client.wire.stall(random.range(0, 600));
  sendSome();
  const room = server.room('main');
  const ending = random.pick(['leave', 'room', 'server', 'move']);
  if (ending === 'leave') for (const { client } of players) client.leave();
  if (ending === 'move') void room.move([1, 2, 3], 'next');
  if (ending === 'room') room.close();
  if (ending === 'server') void server.host.close();
  while (players.some(({ client }) => client.state !== 'closed') || room.seats.length > 0) {
    sendSome();
    await server.wait(30);
  }
  room.close();
  await server.settle(() => database.save);

  const results = [...database.results.values()];
  for (const { client, accepted } of players) {
    const { player, error } = client;
    expect(['left', 'moved', 'room-closed', 'shutdown']).toContain(error.reason);
    expect(results.filter((result) => result.player === player)).toEqual([
      ...accepted.map((amount) => ({ player, amount })),
      { player, paid: accepted.length },
    ]);
  }
  const sum = players.flatMap(({ accepted }) => accepted).reduce((total, each) => total + each, 0);
  expect(simulate(bank, { save: database.save }).world.resource(Vault).toObject()).toEqual({ total: sum, setups: 1 });
  expect(server.tally.failedHooks).toBe(0);
  if (isLossy) expectLoss(server.tally);
  totals.repeats += database.repeats;
});

test('those seeds had results told again after a crash, and messages that send refused', () => {
  expect(Math.min(totals.repeats, totals.refused)).toBeGreaterThan(20);
});

test.each(seeds(12))('seed %i: a crash during an ending takes back nothing that the database has', async (seed) => {
  const random = new Random(seed, 'ending');
  const { server, database } = withDatabase(random);
  await server.host.control.create({ name: 'main', isLocked: true });
  await server.wait(1000);
  const room = server.room('main');
  for (let left = random.int(0, 3); left > 0; left--) room.send(Grant({ amount: 1 }));
  room.close();
  await server.wait(random.range(0, 500));
  const [storedBefore, savedBefore] = [database.results.size, database.save];
  await server.crashAndRecover();

  const recovered = server.host.rooms.open.get('main');
  if (recovered) expect([recovered.isRecovered, recovered.isLocked]).toEqual([true, true]);
  recovered?.close();
  await server.wait(1000);
  const { world } = simulate(bank, { save: database.save });
  expect([world.resource(Vault).total, database.loads]).toEqual([database.results.size, 1]);
  expect(database.results.size).toBeGreaterThanOrEqual(storedBefore);
  if (savedBefore) expect(world.tick).toBeGreaterThanOrEqual(simulate(bank, { save: savedBefore }).world.tick);
});

test('a server that stops while a save is overdue leaves the room for its next start to save', async () => {
  const saves = [];
  let isDatabaseUp = false;
  const onRoomClose = (room) => (isDatabaseUp ? saves.push(room.save()) : new Promise(() => {}));
  const server = new JournalledBank({ hooks: { onRoomClose }, limits: { hookTimeoutMs: 500 } });
  (await server.seat()).send(pay(5));
  let isClosed = false;
  void server.host.close().then(() => (isClosed = true));
  await server.settle(() => isClosed);
  isDatabaseUp = true;
  await server.crashAndRecover();
  await server.wait(1000);
  expect(saves.map((save) => simulate(bank, { save }).world.resource(Vault).total)).toEqual([5]);
});
