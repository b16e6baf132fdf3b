import { index, mut, query, system } from 'retick';
import { expect, test } from 'vitest';
import { Health, start } from '../support.ts';

const calls = [];
const byEntity = index(Health, {
  create: () => new Map(),
  set: (map, entity, { hp }) => calls.push(`set ${entity}`) && map.set(entity, hp),
  delete: (map, entity) => calls.push(`delete ${entity}`) && map.delete(entity),
});
const contents = (world) => Object.fromEntries(world.index(byEntity));

test('an index follows spawns, writes of every kind, removals and rewinds', () => {
  const game = start();
  const { world } = game;
  for (const hp of [1, 2, 3, 4]) world.spawn(Health({ hp }));
  game.advance();
  expect(contents(world)).toEqual({ 1: 1, 2: 2, 3: 3, 4: 4 });
  world.getMut(1, Health).hp = 10;
  world.getMut(2, Health).bypassChangeDetection().hp = 20;
  world.remove(3, Health);
  world.despawn(4);
  world.spawn(Health({ hp: 50 }));
  expect(contents(world)).toEqual({ 1: 10, 2: 20, 5: 50 });
  game.rewindTo(1);
  expect(contents(world)).toEqual({ 1: 1, 2: 2, 3: 3, 4: 4 });
  expect(contents(start().world)).toEqual({});
});

test('it is told only of the net difference, when it is asked for, even if a slot changed hands', () => {
  const { world } = start({}, { historyTicks: 0 });
  for (let count = 0; count < 100; count++) world.spawn(Health);
  world.index(byEntity);
  calls.length = 0;
  for (let count = 0; count < 500; count++) world.getMut(7, Health).hp++;
  world.despawn(world.spawn(Health));
  world.despawn(9);
  const heir = world.spawn(Health);
  expect(calls).toEqual([]);
  world.index(byEntity);
  world.index(byEntity);
  expect(calls).toEqual(['delete 9', 'set 7', `set ${heir}`]);
});

test('it is up to date between two writes of one system', () => {
  const seen = [];
  const grow = system('grow', { all: query(mut(Health)) }, ({ all, world }) =>
    all.each((health, entity) => {
      for (let count = 0; count < 3; count++) {
        health.hp++;
        seen.push(world.index(byEntity).get(entity));
      }
    }),
  );
  start({ systems: [grow], setup: (world) => world.spawn(Health) }).advance(2);
  expect(seen).toEqual([1, 2, 3, 4, 5, 6]);
});

test('asked in the middle of a long loop, it has each row that was written before, and is told of no other', () => {
  const seen = [];
  const isSkipped = (entity) => entity === 40 || entity % 100 === 0;
  const grow = system('grow', { all: query(mut(Health)) }, ({ all, world }) => {
    world.index(byEntity);
    calls.length = 0;
    all.each((health, entity) => {
      if (!isSkipped(entity)) health.hp++;
      if (entity % 7 === 0) seen.push([entity, Object.values(contents(world)).filter((hp) => hp === 1).length]);
    });
    world.index(byEntity);
  });
  const all = Array.from({ length: 300 }, (_, at) => at + 1);
  const written = all.filter((entity) => !isSkipped(entity));
  start({ systems: [grow], setup: (world) => all.map(() => world.spawn(Health)) }).advance();
  expect(seen).toEqual(seen.map(([upTo]) => [upTo, written.filter((entity) => entity <= upTo).length]));
  expect([...new Set(calls)]).toEqual(written.map((entity) => `set ${entity}`));
});

test('a method that throws costs the index no write', () => {
  const picky = index(Health, {
    create: () => new Map(),
    delete: (map, entity) => map.delete(entity),
    set(map, entity, { hp }) {
      if (hp < 0) throw new Error('negative');
      map.set(entity, hp);
    },
  });
  const { world } = start();
  for (const hp of [-1, 2]) world.spawn(Health({ hp }));
  expect(() => world.index(picky)).toThrow('negative');
  world.getMut(1, Health).hp = 1;
  expect(Object.fromEntries(world.index(picky))).toEqual({ 1: 1, 2: 2 });
});
