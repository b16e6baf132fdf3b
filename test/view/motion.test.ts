import { component, field, mut, query, system } from 'retick';
import { describe, expect, test } from 'vitest';
import { Drift, Position, spawnRock, walkMatch } from '../support/walk.ts';
import { frames, settled, steps } from '../support/watch.ts';

/** The player and a rock both move one unit a tick. */
function start(options = {}, settings = {}) {
  const match = walkMatch({ setup: spawnRock, ...settings }, { check: false });
  const [rock] = match.world.query(Drift).entities();
  const player = settled(match, { latencyMs: 100, ...options });
  player.controls = { x: 1 };
  match.advance(1000);
  const track = (entity) => frames(player, (view) => view.get(entity, Position).x);
  /** For each frame, in units a tick. */
  const speeds = (drawn) => steps(drawn).map((step) => (step * (options.framesPerSecond ?? 60)) / 60);
  return { match, player, rock, avatar: player.avatar, own: track(player.avatar), other: track(rock), speeds };
}

function expectWithin(values, least, most) {
  expect(Math.min(...values)).toBeGreaterThanOrEqual(least);
  expect(Math.max(...values)).toBeLessThanOrEqual(most);
}

describe.each([20, 50, 60, 144, 240])('at %i frames a second', (framesPerSecond) => {
  /** The part of an error that one frame takes away, with a little to spare. */
  const share = 1.05 * (1 - Math.exp(-15 / framesPerSecond));

  test('motion is even, through jitter', () => {
    const { match, own, other, speeds } = start({ framesPerSecond, jitterMs: 20 });
    match.advance(2000);
    expectWithin([...speeds(own), ...speeds(other)], 0.939, 1.061);
  });

  test.each([0, 100])('a correction fades, and never reaches the simulation: %i ms', (latencyMs) => {
    const { match, player, avatar, own } = start({ framesPerSecond, latencyMs });
    match.advance(100);
    match.onServer((world) => {
      world.getMut(avatar, Position).x += 100;
    });
    match.advance(1000);
    const extra = steps(own).map((step) => step - 60 / framesPerSecond);
    expectWithin(extra, -0.2, 100 * share);
    expect(extra.reduce((sum, step) => sum + step)).toBeCloseTo(100, -0.5);
    expect(player.client.stats.mispredictions).toBe(1);
  });

  test.each([
    ['a stall', ({ link }) => link.stall(1500)],
    ['dropped snapshots', ({ link }) => link.dropSends(1500)],
    ['a reconnection', ({ link }) => link.disconnect(1000)],
    ['a jump of the clocks', ({ link }) => Object.assign(link, { latencyMs: 900 })],
  ])('nothing jumps after %s', (_, fault) => {
    const { match, player, own, other } = start({ framesPerSecond });
    match.advance(100);
    const [startMs, startX] = [match.nowMs, other.at(-1)];
    fault(player);
    match.advance(3500);
    // None of these leaves anything more than two seconds from where it belongs.
    const most = 120 * share + 80 / framesPerSecond;
    expectWithin(steps(own), -most, most);
    expectWithin(steps(other), 0, most);
    expect(other.at(-1) - startX).toBeGreaterThan((match.nowMs - startMs - 500) * 0.06);
  });
});

test('rollbacks that change nothing that is drawn move nothing, even with no latency and slow frames', () => {
  const Noise = component('Noise', { value: field.int() });
  const disturb = system('disturb', { all: query(mut(Noise)) }, ({ all }) => all.each((noise) => noise.value++), {
    on: 'server',
  });
  const options = { latencyMs: 0, framesPerSecond: 15, inputDelayTicks: 3 };
  const { match, player, avatar, own, speeds } = start(options, { systems: [disturb] });
  match.onServer((world) => world.commands.insert(avatar, Noise));
  match.advance(2000);
  expect(player.client.stats.rollbacks).toBeGreaterThan(20);
  expectWithin(speeds(own), 0.939, 1.061);
});

test('extrapolation is bounded, and a wrong one fades', () => {
  const { match, player, rock, other } = start({ maxExtrapolationMs: 100 });
  player.link.stall(1000, 'down');
  match.onServer((world) => {
    world.getMut(rock, Drift).speed = 0;
  });
  match.advance(900);
  expect(other.at(-1)).toBeCloseTo(player.client.confirmed.get(rock, Position).x + 6, 6);
  match.advance(1200);
  expect(other.at(-1)).toBe(match.world.get(rock, Position).x);
  expect(Math.min(...steps(other))).toBeGreaterThan(-1);
});

test('a teleport is one step, predicted or not, and ends any fading', () => {
  const { match, avatar, rock, own, other } = start();
  match.onServer((world) => {
    world.getMut(avatar, Position).x -= 20;
  });
  match.advance(50);
  match.onServer((world) => {
    for (const entity of [avatar, rock]) {
      world.getMut(entity, Position).x += 1000;
      world.commands.teleport(entity);
    }
  });
  match.advance(1000);
  for (const all of [steps(own), steps(other)]) {
    const at = all.findIndex((step) => step > 2);
    expect(all[at]).toBeGreaterThan(980);
    expectWithin(all.slice(at + 1), 0.93, 1.07);
  }
});

test('with smoothing off, a correction is one step', () => {
  const { match, avatar, own } = start({ smoothingMs: 0 });
  match.onServer((world) => {
    world.getMut(avatar, Position).x += 100;
  });
  match.advance(500);
  expect(steps(own).filter((step) => step > 2)).toEqual([expect.closeTo(101, 0)]);
});

test('angles go the short way, in blending and in corrections', () => {
  const Facing = component('Facing', { angle: field.angle(), spin: field.fixed(0.01) }, { interpolate: true });
  const turn = system('turn', { all: query(mut(Facing)) }, ({ all }) => all.each((it) => (it.angle += it.spin)));
  const { match, player, avatar, rock } = start({ framesPerSecond: 144 }, { systems: [turn] });
  match.onServer(({ commands }) => {
    commands.insert(rock, Facing({ spin: 0.5 }));
    commands.insert(avatar, Facing({ angle: 3 }));
  });
  match.advance(500);
  const [own, other] = [avatar, rock].map((entity) => frames(player, (view) => view.get(entity, Facing).angle));
  match.onServer((world) => {
    world.getMut(avatar, Facing).angle = -3;
  });
  match.advance(1000);
  expectWithin(own.map(Math.abs), 2.99, Math.PI);
  expect(new Set(own).size).toBeGreaterThan(20);
  expectWithin(other, -Math.PI, Math.PI);
  const turns = steps(other).map((step) => (step + 2 * Math.PI) % (2 * Math.PI));
  expectWithin(turns, 0.19, 0.23);
});

test('a field that is corrected while another is being smoothed has the fresh server value', () => {
  const Body = component(
    'Body',
    { x: field.fixed(0.01), y: field.fixed(0.01), hp: field.int() },
    { interpolate: true },
  );
  const { match, player, avatar } = start({}, { components: [Body] });
  const { view } = player.client;
  match.onServer((world) => world.commands.insert(avatar, Body));
  match.advance(300);
  match.onServer((world) => {
    world.getMut(avatar, Body).x = 100;
  });
  match.until(() => view.get(avatar, Body).x > 0);
  match.onServer((world) => void Object.assign(world.getMut(avatar, Body), { hp: 50, y: 10 }));
  match.until(() => view.get(avatar, Body).hp !== 0);
  expect(view.get(avatar, Body).hp).toBe(50);
  expect(view.get(avatar, Body).x).toBeLessThan(99);
  match.advance(1000);
  expect(view.get(avatar, Body).toObject()).toEqual({ x: 100, y: 10, hp: 50 });
});

test('entities that a byte budget keeps waiting still move in every frame, and end where they belong', () => {
  const setup = (world) => Array.from({ length: 60 }, () => spawnRock(world));
  const match = walkMatch({ setup, interest: { budgetBytes: 64 } }, { check: false });
  const player = settled(match, { latencyMs: 100 });
  const { client } = player;
  match.advance(1500);
  const rocks = match.world.query(Drift).entities();
  const drawn = frames(player, (view) => rocks.map((rock) => view.get(rock, Position).x));
  const sent = frames(player, () => client.confirmed.get(rocks[0], Position).x);
  match.advance(2000);
  expect(Math.max(...steps(sent))).toBeGreaterThan(7);
  expectWithin(
    rocks.flatMap((_, at) => steps(drawn.map((all) => all[at]))),
    0.4,
    1.8,
  );
  match.onServer((world) =>
    world.each(mut(Drift), (drift) => {
      drift.speed = 0;
    }),
  );
  match.advance(3500);
  expect(drawn.at(-1)).toEqual(rocks.map((rock) => match.world.get(rock, Position).x));
});
