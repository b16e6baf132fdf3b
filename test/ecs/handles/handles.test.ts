import { inspect } from 'node:util';
import { component, defineGame, field, mut, Parent, simulate } from 'retick';
import { expect, test } from 'vitest';

const Position = component('Position', { x: field.int(), y: field.int() });
const Bag = component('Bag', {
  counts: field.map(field.string(), field.int()),
  log: field.list(field.struct({ at: field.int() })),
  lock: field.timer(),
});
const contents = { counts: new Map([['gem', 2]]), log: [{ at: 7 }], lock: { startedAt: 0, ticks: 5, repeats: false } };
const start = () => simulate(defineGame({ name: 'handles', components: [Position, Bag] })).world;

test('spreading a component is refused, since it would lose every field', () => {
  const world = start();
  const position = world.getMut(world.spawn(Position({ x: 3, y: 4 })), Position);
  expect(() => Position({ ...position, x: 1 })).toThrow('Spread its toObject()');
  expect(() => position.setIfNeq({ ...position, x: 1 })).toThrow('Spread its toObject()');
  world.each(mut(Position), (cursor) => expect(() => Position({ ...cursor })).toThrow('Spread its toObject()'));
  expect(() => Position({ $x: 1 })).toThrow('has no field "$x"');
  expect(world.inspect(world.spawn(Position(position)))).toEqual({ Position: { x: 3, y: 4 } });
});

test("a component's JSON has its own values, and no other entity's", () => {
  const world = start();
  world.spawn(Bag({ counts: new Map([['secret', 1]]) }));
  const bag = world.get(world.spawn(Bag(contents)), Bag);
  expect(JSON.parse(JSON.stringify(bag))).toEqual({ ...contents, counts: [['gem', 2]] });
});

test('logging a component or a part of one shows its values', () => {
  const world = start();
  const entity = world.spawn(Bag(contents));
  const bag = world.get(entity, Bag);
  const parts = ({ counts, log, lock }) => [counts, log, log.at(0), lock];
  expect([bag, ...parts(bag)].map((part) => inspect(part))).toEqual(
    [contents, ...parts(contents)].map((part) => inspect(part)),
  );
  world.despawn(entity);
  expect(inspect(bag)).toBe('[removed Bag]');
});

test.each([null, undefined])('a lookup of %s finds nothing', (nothing) => {
  const world = start();
  world.spawn(Position, Parent({ entity: null }));
  expect([world.exists(nothing), world.has(nothing, Position), world.children(nothing)]).toEqual([false, false, []]);
  const found = [
    world.get(nothing, Position),
    world.query().get(nothing),
    world.inspect(nothing),
    world.spawnDetails(nothing),
  ];
  expect(found).toEqual([undefined, undefined, undefined, undefined]);
});
