import { component, defineGame, field, resource, simulate } from 'retick';
import { describe, expect, test } from 'vitest';

/** A handle on a component whose one field is `value`. */
function holding(type) {
  const Box = component('Box', { value: type });
  const { world } = simulate(defineGame({ name: 'fields', components: [Box] }));
  const entity = world.spawn(Box);
  return { box: world.getMut(entity, Box), spawned: (value) => world.get(world.spawn(Box({ value })), Box).value };
}

describe('a value is rounded and clamped where it is written', () => {
  test.each([
    ['int', field.int(), 2.5, 3],
    ['int', field.int(), -2.5, -2],
    ['int', field.int(), -0, 0],
    ['int', field.int(), -0.2, 0],
    ['int', field.int(), 1e12, 2 ** 31 - 1],
    ['int', field.int(), -Infinity, -(2 ** 31)],
    ['narrow int', field.int(-1, 1), 5, 1],
    ['unsigned int', field.int(0, 2 ** 32 - 1), 2 ** 32 - 1, 2 ** 32 - 1],
    ['fixed', field.fixed(0.01), 0.07, 0.07],
    ['fixed', field.fixed(0.01), 0.1 + 0.2, 0.3],
    ['fixed', field.fixed(0.01), -0.001, 0],
    ['coarse fixed', field.fixed(4), 11, 12],
    ['bounded fixed', field.fixed(0.5, { min: -2, max: 2 }), 9, 2],
    ['angle', field.angle(), Math.PI, -Math.PI],
    ['angle', field.angle(), 2.5 * Math.PI, Math.PI / 2],
    ['angle', field.angle(), -1e-9, 0],
    ['coarse angle', field.angle(2), 1.2, Math.PI / 2],
    ['float32', field.float32(), 0.1, Math.fround(0.1)],
    ['float32', field.float32(), -1e-60, 0],
    ['float64', field.float64(), 0.1, 0.1],
    ['float64', field.float64(), -0, 0],
    ['float64', field.float64(), Infinity, Infinity],
    ['bool', field.bool(), true, true],
    ['enum', field.enum(['red', 'blue']), 'blue', 'blue'],
    ['entity', field.entity(), 2 ** 53 - 1, 2 ** 53 - 1],
    ['entity', field.entity(), null, null],
    ['string', field.string(4), 'é😀\ud800', 'é😀\ud800'],
    ['bytes', field.bytes(), Uint8Array.of(0, 255), Uint8Array.of(0, 255)],
  ])('%s %#', (_, type, written, stored) => {
    const { box, spawned } = holding(type);
    box.value = written;
    expect(box.value).toEqual(stored);
    expect(spawned(written)).toEqual(stored);
    // Writing back what was read must not drift.
    expect(box.setIfNeq({ value: stored })).toBe(false);
  });
});

describe('a refused value names the field, and changes nothing', () => {
  test.each([
    [field.int(), NaN, 'Box.value cannot be NaN: expected a number.'],
    [field.int(), '3', 'Box.value cannot be "3": expected a number.'],
    [field.fixed(0.1), NaN, 'expected a number'],
    [field.float32(), NaN, 'expected a number'],
    [field.float64(), null, 'expected a number'],
    [field.angle(), Infinity, 'expected a finite number'],
    [field.bool(), 1, 'expected true or false'],
    [field.enum(['red', 'blue']), 'constructor', 'expected one of "red", "blue"'],
    [field.entity(), 0, 'expected an entity or null'],
    [field.entity(), 1.5, 'expected an entity or null'],
    [field.string(3), 'four', 'expected a string no longer than 3'],
    [field.bytes(1), [1], 'expected a Uint8Array no longer than 1'],
    [field.list(field.int(), 2), [1, 2, 3], 'expected an array of at most 2 items'],
    [field.list(field.int()), [1, NaN], 'An item of Box.value cannot be NaN'],
    [field.map(field.string(), field.int()), { a: 1 }, 'expected a Map'],
    [field.struct({ x: field.int() }), { y: 1 }, 'Box.value has no field "y". It has: x.'],
  ])('%#', (type, value, message) => {
    const { box, spawned } = holding(type);
    const before = box.toObject();
    box.setLastChanged(0);
    expect(() => {
      box.value = value;
    }).toThrow(message);
    expect(() => spawned(value)).toThrow(message);
    expect([box.toObject(), box.lastChanged()]).toEqual([before, 0]);
  });
});

test('a field that is left out has its default, or else the value nearest to nothing', () => {
  const All = resource('All', {
    hp: field.int().default(100),
    level: field.int(3, 9),
    debt: field.fixed(0.5, { max: -1 }),
    team: field.enum(['red', 'blue']),
    target: field.entity(),
    title: field.string(),
    items: field.list(field.int()).default([1, 2]),
    home: field.struct({ x: field.int().default(4), isSet: field.bool() }),
  });
  const { world } = simulate(defineGame({ name: 'fields', components: [All] }));
  expect(world.resource(All).toObject()).toEqual({
    ...{ hp: 100, level: 3, debt: -1, team: 'red', target: null },
    ...{ title: '', items: [1, 2], home: { x: 4, isSet: false } },
  });
});

test('values are copied on the way in and out', () => {
  const { box } = holding(field.struct({ data: field.bytes(), items: field.list(field.int()) }));
  const given = { data: Uint8Array.of(1), items: [1] };
  box.value = given;
  given.data[0] = given.items[0] = 2;
  box.value.data[0] = 3;
  box.toObject().value.items.push(4);
  expect(box.toObject().value).toEqual({ data: Uint8Array.of(1), items: [1] });
});

test('a map iterates by key, and keys that round to one are merged', () => {
  const { box } = holding(field.map(field.int(), field.string()));
  box.value.replace(new Map(Object.entries({ ten: 10, two: 2.1, deux: 1.9 }).map(([name, key]) => [key, name])));
  box.value.set(-1, 'minus');
  expect([...box.value].join(' ')).toBe('-1,minus 2,deux 10,ten');
});

test('fields may have names that classes and functions use', () => {
  const names = ['name', 'length', 'get', 'set', 'static', 'value', 'kind', 'prototype', 'slot', 'table'];
  const Odd = component('Odd', Object.fromEntries(names.map((name) => [name, field.int()])));
  const { world } = simulate(defineGame({ name: 'fields', components: [Odd] }));
  const odd = world.getMut(world.spawn(Odd), Odd);
  for (const [at, name] of names.entries()) odd[name] = at;
  expect(names.map((name) => odd[name])).toEqual([...names.keys()]);
});

describe('a wrong definition throws at once', () => {
  test.each([
    [() => field.int(5, 1), 'field.int: max must be a whole number from 5'],
    [() => field.int(-1, 2 ** 32 - 1), 'field.int: max'],
    [() => field.fixed(0), 'field.fixed: step must be a number'],
    [() => field.fixed(0.1, { minimum: 0 }), 'has no option "minimum". It has: min, max.'],
    [() => field.fixed(0.001, { max: 1e9 }), 'field.fixed: max'],
    [() => field.angle(31), 'field.angle: bits'],
    [() => field.enum(['a', 'a']), 'different strings'],
    [() => field.enum([]), 'different strings'],
    [() => field.string(0), 'field.string: maxLength'],
    [() => field.list(field.int), 'is a function, not a field. Call one of the field types'],
    [() => field.map(field.list(field.int()), field.int()), 'cannot be keyed by a list'],
    [() => field.struct({}), 'at least one field'],
    [() => field.bool().default(0), 'The default cannot be 0'],
    [() => component('Bad', { x: 0 }), 'Bad.x is 0, not a field'],
    [() => component('Bad', { 'x(){}': field.int() }), 'cannot name a field of Bad'],
    [() => component('Bad', { isChanged: field.bool() }), 'Bad.isChanged would hide the method'],
    [() => component('two words'), 'cannot name a component'],
    [() => component('Bad', {}, { synced: true }), 'has no option "synced"'],
    [() => component('Bad', { n: field.int() }, { interpolate: true }), 'nothing to interpolate'],
    [() => resource('Bad', {}, { sync: 'owner' }), 'must be one of "all", "server"'],
  ])('%#', (define, message) => expect(define).toThrow(message));
});
