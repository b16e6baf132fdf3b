// Bodies that are changed in play.
import { Disabled, simulate } from 'retick';
import { describe, expect, test } from 'vitest';
import { BOTH, PLANE } from './both.ts';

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
});

// Only the sleepers that something has touched are tested, but a world that has just been loaded tests them all.
describe('a world that has only the components goes on as the running one does', () => {
  const { scene, crate, at, v, Joint, Contacts, Character, Force, Velocity } = PLANE;
  const toggle = (type) => (world, body) =>
    world.has(body, type) ? world.remove(body, type) : world.insert(body, type);
  const put = (make) => (world, body, round) => world.insert(body, make(round, body));
  const edits = {
    disabling: toggle(Disabled),
    walking: toggle(Character),
    'losing a required component': toggle(Force),
    moving: put((round) => at(round === 0 ? -5 : 0.5, 1.5)),
    'changing type': put((round) => crate({ type: round === 0 ? 'fixed' : 'dynamic' })),
    'becoming a sensor': put((round) => crate({ type: 'fixed' }, { isSensor: round === 0 })),
    starting: put((round) => Velocity({ linear: v(round === 0 ? 1 : 0, 0) })),
    joining: put((round, a) => Joint({ type: 'prismatic', a, axis: v(round, 1) })),
  };

  test.each(Object.keys(edits))('after %s, and after undoing it', (name) => {
    for (const target of [0, 1, 2, 3]) {
      const { world, advance, local, game } = scene({ components: [Disabled] });
      const stack = ['kinematic', 'dynamic', 'dynamic'].map((type, y) =>
        world.spawn(crate({ type }), at(0, y + 0.5), Contacts),
      );
      const hook = world.spawn(crate({ type: 'fixed' }), at(0, 9));
      world.spawn(Joint({ type: 'prismatic', a: hook, b: stack[2], axis: v(0, 1) }));
      const bodies = [...stack, hook];
      const stateOf = ({ world }) => bodies.map((body) => world.inspect(body));
      for (const round of [0, 1]) {
        advance(60);
        edits[name](world, bodies[target], round);
        const loaded = simulate(game, { save: local.save() });
        for (const each of [local, loaded]) each.advance(2);
        expect(stateOf(loaded)).toEqual(stateOf(local));
      }
    }
  });
});
