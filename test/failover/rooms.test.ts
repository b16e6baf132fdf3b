// What goes with a room when it changes nodes, and when it must not go.
import { component, field } from 'retick';
import { verifyMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { MAX_JOURNAL_BYTES, Tail } from '../../server/cluster/failover/tail.ts';
import { LEASE_MS, VirtualCluster } from './cluster.ts';
import game, { makeGame, Paid, Pay, Runner, Till } from './game.ts';

/** Two nodes, and a player in a room on the first. */
async function startPair({ second = {}, limits = {}, ...joining } = {}) {
  const cluster = new VirtualCluster(game);
  const events = [];
  cluster.limits = limits;
  cluster.hooksOf = (node) => {
    const note = (text) => void events.push(`${'abc'[cluster.nodes.indexOf(node)]} ${text}`);
    return {
      loadRoom: () => note('loads'),
      onRoomOpen(room) {
        note(room.isRecovered ? 'recovers' : 'opens');
        room.onMessage(Paid, ({ amount }) => note(`hears ${amount}`));
        room.onLeave(({ player }, { reason }) => note(`${player} ${reason}`));
      },
      onRoomClose: () => note('saves'),
    };
  };
  const [a, b] = [cluster.add(), cluster.add(second)];
  await cluster.wait(1500);
  const ada = await cluster.join(a, joining);
  await cluster.wait(1500);
  const moved = () => cluster.until(() => b.rooms.has('main') && a.state === 'killed').then(() => cluster.wait(500));
  return { cluster, a, b, ada, events, moved, room: a.rooms.get('main') };
}

test('a drain takes along spectators, bookings, held controls and the messages of a player who is away', async () => {
  const limits = { maxSpectators: 1 };
  const { cluster, a, b, ada, room, events, moved } = await startPair({ limits, input: () => ({ x: 1 }) });
  const [bob, watcher] = [await cluster.join(a), await cluster.join(a, { spectate: true })];
  const heard = [];
  bob.onMessage(Paid, ({ amount }) => heard.push(amount));
  bob.send(Pay({ amount: 1 }));
  await cluster.wait(500);
  bob.send(Pay({ amount: 2 }));
  await cluster.until(() => room.room.seats.get(2).messagesReceived === 2);
  bob.session.connection.suspend(true);
  room.lock();
  room.setDetails({ map: 'fen' });
  room.hold({ guests: [{ userId: '', ticket: 'ticket' }], durationMs: 30_000 });
  await cluster.wait(500);
  const lagOf = ({ world }) => world.tick - world.get(world.ownedBy(1)[0], Runner).x;
  const lag = lagOf(room);

  void a.drain(5000);
  await moved();
  bob.session.connection.wake();
  await cluster.wait(1500);
  const there = b.rooms.get('main');
  expect([ada, bob, watcher].map(({ state, player }) => `${player} ${state}`)).toEqual([
    '1 connected',
    '2 connected',
    '3 connected',
  ]);
  expect(heard).toEqual([1, 2]);
  // She has held her key throughout, and has missed a step only while her new connection had yet to bring an input.
  expect(lagOf(there) - lag).toBeLessThanOrEqual(3);
  expect(there.status).toEqual({ isLocked: true, reserved: 1, details: { map: 'fen' } });
  expect(there.bookings.find({ userId: '', ticket: 'ticket' })).toBeDefined();
  expect(events).toEqual(['a loads', 'a opens', 'a hears 1', 'a hears 2', 'b recovers']);
  expect([room.signal.aborted, there.signal.aborted]).toEqual([true, false]);
  expect(() => room.save()).toThrow("main is another node's now");
  there.unlock();
  expect((await cluster.join(b)).player).toBe(4);
});

test('what happens while a room stands still happens on its next node', async () => {
  const { cluster, a, b, room, events, moved } = await startPair();
  const [bob, cy] = [await cluster.join(a, { latencyMs: 0 }), await cluster.join(a)];
  await cluster.wait(500);
  void a.drain(5000);
  await cluster.until(() => room.lifecycle.isFrozen);
  room.send(Pay({ amount: 5 }));
  bob.send(Pay({ amount: 6 }));
  bob.leave();
  room.kick(cy.player, 'Out.');
  room.lock();
  const command = a.host.control.handle('main').send(Pay({ amount: 7 }));
  await moved();
  await command;
  expect(events.slice(2).sort()).toEqual([
    'b 2 left',
    'b 3 kicked',
    'b hears 5',
    'b hears 6',
    'b hears 7',
    'b recovers',
  ]);
  expect([b.rooms.get('main').isLocked, cy.error.message]).toEqual([true, 'Out. (kicked)']);
});

test('a room that is closed while it stands still closes on its next node, once', async () => {
  const { cluster, a, ada, room, events } = await startPair();
  void a.drain(5000);
  await cluster.until(() => room.lifecycle.isFrozen);
  room.close('Over.');
  await cluster.wait(3000);
  expect([events.filter((each) => each.endsWith('saves')), ada.state]).toEqual([['b saves'], 'closed']);
  expect(cluster.store.journals.size).toBe(0);
});

test('a room runs on if the other node freezes as it is offered, and goes when a third has started', async () => {
  const { cluster, a, b, ada, room } = await startPair();
  void a.drain(30_000);
  await cluster.until(() => room.lifecycle.isFrozen);
  b.state = 'paused';
  expect(await cluster.until(() => !room.lifecycle.isFrozen)).toBeLessThan(800);
  b.wake();
  await cluster.wait(500);
  expect([b.rooms.size, ada.state, ada.session.connection.url]).toEqual([0, 'connected', a.url]);
  const c = cluster.add();
  expect(await cluster.until(() => c.rooms.has('main'))).toBeLessThan(1000);
});

test("a client that knows nothing of failover follows a drain, since the room's old node waits for it", async () => {
  const { cluster, a, b, ada, room, moved } = await startPair({ features: [] });
  void a.drain(0);
  await cluster.until(() => room.lifecycle.isFrozen);
  ada.send(Pay({ amount: 3 }));
  // It does not read the URL in a goodbye.
  const { connection } = ada.session;
  expect(connection.rotation).toBeUndefined();
  await moved();
  expect([ada.state, connection.url, ada.confirmed.resource(Till).total]).toEqual(['connected', b.url, 3]);
});

test('a room that is waiting for its handover still takes players and reservations, unless no node will have it', async () => {
  const { cluster, a, b, room, moved } = await startPair();
  b.state = 'paused';
  void a.drain(30_000);
  room.reserve(['cy']);
  const bob = await cluster.join(a);
  await cluster.wait(3000);
  await expect(cluster.join(a)).rejects.toThrow('takes no new players');
  expect(() => room.reserve(['di'])).toThrow('takes no new players');
  b.wake();
  await moved();
  expect([bob.state, bob.player, b.rooms.get('main').status]).toEqual(['connected', 2, { reserved: 1 }]);
});

test('when every node drains, none waits out its time for an empty room', async () => {
  const { cluster, a, b, ada, room, events } = await startPair();
  room.keepEmpty(Infinity);
  ada.leave();
  void b.host.drain(60_000);
  await cluster.wait(1000);
  void a.drain(60_000);
  await cluster.until(() => events.includes('a saves'), 2000);
});

test('a room that waits for its first player moves too', async () => {
  const { cluster, a, b, moved } = await startPair({ limits: { graceMs: 0 } });
  const created = a.host.control.create({ name: 'later' });
  await cluster.until(() => a.rooms.has('later'));
  await created;
  void a.drain(5000);
  await moved();
  await cluster.wait(6000);
  expect([...b.rooms.values()].map(({ name, players }) => `${name} ${players}`).sort()).toEqual(['later 0', 'main 1']);
});

test.each([
  ['another schema', makeGame({ extra: [component('Hat', { size: field.int() })] })],
  ['the same schema and other code', makeGame({ gusts: 7 })],
])('a node with %s is handed nothing, and takes nothing', async (_, other) => {
  const drained = await startPair({ second: { game: other } });
  void drained.a.drain(3000);
  await drained.cluster.wait(2900);
  expect(drained.ada.state).toBe('connected');
  await drained.cluster.wait(1000);
  expect([drained.ada.error.reason, drained.events.at(-1), drained.b.rooms.size]).toEqual(['shutdown', 'a saves', 0]);

  const { cluster, a, b, ada } = await startPair({ second: { game: other } });
  a.kill();
  await cluster.wait(LEASE_MS + 5000);
  expect([b.rooms.size, b.logged('room not taken over').length <= 1]).toEqual([0, true]);
  const c = cluster.add();
  await cluster.until(() => c.rooms.has('main'), 3000);
  if (other.blueprint.simulated.length === game.blueprint.simulated.length)
    await cluster.until(() => ada.state === 'connected', 3000);
});

test('a node that is cut off from everything does not end a match that goes on without it', async () => {
  const { cluster, a, b, ada, events } = await startPair({ limits: { graceMs: 3000, maxBehindMs: 3000 } });
  a.cutOff = 'all';
  await cluster.wait(20_000);
  expect([ada.state, ada.session.connection.url]).toEqual(['connected', b.url]);
  a.cutOff = undefined;
  await cluster.until(() => a.rooms.size === 0, 3000);
  await cluster.wait(1000);
  expect(events).toEqual(['a loads', 'a opens', 'b recovers']);
});

test('a node that reaches only its clients gives way to the node that has taken its room, and tells nothing', async () => {
  const { cluster, a, b, ada, room, events } = await startPair();
  a.cutOff = 'cluster';
  ada.send(Pay({ amount: 4 }));
  await cluster.until(() => b.rooms.has('main'));
  const { tick } = room.world;
  await expect(cluster.join(a)).rejects.toThrow("may be another node's");
  expect(() => room.save()).toThrow("may be another node's");
  await cluster.wait(45_000);
  expect([room.world.tick, ada.state, ada.session.connection.url]).toEqual([tick, 'connected', b.url]);
  a.cutOff = undefined;
  await cluster.until(() => a.rooms.size === 0, 3000);
  await cluster.wait(1000);
  expect(events).toEqual(['a loads', 'a opens', 'b recovers', 'b hears 4']);
});

test.each([
  ['is killed', 'killed', 1000],
  ['goes silent', 'gone', LEASE_MS + 1000],
])('when the store is lost and the other node %s, the match goes on after one pause', async (_, state, pauseMs) => {
  const { cluster, a, b, ada, room, events } = await startPair({ limits: { graceMs: 1000 } });
  const [{ tick }, states] = [room.world, []];
  ada.onState((next) => states.push(next));
  cluster.isStoreUp = false;
  b.state = state;
  ada.send(Pay({ amount: 4 }));
  await cluster.wait(30_000);
  expect([states, ada.session.connection.url, events.at(-1)]).toEqual([
    ['reconnecting', 'connected'],
    a.url,
    'a hears 4',
  ]);
  expect((room.world.tick - tick) * 50).toBeGreaterThan(30_000 - pauseMs);
  expect((await cluster.join(a)).player).toBe(2);
});

test('a node that reaches no other can still be stopped', async () => {
  const { cluster, a, ada } = await startPair();
  a.cutOff = 'cluster';
  ada.send(Pay({ amount: 4 }));
  await cluster.wait(LEASE_MS + 1000);
  void a.drain(0);
  await cluster.until(() => a.state === 'killed', 20_000);
});

test('a page that is reloaded while its room is between nodes waits for it, and has its seat', async () => {
  const { cluster, a, b, ada } = await startPair();
  a.kill();
  ada.session.connection.suspend(true);
  await cluster.wait(2000);
  expect((await cluster.join(b, { resumeToken: ada.resumeToken })).player).toBe(1);
});

test('a node with space for one more room takes one, and leaves the others whole for the next node', async () => {
  const { cluster, a, b } = await startPair({ second: { limits: { maxRooms: 1 } } });
  for (const name of ['second', 'third']) void a.host.control.create({ name, keepEmptyMs: Infinity });
  await cluster.wait(2000);
  a.kill();
  await cluster.wait(LEASE_MS + 3000);
  expect(b.rooms.size).toBe(1);
  const c = cluster.add();
  await cluster.until(() => c.rooms.size === 2, 3000);
});

test('a node that is paused as its room closes does not save it after another has', async () => {
  const { cluster, a, ada, room, events } = await startPair();
  ada.send(Pay({ amount: 4 }));
  room.close();
  await cluster.until(() => room.lifecycle.hasStopped);
  a.state = 'paused';
  await cluster.until(() => events.includes('b saves'), 90_000);
  await cluster.wait(1000);
  a.wake();
  await cluster.wait(15_000);
  expect(events.filter((each) => /saves|hears/.test(each))).toEqual(['b hears 4', 'b saves']);
});

test('without the store results still arrive, the log says so, and the journal of a room that closed goes later', async () => {
  const { cluster, a, b, ada, room, events } = await startPair();
  cluster.isStoreUp = false;
  ada.send(Pay({ amount: 9 }));
  await cluster.until(() => events.includes('a hears 9'), 3000);
  expect([a.failover.unprotectedRooms, a.logged('rooms are unprotected').length]).toEqual([1, 1]);
  room.close();
  await cluster.wait(8000);
  cluster.isStoreUp = true;
  await cluster.wait(8000);
  expect([cluster.store.journals.size, a.failover.unprotectedRooms, b.logged('room').length]).toEqual([0, 0, 0]);
});

test("a dead node's rooms are spread over the others", async () => {
  const { cluster, a, b } = await startPair();
  const c = cluster.add();
  for (let count = 0; count < 11; count++) void a.host.control.create({ name: `room-${count}` });
  await cluster.wait(2000);
  a.kill();
  await cluster.until(() => b.rooms.size + c.rooms.size === 12, LEASE_MS + 2000);
  expect(Math.min(b.rooms.size, c.rooms.size)).toBeGreaterThanOrEqual(3);
});

test('a journal holds seconds of a long match, and none of a world that is too large', async () => {
  const { cluster } = await startPair();
  await cluster.wait(30_000);
  const { records } = cluster.store.journals.get('main');
  expect([records[0].kind, records.at(-1).tick - records[0].tick <= 6.5 * 20]).toEqual(['keyframe', true]);

  const tail = new Tail(20);
  const add = (kind, tick, share) => {
    tail.add({ kind, tick, body: new Uint8Array(share * MAX_JOURNAL_BYTES) });
    return tail.records.map((record) => record.tick);
  };
  expect([
    add('keyframe', 0, 0.6),
    add('keyframe', 1, 0.6),
    add('ticks', 2, 0.6),
    add('ticks', 3, 0),
    add('keyframe', 4, 0.1),
  ]).toEqual([[0], [1], [], [], [4]]);
});

test('recordings that are not one whole match are refused', async () => {
  const { cluster, a, b, moved } = await startPair();
  void a.drain(0);
  await moved();
  cluster.add();
  await cluster.wait(1000);
  void b.drain(0);
  await cluster.until(() => b.state === 'killed');
  const [first, second, third] = cluster.recordings;
  expect(await verifyMatch(game, [third, first, second])).toMatchObject({
    ok: true,
    parts: [{ source: 1 }, { source: 2 }, { source: 0 }],
  });
  expect(await verifyMatch(game, [first, third])).toMatchObject({
    ok: false,
    breaks: [expect.stringContaining('in none of the recordings')],
  });

  // The same seed and name, but another match from its first input on.
  const twin = await startPair({ input: () => ({ x: 0 }) });
  twin.ada.send(Pay({ amount: 1 }));
  await twin.cluster.wait(5000);
  const { ok, breaks } = await verifyMatch(game, [twin.cluster.recordings[0], third]);
  expect([ok, breaks]).toEqual([false, [expect.stringMatching(/does not go on.*Till/s)]]);
  await twin.cluster.join(twin.b, { room: 'other' });
  await expect(verifyMatch(game, twin.cluster.recordings)).rejects.toThrow('more than one match');
});
