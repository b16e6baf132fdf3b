// Bodies that are changed in play.
import { Disabled, simulate } from 'retick';
import { describe, expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';
import { seeds } from '../support/seeds.ts';
import { BOTH } from './both.ts';

describe.each(BOTH)('in $name', (kit) => {
  const { scene, crate, at, v, size, spin, box, capsule, Body, Velocity, Joint, Contacts, Character } = kit;
  const walker = () => [Body({ shapes: [capsule(0.3, 1.6)] }), Character];
  const platform = (velocity) => [Body({ type: 'kinematic', shapes: [box(size(8, 1))] }), at(0, 2), Velocity(velocity)];

  test('an axis that is locked in play stops, and a velocity along it does nothing', () => {
    const { world, advance, positionOf, angleOf, isAsleep } = scene({ gravity: v(0, 0) });
    const body = world.spawn(crate(), at(0, 5), Velocity({ linear: v(3, 0), angular: spin(1) }));
    advance(5);
    const before = [positionOf(body).x, angleOf(body)];
    Object.assign(world.getMut(body, Body), { lockPosition: 'x', lockRotation: 'z' });
    advance(5);
    world.getMut(body, Velocity).linear = v(3, 0);
    advance(40);
    expect([positionOf(body).x, angleOf(body), isAsleep(body)]).toEqual([...before, true]);
  });

  test('a sleeper wakes when the other body of its joint comes back', () => {
    const { world, advance, isAsleep } = scene({ components: [Disabled] });
    const hook = world.spawn(crate({ type: 'fixed' }), at(0, 9), Disabled);
    const load = world.spawn(crate(), at(0, 0.5));
    world.spawn(Joint({ a: hook, b: load, anchorA: v(0, -2) }));
    advance(60);
    expect(isAsleep(load)).toBe(true);
    world.remove(hook, Disabled);
    advance();
    expect(isAsleep(load)).toBe(false);
  });

  test('a body that is no longer a character is no longer carried', () => {
    const { world, advance, positionOf } = scene();
    world.spawn(...platform({ linear: v(2, 0) }));
    const hero = world.spawn(...walker(), at(0, 3.4));
    advance(10);
    world.remove(hero, Character);
    world.insert(hero, at(-50, 0.8));
    advance(30);
    expect(positionOf(hero).x).toBeCloseTo(-50, 1);
  });

  test('a character that is put far from its turning ground lands where it was put', () => {
    const { world, advance, positionOf } = scene();
    world.spawn(...platform({ angular: spin(0.3) }));
    const hero = world.spawn(...walker(), at(0, 3.4));
    advance(10);
    expect(world.get(hero, Character).isGrounded).toBe(true);
    world.insert(hero, at(90, 20));
    advance();
    expect(positionOf(hero).y).toBeCloseTo(20, 1);
  });

  test("a clone touches nothing until it is told so, and not its original's ground", () => {
    const { world, advance } = scene();
    const original = world.spawn(crate(), at(0, 0.5), Contacts);
    advance(2);
    const touches = (entity) => world.get(entity, Contacts).touching.length;
    const clone = world.clone(original);
    expect([touches(original), touches(clone)]).toEqual([1, 0]);
  });

  test.each(seeds(1))('seed %i: after any edit, a world that has only the components goes on alike', (seed) => {
    const random = new Random(seed, 'edits');
    const pick = (items) => items[random.int(0, items.length - 1)];
    const { world, advance, local, game } = scene({ components: [Disabled] });
    const place = () => at(random.int(-3, 3) * 1.01, 0.5 + random.int(0, 2));
    const types = ['dynamic', 'dynamic', 'fixed', 'kinematic'];
    const spawn = () =>
      world.spawn(crate({ type: pick(types) }, { isSensor: random.int(0, 7) === 0 }), place(), Contacts);
    const bodies = Array.from({ length: 6 }, spawn);
    const toggle = (type) => (body) => (world.has(body, type) ? world.remove(body, type) : world.insert(body, type));
    const edits = [
      toggle(Disabled),
      toggle(Disabled),
      toggle(Character),
      toggle(Contacts),
      toggle(kit.Force),
      (body) => world.insert(body, place()),
      (body) => world.insert(body, crate({ type: pick(types), isFast: random.int(0, 1) === 1 })),
      (body) => world.insert(body, Velocity({ linear: v(random.int(-1, 1), 0) })),
      (body) => {
        const other = pick(bodies.filter((each) => each !== body));
        world.insert(body, Joint({ type: 'prismatic', a: body, b: other, axis: v(1, 0) }));
      },
      (body) => world.remove(body, Joint),
      (body) => {
        world.despawn(body);
        bodies[bodies.indexOf(body)] = spawn();
      },
    ];
    const stateOf = ({ world }) => bodies.map((body) => world.inspect(body));
    for (let round = 0; round < 25; round++) {
      advance(pick([1, 45]));
      pick(edits)(pick(bodies));
      const loaded = simulate(game, { save: local.save() });
      for (const each of [local, loaded]) each.advance(2);
      expect(stateOf(loaded)).toEqual(stateOf(local));
    }
  });
});
