// Edges at which a comparison that is off by one, or a guard that is left out, would otherwise go unnoticed.
import { Added, Changed, component, defineGame, field, MAX_CHANGE_AGE, mut, Parent, query, system } from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { Clock } from '../../../shared/ecs/storage/clock.ts';
import { Health, start } from '../support.ts';

/** After the tick's last system, and how to name a stamp by its age. */
function clockAt(tick) {
  const clock = new Clock(['a', 'b', 'c']);
  clock.tick = tick;
  clock.enter(clock.stride);
  return { clock, aged: (age) => (clock.now - age) >>> 0 };
}

/** Lets change ticks pass as if no system had run, with each scan that falls due. */
function sleep({ store }, changeTicks) {
  const end = store.clock.tick + Math.ceil(changeTicks / store.clock.stride);
  while (store.clock.tick < end) store.setTick(Math.min(end, store.clock.tick + 10_000_000));
}

test.each([9, 10 ** 8])('two stamps are the same if they are equal or both of the greatest age, at tick %i', (tick) => {
  const { clock, aged } = clockAt(tick);
  const ages = [0, 5, MAX_CHANGE_AGE - 1, MAX_CHANGE_AGE, MAX_CHANGE_AGE + 1];
  const table = ages.map((a) => ages.map((b) => +clock.isSame(aged(a), aged(b))).join(''));
  expect(table).toEqual(['10000', '01000', '00100', '00011', '00011']);
});

test('a stamp names the system that made it or its commands, in any earlier tick, until it is too old', () => {
  const { clock, aged } = clockAt(100);
  for (const tick of [100, 99, 3]) {
    const systems = [0, 1, 2, 3, 4, 5, 6].map((phase) => clock.systemAt(clock.stampAt(tick, phase)));
    expect(systems).toEqual([-1, 0, 0, 1, 1, 2, 2]);
  }
  expect([clock.systemAt(aged(MAX_CHANGE_AGE)), clock.systemAt(aged(MAX_CHANGE_AGE - 3)) >= 0]).toEqual([-1, true]);
});

test('a first run sees as new what was made just before the change ticks wrapped', () => {
  let seen = [];
  const params = { changed: query(Health, Changed(Health)), added: query(Added(Health)) };
  const look = ({ changed, added }) => (seen = [changed.single()?.[0].isChanged(), added.count()]);
  const startTick = Math.floor(2 ** 32 / 3) - 3;
  const game = start(
    { systems: [system('look', params, look, { runIf: ({ tick }) => tick > startTick + 5 })] },
    { startTick },
  );
  game.world.spawn(Health);
  game.advance(6);
  expect(seen).toEqual([true, 1]);
});

test("a system's own write, whose stamp is its last run, is not new to a filter that tests every entity", () => {
  const counts = [];
  const write = system('write', { all: query(mut(Health)) }, ({ all, world }) => {
    counts.push(world.query(Changed(Health)).count());
    all.each((health) => health.hp++);
  });
  const game = start({ systems: [write] });
  game.world.spawn(Health);
  game.advance(2);
  expect(counts).toEqual([1, 0]);
});

test('a tracked write that has reached the greatest age is not new to a system that slept through it', () => {
  const counts = [];
  const look = system('look', { changed: query(Changed(Health)) }, ({ changed }) => counts.push(changed.count()));
  const { world, advance } = start({ systems: [look] }, { historyTicks: 0 });
  const entity = world.spawn(Health);
  advance();
  world.getMut(entity, Health).hp++;
  sleep(world, MAX_CHANGE_AGE + 9);
  advance();
  expect(counts).toEqual([1, 0]);
});

test('the scan keeps each of the two stamps of a row from wrapping, however young the other is', () => {
  const { world } = start({}, { historyTicks: 0 });
  const { clock } = world.store;
  const table = world.store.table(Health.layout);
  const written = world.spawn(Health);
  const ages = (stamps, entity) => (clock.now - stamps[world.slotOf(entity)]) >>> 0;
  sleep(world, MAX_CHANGE_AGE);
  const backdated = world.spawn(Health);
  world.getMut(backdated, Health).setLastChanged(world.get(written, Health).lastChanged());
  world.getMut(written, Health).hp++;
  sleep(world, 2 ** 32 - MAX_CHANGE_AGE + 1000);
  expect(Math.min(ages(table.added, written), ages(table.changed, backdated))).toBeGreaterThanOrEqual(MAX_CHANGE_AGE);
});

test('no rewind undoes what was done unrecorded, outside the tables either', () => {
  const { world, advance, rewindTo } = start();
  advance();
  world.store.history.unrecorded(() => world.store.noteDespawn(7));
  world.store.noteDespawn(8);
  rewindTo(1);
  expect([7, 8].map((entity) => world.despawnedAt(entity) !== undefined)).toEqual([true, false]);
});

test('a chain of 1,000 commands is applied, and one more is refused', () => {
  const Chain = component('Chain', { left: field.int() });
  Chain.onInsert(({ left }, entity, world) => left > 1 && world.commands.insert(entity, Chain({ left: left - 1 })));
  const { world } = start({ components: [Chain] });
  expect(world.get(world.spawn(Chain({ left: 1000 })), Chain).left).toBe(1);
  expect(() => world.spawn(Chain({ left: 1001 }))).toThrow('a chain of 1000 commands');
});

test('a clone handler cannot write to its source', () => {
  const { world } = start();
  const handlers = [Health.cloneWith((source) => ({ hp: source.hp++ }))];
  expect(() => world.clone(world.spawn(Health), { handlers })).toThrow('Health.hp is read-only here');
});

test('under the rules of a version 1 recording, a ring of parents stands, is cloned once round, and is despawned', () => {
  const { world } = start();
  world.store.rules = 1;
  const root = world.spawn();
  world.insert(root, Parent({ entity: world.spawn(Parent({ entity: root })) }));
  const copy = world.clone(root, { recursive: true });
  world.despawn(root);
  expect(world.query().entities()).toEqual([copy, ...world.children(copy)]);
  expect(world.query().count()).toBe(2);
});

test('a client makes no entity of its own for a spawn that it does not predict', () => {
  const counts = new Set();
  const make = system('make', { all: query(Health) }, ({ all, commands, tick }) => {
    if (tick === 60) commands.spawn(Health);
    if (tick === 61) counts.add(all.count());
  });
  const match = createMatch(defineGame({ name: 'unowned', systems: [make] }));
  match.join({ latencyMs: 100 });
  match.until(() => counts.size > 0);
  expect([...counts]).toEqual([0]);
});
