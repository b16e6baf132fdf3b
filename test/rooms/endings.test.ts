import { component, defineGame, field, message, mut, query, resource, simulate, system } from 'retick';
import { createMatch, verifyReplay } from 'retick/testing';
import { describe, expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';
import { randomValue } from '../../tools/testing/bot.ts';
import { seeds } from '../support/seeds.ts';
import { bank, Grant, Left, Paid, pay, Vault, VirtualBank } from './bank.ts';

test.each([0, 1, 2])(
  'a room that is closed %i ticks after the deciding one shows every player the result',
  async (ticks) => {
    const Position = component('Position', { x: field.fixed(0.01) }, { interpolate: true });
    const Won = message('Won', {}, { from: 'server' });
    const Score = resource('Score', { isOver: field.bool() });
    const run = system(
      'run',
      { won: Won, score: mut(Score), all: query(mut(Position)) },
      ({ won, score, all, world }) => {
        all.each((position) => position.x++);
        won.each(() => {
          score.isOver = true;
          world.tell('everyone', Won());
        });
      },
      { on: 'server' },
    );
    const game = defineGame({
      name: 'race',
      snapshotRate: 20,
      messages: [Won],
      systems: [run],
      onJoin: (player) => player.spawn(Position),
    });
    const server = new VirtualBank({ blueprint: game.blueprint });
    const clients = [0, 80, 300].map((latencyMs) => server.join({ room: 'main', latencyMs }));
    const told = new Set();
    for (const client of clients) client.onMessage(Won, () => told.add(client));
    const room = server.room('main');
    room.send(Won());
    server.until(() => room.world.resource(Score).isOver);
    server.advance((ticks * 1000) / 60);
    const places = (world) => [...world.query(Position)].map(([{ x }]) => x);
    const last = places(room.world);
    room.close();
    server.advance(1000);
    for (const client of clients) {
      // A page goes on drawing, and the last correction fades.
      for (let frame = 0; frame < 60; frame++) client.update(server.advance(16));
      expect([told.has(client), client.view.resource(Score).isOver, client.error.reason]).toEqual([
        true,
        true,
        'room-closed',
      ]);
      expect(places(client.view)).toEqual(last);
    }
  },
);

test("closing reads the server's last message before onLeave, and does not wait for ever for a silent client", async () => {
  const heard = [];
  const onRoomOpen = (room) => {
    room.onMessage(Paid, ({ amount }) => heard.push(amount));
    room.onMessage(Left, () => heard.push('left'));
  };
  const server = new VirtualBank({ hooks: { onRoomOpen } });
  (await server.seat()).wire.stall(60_000);
  const room = server.room('main');
  room.send(Grant({ amount: 4 }));
  room.close();
  await server.wait(2100);
  expect(heard).toEqual([4, 'left']);
});

test('a message waits for a reader that runs only now and then, and its sender leaves after that', () => {
  const Bow = message('Bow');
  const log = [];
  const watch = system('watch', { bows: Bow }, ({ bows }) => bows.each(() => log.push('bow')), {
    on: 'server',
    runIf: ({ tick }) => tick % 20 === 0,
  });
  const local = simulate(
    defineGame({ name: 'court', messages: [Bow], systems: [watch], onLeave: () => log.push('leave') }),
  );
  const player = local.join();
  local.send(Bow(), player);
  local.leave(player);
  local.advance(25);
  expect(log).toEqual(['bow', 'leave']);
});

test.each(seeds(6))('seed %i: over datagrams that get lost, the last messages are read before a leave', (seed) => {
  const match = createMatch(bank, { seed, check: false });
  const heard = [];
  match.onMessage(Paid, ({ amount }) => heard.push(amount));
  match.onMessage(Left, () => heard.push('left'));
  const { client, link } = match.join({ latencyMs: 100, jitterMs: 30, datagrams: true });
  match.until(() => client.stats.transport === 'datagrams');
  link.lossPercent = 40;
  if (seed % 3 === 0) link.blockDatagrams(60_000);
  // The large one does not fit in a datagram.
  for (const amount of [1, 2, 3]) expect(client.send(pay(amount, amount === seed ? 5000 : 0))).toBe(true);
  client.leave();
  match.until(() => heard.includes('left'));
  expect(heard).toEqual([1, 2, 3, 'left']);
});

describe('nothing that send takes costs its sender the seat', () => {
  test('the largest message arrives, and one byte more throws', () => {
    const match = createMatch(bank, { limits: { maxFrameBytes: 2000 } });
    const { client } = match.join();
    let bytes = 1900;
    expect(() => {
      for (; ; bytes++, match.advance(60)) expect(client.send(pay(1, bytes))).toBe(true);
    }).toThrow('the server allows 2000');
    match.advance(500);
    expect([client.state, match.world.resource(Vault).total]).toEqual(['connected', bytes - 1900]);
  });

  test.each([
    [{}, 0],
    [{ maxMessagesPerSecond: 3 }, 0],
    [{ maxMessagesPerSecond: 10_000, maxFramesPerSecond: 40 }, 0],
    [{ maxBytesPerSecond: 1024 }, 900],
  ])('with the limits %j, a client that sends all it can over a link that stalls', (limits, bytes) => {
    const match = createMatch(bank, { limits, check: false });
    const { client, link } = match.join({ latencyMs: 100 });
    let accepted = 0;
    for (let step = 0; step < 24; step++, match.advance(500)) {
      while (client.send(pay(1, bytes))) accepted++;
      if (step % 8 === 2) link.stall(2500, 'up');
      if (step === 15) link.disconnect();
    }
    match.advance(1000);
    expect([client.state, match.world.resource(Vault).total]).toEqual(['connected', accepted]);
    expect(accepted).toBeGreaterThan(5);
  });

  test('whatever values its fields hold', () => {
    const inner = field.struct({
      a: field.angle(),
      q: field.quat(),
      v: field.vec3(),
      e: field.entity(),
      t: field.timer(),
    });
    const fields = {
      text: field.string(),
      wide: field.float64(),
      narrow: field.float32(),
      whole: field.int(),
      step: field.fixed(0.01),
    };
    const Odd = message('Odd', {
      ...fields,
      many: field.list(field.int()),
      deep: field.map(field.string(), field.list(inner)),
    });
    let [accepted, read] = [0, 0];
    const reader = system('read', { odd: Odd }, ({ odd }) => odd.each(() => read++), { on: 'server' });
    const match = createMatch(defineGame({ name: 'odd', messages: [Odd], systems: [reader] }));
    const { client } = match.join();
    const random = new Random(1);
    const numbers = [Number.NaN, Infinity, -Infinity, -0, 2 ** 53, 5e-324];
    const oddities = [
      ...['\ud800', '\0', '😀'.repeat(128)].map((text) => ({ text })),
      ...['wide', 'narrow', 'whole', 'step'].flatMap((name) => numbers.map((value) => ({ [name]: value }))),
      { many: Array(15_000).fill(1) },
      {
        deep: new Map([
          ['\ud800', []],
          ['\ud801', []],
          ['__proto__', []],
        ]),
      },
    ];
    for (const oddity of oddities) {
      try {
        accepted += Number(client.send(Odd({ ...randomValue(Odd.spec, random, client.view), ...oddity })));
      } catch (error) {
        expect(error.message).toContain('Odd');
      }
      match.advance(100);
      expect([oddity, client.error]).toEqual([oddity, undefined]);
    }
    expect([read, accepted > 20]).toEqual([accepted, true]);
  });
});

test.each([
  ['drop', 'connected'],
  ['kick', 'closed'],
])(
  "with onError '%s', a message whose handling throws leaves its sender %s, in the replay too",
  async (onError, state) => {
    const Say = message('Say', { text: field.string(200) }, { onError });
    const Board = resource('Board', { lines: field.list(field.string(200)) });
    const relay = system(
      'relay',
      { said: Say, board: mut(Board) },
      ({ said, board }) => said.each(({ text }, from) => board.lines.push(`${from}: ${text}`)),
      { on: 'server' },
    );
    const game = defineGame({ name: 'chat', messages: [Say], systems: [relay] });
    const records = [];
    const match = createMatch(game, { record: (bytes) => records.push(bytes.slice()) });
    const [ada, bob] = [match.join().client, match.join().client];
    ada.send(Say({ text: 'x'.repeat(198) }));
    bob.send(Say({ text: 'hello' }));
    match.advance(500);
    expect([ada.state, bob.state, [...bob.view.resource(Board).lines]]).toEqual([state, 'connected', ['2: hello']]);
    expect(match.stats.badMessages).toBe(1);
    await match.close();
    expect(await verifyReplay(game, Buffer.concat(records))).toMatchObject({ ok: true });
  },
);
