import { field, message, mut, resource, system } from 'retick';
import { describe, expect, test } from 'vitest';
import { MAX_HELD_POSTS } from '../../server/replication/clients/feed.ts';
import { Random } from '../../shared/math/random.ts';
import { seeds } from '../support/seeds.ts';
import { times } from './random-fields.ts';
import { Controls, start } from './support.ts';

const Say = message('Say', { n: field.int(0, 1e6), words: field.list(field.string(4), 2) });
const Order = message('Order', {}, { from: 'server' });
const Clock = resource('Clock', { tick: field.int() });
const say = (n) => Say({ n, words: [] });

function chat(settings = {}) {
  const said = [];
  const listen = system(
    'listen',
    { messages: Say, clock: mut(Clock) },
    ({ messages, clock, world, tick }) => {
      clock.tick = tick;
      messages.each(({ n, words }, player) =>
        said.push({ n, words: [...words], player, x: world.get(world.ownedBy(player)[0], Controls)?.x }),
      );
    },
    { on: 'server' },
  );
  const it = start({ messages: [Say, Order], systems: [listen], ...settings });
  const join = (options) => {
    const player = it.match.join(options);
    const heard = [];
    player.client.onMessage(Say, ({ n }) => heard.push(n));
    return Object.assign(player, { heard });
  };
  return { ...it, said, join };
}

test("a client's message enters in the tick of its next input, with its sender", () => {
  const { match, join, said } = chat();
  join();
  let mood = 0;
  const { client } = join({ latencyMs: 150, input: () => ({ x: mood }) });
  for (const x of [1, -1]) {
    match.advance(700);
    client.send(Say({ n: 1, words: ['a', '\ud83d'] }));
    mood = x;
  }
  match.advance(700);
  expect(said).toEqual([1, -1].map((x) => ({ n: 1, words: ['a', '\ud83d'], player: 2, x })));
});

test("the server's message reaches only its player, with its tick, and with that tick's state already confirmed", () => {
  const { run, join } = chat();
  const [first, second] = [join(), join()];
  const arrivals = [];
  first.client.onMessage(Say, (_, tick) => arrivals.push([tick, first.client.confirmed.resource(Clock).tick >= tick]));
  const tell = (to, n) => (world) => world.tell(to, say(n)) ?? world.tick;
  const ticks = run(tell(1, 10), tell('everyone', 11), tell(2, 12));
  expect([first.heard, second.heard]).toEqual([
    [10, 11],
    [11, 12],
  ]);
  expect(arrivals).toEqual(ticks.slice(0, 2).map((tick) => [tick, true]));
});

test('a message that does not fit its schema, or is not for clients to send, throws where it is sent', () => {
  const { client } = chat().join();
  expect(() => client.send(Say({ n: 1, words: ['too long'] }))).toThrow(/Say\.words/);
  expect(() => client.send(Say({ n: NaN, words: [] }))).toThrow(/Say\.n/);
  expect(() => client.send(Order())).toThrow('Only the server may send Order.');
  expect(() => client.send(message('Other')())).toThrow(/does not know Other/);
  expect(client.state).toBe('connected');
});

describe.each([
  ['everyone sees all', {}],
  ['with interest', { interest: { hide: () => false } }],
])('%s', (_, settings) => {
  test.each(seeds(2))('messages come once and in order through drops and resumes: seed %i', (seed) => {
    const random = new Random(seed);
    const { match, run, join, said } = chat(settings);
    const { client, link, heard } = join({ latencyMs: 120, jitterMs: 60, framesPerSecond: 20 });
    const sent = [];
    for (let n = 0; n < 50; n++) {
      run((world) => world.tell(1, say(n)));
      if (client.send(say(n))) sent.push(n);
      match.advance(random.range(0, 80));
      if (random.chance(0.15)) link.disconnect(random.range(0, 200));
      else if (random.chance(0.2)) link.dropSends(random.range(0, 300));
    }
    match.advance(5000);
    expect(heard).toEqual(times(50, (n) => n));
    expect(said.map(({ n }) => n)).toEqual(sent);
    expect(sent.length).toBeGreaterThan(10);
  });
});

test('a message is not repeated to a client that resumes from further back than the server remembers', () => {
  const { match, run, join } = chat({ tickRate: 240, snapshotRate: 240 });
  const { client, link, heard } = join({ framesPerSecond: 5 });
  link.stall(9000, 'up');
  run((world) => world.tell(1, say(1)));
  link.stall(9000);
  run((world) => world.tell(1, say(2)));
  match.advance(2500);
  link.disconnect();
  match.advance(1000);
  expect([client.state, heard]).toEqual(['connected', [1, 2]]);
});

test('a client with too many messages waiting is closed, and never silently skipped', () => {
  const { match, run, join } = chat();
  const { client, link, heard } = join();
  const tell = (count) => (world) => times(count, (n) => world.tell(1, say(n)));
  link.stall(9000, 'up');
  run(tell(MAX_HELD_POSTS));
  match.advance(100);
  // The acknowledgement makes room just after some did not fit.
  run(tell(2), () => link.heal());
  match.advance(500);
  expect([heard.length, client.error?.reason]).toEqual([MAX_HELD_POSTS, 'too-slow']);
});

test('a client says so when too many of its messages are under way, and sends again once they have arrived', () => {
  const { match, join, said } = chat();
  const { client } = join({ latencyMs: 100 });
  expect(times(257, (n) => client.send(say(n))).indexOf(false)).toBe(256);
  match.advance(300);
  expect(client.send(say(256))).toBe(true);
  match.advance(300);
  expect(said.map(({ n }) => n)).toEqual(times(257, (n) => n));
});
