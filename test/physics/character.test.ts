import { mut, query, system, With } from 'retick';
import { describe, expect, test } from 'vitest';
import { BOTH, SPACE } from './both.ts';

/** A character 1.8 high with its feet at `y`, who walks as `walk` says. */
function hero(kit, { level = [], shape = kit.capsule(0.4, 1.8), x = 0, y = 0, settings = {}, ...options } = {}) {
  const { Body, Character, Velocity } = kit;
  const walk = { x: 0 };
  const steer = (physics) =>
    system(
      'steer',
      { all: query(mut(Velocity), With(Character)) },
      ({ all }) => all.each((velocity) => velocity.setIfNeq({ linear: { ...velocity.linear, ...walk } })),
      { before: physics.step },
    );
  const game = kit.scene({ level: [kit.floor, ...level], systems: (physics) => [steer(physics)], ...options });
  const entity = game.world.spawn(Body({ shapes: [shape] }), Character(settings), kit.at(x, y + 0.95));
  return {
    ...game,
    entity,
    walk,
    x: () => game.positionOf(entity).x,
    feet: () => game.positionOf(entity).y - 0.9,
    isGrounded: () => game.world.get(entity, Character).isGrounded,
  };
}

const cases = BOTH.flatMap((kit) => [
  { name: `${kit.name} capsule`, kit, shape: kit.capsule(0.4, 1.8) },
  { name: `${kit.name} box`, kit, shape: kit.box(kit.size(0.8, 1.8)) },
]);

describe.each(cases)('a $name character', ({ kit, shape }) => {
  const { Body, Transform, Velocity, RidesOn, at, box, crate, size, v } = kit;
  const block = (from, to, top) => box(size(to - from, top), { position: v((from + to) / 2, top / 2) });
  const ramp = (angle) =>
    kit.prism([
      [2, 0],
      [12, 0],
      [12, 10 * Math.tan(angle)],
    ]);

  test('lands, and then stands without a write', () => {
    const { world, entity, advance, feet, isGrounded } = hero(kit, { shape, y: 2, x: 37.3 });
    advance(10);
    expect(isGrounded()).toBe(false);
    advance(50);
    const stamps = () => [Transform, Velocity].map((type) => world.get(entity, type).lastChanged());
    const landed = stamps();
    advance(60);
    expect([isGrounded(), stamps()]).toEqual([true, landed]);
    expect(feet()).toBeCloseTo(0.01, 2);
  });

  test('walks at its speed over seams, and stops at a wall', () => {
    const tiles = Array.from({ length: 12 }, (_, index) => block(index - 2, index - 1, 1));
    const { advance, walk, x, velocityOf, entity, isGrounded } = hero(kit, {
      shape,
      y: 1,
      level: [...tiles, block(8, 9, 4)],
    });
    advance(10);
    walk.x = 5;
    for (let tick = 1; tick <= 60; tick++) {
      advance();
      expect(x()).toBeCloseTo(tick / 12, 1);
      expect(isGrounded()).toBe(true);
    }
    advance(60);
    expect(x()).toBeCloseTo(7.59, 1);
    expect(velocityOf(entity).x).toBeCloseTo(0, 1);
  });

  test('walks up and down a slope without leaving it, and does not slide on it', () => {
    const { advance, walk, x, feet, isGrounded } = hero(kit, { shape, level: [ramp(0.6)] });
    advance(10);
    walk.x = 4;
    advance(120);
    expect(x()).toBeCloseTo(8, 0);
    expect(feet()).toBeGreaterThan(3.9);
    walk.x = 0;
    advance(2);
    const stopped = x();
    advance(60);
    expect(x()).toBe(stopped);
    walk.x = -8;
    for (let tick = 0; tick < 60; tick++) {
      advance();
      expect(isGrounded()).toBe(true);
    }
    expect(feet()).toBeCloseTo(0.01, 1);
  });

  test('cannot climb a steep slope, and slides down one', () => {
    const climber = hero(kit, { shape, level: [ramp(1)] });
    climber.walk.x = 4;
    climber.advance(120);
    expect(climber.feet()).toBeLessThan(0.1);
    const slider = hero(kit, { shape, level: [ramp(1)], x: 5, y: 6 });
    slider.advance(150);
    expect([slider.feet() < 0.1, slider.x() < 2, slider.isGrounded()]).toEqual([true, true, true]);
  });

  test.each([0.5, 3, 9])('walks up and down stairs at %s m/s, but not up a higher step', (speed) => {
    const stairs = [1, 2, 3, 4].map((step) => block(step * 0.5, 9, step * 0.25));
    const { advance, walk, x, feet, isGrounded } = hero(kit, { shape, level: [...stairs, block(4, 9, 1.35)] });
    advance(10);
    walk.x = speed;
    advance(Math.ceil(300 / speed));
    expect(feet()).toBeCloseTo(1.01, 1);
    expect(x()).toBeGreaterThan(3.5);
    expect(x()).toBeLessThan(3.7);
    walk.x = -speed;
    for (let tick = 0; tick < 300 / speed; tick++) {
      advance();
      expect(isGrounded()).toBe(true);
    }
    expect(feet()).toBeCloseTo(0.01, 1);
  });

  test('crosses hills of triangles', () => {
    const heights = Array.from({ length: 41 }, (_, index) => 1 + Math.sin(index / 2));
    const { advance, walk, x, isGrounded } = hero(kit, { shape, level: [kit.hills(heights, 40)], x: -15, y: 2.5 });
    advance(60);
    walk.x = 6;
    for (let tick = 0; tick < 300; tick++) {
      advance();
      expect(isGrounded()).toBe(true);
    }
    expect(x()).toBeCloseTo(15, 0);
  });

  test('jumps, hits its head, and falls off a ledge', () => {
    const roof = box(size(4, 1), { position: v(0, 5.5) });
    const { world, entity, advance, walk, feet, isGrounded } = hero(kit, {
      shape,
      y: 2,
      level: [block(-2, 2, 2), roof],
    });
    advance(10);
    world.insert(entity, Velocity({ linear: v(0, 9) }));
    advance(10);
    expect(feet()).toBeCloseTo(3.19, 1);
    advance(40);
    expect(isGrounded()).toBe(true);
    walk.x = 4;
    advance(45);
    expect(isGrounded()).toBe(false);
    advance(60);
    expect(feet()).toBeCloseTo(0.01, 1);
  });

  test.each([
    [2, 0],
    [-1, 3],
    [1, -3],
  ])('rides a platform that moves by %s, %s', (dx, dy) => {
    const { world, entity, advance, positionOf, isGrounded } = hero(kit, { shape, y: 10.5 });
    const platform = world.spawn(Body({ type: 'kinematic', shapes: [box(size(3, 1))] }), at(0, 10));
    advance(10);
    world.insert(platform, Velocity({ linear: v(dx, dy) }));
    for (let tick = 0; tick < 90; tick++) {
      advance();
      expect(isGrounded()).toBe(true);
      expect(positionOf(entity).x).toBe(positionOf(platform).x);
      expect(positionOf(entity).y - positionOf(platform).y).toBeCloseTo(1.41, 2);
    }
    expect(world.get(entity, RidesOn).entity).toBe(platform);
  });

  test('is shoved by a kinematic body', () => {
    const { world, advance, x } = hero(kit, { shape });
    world.spawn(Body({ type: 'kinematic', shapes: [box(size(2, 4))] }), at(-2, 2), Velocity({ linear: v(3, 0) }));
    advance(60);
    expect(x()).toBeCloseTo(2.41, 1);
  });

  test('pushes a sleeping crate, but not one that is too heavy', () => {
    const distances = [2, 200].map((mass) => {
      const { world, advance, walk, positionOf } = hero(kit, { shape });
      const load = world.spawn(crate({ mass }), at(1.5, 0.5));
      advance(60);
      walk.x = 2;
      advance(120);
      return positionOf(load).x - 1.5;
    });
    expect(distances[0]).toBeGreaterThan(2.8);
    expect(distances[1]).toBeLessThan(0.02);
  });

  test('with no gravity, slides along walls in every direction', () => {
    const { advance, walk, x, feet, isGrounded } = hero(kit, { shape, y: 1, gravity: v(0, 0) });
    Object.assign(walk, { x: 2, y: -2 });
    advance(60);
    expect(x()).toBeCloseTo(2, 1);
    expect([Math.abs(feet()) < 0.02, isGrounded()]).toEqual([true, false]);
  });
});

test('a character goes round with a turntable', () => {
  const { Body, Velocity, at, box, size } = SPACE;
  const { world, entity, advance, positionOf } = hero(SPACE, { x: 2, y: 1 });
  const table = world.spawn(Body({ type: 'kinematic', shapes: [box(size(8, 1))] }), at(0, 0.5));
  advance(10);
  world.insert(table, Velocity({ angular: { x: 0, y: Math.PI / 2, z: 0 } }));
  advance(60);
  expect(positionOf(entity).x).toBeCloseTo(0, 1);
  expect(positionOf(entity).z).toBeCloseTo(-2, 1);
});

test('a character slides along a wall at an angle, and stops in a sharp corner', () => {
  const wall = (angle) =>
    SPACE.box(
      { x: 40, y: 8, z: 0.2 },
      { position: SPACE.v(10, 0), rotation: { x: 0, y: Math.sin(angle / 2), z: 0, w: Math.cos(angle / 2) } },
    );
  const { advance, walk, positionOf, entity } = hero(SPACE, { level: [wall(0.3), wall(-0.3)] });
  Object.assign(walk, { x: 5, z: 2 });
  advance(200);
  const stopped = positionOf(entity);
  advance(20);
  expect(stopped.x).toBeCloseTo(10 - 0.51 / Math.sin(0.3), 0);
  expect(Math.hypot(positionOf(entity).x - stopped.x, positionOf(entity).z - stopped.z)).toBeLessThan(0.005);
});
