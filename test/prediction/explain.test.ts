import { component, defineGame, explain, field, Owner, Prediction, simulate, system } from 'retick';
import { expect, test } from 'vitest';

const difference = { tick: 9, entity: 1, component: 'Aim', field: 'yaw', system: null };

test.each([
  [0.9999637261029524, -Math.PI, '1, expected -3.142'],
  [1.00015547370155, 1.0002513475008512, '1.0002, expected 1.0003'],
  [0.1 + 0.2, 0.3, '0.30000000000000004, expected 0.3'],
  [123456.78, 1234567890123456, '123456.78, expected 1234567890123456'],
  [{ yaw: Math.PI }, undefined, '{"yaw":3.142}, expected nothing'],
])('long fractions are rounded, but never until they look equal: %#', (actual, expected, text) => {
  expect(explain({ ...difference, actual, expected })).toBe(`Tick 9: entity 1 Aim.yaw is ${text}.`);
});

test('a predicted spawn goes by its owner, its tick and its place in that tick', () => {
  const Shot = component('Shot', { age: field.int() });
  const fire = system('fire', {}, ({ commands }) => {
    for (const who of [Owner({ player: 2 }), Owner({ player: 2 }), Prediction({ by: 'everyone' })])
      commands.spawn(Shot, who);
  });
  const { world, advance } = simulate(defineGame({ name: 'range', components: [Shot], systems: [fire] }), {
    startTick: 76,
  });
  advance();
  const names = world
    .query(Shot)
    .entities()
    .map((entity) => explain({ ...difference, entity, actual: 1, expected: 2 }).split(' ')[3]);
  expect(names).toEqual(['p2@77', 'p2@77+1', expect.stringMatching(/^e\d+@77$/)]);
});

const many = Array.from({ length: 300 }, (_, count) => ({ count }));

test.each([
  [many, many.with(250, { count: 7 }), '[250].count is 250, expected 7'],
  [many.slice(0, -1), many, '[299] is nothing, expected {"count":299}'],
  [new Map([['rope', 1]]).set('key', 2), new Map([['rope', 1]]), '["key"] is 2, expected nothing'],
  [Uint8Array.of(1, 2), Uint8Array.of(1, 3), '[1] is 2, expected 3'],
  [`${'a'.repeat(900)}b`, `${'a'.repeat(900)}c`, ` is …${'a'.repeat(100)}b", expected …${'a'.repeat(100)}c"`],
])('a long value is explained by the part that differs: %#', (actual, expected, text) => {
  expect(explain({ ...difference, component: 'Bag', field: 'items', actual, expected })).toBe(
    `Tick 9: entity 1 Bag.items${text}.`,
  );
});
