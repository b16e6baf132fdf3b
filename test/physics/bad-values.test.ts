import { defineGame, mut, query, simulate, system } from 'retick';
import { describe, expect, test } from 'vitest';
import { seeds } from '../support/seeds.ts';
import { BOTH } from './both.ts';

describe.each(BOTH)('bad values in $name', (kit) => {
  const {
    Body,
    Character,
    Force,
    Joint,
    Velocity,
    at,
    ball,
    box,
    capsule,
    crate,
    createPhysics,
    hull,
    mesh,
    scene,
    size,
    v,
  } = kit;
  const corners = [v(0, 0), v(1, 0), v(0, 1)];
  const face = kit.name === '2D' ? [0, 1] : [0, 1, 2];

  const shapes = [
    [ball(0), '.radius must be a number from 0.001 to 100000, but is 0'],
    [ball(Infinity), '.radius must be a number from 0.001 to 100000, but is Infinity'],
    [box(size(1, -2)), '.size.y must be a number from 0.001'],
    [capsule(1, 1), '.height, from tip to tip, must be a number from 2 to'],
    [hull([v(0, 0), v(1, 1), v(2, 2), v(3, 3)]), '.points all lie'],
    [hull([0, 0, 1, 1, 0, 1, 2]), '.points must have'],
    [hull([...corners, v(1, 1e9)]), '.points['],
    [mesh(corners, []), '.indices must name at least one'],
    [
      mesh(
        corners,
        face.map(() => 0),
      ),
      '.indices must name at least one',
    ],
    [mesh(corners, face.with(1, 3)), '.indices[1] must be a whole number from 0 to 2, but is 3'],
    [kit.hills([1], 9), '.columns must be a whole number from 2'],
    [ball(1, { friction: -1 }), '.friction must be'],
    [ball(1, { restitution: 2 }), '.restitution must be'],
    [ball(1, { density: 0 }), '.density must be'],
    [ball(1, { groups: 1 << 16 }), '.groups must be'],
    [ball(1, { position: v(Infinity, 0) }), '.position.x must be'],
  ];
  test.each(shapes)('bad shape %#: an error names the entity or the level, and the field', (shape, text) => {
    const { world } = scene();
    expect(() => world.spawn(Body({ type: 'fixed', shapes: [ball(1), shape] }))).toThrow(
      `Entity 1: Body.shapes[1]${text}`,
    );
    expect(() => createPhysics({ level: [ball(1), shape] })).toThrow(`level[1]${text}`);
  });

  const edits = [
    [Body, { mass: -1 }, 'Body.mass'],
    [Body, { gravityScale: Infinity }, 'Body.gravityScale'],
    [Body, { linearDamping: -1 }, 'Body.linearDamping'],
    [Body, { shapes: [mesh(corners, face)] }, 'Body.shapes[0] is a mesh'],
    [Force, { linear: v(0, -Infinity) }, 'Force.linear.y'],
    [Force, { angular: kit.spin(Infinity) }, 'Force.angular'],
    [Joint, { b: null }, 'Joint.a and Joint.b are the same'],
    [Joint, { axis: v(0, 0) }, 'Joint.axis has no length'],
    [Joint, { anchorA: v(Infinity, 0) }, 'Joint.anchorA.x'],
    [Joint, { min: 2, max: 1 }, 'Joint.max'],
    [Joint, { motor: 'speed', target: Infinity }, 'Joint.target'],
  ];
  test.each(edits)('bad edit %#: the step refuses it, and goes on once it is mended', (type, values, text) => {
    const { world, advance, rewindTo, positionOf } = scene({ historyTicks: 2 });
    const body = world.spawn(crate(), at(0, 5));
    world.insert(body, Joint({ type: 'prismatic', b: body, axis: v(0, 1) }));
    advance();
    world.getMut(body, type).setIfNeq(values);
    expect(() => advance()).toThrow(`physicsStep failed at tick 2: Entity 1: ${text}`);
    rewindTo(1);
    advance(10);
    expect(positionOf(body).y).toBeLessThan(4.9);
  });

  test('what is not a number is refused where it is written', () => {
    const { world, physics, advance } = scene();
    const body = world.spawn(crate());
    expect(() => physics.applyImpulse(world, body, v(NaN, 0))).toThrow(
      'Entity 1: applyImpulse: amount.x must be a number',
    );
    expect(() => physics.applyForce(world, body, v(1, 0), v(0, '2'))).toThrow('Entity 1: applyForce: point.y');
    expect(() => physics.applyTorque(world, body, undefined)).toThrow('Entity 1: applyTorque: amount');
    expect(() => Body({ shapes: [ball(NaN)] })).toThrow('Body.shapes.radius cannot be NaN');
    world.insert(body, Character({ maxSlope: 2 }));
    expect(() => advance()).toThrow('Entity 1: Character.maxSlope');
  });

  test('a system that writes NaN is told the entity and the field', () => {
    const spoil = system('spoil', { all: query(mut(Velocity)) }, ({ all }) =>
      all.each((velocity, entity) => {
        velocity.linear = v(entity === 2 ? NaN : 0, 0);
      }),
    );
    const { world, advance } = scene({ systems: () => [spoil] });
    for (const x of [0, 2, 4]) world.spawn(crate(), at(x, 5));
    expect(() => advance()).toThrow(/spoil failed at tick 1: Velocity.linear.x cannot be NaN.* entity 2\./);
    expect(() => world.getMut(3, Body).setIfNeq({ mass: NaN })).toThrow(/Body.mass cannot be NaN.* entity 3\./);
  });

  test('so is one that writes it to a single number', () => {
    const spoil = system('spoil', { all: query(mut(Body)) }, ({ all }) =>
      all.each((body, entity) => void Object.assign(body, { mass: entity === 2 ? NaN : 1 })),
    );
    const { world, advance } = scene({ systems: () => [spoil] });
    for (const x of [0, 2, 4]) world.spawn(crate(), at(x, 5));
    expect(() => advance()).toThrow(/Body.mass cannot be NaN.* entity 2\./);
  });

  test('casts and options refuse what makes no sense', () => {
    const { world, physics } = scene();
    expect(() => physics.castRay(world, v(0, NaN), v(1, 0))).toThrow('castRay: origin.y');
    expect(() => physics.castRay(world, v(0, 0), v(0, 0))).toThrow('the direction has no length');
    expect(() => physics.castRay(world, v(0, 0), v(1, 0), { maxDistanc: 1 })).toThrow('has no option "maxDistanc"');
    expect(() => physics.castRay(v(0, 0), v(1, 0))).toThrow('takes a world as its first argument');
    expect(() => physics.castShape(world, mesh(corners, face), v(0, 0), v(1, 0))).toThrow('cannot be a mesh');
    expect(() => physics.castShape(world, undefined, v(0, 0), v(1, 0))).toThrow('castShape: shape cannot be');
    expect(() => physics.overlaps(world, ball(-1), v(0, 0))).toThrow('overlaps: shape.radius');
    expect(() => physics.castRay(simulate(defineGame({ name: 'none' })).world, v(0, 0), v(1, 0))).toThrow('plugins');
    expect(() => ball(1, { mass: 2 })).toThrow('ball has no option "mass"');
    expect(() => createPhysics({ gravity: v(0, NaN) })).toThrow('gravity.y');
    expect(() => createPhysics({ iterations: 0 })).toThrow('iterations');
    expect(() => createPhysics({ level: [undefined] })).toThrow('level[0] cannot be undefined');
  });

  test('no value within the limits makes the engine fail', () => {
    for (const seed of seeds(30)) {
      const { world, physics, advance } = scene();
      const random = world.random('extremes', seed);
      const length = () => random.pick([0.0011, 0.02, 1, 1, 300, 40_000]);
      const vector = (of) => Object.fromEntries(Object.keys(v(0, 0)).map((axis) => [axis, of()]));
      const signed = (most) => vector(() => random.pick([0, 0, 1e-3, -1, 1, most, -most]));
      const shape = () => {
        const options = { position: signed(1e4), density: random.pick([1e-6, 1, 1e9]), restitution: random.int(0, 1) };
        const [scale, radius] = [length() * 2 + 0.02, length()];
        const cloud = Array.from({ length: 9 }, () => vector(() => random.range(-scale, scale)));
        return random.pick([
          ball(radius, options),
          box(vector(length), options),
          capsule(radius, radius * 2.4, options),
          hull(cloud, options),
        ]);
      };
      const bodies = Array.from({ length: 6 }, () =>
        world.spawn(
          Body({
            type: random.pick(['dynamic', 'dynamic', 'kinematic', 'fixed']),
            shapes: Array.from({ length: random.int(0, 2) }, shape),
            mass: random.pick([0, 1e-6, 1e9]),
            isFast: random.chance(0.5),
          }),
          kit.Transform({ position: signed(5e5), rotation: kit.turn(random.range(-3, 3)) }),
          Velocity({ linear: signed(1e4), angular: kit.spin(random.pick([0, 1, 1e4])) }),
          kit.Contacts,
        ),
      );
      world.insert(bodies[0], Character);
      const type = random.pick(['fixed', 'revolute', 'prismatic']);
      world.spawn(
        Joint({
          type,
          a: bodies[1],
          b: bodies[2],
          anchorA: signed(1e5),
          motor: 'position',
          target: 1e4,
          response: 1e4,
        }),
      );
      try {
        for (let tick = 0; tick < 5; tick++) {
          physics.applyForce(world, random.pick(bodies), signed(1e12));
          physics.applyImpulse(world, random.pick(bodies), signed(1e12), signed(5e5));
          physics.castShape(world, shape(), signed(5e5), v(1, -1), { maxDistance: 1e5 });
          advance();
        }
      } catch (error) {
        expect(error.message, `seed ${seed}`).toMatch(/Entity \d: Transform is no longer a number/);
      }
    }
  });
});
