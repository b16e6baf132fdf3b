import { field, mut, Or, optional, query, resource, system, With, Without } from 'retick';
import { expect, test } from 'vitest';
import { Frozen, Health, Position, start } from '../support.ts';

/** Runs `use` in a system, on entities 1 to 4. */
function inSystem(terms, use) {
  let result = null;
  const probe = system('probe', { found: query(...terms) }, ({ found, world }) => {
    result = use(found, world);
  });
  const setup = (world) => {
    world.spawn(Health({ hp: 1 }));
    world.spawn(Health({ hp: 2 }), Position({ x: 2 }));
    world.spawn(Health({ hp: 3 }), Frozen);
    world.spawn(Position({ x: 4 }), Frozen);
  };
  start({ systems: [probe], setup }).advance();
  return result;
}

test.each([
  ['nothing', [], [1, 2, 3, 4]],
  ['one component', [Health], [1, 2, 3]],
  ['two components', [Health, mut(Position)], [2]],
  ['With', [Health, With(Frozen)], [3]],
  ['Without', [Health, Without(Frozen)], [1, 2]],
  ['Without alone', [Without(Health)], [4]],
  ['Or', [Or(With(Position), With(Frozen))], [2, 3, 4]],
  ['Or inside Or', [Or(Without(Health), Or(With(Position)))], [2, 4]],
  ['optional alone', [optional(Position)], [1, 2, 3, 4]],
  ['a contradiction', [Health, Without(Health)], []],
])('a query of %s finds the same entities however it is asked', (_, terms, expected) => {
  const answers = inSystem(terms, (found, world) => {
    const visited = [];
    found.each((...match) => visited.push(match.at(-1)));
    expect(found.count()).toBe(expected.length);
    const iterated = [...found].map((match) => match.at(-1));
    const fitting = [1, 2, 3, 4].filter((id) => found.get(id));
    return [visited, iterated, fitting, found.entities(), world.query(...terms).entities()];
  });
  for (const answer of answers) expect(answer).toEqual(expected);
});

test('an optional term is undefined where the component is missing, and can be written where it is not', () => {
  const xs = inSystem([Health, optional(mut(Position))], (found) => {
    found.each((health, position) => {
      if (position) position.x += health.hp;
    });
    return [...found].map(([, position]) => position?.x);
  });
  expect(xs).toEqual([undefined, 4, undefined]);
});

test('handles held at once never alias: a nested loop, and a lookup in a loop', () => {
  const seen = inSystem([Health], (found, world) => {
    const all = [];
    found.each((outer) => found.each((inner) => all.push(`${world.get(1, Health).hp}${outer.hp}${inner.hp}`)));
    return all.join(' ');
  });
  expect(seen).toBe('111 112 113 121 122 123 131 132 133');
});

test('pairs visits each unordered pair once, and can write both', () => {
  const seen = inSystem([mut(Health)], (found) => {
    const all = [];
    found.pairs(([a, first], [b, second]) => {
      all.push(`${first}-${second}`);
      a.hp += 10;
      b.hp += 100;
    });
    return [...all, ...[...found].map(([{ hp }]) => hp)];
  });
  expect(seen).toEqual(['1-2', '1-3', '2-3', 21, 112, 203]);
});

test('single gives the only match or none, and refuses several', () => {
  expect(inSystem([Health, With(Frozen)], (found) => found.single()[0].hp)).toBe(3);
  expect(inSystem([Health, Position, Frozen], (found) => found.single())).toBeUndefined();
  expect(() => inSystem([Health], (found) => found.single())).toThrow('one entity for query(Health), but 3 match');
});

test('a term without mut cannot be written', () => {
  expect(() => inSystem([Health], (found) => found.each((health) => health.hp++))).toThrow('Health.hp is read-only');
});

test('entities come in spawn order, whatever slots they reuse and whenever they got the component', () => {
  const { world } = start({}, { historyTicks: 0 });
  let live = [];
  for (let round = 0; round < 6; round++) {
    const fresh = Array.from({ length: 100 }, () => world.spawn());
    for (const entity of fresh.toReversed()) world.insert(entity, Health);
    live = [...live, ...fresh].filter((entity) => (entity * 7 + round) % 3 === 0 || void world.despawn(entity));
    expect(world.query(Health).entities()).toEqual(live);
  }
});

test('what is not a term is refused where the query is written', () => {
  expect(() => query(Health({ hp: 1 }))).toThrow('A query takes components, mut(), optional() and filters');
  expect(() => query(With)).toThrow('but got a function');
  expect(() => query(mut(resource('Score', { n: field.int() })))).toThrow('but got the resource Score');
  expect(() => Or(Health)).toThrow('Or takes one or more filters');
});
