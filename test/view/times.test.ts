import { component, field, mut, Owner, Parent, Prediction, quat, query, ridesOn, system } from 'retick';
import { describe, expect, test } from 'vitest';
import { Controls, Drift, Position, spawnRock, walkMatch } from '../support/walk.ts';
import { corrections, frames, NONE, settled, steps } from '../support/watch.ts';

const range = (values) => [Math.min(...values), Math.max(...values)];
const runsOf = (values) => values.filter((value, at) => value !== values[at - 1]);

describe.each([0, 100, 600])('at a round trip of %i ms', (latencyMs) => {
  test.each([
    ['an Owner', (player) => Owner({ player }), Owner],
    ['a Prediction', () => Prediction({ by: 'everyone' }), Prediction],
  ])('an entity that gets %s eases to the predicted time, and back when it loses it', (_, give, type) => {
    const match = walkMatch({ setup: spawnRock });
    const [rock] = match.world.query(Drift).entities();
    const player = settled(match, { latencyMs });
    const { view } = player.client;
    match.advance(2500);
    const drawn = frames(player, () => view.get(rock, Position).x);
    const times = frames(player, () => view.timeOf(rock));
    const delayed = view.timeOf(player.avatar) - view.timeOf(rock);

    match.onServer(({ commands }) => commands.insert(rock, give(player.client.player)));
    match.advance(4000);
    expect([view.isPredicted(rock), view.timeOf(rock)]).toEqual([true, view.timeOf(player.avatar)]);
    match.onServer(({ commands }) => commands.remove(rock, type));
    match.advance(4000);
    expect(view.isPredicted(rock)).toBe(false);
    expect(view.timeOf(player.avatar) - view.timeOf(rock)).toBeCloseTo(delayed, 0);

    // It moves one unit a tick, so it is always where its time says.
    expect(Math.max(...drawn.map((x, at) => Math.abs(x - times[at])))).toBeLessThan(1e-6);
    const [slowest, fastest] = range(steps(drawn));
    expect(slowest).toBeGreaterThan(0.6);
    expect(fastest).toBeLessThan(1.4);
    expect(player.client.stats.mispredictions).toBe(0);
  });

  test('a dropped item is never back in the hand', () => {
    const drop = system('drop', { players: query(Controls) }, ({ players, world, commands }) =>
      players.each(({ fire }, entity) => {
        for (const item of fire ? world.children(entity) : []) commands.remove(item, Parent, Owner);
      }),
    );
    const onJoin = (player) => player.spawn(Position, Parent({ entity: player.spawn(Position) }));
    const match = walkMatch({ systems: [drop], onJoin });
    const player = settled(match, { latencyMs });
    const [item] = match.world.query(Parent).entities();
    const isHeld = frames(player, (view) => view.has(item, Parent));
    match.advance(100);
    player.client.press('fire');
    match.advance(4000);
    expect(runsOf(isHeld)).toEqual([true, false]);
  });

  test('a car that its driver has left is not drawn driving on', () => {
    const match = walkMatch();
    const player = settled(match, { latencyMs });
    player.controls = { x: 1 };
    match.advance(1000);
    match.onServer(({ commands }) => commands.remove(player.avatar, Owner));
    match.until(() => !player.client.view.isPredicted(player.avatar), 2000);
    const drawn = frames(player, (view) => view.get(player.avatar, Position).x);
    match.advance(4000);
    expect(Math.max(...steps(drawn.slice(5)))).toBeLessThanOrEqual(0);
    expect(drawn.at(-1)).toBe(match.world.get(player.avatar, Position).x);
  });
});

test.each([
  [10, 40, 60],
  [30, 2, 60],
  [60, 0, 144],
])('the own player moves evenly at %i ticks, %i ms and %i frames a second', (tickRate, latencyMs, framesPerSecond) => {
  const match = walkMatch({ tickRate, snapshotRate: tickRate });
  const player = settled(match, { latencyMs, framesPerSecond });
  player.controls = { x: 1 };
  match.advance(8000);
  const seen = corrections(player);
  const drawn = frames(player, (view) => view.get(player.avatar, Position).x);
  match.advance(2000);
  for (const step of range(steps(drawn))) expect((step * framesPerSecond) / tickRate).toBeCloseTo(1, 0.9);
  expect(seen()).toEqual(NONE);
});

test('with a grid, what has stood still does not trail once it moves', () => {
  const Cell = component('Cell', { x: field.int(), y: field.int() });
  const match = walkMatch({
    components: [Cell],
    setup: (world) => world.spawn(Position, Drift, Cell),
    onJoin: (player) => player.spawn(Cell),
    interest: { grid: { position: Cell, radius: 10 } },
  });
  const [rock] = match.world.query(Drift).entities();
  const player = settled(match, { latencyMs: 100 });
  let startTick = Infinity;
  match.onServer((world) => {
    world.getMut(rock, Drift).speed = 1;
    startTick = world.tick;
  });
  match.advance(300);
  const behind = frames(player, (view) => view.timeOf(rock) - startTick - view.get(rock, Position).x);
  match.advance(1000);
  for (const distance of range(behind)) expect(distance).toBeCloseTo(0, 6);
});

test.each([0, 200])('all who ride a platform are drawn on it, at %i ms', (latencyMs) => {
  const RidesOn = ridesOn(Position);
  const sway = system('sway', { all: query(mut(Drift)) }, ({ all, tick }) =>
    all.each((drift) => void Object.assign(drift, { speed: tick % 80 < 40 ? 0.5 : -0.5 })),
  );
  const match = walkMatch({
    components: [RidesOn],
    systems: [sway],
    setup: spawnRock,
    onJoin: (player, world) => {
      const [entity] = world.query(Drift).entities();
      player.spawn(Position({ x: world.get(entity, Position).x + player.id }), RidesOn({ entity }));
    },
  });
  const [platform] = match.world.query(Drift).entities();
  const players = [settled(match, { latencyMs }), settled(match, { latencyMs })];
  for (const player of players) {
    const xOf = (entity) => player.client.view.get(entity, Position).x;
    const offsets = players.map(({ avatar }) => frames(player, () => xOf(avatar) - xOf(platform)));
    const places = frames(player, () => xOf(platform));
    match.advance(1500);
    expect(offsets.map(range)).toEqual([1, 2].map((x) => [expect.closeTo(x, 6), expect.closeTo(x, 6)]));
    expect(range(places)[1] - range(places)[0]).toBeGreaterThan(15);
  }
});

test('a rotation goes the short way, in blending and in corrections', () => {
  const Turn = component('Turn', { to: field.quat(), rate: field.float32() }, { interpolate: true });
  const about = (angle) => quat.fromAxisAngle({ x: 0, y: 1, z: 0 }, angle);
  const spin = system('spin', { all: query(mut(Turn)) }, ({ all, tick }) =>
    all.each((turn) => void (turn.rate > 0 && Object.assign(turn, { to: about(tick * turn.rate) }))),
  );
  const match = walkMatch({ systems: [spin], setup: (world) => world.spawn(Turn({ rate: 0.5 })) });
  const [top] = match.world.query(Turn).entities();
  const player = settled(match, { latencyMs: 100, framesPerSecond: 144 });
  match.onServer(({ commands }) => commands.insert(player.avatar, Turn({ to: about(3) })));
  match.advance(500);
  const angleOf = ({ y, w }) => 2 * Math.atan2(y, w);
  const off = frames(player, (view) => Math.cos(angleOf(view.get(top, Turn).to) - view.timeOf(top) * 0.5));
  const own = frames(player, (view) => Math.cos(angleOf(view.get(player.avatar, Turn).to)));
  match.onServer((world) => void Object.assign(world.getMut(player.avatar, Turn), { to: about(-3) }));
  match.advance(1000);
  expect(Math.min(...off)).toBeGreaterThan(Math.cos(0.005));
  expect(Math.max(...own)).toBeLessThan(Math.cos(2.99));
  expect(new Set(own).size).toBeGreaterThan(20);
});
