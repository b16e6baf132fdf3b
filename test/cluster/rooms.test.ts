// What the server's code does with rooms, when another node has them.
import { listRooms } from 'retick/client';
import { expect, test } from 'vitest';
import { Branch, customerOf, Grant, Left, pay, startBank, Vault, visit } from '../rooms/bank.ts';
import { until } from '../server/sockets.ts';
import { startRedis } from './redis.ts';

async function startCluster(context, { limits = {}, ...options } = {}) {
  const redis = await startRedis(context);
  const start = () => startBank({ redis: redis.url, limits: { leaseMs: 2500, ...limits }, ...options });
  const nodes = await Promise.all([start(), start()]);
  /** The node that has a room, and the other. */
  const sidesOf = (room) => (nodes[0].rooms.has(room) ? nodes : nodes.toReversed());
  return { nodes, sidesOf };
}

/** Saves that wait to be stored until `finish` is called. */
function slowDatabase() {
  const saves = new Map();
  const events = [];
  let finish: () => void;
  const finished = new Promise<void>((resolve) => (finish = resolve));
  const hooks = {
    loadRoom: (name) => (events.push('load') ? saves.get(name) : undefined),
    async onRoomClose(room) {
      const save = room.save();
      events.push('saving');
      await finished;
      saves.set(room.name, save);
      events.push('saved');
    },
  };
  return { hooks, events, finish };
}

test('a room is created, locked, reserved, listed, told and closed from a node that does not have it', async (context) => {
  const { nodes, sidesOf } = await startCluster(context);
  const plan = { name: 'final', roomOptions: { town: 'Ely' }, isLocked: true, reserve: ['ada'], details: { round: 1 } };
  const creations = await Promise.allSettled(nodes.map((node) => node.createRoom(plan)));
  expect(creations.map(({ reason }) => reason?.detail).sort()).toEqual([
    'A room named final is open already.',
    undefined,
  ]);
  const [owner, other] = sidesOf('final');
  const handle = other.room('final');
  const enter = (token) => visit(other.url, { room: 'final', token });

  await expect(enter('bob')).rejects.toThrow('The room is locked.');
  const ada = await enter('ada');
  expect(ada.view.resource(Branch).town).toBe('Ely');
  await expect(handle.reserve(['bob', 'cy', 'di'])).rejects.toMatchObject({ reason: 'room-full' });
  await handle.reserve(['bob']);
  await handle.setDetails({ round: 2, map: 'fen' });
  await until(() => other.listRooms()[0]?.details?.round === 2);
  expect(await listRooms(other.url)).toEqual([
    { name: 'final', players: 1, maxPlayers: 3, reserved: 1, isLocked: true, details: { round: 2, map: 'fen' } },
  ]);

  await handle.unlock();
  await enter('cy');
  await expect(enter('di')).rejects.toThrow('other seats are reserved');
  await handle.lock();
  expect(owner.rooms.get('final').isLocked).toBe(true);
  await handle.send(Grant({ amount: 7 }));
  await handle.close('Time.');
  await until(() => ada.state === 'closed');
  expect([ada.error.detail, ada.confirmed.resource(Vault).total]).toEqual(['Time.', 7]);
  await expect(handle.lock()).rejects.toMatchObject({ reason: 'room-closed' });
});

test('a player moves to a locked room on another node, with the profile that the last room left', async (context) => {
  const ratings = new Map();
  const { nodes, sidesOf } = await startCluster(context, {
    authenticate: ({ token }) => ({ userId: token, profile: { rating: ratings.get(token) ?? 0 } }),
    onRoomOpen: (room) => room.onMessage(Left, async ({ paid }) => ratings.set('ada', await paid)),
  });
  let next: ReturnType<typeof visit>;
  const ada = await visit(nodes[0].url, { room: 'lobby', onMove: (client) => (next = client) });
  const [home, away] = sidesOf('lobby');
  await home.createRoom({ name: 'match', isLocked: true });
  expect(away.rooms.has('match')).toBe(true);

  const moved = home.rooms.get('lobby').move(ada.player, 'match');
  expect([ada.send(pay(1)), ada.send(pay(1))]).toEqual([true, true]);
  expect(await moved).toEqual([ada.player]);
  const arrived = await until(() => next);
  expect([ada.error.reason, arrived.room]).toEqual(['moved', 'match']);
  expect(await until(() => customerOf(away.rooms.get('match').world, arrived.player))).toMatchObject({ rating: 2 });
});

test('a name opens on no node until its last save is stored, however many leases that takes', async (context) => {
  const { hooks, events, finish } = slowDatabase();
  const { nodes, sidesOf } = await startCluster(context, {
    ...hooks,
    limits: { leaseMs: 1000, hookTimeoutMs: 40_000 },
  });
  const ada = await visit(nodes[0].url, { room: 'home' });
  const [, other] = sidesOf('home');
  ada.send(pay(5));
  ada.leave();
  await until(() => events.includes('saving'));
  await new Promise((resolve) => setTimeout(resolve, 1300));

  const waiting = [visit(other.url, { room: 'home' }), other.createRoom({ name: 'home' }).catch(() => {})];
  await new Promise((resolve) => setTimeout(resolve, 200));
  expect(other.listRooms()).toEqual([]);
  finish();
  const [bob] = await Promise.all(waiting);
  expect(events).toEqual(['load', 'saving', 'saved', 'load']);
  expect(bob.view.resource(Vault).toObject()).toEqual({ total: 5, setups: 1 });
});

test.for([false, true])(
  'with failover %s, a node that has stopped keeps the name of an overdue save',
  async (failover, context) => {
    const { hooks, events, finish } = slowDatabase();
    const { nodes, sidesOf } = await startCluster(context, { ...hooks, failover, limits: { hookTimeoutMs: 300 } });
    (await visit(nodes[0].url, { room: 'home' })).send(pay(5));
    const [owner, other] = sidesOf('home');
    owner.rooms.get('home').close();
    await owner.close();
    await expect(other.createRoom({ name: 'home' })).rejects.toMatchObject({ reason: 'unavailable' });

    const waiting = visit(other.url, { room: 'home', retryMs: 40_000 });
    finish();
    expect((await waiting).view.resource(Vault).total).toBe(5);
    // With failover the room's journal was never ended, so the next node saves the same world once more.
    expect(events.join(' ')).toMatch(failover ? /^load saving (sav\w+ )*saved load$/ : /^load saving saved load$/);
  },
);

test('a name that closed on a draining node is created on another at once', async (context) => {
  const { nodes, sidesOf } = await startCluster(context);
  await nodes[0].createRoom({ name: 'long', keepEmptyMs: Infinity });
  const [owner, other] = sidesOf('long');
  await visit(owner.url, { room: 'long' });
  let name = '';
  for (let count = 0; !owner.rooms.has(name); count++) name = (await other.createRoom({ name: `short-${count}` })).name;
  void owner.close({ drainMs: 60_000 });
  await until(() => !owner.rooms.has(name));
  await other.createRoom({ name });
  expect(other.rooms.has(name)).toBe(true);
  await owner.close();
});
