// The match's judge also compares every snapshot here with the server's state.
import { component, defineGame, field, mut, query, system } from 'retick';
import { createMatch } from 'retick/testing';
import { describe, expect, test } from 'vitest';
import { times } from './random-fields.ts';
import { departures, Health, idsIn, Position, Purse, start, tap } from './support.ts';

const set = (world, entity, type, values) => world.getMut(entity, type).setIfNeq(values);
const idle = () => {};

test('a client that joins between two sends, after public and private changes, has exactly its own view', () => {
  const { match, run, avatarOf } = start();
  const first = match.join();
  const [crate] = run((_, commands) => commands.spawn(Health({ hp: 1 })));
  run(idle);
  match.until(() => match.world.tick % 6 === 2);
  set(match.world, crate, Health, { hp: 2 });
  set(match.world, avatarOf(first), Purse, { gold: 50 });
  const sentBefore = match.stats.snapshots;
  const second = match.join();
  match.advance(1);
  expect(match.stats.snapshots - sentBefore).toBe(2);
  for (const { client } of [first, second]) expect(client.confirmed.get(crate, Health).hp).toBe(2);
  const purses = ({ client }) => [first, second].map((each) => client.confirmed.get(avatarOf(each), Purse)?.gold);
  expect([purses(first), purses(second)]).toEqual([
    [50, undefined],
    [undefined, 0],
  ]);
});

test('three snapshots in one frame, with two components changing on alternate ticks, give the exact state', () => {
  const alternate = system('alternate', { all: query(mut(Position), mut(Health)) }, ({ all, tick }) =>
    all.each(
      (position, health) => tick <= 90 && (tick % 2 ? position.setIfNeq({ x: tick }) : health.setIfNeq({ hp: tick })),
    ),
  );
  const { match, run } = start({ snapshotRate: 60, systems: [alternate] });
  const player = match.join({ framesPerSecond: 20 });
  const [crate] = run((_, commands) => commands.spawn(Position, Health));
  const frames = tap(player);
  const perFrame = [];
  player.onFrame(() => {
    perFrame.push(frames.splice(0).length);
    const { confirmed } = player.client;
    const last = Math.min(90, confirmed.tick);
    expect([confirmed.get(crate, Position).x, confirmed.get(crate, Health).hp].sort((a, b) => a - b)).toEqual([
      last - 1,
      last,
    ]);
  });
  match.advance(2500);
  expect(perFrame.filter((count) => count === 3).length).toBeGreaterThan(40);
  expect(player.client.view.inspect(crate)).toEqual({ Position: { x: 89, y: 0 }, Health: { hp: 90 } });
});

// With interest, what is new to a client is worked out by other code.
describe.each([
  ['everyone sees all', {}],
  ['with interest', { interest: { hide: () => false } }],
])('%s', (_, settings) => {
  test('a despawn and an equal spawn in its slot, between two sends, are one removal and one whole spawn', () => {
    const { match, run } = start(settings);
    const player = match.join();
    const { confirmed } = player.client;
    const { store } = match.room.simulation;
    const [old] = run((_, commands) => commands.spawn(Health({ hp: 7 })));
    match.advance(500);
    const [slot, handle, gone] = [store.slotOf(old), confirmed.get(old, Health), departures(player)];
    const [, fresh] = run(
      (_, commands) => commands.despawn(old),
      (_, commands) => commands.spawn(Health({ hp: 7 })),
    );
    expect(store.slotOf(fresh)).toBe(slot);
    expect([confirmed.exists(old), confirmed.get(fresh, Health).hp]).toEqual([false, 7]);
    expect(() => handle.hp).toThrow(/Health/);
    match.advance(500);
    expect(gone).toEqual([[old, 'despawned']]);
  });

  test.each([
    ['two sends', 0],
    ['dropped sends', 1000],
  ])('changes that undo each other between %s leave the exact state, and run no hook on the client', (_, dropMs) => {
    const hooks = [];
    const Mark = component('Mark', { n: field.int() });
    Mark.onAdd((_, __, world) => void hooks.push(['add', world === match.world]));
    Mark.onRemove((_, __, world) => void hooks.push(['remove', world === match.world]));
    const { match, run } = start({ ...settings, components: [Mark] });
    const player = match.join();
    const [[back, brief, swing]] = run((_, commands) =>
      [Mark({ n: 1 }), Health, Health({ hp: 1 })].map((it) => commands.spawn(it)),
    );
    match.advance(500);
    const [before, gone] = [idsIn(player.client.view), departures(player)];
    hooks.length = 0;
    player.link.dropSends(dropMs);
    let ghost = null;
    const there = (world, commands) => {
      commands.remove(back, Mark);
      commands.insert(brief, Mark);
      ghost = commands.spawn(Health);
      set(world, swing, Health, { hp: 2 });
    };
    const andBack = (world, commands) => {
      commands.insert(back, Mark({ n: 2 }));
      commands.remove(brief, Mark);
      commands.despawn(ghost);
      set(world, swing, Health, { hp: 1 });
    };
    if (dropMs > 0) run(there);
    run(dropMs > 0 ? idle : there, andBack);
    match.advance(1500);
    const { view } = player.client;
    expect([back, brief, swing].map((entity) => view.inspect(entity))).toEqual([
      { Mark: { n: 2 } },
      { Health: { hp: 0 } },
      { Health: { hp: 1 } },
    ]);
    expect([idsIn(view), gone]).toEqual([before, []]);
    expect(hooks).toEqual(['remove', 'add', 'add', 'remove'].map((hook) => [hook, true]));
  });

  test('a client whose bytes are held back while the next are encoded gets only its own', () => {
    const { match, run, avatarOf } = start(settings);
    const players = [match.join(), match.join()];
    const heard = players.map((player) => {
      const golds = [];
      const read = () => players.map((each) => player.client.confirmed.get(avatarOf(each), Purse)?.gold);
      player.link.onBytes((_, direction) => direction === 'down' && golds.push(read()));
      return golds;
    });
    run(idle);
    players[0].link.stall(1000, 'down');
    for (const golds of heard) golds.length = 0;
    for (const gold of [1, 2, 3])
      run((world) => players.map((player, at) => set(world, avatarOf(player), Purse, { gold: gold + 1000 * at })));
    expect(heard[0]).toEqual([]);
    match.advance(1000);
    expect(heard[0].slice(0, 3)).toEqual([1, 2, 3].map((gold) => [gold, undefined]));
    expect(heard[1].slice(0, 3)).toEqual([1001, 1002, 1003].map((gold) => [undefined, gold]));
  });

  test('the next snapshot is differences, and the one after a dropped send is absolute values of what changed', () => {
    const { match, run } = start(settings);
    const player = match.join();
    const [movers] = run((_, commands) =>
      times(1000, (at) => commands.spawn(Position({ x: 5000 + at, y: 5000 }))).slice(0, 100),
    );
    const frames = tap(player);
    const move = () => run((world) => movers.map((entity) => world.getMut(entity, Position).x++));
    times(3, move);
    expect(frames.at(-1).length).toBeLessThan(100);
    player.link.dropSends(150);
    const count = frames.length;
    move();
    expect([frames.length, match.stats.skippedSnapshots]).toEqual([count, 1]);
    move();
    expect(frames.at(-1).length).toBeGreaterThan(600);
    expect(frames.at(-1).length).toBeLessThan(1200);
    times(2, move);
    expect(frames.at(-1).length).toBeLessThan(100);
    expect(player.client.confirmed.get(movers[9], Position).x).toBe(5016);
  });

  test('a bypassed write reaches neither a present client nor a later one, until the next tracked write', () => {
    const { match, run } = start(settings);
    const early = match.join();
    const [crate] = run((_, commands) => commands.spawn(Position({ x: 1 })));
    run((world) => Object.assign(world.getMut(crate, Position).bypassChangeDetection(), { x: 2 }));
    const players = [early, match.join()];
    const seen = () => players.map(({ client }) => client.confirmed.get(crate, Position).toObject());
    expect(seen()).toEqual(times(2, () => ({ x: 1, y: 0 })));
    run((world) => set(world, crate, Position, { y: 3 }));
    expect(seen()).toEqual(times(2, () => ({ x: 2, y: 3 })));
  });

  test('a push on a 10,000-item list sends one item, and a push and a pop send nothing', () => {
    const Log = component('Log', { items: field.list(field.float64()) });
    const { match, run } = start({ ...settings, components: [Log] });
    const player = match.join();
    const [log] = run((_, commands) => commands.spawn(Log({ items: times(10_000, Math.sqrt) })));
    const frames = tap(player);
    // Headers vary with the timing of inputs.
    player.pause(60_000);
    run(idle);
    const sizeAfter = (...steps) => run(...steps) && frames.at(-1).length;
    const items = (world) => world.getMut(log, Log).items;
    const empty = sizeAfter(idle);
    expect(
      sizeAfter(
        (world) => items(world).push(0.5),
        (world) => items(world).pop(),
      ),
    ).toBe(empty);
    expect(sizeAfter((world) => items(world).push(0.25)) - empty).toBeLessThan(8 + 10);
    const held = player.client.confirmed.get(log, Log).items;
    expect([held.length, held.at(-1)]).toEqual([10_001, 0.25]);
  });
});

test.each([8, 16, 64, 1024])('a snapshot of %i KiB is exact, whether it is the first or a later one', (kib) => {
  const Blob = component('Blob', { data: field.bytes(1024) });
  const data = (at) => new Uint8Array(1024).map((_, index) => index * at);
  const { match, run } = start({ components: [Blob] });
  const early = match.join();
  const frames = tap(early);
  const [blobs] = run((_, commands) => times(kib, (at) => commands.spawn(Blob({ data: data(at) }))));
  const late = match.join({ latencyMs: 100 });
  for (const bytes of [Math.max(...frames.map(({ length }) => length)), late.client.stats.bytesIn])
    expect(bytes / 1024 / kib).toBeCloseTo(1, 1);
  run((_, commands) => commands.insert(blobs[0], Health({ hp: 9 })));
  match.advance(300);
  for (const { client } of [early, late]) {
    expect(client.confirmed.get(blobs.at(-1), Blob).data).toEqual(data(kib - 1));
    expect([client.confirmed.query(Blob).count(), client.confirmed.get(blobs[0], Health).hp]).toEqual([kib, 9]);
  }
});

describe.each([31, 32, 33, 63, 64, 65])('with %i of them', (count) => {
  const options = { check: false };
  const oneHot = (at) => times(count, (other) => (other <= at ? 1 : 0));

  test('each field changes alone', () => {
    const kinds = [field.int(0, 1), field.int(0, 9), field.int(), field.float32()];
    const Wide = component('Wide', Object.fromEntries(times(count, (at) => [`f${at}`, kinds[at % 4]])));
    const { match, run } = start({ snapshotRate: 60, components: [Wide] }, options);
    const { client } = match.join({ framesPerSecond: 5 });
    const [entity] = run((_, commands) => commands.spawn(Wide));
    for (let at = 0; at < count; at++) {
      run((world) => set(world, entity, Wide, { [`f${at}`]: 1 }));
      expect(Object.values(client.confirmed.get(entity, Wide).toObject())).toEqual(oneHot(at));
    }
  });

  test('each component changes alone', () => {
    const types = times(count, (at) => component(`C${at}`, { n: field.int() }));
    const { match, run } = start({ snapshotRate: 60, components: types }, options);
    const { client } = match.join({ framesPerSecond: 5 });
    const [entity] = run((_, commands) => commands.spawn(...types));
    for (const [at, type] of types.entries()) {
      run((world) => set(world, entity, type, { n: 1 }));
      expect(types.map((each) => client.confirmed.get(entity, each).n)).toEqual(oneHot(at));
    }
  });
});

test.each([60, 30, 25, 7, 1])('%i snapshots a second are sent of 60 ticks', (snapshotRate) => {
  const match = createMatch(defineGame({ name: 'rate', snapshotRate }));
  const frames = tap(match.join({ framesPerSecond: 5 }));
  const { ticks } = match.stats;
  match.advance(4001);
  expect([match.stats.ticks - ticks, frames.length]).toEqual([240, 4 * snapshotRate]);
});
