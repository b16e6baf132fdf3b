import { component, defineGame, field, mut, Owner, query, Rewindable, resource, rewind, system } from 'retick';
import { createMatch } from 'retick/testing';
import { describe, expect, test } from 'vitest';
import { BOTH, SPACE } from './both.ts';

const rounded = (value) =>
  JSON.parse(JSON.stringify(value, (_, part) => (typeof part === 'number' ? Math.round(part * 100) / 100 : part)));

describe.each(BOTH)('casts in $name', (kit) => {
  const { Body, Transform, Velocity, at, ball, box, capsule, crate, scene, size, v } = kit;

  test('a ray finds the nearest shape, asleep or not, and the level', () => {
    const { world, physics, advance, isAsleep } = scene();
    const far = world.spawn(crate(), at(8, 0.5));
    const near = world.spawn(
      Body({ type: 'fixed', shapes: [ball(0.1, { position: v(0, 3) }), ball(0.5)] }),
      at(4, 0.5),
    );
    const ray = (options) => rounded(physics.castRay(world, v(0, 0.5), v(7, 0), options) ?? null);
    expect(ray()).toEqual({ entity: near, shape: 1, distance: 3.5, point: v(3.5, 0.5), normal: v(-1, 0) });
    advance(60);
    expect(isAsleep(far)).toBe(true);
    expect(ray({ exclude: near })).toMatchObject({ entity: far, distance: 7.5 });
    expect(ray({ filter: (entity) => entity !== near })).toMatchObject({ entity: far });
    expect(ray({ maxDistance: 3 })).toBeNull();
    expect(rounded(physics.castRay(world, v(0, 4), v(-3, -4)))).toEqual({
      entity: null,
      shape: 0,
      distance: 5,
      point: v(-3, 0),
      normal: v(0, 1),
    });
    expect(physics.castRay(world, v(8, 0.5), v(1, 0))).toMatchObject({ entity: far, distance: 0, normal: v(-1, 0) });
  });

  test('it passes through sensors and other groups, unless it is told not to', () => {
    const { world, physics } = scene();
    const [sensor, ghost, wall] = [{ isSensor: true }, { groups: 2 }, {}].map((options, index) =>
      world.spawn(crate({ type: 'fixed' }, options), at(2 + 2 * index, 3)),
    );
    const found = [{ includeSensors: true }, {}, { collidesWith: 1 }].map(
      (options) => physics.castRay(world, v(0, 3), v(1, 0), options).entity,
    );
    expect(found).toEqual([sensor, ghost, wall]);
  });

  test('it sees a write at once, and a rewind', () => {
    const { world, physics, advance, rewindTo } = scene({ historyTicks: 5 });
    const wall = world.spawn(crate({ type: 'fixed' }), at(4, 3));
    const distance = () => physics.castRay(world, v(0, 3), v(1, 0))?.distance;
    advance();
    expect(distance()).toBe(3.5);
    world.getMut(wall, Transform).position = v(6, 3);
    expect(distance()).toBe(5.5);
    world.despawn(wall);
    expect(distance()).toBeUndefined();
    advance();
    rewindTo(1);
    expect(distance()).toBe(3.5);
  });

  test('among many bodies that come and go, it finds what a test of each would', () => {
    const { world, physics } = scene({ level: [] });
    const random = world.random('field');
    const balls = new Map();
    for (let round = 0; round < 600; round++) {
      const place = v(random.int(-40, 40), random.int(-40, 40));
      const [old] = balls.size > 100 ? random.shuffle([...balls.keys()]) : [];
      if (old) world.despawn(old);
      balls.delete(old);
      balls.set(world.spawn(Body({ type: 'fixed', shapes: [ball(0.5)] }), Transform({ position: place })), place);
      const y = random.int(-40, 40);
      const inRow = [...balls.values()].filter((each) => each.y === y).map(({ x }) => x + 49.5);
      expect(physics.castRay(world, v(-50, y), v(1, 0))?.distance ?? Infinity).toBeCloseTo(Math.min(...inRow), 2);
    }
  });

  test('a shape stops where it first touches, on every kind of ground', () => {
    for (const ground of [kit.floor, kit.strip([-9, 0.1, 9].map((x) => [x, 0])), kit.hills([0, 0, 0], 20)]) {
      const { world, physics } = scene({ level: [ground] });
      const shapes = [ball(1), box(size(1, 2)), capsule(0.5, 2), ball(0.5, { position: v(0, -0.5) })];
      for (const shape of shapes) {
        const hit = rounded(physics.castShape(world, shape, v(1, 5), v(0, -1)));
        expect([hit.distance, hit.point.y, hit.normal]).toEqual([4, 0, v(0, 1)]);
      }
    }
  });

  test('overlaps lists the level, and then bodies in spawn order', () => {
    const { world, physics } = scene();
    const bodies = [1, -1, 1.9].map((x) => world.spawn(Body({ shapes: [ball(0.5)] }), at(x, x === 1.9 ? 1.9 : 0.5)));
    expect(physics.overlaps(world, ball(1.5), v(0, 0.5))).toEqual(
      [null, bodies[0], bodies[1]].map((entity) => ({ entity, shape: 0 })),
    );
  });

  test('a shot hits a fast target where its player saw it', () => {
    const Aim = component('Aim', { x: field.fixed(0.001), fire: field.press() });
    const Hits = resource('Hits', { past: field.int(), present: field.int() });
    const physics = kit.createPhysics({ gravity: v(0, 0) });
    const shoot = system(
      'shoot',
      { shooters: query(Aim, Owner), past: rewind(Transform), hits: mut(Hits) },
      ({ shooters, past, hits, world }) =>
        shooters.each(({ x, fire }, { player }) => {
          if (!fire) return;
          if (physics.castRay(world, v(x, 0), v(0, 1), { seen: past.asSeenBy(player) })) hits.past++;
          if (physics.castRay(world, v(x, 0), v(0, 1))) hits.present++;
        }),
      { on: 'server' },
    );
    const game = defineGame({
      name: 'range',
      input: Aim,
      plugins: [physics],
      systems: [shoot],
      setup: (world) =>
        world.spawn(Body({ shapes: [ball(0.3)] }), at(0, 9), Velocity({ linear: v(10, 0) }), Rewindable),
      onJoin: (player) => player.spawn(),
    });
    const match = createMatch(game);
    const player = match.join({ latencyMs: 150 });
    player.onFrame(() => {
      // A cast in the view finds the target where it is drawn.
      const hit = physics.castRay(player.client.view, v(-5, 9), v(1, 0));
      player.controls = { x: hit ? hit.point.x + 0.3 : 0 };
    });
    match.advance(1000);
    for (let shot = 0; shot < 5; shot++) {
      player.client.press('fire');
      match.advance(300);
    }
    expect(match.world.resource(Hits).toObject()).toEqual({ past: 5, present: 0 });
  });

  test('debug lines outline each shape where it is, and each joint', () => {
    const { world, physics } = scene();
    const count = Object.keys(v(0, 0)).length;
    const heights = (options) =>
      [...physics.debugLines(world, options).vertices].filter((_, index) => index % count === 1);
    expect([...new Set(heights())].sort()).toEqual([-1, 0]);
    const triangle = [
      [-1, -1],
      [1, -1],
      [0, 1],
    ];
    for (const shape of [ball(1), box(size(1, 2)), capsule(0.5, 2), kit.prism(triangle), kit.strip(triangle)]) {
      const body = world.spawn(Body({ type: 'fixed', shapes: [shape] }), at(0, 5));
      const all = heights({ level: false });
      expect([Math.min(...all), Math.max(...all)].map(Math.round), shape.kind).toEqual([4, 6]);
      expect(physics.debugLines(world, { level: false }).colors).toHaveLength(all.length * 3);
      world.despawn(body);
    }
    world.spawn(kit.Joint({ b: world.spawn(Body, at(0, 5)), anchorA: v(0, 8) }));
    expect(new Set(heights({ level: false }))).toEqual(new Set([5, 8]));
  });
});

test('a capsule finds a floor that is kilometres wide to the millimetre', () => {
  const { box, capsule, scene, size, v } = SPACE;
  const { world, physics } = scene({ level: [box(size(4000, 1), { position: v(0, -0.5) })] });
  const random = world.random('places');
  for (let round = 0; round < 100; round++) {
    const origin = { x: random.range(-1900, 1900), y: 1, z: random.range(-1900, 1900) };
    expect(physics.castShape(world, capsule(0.4, 1.8), origin, v(0, -1)).distance).toBeCloseTo(0.1, 2);
  }
});
