import { Disabled, system } from 'retick';
import { describe, expect, test } from 'vitest';
import { BOTH } from './both.ts';

describe.each(BOTH)('bodies in $name', (kit) => {
  const { Body, Velocity, at, ball, box, capsule, crate, scene, size, spin, v } = kit;

  test('a body falls as gravity says, with no drift from rounding', () => {
    const { world, advance, positionOf, velocityOf } = scene({ level: [] });
    const [plain, light] = [world.spawn(crate()), world.spawn(crate({ gravityScale: 0.5 }), at(5, 0))];
    advance(120);
    expect(velocityOf(plain).y).toBeCloseTo(-19.62, 2);
    expect(positionOf(plain).y).toBeCloseTo(-19.62, 1);
    expect(velocityOf(light).y).toBeCloseTo(-9.81, 2);
  });

  const square = [
    [-0.5, -0.25],
    [0.5, -0.25],
    [0.3, 0.5],
    [-0.3, 0.5],
  ];
  const grounds = {
    box: kit.floor,
    mesh: kit.strip([-20, -3, 0.2, 20].map((x) => [x, 0])),
    'height field': kit.hills([3, 0, 0, 0, 3], 60),
  };
  test.each(Object.keys(grounds))('every shape comes to rest on a %s', (ground) => {
    const { world, advance, positionOf, isAsleep } = scene({ level: [grounds[ground]] });
    const legs = [-1, 1].map((x) => box(size(0.4, 0.4), { position: v(x, -0.6) }));
    const heights = [
      [[ball(0.3)], 0.3],
      [[box(size(1, 0.8))], 0.4],
      [[capsule(0.2, 1, { rotation: kit.turn(Math.PI / 2) })], 0.2],
      [[kit.prism(square)], 0.25],
      [[box(size(1, 0.4)), ...legs], 0.8],
    ];
    const bodies = heights.map(([shapes], index) =>
      world.spawn(Body({ shapes, angularDamping: 1 }), at(index * 3 - 6, 1.2)),
    );
    advance(150);
    for (const [index, body] of bodies.entries()) {
      expect(Math.abs(positionOf(body).y - heights[index][1])).toBeLessThan(0.01);
      expect(isAsleep(body), `shape ${index}`).toBe(true);
    }
  });

  test('friction stops a slide where it should, and the lower of two counts', () => {
    const { world, advance, positionOf, velocityOf } = scene();
    const rough = world.spawn(crate(), at(0, 0.5), Velocity({ linear: v(5, 0) }));
    const icy = world.spawn(crate({}, { friction: 0 }), at(-20, 0.5), Velocity({ linear: v(-5, 0) }));
    advance(90);
    expect(positionOf(rough).x).toBeCloseTo(25 / (2 * 0.5 * 9.81), 1);
    expect(velocityOf(icy).x).toBeCloseTo(-5, 1);
  });

  test('a bounce keeps its share of the speed, and a bouncing ball comes to rest in the end', () => {
    const { world, advance, velocityOf, isAsleep } = scene();
    for (let height = 2; height < 2.2; height += 0.013) {
      const bouncy = world.spawn(Body({ shapes: [ball(0.5, { restitution: 0.8 })] }), at(height * 200 - 420, height));
      let falling = 0;
      while (velocityOf(bouncy).y <= 0 && world.tick < 2000) {
        falling = Math.max(falling, -velocityOf(bouncy).y);
        advance();
      }
      expect(velocityOf(bouncy).y / falling).toBeCloseTo(0.8, 1);
    }
    advance(900);
    expect(
      world
        .query(Body)
        .entities()
        .filter((entity) => !isAsleep(entity)),
    ).toEqual([]);
  });

  test('a damping too slight for one step of the velocity still acts', () => {
    const { world, advance, velocityOf, spinOf } = scene({ gravity: v(0, 0) });
    const values = { linearDamping: 0.1, angularDamping: 1, canSleep: false };
    const body = world.spawn(crate(values), at(0, 5), Velocity({ linear: v(0.2, 0), angular: spin(2) }));
    advance(120);
    expect(velocityOf(body).x).toBeCloseTo(0.2 * Math.exp(-0.2), 2);
    expect(spinOf(body)).toBeCloseTo(2 * Math.exp(-2), 1);
  });

  test('mass follows from the densities, unless it is given', () => {
    const { world, physics, advance, velocityOf } = scene({ gravity: v(0, 0) });
    const dense = world.spawn(crate({}, { density: 3, restitution: 0 }), at(0, 5));
    const given = world.spawn(crate({ mass: 9 }), at(-1.5, 5), Velocity({ linear: v(4, 0) }));
    const [bare, wall] = [world.spawn(Body, at(9, 9)), world.spawn(crate({ type: 'fixed' }), at(20, 5))];
    expect([dense, given, bare, wall].map((body) => physics.massOf(world, body))).toEqual([3, 9, 1, 0]);
    advance(30);
    expect(velocityOf(dense).x * 3 + velocityOf(given).x * 9).toBeCloseTo(36, 1);
    expect(velocityOf(dense).x).toBeCloseTo(3, 0);
  });

  test('an impulse acts at once, and off centre it also turns the body', () => {
    const { world, physics, velocityOf, spinOf } = scene();
    const body = world.spawn(crate({ mass: 2 }), at(3, 5));
    physics.applyImpulse(world, body, v(4, 0), v(3, 5.5));
    expect(velocityOf(body)).toEqual(v(2, 0));
    // The inertia of a unit cube or square is a sixth of its mass.
    expect(spinOf(body)).toBeCloseTo(-6, 2);
    physics.applyAngularImpulse(world, body, spin(2));
    expect(spinOf(body)).toBeCloseTo(0, 2);
  });

  test('a force lasts for one step, and one equal to the weight holds a body still', () => {
    const lift = (physics) =>
      system(
        'lift',
        {},
        ({ world, tick }) => {
          if (tick > 60) return;
          physics.applyForce(world, body, v(0, 9.81));
          physics.applyForce(world, body, v(0, 9.81));
          physics.applyTorque(world, body, spin(1));
        },
        { before: physics.step },
      );
    const { world, advance, positionOf, velocityOf, spinOf } = scene({ systems: (physics) => [lift(physics)] });
    const body = world.spawn(crate({ mass: 2 }), at(0, 20));
    advance(60);
    expect(positionOf(body).y).toBeCloseTo(20, 3);
    expect(spinOf(body)).toBeCloseTo(3, 1);
    advance(30);
    expect(velocityOf(body).y).toBeCloseTo(-4.9, 1);
  });

  test('locked axes hold against gravity and impulses', () => {
    const { world, physics, advance, positionOf, angleOf } = scene();
    const body = world.spawn(crate({ lockPosition: 'y', lockRotation: 'z' }), at(0, 5));
    physics.applyImpulse(world, body, v(1, 1), v(0, 5.5));
    advance(60);
    expect(positionOf(body).x).toBeCloseTo(1, 1);
    expect([positionOf(body).y, angleOf(body)]).toEqual([5, 0]);
  });

  test('a kinematic body keeps to its velocity and carries what is on it, and a fixed one stays', () => {
    const { world, advance, positionOf } = scene();
    const lift = world.spawn(
      Body({ type: 'kinematic', shapes: [box(size(6, 1))] }),
      at(0, 2),
      Velocity({ linear: v(1, 0.5) }),
    );
    const cargo = world.spawn(crate(), at(0, 3));
    const post = world.spawn(crate({ type: 'fixed' }), at(-9, 3), Velocity({ linear: v(1, 0) }));
    advance(120);
    expect(positionOf(lift).x).toBeCloseTo(2, 1);
    expect(positionOf(cargo).y).toBeCloseTo(4, 1);
    expect(positionOf(cargo).x).toBeGreaterThan(1.8);
    expect(positionOf(post)).toEqual(v(-9, 3));
  });

  test('shapes pass through each other unless each names a group of the other', () => {
    const { world, advance, positionOf } = scene();
    world.spawn(Body({ type: 'fixed', shapes: [box(size(20, 1), { groups: 2, collidesWith: 1 })] }), at(0, 3));
    const bodies = [{}, { collidesWith: 1 }, { groups: 4 }].map((groups, index) =>
      world.spawn(crate({}, groups), at(index * 3, 5)),
    );
    advance(90);
    expect(bodies.map((body) => Math.round(positionOf(body).y * 2) / 2)).toEqual([4, 0.5, 0.5]);
  });

  test.each(['level', 'fixed', 'dynamic'])('a fast body does not pass through a thin %s wall', (type) => {
    const wall = box({ ...size(4, 4), x: 0.05 }, { position: v(10, 0) });
    const { world, advance, positionOf } = scene({ gravity: v(0, 0), level: type === 'level' ? [wall] : [] });
    if (type !== 'level') world.spawn(Body({ type, shapes: [wall], mass: 1000 }));
    const bullet = world.spawn(Body({ shapes: [ball(0.05)], isFast: true }), Velocity({ linear: v(217, 0) }));
    advance(10);
    expect(positionOf(bullet).x).toBeLessThan(10);
  });

  test('nor does one that is knocked towards a wall from rest', () => {
    const { world, advance, positionOf } = scene({
      gravity: v(0, 0),
      level: [box({ ...size(4, 4), x: 0.05 }, { position: v(0, 0) })],
    });
    const struck = world.spawn(Body({ shapes: [ball(0.1, { restitution: 1 })], isFast: true }), at(-1.5, 0));
    world.spawn(Body({ shapes: [ball(0.1)], mass: 100 }), at(-1.7, 0), Velocity({ linear: v(60, 0) }));
    advance();
    expect(positionOf(struck).x).toBeGreaterThan(-1);
    expect(positionOf(struck).x).toBeLessThan(0);
  });

  test('a disabled body is not there', () => {
    const { world, advance, positionOf } = scene({ components: [Disabled] });
    const [low, high] = [world.spawn(crate(), at(0, 2), Disabled), world.spawn(crate(), at(0, 4))];
    advance(90);
    expect(positionOf(low).y).toBe(2);
    expect(positionOf(high).y).toBeCloseTo(0.5, 1);
  });
});
