import {
  Changed,
  component,
  defineGame,
  field,
  index,
  mut,
  optional,
  quat,
  query,
  simulate,
  system,
  Without,
} from 'retick';
import { createMatch } from 'retick/testing';
import { describe, expect, test } from 'vitest';
import { RUN_LENGTH } from '../../../shared/ecs/query/column-arrays.ts';
import { Blocks } from '../../../shared/ecs/query/column-blocks.ts';
import { reciprocalParts } from '../../../shared/ecs/query/column-code.ts';
import { Random } from '../../../shared/math/random.ts';
import { saveState } from '../../../shared/sim/save.ts';
import { seeds } from '../../support/seeds.ts';
import { Frozen, Health, Position, start } from '../support.ts';

const NUMBERS = [
  field.int(-50, 50),
  field.int(0, 2 ** 32 - 1),
  field.fixed(0.01),
  field.angle(9),
  field.float32(),
  field.float64(),
];

/** One game, whose `move` goes through `each` or through `columns`. A server system breaks up the runs. */
function randomGame(seed, isByColumns) {
  const design = new Random(seed, 'columns');
  const any = () => design.pick(NUMBERS);
  const extras = design.chance(0.5) ? { name: field.string(), isOn: field.bool() } : {};
  const Body = component('Body', { n: any(), ...extras, at: field.vec2(any()), kept: any(), turn: field.quat() });
  const Push = component('Push', { by: any(), along: field.vec3(any()) });
  const count = design.pick([3, RUN_LENGTH, RUN_LENGTH * 2 + 40]);
  const churn = design.pick([0, 3]);
  // Beyond some ranges, between steps, and now and then -0.
  const next = (value, push, entity) => (entity % 7 === 0 ? -0 * Math.abs(value) : value * 0.9 + push * 1.37);
  const turned = (turn, push) =>
    push > 0 ? quat.multiply(quat.fromAxisAngle({ x: 1, y: 2, z: 0 }, push), turn) : turn;
  const filters = design.pick([[], [Without(Frozen)], [Changed(Push)]]);
  const move = system('move', { all: query(mut(Body), Push, ...filters) }, ({ all }) => {
    if (!isByColumns) {
      return all.each((body, { by, along }, entity) => {
        body.n = next(body.n, by, entity);
        body.at = { x: next(body.at.x, along.z, entity), y: body.at.y };
        body.turn = turned(body.turn, along.x);
      });
    }
    all.columns(({ n, at, turn }, { by, along }, count, entityAt) => {
      for (let i = 0; i < count; i++) {
        n[i] = next(n[i], by[i], entityAt(i));
        at.x[i] = next(at.x[i], along.z[i], entityAt(i));
        const old = { x: turn.x[i], y: turn.y[i], z: turn.z[i], w: turn.w[i] };
        ({ x: turn.x[i], y: turn.y[i], z: turn.z[i], w: turn.w[i] } = turned(old, along.x[i]));
      }
    });
  });
  const watch = system('watch', { changed: query(mut(Health), Changed(Body)) }, ({ changed }) =>
    changed.each((health) => health.hp++),
  );
  const push = (random) =>
    Push({ by: random.range(-60, 60), along: { x: random.range(-1, 1), y: 0, z: random.range(-9, 9) } });
  const spawn = (changes, random) => changes.spawn(Body({ kept: random.range(-3, 3) }), push(random), Health);
  const meddle = ({ world, commands }) => {
    const random = world.random('meddle');
    const all = world.query(Body).entities();
    for (const entity of all) if (random.chance(0.3)) commands.insert(entity, push(random));
    for (let left = churn; left > 0; left--) {
      commands.despawn(random.pick(all));
      commands.insert(random.pick(all), Frozen);
      spawn(commands, random);
    }
  };
  return defineGame({
    name: 'columns',
    predict: 'all',
    components: [Frozen],
    systems: [watch, move, system('meddle', {}, meddle, { on: 'server', runIf: (world) => world.tick % 3 === 0 })],
    setup(world) {
      const random = world.random('setup');
      for (let left = count; left > 0; left--) spawn(world, random);
    },
  });
}

test.each(seeds(8))('columns and each give the same values, change ticks, checksums and history: seed %i', (seed) => {
  const play = (isByColumns) => {
    const game = simulate(randomGame(seed, isByColumns), { seed, historyTicks: seed % 2 ? 4 : 0 });
    const states = [];
    for (let step = 0; step < 7; step++) {
      game.advance();
      if (step === 4 && seed % 2) game.rewindTo(2);
      states.push([game.checksum(), Buffer.from(saveState(game.world.store)).toString('base64')]);
    }
    return states;
  };
  const [byEach, byColumns] = [play(false), play(true)];
  expect(byColumns.map((state, at) => String(state) === String(byEach[at]))).toEqual(Array(7).fill(true));
  expect(new Set(byEach.map(([checksum]) => checksum)).size).toBeGreaterThan(1);
});

test.each(seeds(2))('and a predicting client is sent the same bytes, and corrected alike: seed %i', (seed) => {
  const play = (isByColumns) => {
    const match = createMatch(randomGame(seed, isByColumns), { seed });
    const { client, link } = match.join();
    const sent = [];
    link.onBytes((bytes, direction) => direction === 'down' && sent.push(Buffer.from(bytes).toString('base64')));
    match.advance(150);
    return { sent: sent.join(), mispredictions: client.stats.mispredictions, rollbacks: client.stats.rollbacks };
  };
  const byEach = play(false);
  expect(play(true)).toEqual(byEach);
  expect(byEach.rollbacks).toBeGreaterThan(0);
});

describe.each([3, RUN_LENGTH])('in a run of %i', (count) => {
  function filled() {
    const { world, advance, checksum } = start();
    for (let hp = 0; hp < count; hp++) world.spawn(Position, Health({ hp }));
    advance(2);
    return { world, checksum, all: world.query(mut(Position), Health) };
  }
  const byHealth = index(Position, { create() {}, set() {}, delete() {} });

  test.each([
    [(_, { x }) => x.fill(NaN, 1), 'Position.x of entity 2 cannot be what columns left in it'],
    [(_, __, { hp }) => hp.fill(9), 'Health.hp is read-only here, but was written for entity 1. Ask for mut(Health).'],
    [(_, position) => Object.assign(position, { x: 1 }), "read only property 'x'"],
    [(world) => world.get(1, Position), 'Position cannot be read while columns has it in arrays'],
    [(world) => world.each(Position, () => {}), 'Position cannot be read while'],
    [(world) => world.index(byHealth), 'Position cannot be read while'],
    [(world) => world.getMut(1, Health).hp++, 'Health cannot be written while'],
    [(world) => world.getMut(1, Health).bypassChangeDetection().hp++, 'Health cannot be written while'],
    [(world) => world.query(mut(Health)).columns(() => {}), 'Health cannot be written while'],
    [(world) => world.query(mut(Position), Health).columns(() => {}), 'cannot run inside itself'],
    [(world) => world.despawn(1), 'Use commands.despawn'],
    [(_, __, ___, count, entityAt) => entityAt(count), `This run has ${count} entities, so there is none at ${count}`],
    [async () => {}, 'The callback of columns cannot be async'],
  ])('%s throws, and leaves the values as they were', (misuse, text) => {
    const { world, checksum, all } = filled();
    const before = checksum();
    expect(() => all.columns((...run) => misuse(world, ...run))).toThrow(text);
    world.getMut(1, Health).setChanged();
    expect(checksum()).toBe(before);
  });

  test('an array is as long as the run, and one that is kept cannot reach the world', () => {
    const { world, checksum, all } = filled();
    let kept = [];
    all.columns(({ x }, { hp }) => (kept = [x, hp]));
    const before = checksum();
    for (const values of kept) values.fill(5);
    all.columns(() => {});
    expect([kept[0].length, checksum(), world.get(2, Health).hp]).toEqual([count, before, 1]);
  });

  test('what is only read can be read by other ways meanwhile, and counts as unchanged', () => {
    const { world, all } = filled();
    all.columns(({ x }) => world.query(Health).columns(({ hp }) => x.set(hp)));
    expect([world.get(3, Position).x, world.get(3, Position).isChanged(), world.get(3, Health).isChanged()]).toEqual([
      2,
      true,
      false,
    ]);
  });
});

test('a fixed value is decoded with no division, to the very bits that a division gives', () => {
  const random = new Random('reciprocals');
  const scales = [3, 10, 100, 1000, 10_000, 65_535, ...Array.from({ length: 40 }, () => random.int(3, 65_535) | 1)];
  const wrong = scales.flatMap((scale) => {
    const [high, low] = reciprocalParts(scale);
    const any = () => random.int(-(2 ** 31), 2 ** 31 - 1) >> random.int(0, 28);
    const codes = [0, 1, -1, scale, 2 ** 31 - 1, -(2 ** 31), ...Array.from({ length: 3000 }, any)];
    return codes.filter((code) => !Object.is(code * high + code * low, code / scale));
  });
  expect(wrong).toEqual([]);
  expect([1, 64, 2.5, 100_000].map(reciprocalParts)).toEqual(Array(4).fill(undefined));
});

test('only a full run of slots that follow one another is a block', () => {
  const items = Int32Array.from({ length: RUN_LENGTH * 3 + 9 }, (_, at) => at + 1);
  items.subarray(RUN_LENGTH + 4, RUN_LENGTH + 6).reverse();
  expect(new Blocks().among({ items, length: items.length }, 0)).toEqual([true, false, true, false]);
});

test('each row stays with its entity when a block is broken up', () => {
  const { world } = start({}, { historyTicks: 0 });
  const spawn = () => {
    const entity = world.spawn();
    world.insert(entity, Health({ hp: entity }));
  };
  const strays = () => {
    let found = 0;
    world.query(Health).columns(({ hp }, _, entityAt) => (found += hp.filter((id, at) => id !== entityAt(at)).length));
    return found;
  };
  for (let count = 0; count < RUN_LENGTH; count++) spawn();
  const before = strays();
  world.despawn(5);
  spawn();
  expect([before, strays()]).toEqual([0, 0]);
});

test('terms that have no arrays are refused, and so is a run inside a loop that writes its component', () => {
  const nest = system('nest', { outer: query(mut(Health)), inner: query(Health) }, ({ outer, inner }) =>
    outer.each(() => inner.columns(() => {})),
  );
  const { world, advance } = start({ systems: [nest] });
  world.spawn(Health);
  const run =
    (...terms) =>
    () =>
      world.query(...terms).columns(() => {});
  expect(run(optional(Health))).toThrow('columns has no array for optional()');
  expect(run(Frozen)).toThrow('Frozen has no numbers for columns to give. Put With(Frozen) in its place.');
  expect(run(Health, mut(Health))).toThrow('cannot give Health twice');
  expect(advance).toThrow('columns cannot take Health inside a loop that writes it');
});
