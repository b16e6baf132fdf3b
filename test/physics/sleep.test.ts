import { createMatch } from 'retick/testing';
import { describe, expect, test } from 'vitest';
import { BOTH } from './both.ts';

describe.each(BOTH)('sleep in $name', (kit) => {
  const { Body, Transform, Velocity, Sleep, at, ball, box, crate, scene, size, v } = kit;

  const stackOf = (world, count, base = 0) =>
    Array.from({ length: count }, (_, index) =>
      world.spawn(crate(), at((((index * 7) % 5) - 2) * 0.02, base + 0.5 + index * 1.01)),
    );

  test('a stack of ten falls asleep, and stands for a minute', () => {
    const { world, advance, positionOf, isAsleep } = scene();
    const stack = stackOf(world, 10);
    advance(180);
    expect(stack.map(isAsleep)).not.toContain(false);
    advance(3600);
    expect(positionOf(stack[9]).y).toBeCloseTo(9.5, 1);
    expect(Math.abs(positionOf(stack[9]).x)).toBeLessThan(0.1);
  });

  test('it stands when it may not sleep, too', () => {
    const { world, advance, positionOf, isAsleep } = scene();
    const stack = stackOf(world, 10);
    world.getMut(stack[0], Body).canSleep = false;
    advance(600);
    expect(stack.map(isAsleep)).not.toContain(true);
    expect(positionOf(stack[9]).y).toBeCloseTo(9.5, 1);
  });

  const shelf = (world, type) => world.spawn(Body({ type, shapes: [box(size(3, 1))] }), at(0, 2.5));
  const disturbances = {
    'is despawned': (world, support) => world.despawn(support),
    'is put elsewhere': (world, support) => world.insert(support, at(20, 2.5)),
    'loses its Body': (world, support) => world.remove(support, Body),
    'gets other shapes': (world, support) =>
      world.getMut(support, Body).shapes.replace([ball(0.1, { position: v(9, 0) })]),
    'becomes a sensor': (world, support) => {
      world.getMut(support, Body).shapes.at(0).isSensor = true;
    },
    'starts to sink': (world, support) => world.insert(support, Velocity({ linear: v(0, -9) })),
  };
  test.each(Object.keys(disturbances))('a whole stack wakes when its support %s', (how) => {
    const { world, advance, positionOf, isAsleep } = scene();
    const support = shelf(world, 'kinematic');
    const stack = stackOf(world, 3, 3);
    advance(90);
    expect(stack.map(isAsleep)).toEqual([true, true, true]);
    disturbances[how](world, support);
    advance();
    expect(stack.map(isAsleep)).toEqual([false, false, false]);
    advance(60);
    expect(positionOf(stack[0]).y).toBeLessThan(1);
  });

  const nudges = {
    'a velocity': ({ world }, body) => world.insert(body, Velocity({ linear: v(0, 1) })),
    'an impulse': ({ world, physics }, body) => physics.applyImpulse(world, body, v(1, 0)),
    'a force': ({ world, physics }, body) => physics.applyForce(world, body, v(0.1, 0)),
    'a new place': ({ world }, body) => world.insert(body, at(0, 3)),
    'a new setting': ({ world }, body) => world.getMut(body, Body).setIfNeq({ gravityScale: -1 }),
    'its Sleep': ({ world }, body) => world.getMut(body, Sleep).setIfNeq({ isAsleep: false }),
    'a body that is put inside it': ({ world }) => world.spawn(crate({ type: 'fixed' }), at(0.8, 0.5)),
    'a body that hits it': ({ world }) => world.spawn(crate(), at(-1, 0.5), Velocity({ linear: v(3, 0) })),
    'a kinematic body that hits it': ({ world }) =>
      world.spawn(crate({ type: 'kinematic' }), at(-1, 0.6), Velocity({ linear: v(0.01, 0) })),
  };
  test.each(Object.keys(nudges))('a sleeper is woken by %s', (how) => {
    const game = scene();
    const body = game.world.spawn(crate(), at(0, 0.5));
    game.advance(60);
    expect(game.isAsleep(body)).toBe(true);
    nudges[how](game, body);
    game.advance();
    expect(game.isAsleep(body)).toBe(false);
  });

  test('it is not woken by a write that changes nothing, or by a body that only comes near', () => {
    const { world, advance, isAsleep, positionOf } = scene();
    const body = world.spawn(Body({ shapes: [ball(1)] }), at(0, 1));
    advance(60);
    world.getMut(body, Transform).position = positionOf(body);
    const written = world.get(body, Sleep).lastChanged();
    world.spawn(Body({ shapes: [ball(0.05)], gravityScale: 0 }), at(-2, 0.6), Velocity({ linear: v(1, 1) }));
    advance(120);
    expect(isAsleep(body)).toBe(true);
    expect(world.get(body, Sleep).lastChanged()).toBe(written);
  });

  test('sleepers cost no bytes', () => {
    const bytesWith = (count) => {
      const setup = (world) => {
        for (let index = 0; index < count; index++) world.spawn(crate(), at(index * 1.5, 0.5));
      };
      const match = createMatch(scene().game.extend({ setup }));
      const { client } = match.join();
      match.advance(1500);
      const before = client.stats.bytesIn;
      match.advance(1000);
      return client.stats.bytesIn - before;
    };
    expect(bytesWith(30)).toBe(bytesWith(0));
  });
});
