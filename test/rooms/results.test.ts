// What a room tells the server's code.
import { component, defineGame, field, message, mut, query, system } from 'retick';
import { createMatch, verifyReplay } from 'retick/testing';
import { expect, test } from 'vitest';
import { bank, Grant, Left, Paid, pay, Vault, VirtualBank } from './bank.ts';

test('handlers run outside the tick, one at a time, in the order of their causes', async () => {
  const heard = [];
  const server = new VirtualBank({
    hooks: {
      onRoomOpen(room) {
        room.onJoin(({ player }) => heard.push(`join ${player}`));
        room.onLeave(({ player }, { reason }) => heard.push(`leave ${player} ${reason}`));
        room.onMessage(Left, ({ paid }) => heard.push(`paid ${paid} times`));
        room.onMessage(Paid, async ({ amount }) => {
          // This throws inside a tick.
          room.save();
          await server.sleep(300 - 100 * amount);
          heard.push(amount);
        });
      },
    },
  });
  const ada = await server.seat();
  for (const amount of [1, 2, 3]) ada.send(pay(amount));
  ada.leave();
  await server.wait(1500);
  expect(heard).toEqual(['join 1', 1, 2, 3, 'paid 3 times', 'leave 1 left']);
  expect(server.tally).toMatchObject({ serverMessages: 4, failedHooks: 0 });
});

test('ids differ between equal messages, between rooms, and between openings from one save', async () => {
  const ids = [];
  let save: Uint8Array;
  const server = new VirtualBank({
    hooks: {
      loadRoom: () => save,
      onRoomOpen(room) {
        room.onMessage(Paid, (_, { id }) => ids.push(id));
        save ??= room.save();
        room.send(Grant({ amount: 1 }));
        room.send(Grant({ amount: 1 }));
      },
    },
  });
  for (const name of ['a', 'b', 'a', 'a']) {
    await (await server.host.control.create({ name })).close();
    await server.wait(50);
  }
  expect([ids.length, new Set(ids).size]).toEqual([8, 8]);
});

test('a handler that throws, rejects or hangs is logged with its message and counted, and the next one runs', async () => {
  const heard = [];
  const handle = ({ amount }) => {
    if (amount === 1) throw new Error('No database.');
    if (amount === 2) return Promise.reject(new Error('No table.'));
    return amount === 3 ? new Promise(() => {}) : heard.push(amount);
  };
  const server = new VirtualBank({
    hooks: { onRoomOpen: (room) => room.onMessage(Paid, handle) },
    limits: { hookTimeoutMs: 500 },
  });
  const ada = await server.seat();
  for (const amount of [1, 2, 3, 4]) ada.send(pay(amount));
  await server.wait(1000);
  expect([heard, server.tally.failedHooks, ada.state]).toEqual([[4], 3, 'connected']);
  expect(server.logged('The handler of Paid failed')).toMatchObject(
    ['No database', 'No table', 'hookTimeoutMs'].map((cause, at) => ({
      id: expect.any(String),
      values: `{"player":1,"amount":${at + 1}}`,
      err: { message: expect.stringContaining(cause) },
    })),
  );
});

test('a message with no handler is warned of once, and reaches no client', async () => {
  const server = new VirtualBank();
  const ada = await server.seat();
  const heard = [];
  ada.onMessage(Paid, (paid) => heard.push(paid));
  ada.send(pay(1));
  ada.send(pay(2));
  await server.wait(500);
  expect([heard, ada.view.resource(Vault).total, server.logged('no handler').length]).toEqual([[], 3, 1]);
});

test('a predicted system that tells the server does so once, whatever is rolled back or replayed', async () => {
  const Controls = component('Controls', { ring: field.press() });
  const Bell = component('Bell', { rings: field.int(), noise: field.int() });
  const Rang = message('Rang', { rings: field.int() }, { from: 'server' });
  const ring = system('ring', { bells: query(mut(Bell), Controls) }, ({ bells, world }) =>
    bells.each((bell, controls) => controls.ring && world.tell('server', Rang({ rings: ++bell.rings }))),
  );
  const disturb = system('disturb', { bells: query(mut(Bell)) }, ({ bells }) => bells.each((bell) => bell.noise++), {
    on: 'server',
  });
  const game = defineGame({
    name: 'bell',
    input: Controls,
    messages: [Rang],
    systems: [ring, disturb],
    onJoin: (player) => player.spawn(Bell),
  });
  const [records, heard] = [[], []];
  const match = createMatch(game, { record: (bytes) => records.push(bytes.slice()) });
  match.onMessage(Rang, ({ rings }) => heard.push(rings));
  const { client } = match.join({ latencyMs: 200 });
  match.advance(500);
  client.press('ring');
  match.advance(500);
  await match.close();
  expect((await verifyReplay(game, Buffer.concat(records))).ok).toBe(true);
  expect([heard, client.stats.rollbacks > 0]).toEqual([[1], true]);
});

test('a room whose handlers fall too far behind ends, and they still get every message', async () => {
  const Report = message('Report', { bytes: field.bytes(500_000) }, { from: 'server' });
  const bytes = new Uint8Array(500_000);
  let [told, heard] = [0, 0];
  const chatter = system('chatter', {}, ({ world }) => void (++told && world.tell('server', Report({ bytes }))), {
    on: 'server',
  });
  const { blueprint } = defineGame({ name: 'bank', tickRate: 20, messages: [Report], systems: [chatter] });
  const onRoomOpen = (room) => room.onMessage(Report, () => ++heard && new Promise(() => {}));
  const server = new VirtualBank({ blueprint, hooks: { onRoomOpen }, limits: { hookTimeoutMs: 1000 } });
  await server.host.control.create({ name: 'main' });
  await server.wait(2000);
  expect(server.logged('room closed')).toMatchObject([{ reason: 'room-overran' }]);
  expect(heard).toBe(told);
});

test('a handler can be removed, and one for a message that the game lacks is refused', () => {
  const match = createMatch(bank);
  const heard = [];
  const stop = match.onMessage(Paid, ({ amount }) => heard.push(amount) && stop());
  for (const amount of [1, 2]) match.send(Grant({ amount }));
  match.advance(100);
  expect(heard).toEqual([1]);
  expect(() => match.onMessage(message('Other'), () => {})).toThrow('does not know Other');
});
