// What a predicted system remembers beside components: the values that `edits` last saw, despawns, and locals.
import {
  component,
  defineGame,
  edits,
  field,
  local,
  mut,
  Owner,
  Prediction,
  query,
  resource,
  system,
  when,
} from 'retick';
import { createMatch } from 'retick/testing';
import { describe, expect, test } from 'vitest';
import { Confirmed } from '../../client/session/confirmed.ts';
import { Replicator } from '../../server/replication/replicator.ts';
import { NO_TICK } from '../../shared/protocol/snapshot.ts';
import { Authoritative } from '../../shared/sim/authoritative.ts';
import { EMPTY_FRAME } from '../../shared/sim/frame.ts';
import { saveState } from '../../shared/sim/save.ts';
import { seeds } from '../support/seeds.ts';
import { corrections, NONE, randomFor, settled } from '../support/watch.ts';

const Position = component('Position', { x: field.fixed(0.01), y: field.fixed(0.01) });
const Nudges = component('Nudges', { count: field.int() });
const INTERESTS = [undefined, { grid: { position: Position, radius: 50 } }, { budgetBytes: 120 }];

/** A server system that causes one correction of each avatar, in each of these ticks. */
const nudge = (...ticks) =>
  system(
    'nudge',
    { all: query(mut(Nudges)) },
    ({ all, tick }) => ticks.includes(tick) && all.each((nudges) => nudges.count++),
    { on: 'server' },
  );

/** Keeps, for each world and tick, the notes of the last time that it ran. */
function notebook() {
  const runs = new Map();
  return {
    begin: system('begin', {}, ({ world, tick }) => {
      if (!runs.has(world)) runs.set(world, new Map());
      runs.get(world).set(tick, []);
    }),
    note: (world, ...what) => void runs.get(world).get(world.tick).push(what),
    ofServer: (match) => runs.get(match.world),
    ofClient: (match) => [...runs].findLast(([world]) => world !== match.world)[1],
  };
}

describe('edits', () => {
  const fields = { items: field.list(field.int()), text: field.string(), counts: field.map(field.int(), field.int()) };
  const Bag = component('Bag', fields);
  const Diary = component('Diary', fields, { sync: 'owner' });
  const Board = resource('Board', fields);

  function edit(value, random) {
    const { items, counts } = value;
    random.pick([
      () => items.push(random.int(0, 9)),
      () => items.splice(random.int(0, items.length), 0, random.int(0, 9)),
      () => items.length > 0 && items.splice(random.int(0, items.length - 1), 1),
      () => (value.text = `${value.text.slice(-100)}a`),
      () => counts.set(random.int(0, 3), random.int(0, 9)),
      () => counts.delete(random.int(0, 3)),
    ])();
  }

  test.each(seeds(6))('are the same on a client that joins late and is corrected: seed %i', (seed) => {
    const random = randomFor(seed);
    const { begin, note, ofServer, ofClient } = notebook();
    const meddled = [];
    const valuesOf = (world, entity) => [
      world.getMut(entity, Bag),
      world.getMut(entity, Diary),
      world.resourceMut(Board),
    ];
    const write = (name) =>
      system(name, { all: query(mut(Nudges)), board: mut(Board) }, ({ all, world }) =>
        all.each((_, entity) => {
          const own = world.random(name);
          for (const value of valuesOf(world, entity)) if (own.chance(0.1)) edit(value, own);
        }),
      );
    const meddle = (name) =>
      system(
        name,
        { all: query(Nudges), board: mut(Board) },
        ({ all, world, board, commands, tick }) => {
          if (!random.chance(0.04)) return;
          meddled.push(tick);
          const [avatar] = all.entities();
          if (!avatar) return edit(board, random);
          if (random.chance(0.8)) return edit(random.pick(valuesOf(world, avatar)), random);
          if (random.chance(0.5)) commands.remove(avatar, Bag);
          commands.insert(avatar, Bag({ items: [1, 2, 3] }));
        },
        { on: 'server' },
      );
    const read = (name, placement) =>
      system(
        name,
        { bags: edits(Bag), diaries: edits(Diary), board: edits(Board) },
        ({ bags, diaries, board, world }) => {
          for (const reader of [bags, diaries, board]) reader.each((batch) => note(world, name, batch));
        },
        placement,
      );
    const items = Array.from({ length: 150 }, (_, at) => at % 7);
    const game = defineGame({
      name: 'bags',
      snapshotRate: random.pick([20, 30, 60]),
      interest: INTERESTS[seed % INTERESTS.length],
      components: [Position],
      systems: [
        ...[begin, meddle('meddleEarly'), write('early')],
        ...[read('always'), read('seldom', { runIf: when.every(7) })],
        ...[write('late'), meddle('meddleLate')],
      ],
      setup: (world) => world.resourceMut(Board).items.replace(items),
      onJoin: (player) => player.spawn(Position, Nudges, Bag({ items }), Diary),
    });
    const match = createMatch(game, { seed });
    match.advance(1000);
    const player = match.join({ latencyMs: random.range(20, 150) });
    const reconciled = [];
    player.onFrame(() => reconciled.push(player.client.confirmed.tick));
    for (let round = 0; round < 4; round++) {
      match.advance(1000);
      if (random.chance(0.5)) player.link.dropSends(150);
    }

    // A tick's last run started from the newest snapshot before it, so it could know of all that came up to then.
    const compared = [];
    for (let tick = reconciled[0] + 1; tick <= reconciled.at(-1); tick++) {
      const known = reconciled.findLast((each) => each < tick);
      if (meddled.some((each) => each > known && each <= tick) || tick - known > 4) continue;
      expect(ofClient(match).get(tick), `tick ${tick}, from ${known}`).toEqual(ofServer(match).get(tick));
      compared.push(...ofServer(match).get(tick));
    }
    expect(player.client.stats.rollbacks).toBeGreaterThan(5);
    for (const name of ['always', 'seldom'])
      expect(compared.filter(([reader]) => reader === name).length).toBeGreaterThan(20);
  });

  test('follow from the values alone, whichever chunks the two lists share', () => {
    const batches = [];
    const read = system('read', { board: edits(Board) }, ({ board }) => board.each((batch) => batches.push(batch)));
    const setup = (world) => world.resourceMut(Board).items.replace(Array.from({ length: 2000 }, (_, at) => at));
    const { blueprint } = defineGame({ name: 'board', systems: [read], setup });
    const original = new Authoritative(blueprint, { seed: 0 });
    original.advance(EMPTY_FRAME);
    for (const start of [1500, 100]) original.world.resourceMut(Board).items.splice(start, 200);
    const loaded = new Authoritative(blueprint, { seed: 0, state: saveState(original.store) });
    for (const each of [original, loaded]) each.advance(EMPTY_FRAME);
    expect(batches[2]).toEqual(batches[1]);
  });

  test('add nothing to the snapshots of a client that has not named the feature', () => {
    const read = system('read', { board: edits(Board) }, () => {});
    const push = system('push', { board: mut(Board) }, ({ board }) => board.items.push(1));
    const { blueprint } = defineGame({ name: 'board', systems: [read, push] });
    const server = new Authoritative(blueprint, { seed: 0 });
    const replicator = new Replicator(server);
    for (let tick = 0; tick < 2; tick++) server.advance(EMPTY_FRAME);
    replicator.publish();
    const baselineFor = (knowsMemory) => {
      const confirmed = new Confirmed(blueprint, server.store.clock.systemNames);
      const peer = { knows: () => knowsMemory, send: (bytes) => Boolean(confirmed.apply(bytes)) };
      replicator.send(replicator.open(1, false), { newestInput: NO_TICK }, peer);
      return Board.layout.toStruct(confirmed.memory.baselineOf(0, 0))[0].length;
    };
    expect([baselineFor(true), baselineFor(false)]).toEqual([1, 2]);
  });

  test.each(['before', 'after'])('of scenery that came %s the reader ran start from its value', (order) => {
    const { begin, note, ofServer, ofClient } = notebook();
    const place = system(
      'place',
      {},
      ({ commands, tick }) => void (tick === 150 && commands.spawn(Bag({ items: [1] }))),
      { on: 'server' },
    );
    const push = system('push', { bags: query(Bag) }, ({ bags, world, tick }) => {
      if (tick === 200) for (const bag of bags.entities()) world.getMut(bag, Bag).items.push(2);
    });
    const read = system('read', { bags: edits(Bag) }, ({ bags, world }) => bags.each((batch) => note(world, batch)));
    const systems = order === 'before' ? [begin, place, push, read] : [begin, push, read, place];
    const match = createMatch(defineGame({ name: 'chest', systems }));
    const seen = corrections(settled(match, { latencyMs: 100 }));
    match.until(() => match.world.tick > 230);
    expect(ofServer(match).get(200)).toEqual([[[{ kind: 'append', path: ['items'], value: [2] }]]]);
    expect(ofClient(match).get(200)).toEqual(ofServer(match).get(200));
    expect(seen()).toEqual(NONE);
  });
});

describe('despawnedAt', () => {
  const Spark = component('Spark');
  const Last = component('Last', { spark: field.entity() });

  /** A spark is made in tick 151, between two snapshots, and lives for `lifeTicks`. */
  function sparks({ lifeTicks = 1, values = (player) => [Owner({ player })], systems = [], ...settings }) {
    const { begin, note, ofServer, ofClient } = notebook();
    const spark = system('spark', { all: query(mut(Last), Owner) }, ({ all, commands, world, tick }) =>
      all.each((last, { player }) => {
        if (tick === 151) last.spark = commands.spawn(Spark, Position, ...values(player));
        if (tick === 151 + lifeTicks) commands.despawn(last.spark);
        note(world, world.despawnedAt(last.spark));
      }),
    );
    const game = defineGame({
      name: 'sparks',
      snapshotRate: 10,
      components: [Spark, Position],
      systems: [begin, spark, ...systems, nudge(154, 170)],
      onJoin: (player) => player.spawn(Position, Nudges, Last),
      ...settings,
    });
    const match = createMatch(game);
    const player = settled(match, { latencyMs: 100 });
    match.until(() => match.world.tick > 200);
    expect(player.client.stats.rollbacks).toBeGreaterThanOrEqual(2);
    return { match, ofClient, server: ofServer(match).get(190), client: ofClient(match).get(190) };
  }

  const forAll = () => [Prediction({ by: 'everyone' })];
  test.each([
    ['lived one tick', {}],
    ['outlived a snapshot', { lifeTicks: 8 }],
    ['lived one tick, with interest rules', { interest: INTERESTS[1] }],
    ['lived one tick with no owner', { values: forAll }],
    ['lived one tick with no owner, with interest rules', { values: forAll, interest: INTERESTS[1] }],
    ['the client did not predict', { values: () => [], lifeTicks: 8 }],
    ['the client neither predicted nor was sent', { values: () => [], interest: INTERESTS[1] }],
  ])('is the server’s after a rollback, for an entity that %s', (_, options) => {
    const { server, client } = sparks(options);
    expect(server).toEqual([[expect.any(Number)]]);
    expect(client).toEqual(server);
  });

  test('is corrected when the server despawns sooner than predicted', () => {
    const douse = system(
      'douse',
      { all: query(Spark) },
      ({ all, commands }) => all.each((_, entity) => commands.despawn(entity)),
      {
        on: 'server',
      },
    );
    const { server, client } = sparks({ lifeTicks: 3, systems: [douse] });
    expect(client).toEqual(server);
  });

  test('is taken back when the server does not despawn', () => {
    const Doomed = component('Doomed', { isDoomed: field.bool().default(true) });
    const { begin, note, ofClient } = notebook();
    const spare = system(
      'spare',
      { all: query(mut(Doomed)) },
      ({ all, tick }) => tick === 150 && all.each((doom) => (doom.isDoomed = false)),
      { on: 'server' },
    );
    let avatar = null;
    const reap = system('reap', { all: query(Doomed) }, ({ all, commands, world, tick }) => {
      all.each(({ isDoomed }, entity) => isDoomed && tick === 151 && commands.despawn(entity));
      note(world, world.despawnedAt(avatar));
    });
    const onJoin = (player) => {
      avatar = player.spawn(Doomed);
    };
    const match = createMatch(defineGame({ name: 'doom', systems: [begin, spare, reap], onJoin }));
    const player = settled(match, { latencyMs: 100 });
    match.until(() => match.world.tick > 200);
    expect(player.client.stats.rollbacks).toBe(1);
    expect(ofClient(match).get(190)).toEqual([[undefined]]);
  });

  test('is known to a client that joins after the despawn', () => {
    const { begin, note, ofServer, ofClient } = notebook();
    const Gone = resource('Gone', { entity: field.entity() });
    const watch = system('watch', { gone: Gone }, ({ gone, world, commands, tick }) => {
      if (tick === 11) commands.despawn(gone.entity);
      note(world, world.despawnedAt(gone.entity));
    });
    const setup = (world) => {
      world.resourceMut(Gone).entity = world.spawn(Spark);
    };
    const match = createMatch(defineGame({ name: 'late', components: [Spark], systems: [begin, watch], setup }));
    match.advance(500);
    settled(match);
    expect(ofServer(match).get(100)).toEqual([[expect.any(Number)]]);
    expect(ofClient(match).get(100)).toEqual(ofServer(match).get(100));
  });
});

describe('a local', () => {
  /** Its local counts the ticks since the room began, and jumps whenever an avatar has been nudged. */
  function counting(options) {
    const Total = component('Total', { value: field.int() });
    const count = system(
      'count',
      { own: local({ count: field.int() }, options), all: query(mut(Total), Nudges) },
      ({ own, all }) => {
        own.count++;
        all.each((total, nudges) => {
          own.count += nudges.count;
          total.value = own.count;
        });
      },
    );
    const onJoin = (player) => player.spawn(Total, Nudges);
    const match = createMatch(defineGame({ name: 'count', systems: [nudge(200), count], onJoin }));
    match.advance(500);
    return { match, player: settled(match, { latencyMs: 100 }) };
  }

  test("with { sync: 'all' } is right on a late joiner, and after one correction", () => {
    const { match, player } = counting({ sync: 'all' });
    const before = corrections(player);
    match.until(() => match.world.tick === 199);
    expect(before()).toEqual(NONE);
    match.until(() => match.world.tick === 300);
    expect(before().rollbacks).toBe(1);
  });

  test('is not sent by default', () => {
    const { match, player } = counting();
    const seen = corrections(player);
    match.advance(500);
    expect(seen().rollbacks).toBeGreaterThan(10);
  });
});
