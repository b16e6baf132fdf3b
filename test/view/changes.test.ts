import { component, field, Owner, resource } from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test, vi } from 'vitest';
import { GameClient } from '../../client/game-client.ts';
import { seeds } from '../support/seeds.ts';
import * as Skirmish from '../support/skirmish.ts';
import { skirmish } from '../support/skirmish.ts';
import { Drift, Position, Sprite, walkMatch } from '../support/walk.ts';
import { frames, lives, randomFor, settled } from '../support/watch.ts';

const Health = component('Health', { hp: field.int() });
const Score = resource('Score', { points: field.int() });
const Fuse = component('Fuse', { timer: field.timer() });
const Hidden = component('Hidden', {}, { sync: 'server' });

function start(options = {}) {
  const hide = (entity, _, world) => world.has(entity, Hidden);
  const match = walkMatch({ components: [Health, Score, Hidden, Fuse], interest: { hide } });
  const player = settled(match, { latencyMs: 100, ...options });
  const act = (change) => {
    const results = [];
    match.onServer((world) => results.push(change(world.commands, world)));
    match.advance(400);
    return results[0];
  };
  return { match, player, act, view: player.client.view };
}

test.each([false, true])('each change is told in one frame, for an entity that is predicted: %s', (isPredicted) => {
  const { player, act } = start();
  const news = frames(player, (view) => [
    ...view.appeared.map(() => 'appeared'),
    ...view.changed(Health).map((entity) => `hp ${view.get(entity, Health).hp}`),
    ...view.removed(Health).map(() => 'removed'),
    ...view.gone.map((gone) => `${gone.reason} at ${gone.get(Position).x} with ${gone.get(Health).hp}`),
  ]);
  const owner = Owner({ player: isPredicted ? player.client.player : 99 });
  const entity = act((commands) => commands.spawn(Position({ x: 4 }), Health({ hp: 9 }), owner));
  act((_, world) => (world.getMut(entity, Health).hp = 5));
  act((_, world) => (world.getMut(entity, Health).hp = 5));
  act((commands) => commands.remove(entity, Health));
  act((commands) => commands.insert(entity, Health({ hp: 1 })));
  act((commands) => commands.despawn(entity));
  expect(news.filter((frame) => frame.length > 0)).toEqual([
    ['appeared', 'hp 9'],
    ['hp 5'],
    ['removed'],
    ['hp 1'],
    ['despawned at 4 with 1'],
  ]);
});

test('leaving the view is told from dying, also after frames have stopped for a long while', () => {
  const { match, player, act } = start();
  const entities = lives(player);
  const [a, b] = act((commands) => [commands.spawn(Position), commands.spawn(Position)]);
  act((commands) => commands.insert(a, Hidden));
  act((commands) => commands.remove(a, Hidden));
  player.pause(12_000);
  act((commands) => [commands.insert(a, Hidden), commands.despawn(b)]);
  match.advance(12_000);
  expect([...entities.values()]).toEqual([
    ['appeared', 'hidden', 'appeared', 'hidden'],
    ['appeared', 'despawned'],
  ]);
});

test('a resource is drawn too, and is changed in one frame', () => {
  const { player, act, view } = start();
  const changes = frames(player, () => view.resource(Score).isChanged());
  act((_, world) => (world.resourceMut(Score).points = 3));
  expect([view.resource(Score).points, changes.filter(Boolean).length]).toEqual([3, 1]);
});

test.each([false, true])('a timer runs out as its entity is drawn, at any frame rate; predicted: %s', (isPredicted) => {
  const { match, player, act } = start({ framesPerSecond: 144 });
  const owner = Owner({ player: isPredicted ? player.client.player : 99 });
  const entity = act((commands) => commands.spawn(Position, Drift({ speed: 1 }), Fuse, owner));
  const endX = act((_, world) => {
    world.getMut(entity, Fuse).timer.start(60);
    return world.get(entity, Position).x + 60;
  });
  const errors = frames(player, (view) => {
    const left = Math.max(0, endX - view.get(entity, Position).x);
    return Math.abs(view.get(entity, Fuse).timer.remainingTicks - left);
  });
  match.advance(1000);
  expect(Math.max(...errors)).toBeLessThan(1.1);
});

test('client-only data is all that the view can write, and it lasts through a reconnection', () => {
  const { match, player, act, view } = start();
  const entity = act((commands) => commands.spawn(Position));
  const entities = lives(player);
  view.insert(entity, Sprite({ frame: 1 }));
  view.getMut(entity, Sprite).frame++;
  player.link.disconnect(500);
  match.advance(2000);
  expect([player.client.state, view.get(entity, Sprite).frame, entities.size]).toEqual(['connected', 2, 0]);
  view.remove(entity, Sprite);
  expect(view.has(entity, Sprite)).toBe(false);
  expect(() => view.insert(entity, Health)).toThrow("The view cannot write Health, which is the server's.");
  expect(() => view.getMut(entity, Position)).toThrow('cannot write Position');
  expect(() => view.insert(12_345, Sprite)).toThrow('is not in the view');
});

test.each(seeds(3))('through faults, a renderer that follows only the news has the whole view: seed %i', (seed) => {
  const { Position: Place, Shot, Tally } = Skirmish;
  const random = randomFor(seed);
  const interest = seed % 3 === 0 ? { grid: { position: Place, radius: 4 } } : undefined;
  const match = createMatch(skirmish({ predict: seed % 2 ? 'owned' : 'all', interest }), { seed });
  let isPlaying = true;
  const join = () => {
    const controls = {};
    const input = () => {
      if (random.chance(0.05)) controls.x = random.int(-1, 1);
      return isPlaying ? { ...controls, fire: random.chance(0.1) } : {};
    };
    return match.join({ latencyMs: random.range(0, 250), jitterMs: 30, framesPerSecond: random.pick([25, 70]), input });
  };
  const players = [join(), join()];
  const [player] = players;
  const { view } = player.client;
  const picture = (world) =>
    new Map(
      world
        .query()
        .entities()
        .map((entity) => [entity, world.inspect(entity)]),
    );
  const sprites = picture(view);
  const entities = lives(player);
  player.onFrame(() => {
    for (const { entity } of view.gone) expect(sprites.delete(entity)).toBe(true);
    for (const entity of view.appeared) expect(sprites.has(entity)).toBe(false);
    for (const entity of view.appeared) sprites.set(entity, view.inspect(entity));
    for (const type of [Place, Shot, Tally, Skirmish.Controls, Skirmish.Ammo])
      for (const entity of view.changed(type)) sprites.get(entity)[type.name] = view.get(entity, type).toObject();
    const text = (all) => JSON.stringify([...all].sort(([a], [b]) => a - b));
    expect(text(sprites)).toBe(text(picture(view)));
  });
  for (let round = 0; round < 6; round++) {
    match.advance(700);
    const { link } = random.pick(players);
    link[random.pick(['stall', 'dropSends', 'disconnect'])](random.range(50, 500));
  }
  isPlaying = false;
  match.advance(3000);
  expect(picture(view)).toEqual(picture(player.client.confirmed));
  expect(entities.size).toBeGreaterThan(8);
  // An entity that is not predicted can only come once and die once.
  if (seed % 2 && !interest) {
    const others = [...entities].filter(([entity]) => Math.floor(entity / 2 ** 39) % 4096 === players[1].client.player);
    expect(new Set(others.map(([, fates]) => String(fates)))).toEqual(new Set(['appeared,despawned']));
  }
});

test.each([30, 144])('a timer in the view counts ticks, for a late joiner at %i frames a second', (framesPerSecond) => {
  const Round = resource('Round', { clock: field.timer() });
  const match = createMatch(
    skirmish({ components: [Round], setup: (world) => world.resourceMut(Round).clock.start(600) }),
  );
  match.advance(2000);
  const { view } = match.join({ latencyMs: 100, framesPerSecond }).client;
  match.advance(1000);
  expect(view.resource(Round).clock.remainingTicks).toBe(600 - view.tick);
});

test('the view has the resources before the first frame, and they are new in that frame only', () => {
  const Wind = resource('Wind', { speed: field.int() });
  const match = walkMatch({ components: [Wind], roomOptions: Score }, { roomOptions: { points: 7 } });
  const { update } = GameClient.prototype;
  let points: number | undefined;
  const spy = vi.spyOn(GameClient.prototype, 'update').mockImplementationOnce(function () {
    points = this.view.resource(Score).points;
    update.call(this);
  });
  const player = match.join();
  spy.mockRestore();
  const news = frames(player, (view) => [Score, Wind].filter((type) => view.resource(type).isChanged()).length);
  match.advance(40);
  expect([points, news]).toEqual([7, [2, 0, 0]]);
});
