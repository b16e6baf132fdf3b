import { simulate } from 'retick';
import { expect, test } from 'vitest';
import { bank, Customer, Grant, Left, pay, Vault, VirtualBank } from './bank.ts';

/** A server with a database that takes its time. */
function withDatabase({ hooks = {}, ...settings } = {}) {
  const saves = new Map<string, Uint8Array>();
  const events: string[] = [];
  const slowly = (name, work) => async (argument) => {
    events.push(name);
    await server.sleep(300);
    events.push(`${name} done`);
    return work(argument);
  };
  const server = new VirtualBank({
    hooks: {
      loadRoom: slowly('load', (name) => saves.get(name)),
      onRoomOpen: slowly('open', (room) => room.onMessage(Left, () => events.push('left'))),
      onRoomClose: slowly('close', (room) => saves.set(room.name, room.save())),
      ...hooks,
    },
    ...settings,
  });
  return { server, saves, events };
}

test('a room is loaded and opened once for all who wait, and reopens only from its finished save', async () => {
  const { server, events } = withDatabase();
  const [ada, bob] = [server.dial({ room: 'main' }), server.dial({ room: 'main' })];
  await server.wait(550);
  expect([ada.state, bob.state]).toEqual(['connecting', 'connecting']);
  await server.settle(() => bob.state === 'connected');
  bob.send(pay(5));
  await server.wait(100);
  server.room('main').close();

  const cy = await server.seat();
  const opening = ['load', 'load done', 'open', 'open done'];
  expect(events).toEqual([...opening, 'left', 'left', 'close', 'close done', ...opening]);
  expect([cy.player, cy.view.resource(Vault).toObject()]).toEqual([3, { total: 5, setups: 1 }]);
});

test('the time that hooks take does not count as a round trip', async () => {
  const { server } = withDatabase();
  const ada = await server.seat({ latencyMs: 100 });
  await server.wait(50);
  expect(ada.stats.roundTripMs).toBeCloseTo(100, -1);
  expect(ada.stats.predictionTicks).toBeLessThan(6);
});

test('players who name no room share one while it loads', async () => {
  const { server } = withDatabase();
  const clients = Array.from({ length: 5 }, () => server.dial());
  await server.settle(() => clients.every(({ state }) => state === 'connected'));
  expect([...server.host.rooms.open.values()].map(({ players }) => players)).toEqual([3, 2]);
});

test('closing the server waits for every hook, also of a room that was closing or opening', async () => {
  const { server, saves } = withDatabase();
  await server.seat({ room: 'running' });
  await server.seat({ room: 'closing' });
  server.dial({ room: 'opening' });
  await server.settle(() => server.host.rooms.open.has('opening'));
  server.room('closing').close();
  let saved: string[];
  void server.host.close().then(() => (saved = [...saves.keys()].sort()));
  await server.settle(() => saved);
  expect(saved).toEqual(['closing', 'opening', 'running']);
});

const never = () => new Promise(() => {});
const fail = () => Promise.reject(new Error('password authentication failed'));
const otherGame = () => simulate(bank.withSettings({ tickRate: 30 })).save();

test.each([
  ['rejects', fail, 'unavailable', 'loadRoom failed'],
  ['hangs', never, 'unavailable', 'loadRoom failed'],
  ['gives a damaged save', () => simulate(bank).save().slice(0, -1), 'room-failed', 'damaged'],
  ['gives no bytes at all', () => new Uint8Array(0), 'room-failed', 'damaged'],
  ['gives text', () => '', 'room-failed', 'Uint8Array'],
  ['gives a save that does not fit', otherGame, 'room-failed', '30 ticks a second'],
])(
  'a loadRoom that %s refuses the room, and nothing is saved over the old world',
  async (_, loadRoom, reason, cause) => {
    const { server, events } = withDatabase({ hooks: { loadRoom }, limits: { hookTimeoutMs: 500 } });
    await expect(server.seat()).rejects.toMatchObject({ reason, detail: expect.stringContaining(cause) });
    const refused = server.host.control.create({ name: 'main' }).catch((error) => error);
    await server.wait(1500);
    expect(await refused).toMatchObject({ reason, detail: expect.not.stringContaining('password') });
    expect([events, server.tally.failedHooks, server.logged('room not loaded').length]).toEqual([[], 2, 2]);
  },
);

test.each([fail, never])('an onRoomOpen that fails closes its room, with no one seated', async (onRoomOpen) => {
  const { server, events } = withDatabase({ hooks: { onRoomOpen }, limits: { hookTimeoutMs: 500 } });
  await expect(server.seat()).rejects.toMatchObject({ reason: 'room-failed' });
  await server.wait(500);
  expect([events.at(-1), server.logged('player joined'), server.host.rooms.open.size]).toEqual(['close done', [], 0]);
});

test('an onRoomClose that is overdue holds its name, but not the server', async () => {
  let finish: () => void;
  const onRoomClose = () => new Promise<void>((resolve) => (finish = resolve));
  const { server } = withDatabase({ hooks: { onRoomClose }, limits: { hookTimeoutMs: 500 } });
  (await server.seat()).leave();
  await server.settle(() => finish);
  await expect(server.seat()).rejects.toThrow('still being saved');
  expect(server.logged('onRoomClose failed')).toHaveLength(1);
  finish();
  await server.wait(50);
  await server.seat();

  let isClosed = false;
  void server.host.close().then(() => (isClosed = true));
  await server.settle(() => isClosed, 1000);
});

test('a room that threw is never saved half way through its tick', async () => {
  const { server, saves } = withDatabase();
  const ada = await server.seat();
  ada.send(pay(5));
  ada.send(pay(-1));
  await server.wait(1000);
  expect([ada.error.reason, saves.size]).toEqual(['room-failed', 0]);
  expect(server.logged('onRoomClose failed')[0].err.message).toContain('half way through tick');
});

test('players in a save leave in the first tick, and onLeave runs for them', async () => {
  const { server, saves, events } = withDatabase();
  const local = simulate(bank);
  local.join();
  local.send(Grant({ amount: 9 }));
  local.advance(3);
  saves.set('main', local.save());
  const ada = await server.seat();
  await server.wait(200);
  expect([ada.player, ada.view.query(Customer).count(), ada.view.resource(Vault).total]).toEqual([2, 1, 9]);
  expect(events.at(-1)).toBe('left');
});
