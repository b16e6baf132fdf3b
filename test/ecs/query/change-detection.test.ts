import { Added, Changed, field, mut, Or, query, Removed, resource, SpawnDetails, Spawned, system, when } from 'retick';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { SlotSet } from '../../../shared/ecs/storage/slots.ts';
import { drain, Frozen, Health, onTicks, Position, start } from '../support.ts';

/** A system that notes, as `tick:entity`, what passes a filter. */
function watcher(filter, name = 'watch', placement = {}) {
  const seen = [];
  const run = ({ found, tick }) => seen.push(...found.entities().map((entity) => `${tick}:${entity}`));
  return { seen, system: system(name, { found: query(filter) }, run, placement) };
}

const hurt = (...ticks) =>
  system('hurt', { all: query(mut(Health)) }, ({ all }) => all.each((health) => health.hp--), {
    runIf: onTicks(...ticks),
  });
const setup = (world) => world.spawn(Health({ hp: 10 }));

test('each system sees a change once, whether it runs before the writer, after it or seldom', () => {
  const [before, after] = [watcher(Changed(Health), 'before'), watcher(Changed(Health), 'after')];
  const seldom = watcher(Changed(Health), 'seldom', { runIf: onTicks(1, 9, 12) });
  start({ systems: [before.system, hurt(3, 5), after.system, seldom.system], setup }).advance(12);
  expect(before.seen).toEqual(['1:1', '4:1', '6:1']);
  expect(after.seen).toEqual(['1:1', '3:1', '5:1']);
  expect(seldom.seen).toEqual(['1:1', '9:1']);
});

test("a system's first run sees everything as new, however late it is", () => {
  const all = [Added(Health), Changed(Health), Spawned].map((filter, at) =>
    watcher(filter, `watch${at}`, { runIf: onTicks(300, 301) }),
  );
  start({ systems: all.map((each) => each.system), setup }).advance(301);
  for (const { seen } of all) expect(seen).toEqual(['300:1']);
});

test('a system does not see its own writes in its next run, but does see its commands', () => {
  const seen = [];
  const own = system('own', { found: query(Changed(Health)) }, ({ found, world, commands, tick }) => {
    seen.push(found.count());
    if (tick === 1) world.getMut(1, Health).hp = 1;
    if (tick === 2) commands.insert(1, Health);
  });
  start({ systems: [own], setup }).advance(4);
  expect(seen).toEqual([1, 0, 1, 0]);
});

test('inserting over a value is a change, and removing it first makes it an addition', () => {
  const [added, changed] = [watcher(Added(Health), 'added'), watcher(Changed(Health), 'changed')];
  const game = start({ systems: [added.system, changed.system], setup });
  game.advance();
  game.world.insert(1, Health);
  game.advance();
  game.world.remove(1, Health);
  game.world.insert(1, Health);
  game.advance();
  expect([added.seen.join(), changed.seen.join()]).toEqual(['1:1,3:1', '1:1,2:1,3:1']);
});

describe.each(['component', 'resource'])('on a %s', (kind) => {
  const Lives = resource('Lives', { hp: field.int().default(10) });

  /** Lets a system `use` a value of 10 in tick 2. Returns what it returned, and what the next system then saw. */
  function after(use) {
    const outcome = {};
    const valueIn = (context) => (kind === 'resource' ? context.lives : context.all.single()[0]);
    const write = (context) => {
      outcome.result = use(valueIn(context));
    };
    const read = (context) => {
      const value = valueIn(context);
      Object.assign(outcome, { hp: value.hp, isChanged: value.isChanged(), isAdded: value.isAdded() });
      if (kind === 'component') expect(context.changed.count()).toBe(Number(value.isChanged()));
    };
    const systems = [
      system('write', { all: query(mut(Health)), lives: mut(Lives) }, write, { runIf: onTicks(2) }),
      system('read', { all: query(Health), changed: query(Changed(Health)), lives: Lives }, read),
    ];
    const game = start({ systems, setup });
    game.advance();
    expect(outcome).toEqual({ hp: 10, isChanged: true, isAdded: true });
    game.advance();
    const seen = [outcome.result, outcome.hp, outcome.isChanged];
    expect(outcome.isAdded).toBe(false);
    game.rewindTo(1);
    expect((kind === 'resource' ? game.world.resource(Lives) : game.world.get(1, Health)).hp).toBe(10);
    return seen;
  }

  test.each([
    ['reading through mut marks nothing', (value) => value.hp, [10, 10, false]],
    ['writing an equal value marks a change', (value) => (value.hp = 10), [10, 10, true]],
    ['setChanged marks without writing', (value) => value.setChanged(), [undefined, 10, true]],
    ['bypassChangeDetection writes without marking', (value) => (value.bypassChangeDetection().hp = 3), [3, 3, false]],
    ['setIfNeq leaves a value that rounds the same', (value) => value.setIfNeq({ hp: 10.2 }), [false, 10, false]],
    ['setIfNeq writes another value', (value) => value.setIfNeq({ hp: 4 }), [true, 4, true]],
    ['replaceIfNeq returns the old value', (value) => value.replaceIfNeq({ hp: 4 }), [{ hp: 10 }, 4, true]],
    ['replaceIfNeq returns nothing if equal', (value) => value.replaceIfNeq({ hp: 10 }), [undefined, 10, false]],
    ['mapUnchanged marks nothing', (value) => value.mapUnchanged('hp').value, [10, 10, false]],
    ['a write through mapUnchanged marks', (value) => (value.mapUnchanged('hp').value = 2), [2, 2, true]],
    ['mapUnchanged has setIfNeq', (value) => value.mapUnchanged('hp').setIfNeq(10), [false, 10, false]],
    ['mapUnchanged has replaceIfNeq', (value) => value.mapUnchanged('hp').replaceIfNeq(1), [10, 1, true]],
    ['mapUnchanged can bypass', (value) => (value.mapUnchanged('hp').bypassChangeDetection().value = 2), [2, 2, false]],
    [
      'setLastChanged can take a change back',
      (value) => {
        const old = value.lastChanged();
        value.hp = 5;
        const isNewer = value.lastChanged() > old;
        value.setLastChanged(old);
        return isNewer;
      },
      [true, 5, false],
    ],
  ])('%s', (_, use, expected) => expect(after(use)).toEqual(expected));
});

test('setIfNeq touches only the fields given, and writes none if one is refused', () => {
  const { world } = start();
  const position = world.getMut(world.spawn(Position({ x: 1, y: 2 })), Position);
  position.setIfNeq({ x: 3 });
  expect(() => position.setIfNeq({ x: 4, y: NaN })).toThrow('Position.y cannot be NaN');
  expect(position.toObject()).toEqual({ x: 3, y: 2 });
});

test('Removed tells each reader of each removal and despawn once', () => {
  const seen = { often: [], seldom: [] };
  const reader = (name, runIf) =>
    system(name, { lost: Removed(Health) }, ({ lost }) => seen[name].push(drain(lost)), { runIf });
  const game = start({ systems: [reader('often'), reader('seldom', when.every(3))] });
  const [a, b, c] = [game.world.spawn(Health), game.world.spawn(Health), game.world.spawn(Frozen)];
  game.world.remove(b, Health);
  game.world.remove(c, Health);
  game.advance();
  game.world.despawn(a);
  game.world.despawn(c);
  game.advance(5);
  expect(seen).toEqual({ often: [[b], [a], [], [], [], []], seldom: [[b, a], []] });
});

test('SpawnDetails tells when and by which system, and a despawn can be asked about for 256 ticks', () => {
  const seen = [];
  const spawner = system('spawner', {}, ({ commands }) => commands.spawn(Health), { runIf: onTicks(2) });
  const look = system('look', { all: query(SpawnDetails, Health) }, ({ all, tick }) =>
    all.each((info, health, entity) => {
      expect(info.spawnedAt).toBe(health.lastChanged());
      seen.push(`${tick}:${entity} ${info.isSpawned} ${info.spawnedBy}`);
    }),
  );
  const game = start({ systems: [spawner, look], setup });
  const { world } = game;
  game.advance(2);
  expect(seen).toEqual(['1:1 true undefined', '2:1 false undefined', '2:2 true spawner']);
  expect(world.despawnedAt(2)).toBeUndefined();
  world.despawn(2);
  const { spawnedAt: now } = world.spawnDetails(world.spawn());
  game.advance(256);
  expect(world.despawnedAt(2)).toBe(now);
  game.advance();
  expect(world.despawnedAt(2)).toBeUndefined();
});

test.each([
  ['Changed', Changed(Health), (world, id) => world.getMut(id, Health).hp++],
  ['Added', Added(Frozen), (world, id) => [world.remove(id, Frozen), world.insert(id, Frozen)]],
  ['Spawned', Spawned, (world) => world.spawn(Health)],
  ['Or of change filters', Or(Changed(Position), Changed(Health)), (world, id) => world.getMut(id, Health).hp++],
])('%s looks at what changed and not at all 5,000 entities, after a rewind too', (_, filter, change) => {
  const counts = [];
  const watch = system('watch', { found: query(Health, filter) }, ({ found }) => counts.push(found.count()));
  const game = start({ systems: [watch] });
  for (let count = 0; count < 5000; count++) game.world.spawn(Health, Frozen);
  game.advance(2);
  // Every list that a query tests comes from here.
  const { listInto } = SlotSet.prototype;
  let listed = [];
  const spy = vi.spyOn(SlotSet.prototype, 'listInto').mockImplementation(function (list) {
    listed.push(listInto.call(this, list).length);
    return list;
  });
  onTestFinished(() => spy.mockRestore());
  for (let round = 0; round < 2; round++) {
    for (const id of [7, 2500, 4999]) change(game.world, id);
    listed = [];
    game.advance();
    expect(Math.max(...listed)).toBe(3);
    game.rewindTo(2);
  }
  expect(counts).toEqual([5000, 0, 3, 3]);
});
