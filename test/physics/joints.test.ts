import { describe, expect, test } from 'vitest';
import { BOTH } from './both.ts';

describe.each(BOTH)('joints in $name', (kit) => {
  const { Joint, Velocity, at, crate, hinge, scene, spin, v } = kit;
  const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

  test('a fixed joint holds two bodies as they were turned', () => {
    const { world, advance, positionOf, angleOf } = scene({ gravity: v(0, 0) });
    const a = world.spawn(crate(), at(0, 9), Velocity({ angular: spin(3) }));
    const b = world.spawn(crate(), at(2, 9, 0.5));
    world.spawn(Joint({ a, b, anchorA: v(2, 0), rotation: kit.turn(0.5) }));
    advance(120);
    expect(angleOf(a)).toBeGreaterThan(0.2);
    expect(angleOf(b) - angleOf(a)).toBeCloseTo(0.5, 2);
    expect(distance(positionOf(a), positionOf(b))).toBeCloseTo(2, 2);
  });

  const pendulum = (world, values = {}) => {
    const bob = world.spawn(crate(), at(2, 9));
    world.insert(bob, Joint({ type: 'revolute', b: bob, anchorA: v(0, 9), anchorB: v(-2, 0), ...hinge, ...values }));
    return bob;
  };

  test('a revolute joint swings about a point in the world', () => {
    const { world, advance, positionOf } = scene();
    const bob = pendulum(world);
    let leftmost = 0;
    for (let tick = 0; tick < 120; tick++) {
      advance();
      leftmost = Math.min(leftmost, positionOf(bob).x);
      expect(distance(positionOf(bob), v(0, 9))).toBeCloseTo(2, 1);
    }
    expect(leftmost).toBeLessThan(-1.9);
  });

  test('it stops at its limit and falls asleep there, until the joint changes or goes', () => {
    const { world, advance, angleOf, positionOf, isAsleep } = scene();
    const bob = pendulum(world, { min: -0.5, max: 1 });
    advance(120);
    expect(angleOf(bob)).toBeCloseTo(-0.5, 1);
    expect(isAsleep(bob)).toBe(true);
    world.getMut(bob, Joint).min = -1;
    advance(120);
    expect(angleOf(bob)).toBeCloseTo(-1, 1);
    world.remove(bob, Joint);
    advance(120);
    expect(positionOf(bob).y).toBeLessThan(1);
  });

  test('a motor keeps to a speed, however slow, within its force', () => {
    const { world, advance, spinOf } = scene();
    const wheels = [{ target: 2 }, { target: 0.02 }, { target: 50, maxForce: 1 }].map((values, index) => {
      const b = world.spawn(crate(), at(index * 3, 9));
      world.spawn(Joint({ type: 'revolute', b, anchorA: v(index * 3, 9), motor: 'speed', ...hinge, ...values }));
      return b;
    });
    advance(60);
    expect(spinOf(wheels[0])).toBeCloseTo(2, 1);
    expect(spinOf(wheels[1])).toBeCloseTo(0.02, 2);
    expect(spinOf(wheels[2])).toBeCloseTo(6, 1);
  });

  test('a prismatic joint slides along its axis between its limits, and a motor takes it to a position', () => {
    const { world, advance, positionOf, angleOf } = scene();
    const b = world.spawn(crate(), at(0, 9));
    const joint = world.spawn(Joint({ type: 'prismatic', b, anchorA: v(0, 9), axis: v(3, 4), min: -5, max: 5 }));
    advance(120);
    expect(distance(positionOf(b), v(-3, 5))).toBeLessThan(0.02);
    world.getMut(joint, Joint).setIfNeq({ motor: 'position', target: 2.5 });
    advance(120);
    expect(distance(positionOf(b), v(1.5, 11))).toBeLessThan(0.03);
    expect(angleOf(b)).toBeCloseTo(0, 2);
  });

  test('a chain hangs from a kinematic body, follows it, and falls when that goes', () => {
    const { world, advance, positionOf, isAsleep } = scene();
    const hook = world.spawn(crate({ type: 'kinematic' }), at(0, 20));
    let last = hook;
    for (let link = 1; link <= 5; link++) {
      const b = world.spawn(crate({ linearDamping: 2 }), at(0, 20 - link * 0.9));
      world.spawn(Joint({ type: 'revolute', a: last, b, anchorA: v(0, -0.45), anchorB: v(0, 0.45), ...hinge }));
      last = b;
    }
    advance(90);
    expect(positionOf(last).y).toBeCloseTo(15.5, 1);
    expect(isAsleep(last)).toBe(true);
    world.insert(hook, Velocity({ linear: v(0, 1) }));
    advance(60);
    world.insert(hook, Velocity);
    advance(120);
    expect(positionOf(last).y).toBeCloseTo(16.5, 1);
    world.despawn(hook);
    advance(30);
    expect(positionOf(last).y).toBeLessThan(16);
  });

  test('joined bodies collide only if the joint says so', () => {
    const heights = [false, true].map((collides) => {
      const { world, advance, positionOf } = scene();
      const [a, b] = [world.spawn(crate(), at(0, 0.5)), world.spawn(crate(), at(0, 2))];
      world.spawn(Joint({ type: 'prismatic', a, b, axis: v(0, 1), collides }));
      advance(90);
      return Math.round(positionOf(b).y * 10) / 10;
    });
    expect(heights).toEqual([0.5, 1.5]);
  });
});
