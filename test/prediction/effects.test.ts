import { component, effect, field, message, mut, query, system } from 'retick';
import { describe, expect, test } from 'vitest';
import { Controls, Drift, Position, Presses, spawnRock, walkMatch } from '../support/walk.ts';
import { heard, settled } from '../support/watch.ts';

const Bang = effect('Bang', { count: field.int() });
const Chime = effect('Chime', { x: field.int() });
const Jammed = component('Jammed', {}, { sync: 'server' });

const sound = system('sound', { all: query(mut(Presses), Controls, Position) }, ({ all, world }) =>
  all.each(({ count }, { fire, x: step }, { x }, entity) => {
    if (fire && !world.has(entity, Jammed)) world.emit(Bang({ count }), entity);
    if (step !== 0 && [40, 45, 1003].includes(x)) world.emit(Chime({ x }), entity);
  }),
);

function start(options = {}, systems = []) {
  const match = walkMatch({ systems: [sound, ...systems], components: [Jammed], effects: [Bang, Chime] });
  const player = settled(match, { latencyMs: 200, ...options });
  return { match, player, ...player, bangs: heard(player, Bang), chimes: heard(player, Chime) };
}

describe('an effect', () => {
  test('is heard at once and only once, through a rollback at every snapshot, and then confirmed', () => {
    const shove = system('shove', { all: query(mut(Position)) }, ({ all }) => all.each((p) => void p.x++), {
      on: 'server',
    });
    const { match, client, avatar, bangs } = start({}, [shove]);
    const { rollbacks } = client.stats;
    client.press('fire');
    match.advance(34);
    expect(bangs).toMatchObject([{ count: 1, entity: avatar, isPredicted: true, outcomes: [] }]);
    match.advance(1000);
    expect(client.stats.rollbacks - rollbacks).toBeGreaterThan(25);
    expect(bangs).toMatchObject([{ outcomes: [true] }]);
  });

  test('that the server does not have is cancelled, and does not swallow the next', () => {
    const { match, client, avatar, bangs } = start();
    match.onServer((world) => world.commands.insert(avatar, Jammed));
    client.press('fire');
    match.advance(200);
    match.onServer((world) => {
      world.commands.remove(avatar, Jammed);
      world.getMut(avatar, Presses).count = 0;
    });
    match.until(() => client.stats.rollbacks > 0 && client.view.get(avatar, Presses).count === 0);
    client.press('fire');
    match.advance(1000);
    expect(bangs).toMatchObject([
      { count: 1, outcomes: [false] },
      { count: 1, isPredicted: true, outcomes: [true] },
    ]);
  });

  test('that first appears in a resimulation is heard too', () => {
    const { match, player, client, avatar, chimes } = start();
    player.controls = { x: 1 };
    match.until(() => match.world.get(avatar, Position).x === 2);
    match.onServer((world) => {
      world.getMut(avatar, Position).x = 997;
    });
    match.until(() => chimes.length > 0);
    expect(chimes[0].tick).toBeLessThan(client.view.tick - 3);
    match.advance(1000);
    expect(chimes).toMatchObject([{ x: 1003, isPredicted: true, outcomes: [true] }]);
  });

  test('that a correction moves by a few ticks is still heard once, and keeps apart from its neighbour', () => {
    const { match, player, avatar, chimes } = start();
    player.controls = { x: 1 };
    match.until(() => match.world.get(avatar, Position).x === 35);
    match.onServer((world) => {
      world.getMut(avatar, Position).x -= 2;
    });
    match.advance(1000);
    expect(chimes).toMatchObject([
      { x: 40, outcomes: [true] },
      { x: 45, outcomes: [true] },
    ]);
  });

  test('from the server does not take the place of a predicted one of its kind', () => {
    const { match, client, avatar, bangs } = start();
    client.press('fire');
    match.advance(50);
    match.onServer((world) => world.emit(Bang({ count: 99 }), avatar));
    match.advance(1000);
    expect(bangs).toMatchObject([
      { count: 1, isPredicted: true, outcomes: [true] },
      { count: 99, isPredicted: false, outcomes: [true] },
    ]);
  });

  test.each(['up', undefined])('of a late press is heard once, with a stall %s', (direction) => {
    const { match, client, link, bangs } = start();
    link.stall(700, direction);
    for (let count = 0; count < 3; count++) {
      client.press('fire');
      match.advance(100);
    }
    match.advance(2000);
    expect(bangs.map(({ count, outcomes }) => [count, ...outcomes])).toEqual([1, 2, 3].map((count) => [count, true]));
  });

  test('at an interpolated entity waits for the frame that draws its tick', () => {
    const { match, client } = start({ jitterMs: 40 });
    match.onServer((world) => spawnRock(world.commands));
    match.advance(1000);
    const [rock] = match.world.query(Drift).entities();
    const gaps = [];
    client.onEffect(Chime, ({ x }) => gaps.push(client.view.get(rock, Position).x - x));
    match.onServer((world) => world.emit(Chime({ x: world.get(rock, Position).x }), rock));
    match.advance(1000);
    expect(gaps).toHaveLength(1);
    expect(gaps[0]).toBeGreaterThanOrEqual(0);
    expect(gaps[0]).toBeLessThan(1.1);
  });

  test('is heard once when a later system of its tick throws, frame after frame', () => {
    const trip = system('trip', { all: query(mut(Presses), Controls) }, ({ all, world }) => {
      if (all.single()?.[1].fire && world !== match.world && ++failures < 4) throw new Error('not known here');
    });
    let failures = 0;
    const { match, client, bangs } = start({}, [trip]);
    client.press('fire');
    for (let count = 0; count < 3; count++) expect(() => match.advance(100)).toThrow('not known here');
    match.advance(1000);
    expect(bangs).toMatchObject([{ count: 1, outcomes: [true] }]);
  });

  test('is dropped if no frame is drawn for long after it', () => {
    const { match, player, avatar, bangs } = start();
    player.pause(4000);
    match.onServer((world) => world.emit(Bang({ count: 1 }), avatar));
    match.advance(3500);
    match.onServer((world) => world.emit(Bang({ count: 2 }), avatar));
    match.advance(1000);
    expect(bangs.map(({ count }) => count)).toEqual([2]);
  });
});

describe('messages', () => {
  const Say = message('Say', { text: field.string() });

  test("enter in order, with the sender's next input", () => {
    const said = [];
    const listen = system(
      'listen',
      { messages: Say, all: query(Presses) },
      ({ messages, all }) => messages.each(({ text }) => said.push([text, all.single()[0].count])),
      { on: 'server' },
    );
    const match = walkMatch({ systems: [listen] });
    const { client } = settled(match, { latencyMs: 150, jitterMs: 20 });
    client.send(Say({ text: 'before' }));
    match.advance(17);
    client.press('fire');
    client.send(Say({ text: 'with' }));
    match.advance(500);
    expect(said).toEqual([
      ['before', 0],
      ['with', 1],
    ]);
  });

  test('wait for their first handler, and are not lost to one that throws', () => {
    const match = walkMatch({ messages: [Say], onJoin: ({ id }, world) => world.tell(id, Say({ text: 'hello' })) });
    const { client } = settled(match);
    const texts = [];
    client.onMessage(Say, ({ text }) => {
      if (text === 'bad') throw new Error('from the handler');
      texts.push(text);
    });
    match.onServer((world) => ['bad', 'good'].map((text) => world.tell('everyone', Say({ text }))));
    expect(() => match.advance(100)).toThrow('from the handler');
    expect(texts).toEqual(['hello', 'good']);
  });
});
