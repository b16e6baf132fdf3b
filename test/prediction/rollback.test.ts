import {
  Added,
  Changed,
  component,
  explain,
  field,
  mut,
  Owner,
  Prediction,
  query,
  Removed,
  resource,
  SystemError,
  system,
  when,
} from 'retick';
import { describe, expect, test } from 'vitest';
import { Controls, Drift, Position, Presses, spawnRock, walkMatch } from '../support/walk.ts';
import { corrections, frames, NONE, settled, steps } from '../support/watch.ts';

const Noise = component('Noise', { value: field.int() });
const Mark = component('Mark');
/** Makes every snapshot wrong in something that nothing else reads. */
const disturb = system(
  'disturb',
  { all: query(Presses) },
  ({ all, commands, tick }) => all.each((_, entity) => commands.insert(entity, Noise({ value: tick }))),
  { on: 'server' },
);
const disturbed = (isOn, { systems, ...settings }) =>
  walkMatch({ systems: [...systems, ...(isOn ? [disturb] : [])], components: [Noise, Mark], ...settings });
const toggle = system('toggle', { all: query(mut(Presses), Controls) }, ({ all, commands, world }) =>
  all.each((_, { fire }, entity) => fire && commands[world.has(entity, Mark) ? 'remove' : 'insert'](entity, Mark)),
);
const scripted = (tick) => ({
  x: tick > 120 && tick % 9 < 4 ? 1 : 0,
  fire: tick > 120 && tick < 240 && tick % 7 === 0,
});

test('order-sensitive collisions, with a rollback every tick across spawns, go as in a straight run', () => {
  const Ball = component('Ball', { mass: field.int(0, 9999), life: field.int() });
  const throwBalls = system('throw', { all: query(mut(Presses), Controls, Owner) }, ({ all, commands, tick }) =>
    all.each((_, { fire }, { player }) => {
      for (const life of fire ? [40, 3, 17] : []) commands.spawn(Ball({ mass: tick, life }), Owner({ player }));
    }),
  );
  const run = (isDisturbed) => {
    const runs = new Map();
    const collide = system('collide', { balls: query(mut(Ball)) }, ({ balls, commands, world, tick }) => {
      balls.pairs(([a], [b]) => {
        a.mass = (a.mass * 3 + b.mass) % 9973;
        b.mass = (b.mass + a.mass * 7) % 9973;
      });
      balls.each((ball, entity) => ball.life-- === 0 && commands.despawn(entity));
      const side = world === match.world ? 'server' : 'client';
      const state = String([...balls].map(([{ mass }, entity]) => `${entity}:${mass}`));
      runs.set(`${side} ${tick}`, new Set(runs.get(`${side} ${tick}`)).add(state));
    });
    const match = disturbed(isDisturbed, { systems: [throwBalls, collide], snapshotRate: 60 });
    const { client } = match.join({ latencyMs: 120, input: scripted });
    match.until(() => match.world.tick === 260);
    const states = (side) => Array.from({ length: 140 }, (_, at) => [...runs.get(`${side} ${at + 120}`)]);
    return { client: states('client'), server: states('server'), rollbacks: client.stats.rollbacks };
  };
  const [straight, rolled] = [run(false), run(true)];
  expect([straight.rollbacks <= 1, rolled.rollbacks > 200]).toEqual([true, true]);
  expect(new Set(straight.server.flat()).size).toBeGreaterThan(100);
  expect(rolled.client).toEqual(straight.server);
});

test('Added, Changed and Removed hits are equal with and without rollbacks', () => {
  const Hits = resource('Hits', { added: field.int(), changed: field.int(), removed: field.int() });
  const count = system(
    'count',
    { hits: mut(Hits), added: query(Added(Mark)), changed: query(Changed(Presses)), removed: Removed(Mark) },
    ({ hits, ...found }) => {
      for (const name of ['added', 'changed', 'removed']) hits[name] += found[name].count();
    },
    { before: 'walk' },
  );
  const run = (isDisturbed) => {
    const match = disturbed(isDisturbed, { systems: [toggle, count] });
    const player = match.join({ latencyMs: 120, input: scripted });
    match.until(() => match.world.tick === 100);
    const drawn = frames(player, (view) => ({ tick: view.tick, ...view.resource(Hits).toObject() }));
    match.until(() => match.world.tick === 270);
    return drawn;
  };
  const straight = run(false);
  expect(straight.at(-1)).toMatchObject({ added: 9, changed: 18, removed: 8 });
  expect(run(true)).toEqual(straight);
});

test('a system that runs every tenth tick reads each removal once, whoever made it', () => {
  const Gone = resource('Gone', { count: field.int() });
  const count = system(
    'count',
    { gone: mut(Gone), removed: Removed(Mark) },
    ({ gone, removed }) => {
      gone.count += removed.count();
    },
    { runIf: when.every(10) },
  );
  const match = disturbed(true, { systems: [toggle, count] });
  const player = match.join({ latencyMs: 120, input: scripted });
  const drawn = frames(player, (view) => view.resource(Gone).count);
  match.until(() => match.world.tick === 260);
  expect(drawn.at(-1)).toBe(8);
  expect(Math.min(...steps(drawn))).toBe(0);

  // One that only the server makes is read in the resimulation, before any snapshot shows the count.
  const seen = corrections(player);
  match.onServer((world) => world.commands.remove(world.query(Mark).entities()[0], Mark));
  match.advance(500);
  expect([drawn.at(-1), match.world.resource(Gone).count]).toEqual([9, 9]);
  expect(seen().mispredictions.filter((text) => text.includes('Gone'))).toEqual([]);
});

test('a removal that leaves no other trace is still read, in a resimulation', () => {
  const count = system(
    'count',
    { all: query(mut(Presses)), removed: Removed(Mark) },
    ({ all, removed }) => removed.each((entity) => all.get(entity)[0].count++),
    { runIf: when.every(10) },
  );
  const match = walkMatch({ systems: [count] });
  const player = settled(match, { latencyMs: 200 });
  const seen = corrections(player);
  match.until(() => match.world.tick % 10 === 2);
  match.onServer(({ commands }) => {
    commands.insert(player.avatar, Mark);
    commands.remove(player.avatar, Mark);
  });
  match.advance(600);
  expect(player.client.view.get(player.avatar, Presses).count).toBe(1);
  expect(seen()).toEqual({ mispredictions: [], rollbacks: 1 });
});

describe('a misprediction', () => {
  const wrongs = (act, systems = []) => {
    const match = walkMatch({ systems, components: [Mark] });
    const player = settled(match, { latencyMs: 100 });
    const differences = [];
    player.client.onMisprediction((difference) => differences.push(difference));
    player.controls = { x: 1 };
    match.until(() => match.world.get(player.avatar, Position).x >= 10 && match.world.tick % 2 === 1);
    const at = { tick: match.world.tick + 1, x: match.world.get(player.avatar, Position).x + 1 };
    match.onServer((world) => act(world, player.avatar));
    match.advance(500);
    return { differences, ...at, ...player };
  };

  test('tells its tick, entity, component, field, both values and the system', () => {
    const { differences, tick, x, avatar, client } = wrongs((world, entity) => world.getMut(entity, Position).x--);
    expect(differences).toEqual([
      { tick, entity: avatar, component: 'Position', field: 'x', expected: x - 1, actual: x, system: 'walk' },
    ]);
    expect(explain(differences[0])).toBe(
      `Tick ${tick}: entity 1 Position.x is ${x}, expected ${x - 1}; last written by walk.`,
    );
    expect(client.stats.mispredictions).toBe(1);
  });

  test('tells of a component or an entity that only one end has', () => {
    expect(wrongs((world, entity) => world.commands.insert(entity, Mark)).differences).toMatchObject([
      { component: 'Mark', field: null, expected: {}, actual: undefined },
    ]);
    expect(wrongs((world, entity) => world.commands.despawn(entity)).differences).toMatchObject([
      { entity: 1, component: null, expected: false, actual: true },
    ]);
  });

  test('is found in what the client changed and the snapshot does not mention', () => {
    const Secret = resource('Secret', { isSet: field.bool() }, { sync: 'server' });
    const guess = system('guess', { all: query(mut(Presses)), secret: Secret }, ({ all, secret, tick }) =>
      all.each((presses) => tick === 120 && !secret.isSet && presses.count++),
    );
    const match = walkMatch({
      systems: [guess],
      setup: (world) => {
        world.resourceMut(Secret).isSet = true;
      },
    });
    const player = settled(match, { latencyMs: 100 });
    const seen = corrections(player);
    match.advance(1000);
    expect(seen().mispredictions).toEqual([
      'Tick 120: entity 1 Presses.count is 1, expected 0; last written by guess.',
    ]);
    expect(player.client.view.get(player.avatar, Presses).count).toBe(0);
  });
});

test('what is predicted can be changed in play, with no jump and no flicker', () => {
  const match = walkMatch({ setup: spawnRock });
  const [ball] = match.world.query(Drift).entities();
  const player = settled(match, { latencyMs: 100 });
  const { view } = player.client;
  const drawn = frames(player, () => view.get(ball, Position).x);
  const after = (...values) => {
    match.onServer((world) => world.commands.insert(ball, ...values));
    match.advance(1000);
    return [view.isPredicted(ball), Math.sign(view.get(ball, Position).x - match.world.get(ball, Position).x)];
  };
  expect(after(Prediction({ by: 'everyone' }))).toEqual([true, 1]);
  expect(after(Prediction({ by: 'owner' }), Owner({ player: 99 }))).toEqual([false, -1]);
  expect(after(Owner({ player: player.client.player }))).toEqual([true, 1]);
  expect(after(Prediction({ by: 'nobody' }))).toEqual([false, -1]);
  // The two times are about ten ticks apart.
  expect(Math.max(...steps(drawn).map((step) => Math.abs(step - 1)))).toBeLessThan(3);
});

test("other players' controls are repeated while unknown, their presses are not, and rollback corrects both", () => {
  const match = walkMatch({ predict: 'all' });
  const [watcher, other] = [settled(match, { latencyMs: 200 }), settled(match)];
  const { view } = watcher.client;
  const presses = frames(watcher, () => view.get(other.avatar, Presses).count);
  other.controls = { x: 1 };
  match.advance(1000);
  const seen = corrections(watcher);
  match.advance(500);
  expect(seen()).toEqual(NONE);
  expect(view.get(other.avatar, Position).x).toBeGreaterThan(match.world.get(other.avatar, Position).x + 4);
  for (const waitMs of [117, 117, 0]) {
    other.client.press('fire');
    match.advance(waitMs);
  }
  other.controls = {};
  match.advance(1200);
  expect(view.get(other.avatar, Position).x).toBe(match.world.get(other.avatar, Position).x);
  expect([Math.max(...presses), Math.min(...steps(presses))]).toEqual([3, 0]);
});

test('input delay shows a move that much later, and predicts that much less far', () => {
  const run = (inputDelayTicks) => {
    const match = walkMatch();
    const player = settled(match, { latencyMs: 200, inputDelayTicks });
    const drawn = frames(player, (view) => view.get(player.avatar, Position).x);
    player.controls = { x: 1 };
    match.advance(1000);
    return [drawn.findIndex((x) => x > 0), player.client.stats.predictionTicks, match.stats.lateInputs];
  };
  const [, ticks] = run(0);
  expect([run(0), run(4)]).toEqual([
    [0, ticks, 0],
    [4, ticks - 4, 0],
  ]);
});

describe('the window', () => {
  test('stops prediction when snapshots do, and it starts again cleanly from the next', () => {
    const match = walkMatch();
    const player = settled(match, { latencyMs: 100, predictionWindowMs: 500 });
    const { client, avatar } = player;
    const ahead = frames(player, () => client.stats.predictionTicks);
    const seen = corrections(player);
    player.controls = { x: 1 };
    player.link.stall(3000, 'down');
    match.advance(4000);
    player.controls = {};
    match.advance(1000);
    expect(Math.max(...ahead)).toBe(30);
    expect(client.view.get(avatar, Position).x).toBe(match.world.get(avatar, Position).x);
    expect(match.world.get(avatar, Position).x).toBeGreaterThan(235);
    expect(seen()).toEqual(NONE);
  });

  test('turns a longer round trip into delay, and every input still acts in time', () => {
    const match = walkMatch();
    const player = settled(match, { latencyMs: 1400 });
    const seen = corrections(player);
    const { lateInputs } = match.stats;
    player.client.press('fire');
    match.advance(300);
    expect(player.client.view.get(player.avatar, Presses).count).toBe(0);
    match.advance(400);
    expect(player.client.view.get(player.avatar, Presses).count).toBe(1);
    match.advance(2000);
    expect([seen(), match.stats.lateInputs]).toEqual([NONE, lateInputs]);
  });
});

test('a system that throws only in a prediction is reported, and the client then goes on', () => {
  const trip = system('trip', { all: query(mut(Presses)) }, ({ all, world, tick }) => {
    all.each((presses) => void presses.count++);
    if (tick === 120 && world !== match.world) throw new Error('not known here');
  });
  const match = disturbed(true, { systems: [trip] });
  const player = settled(match, { latencyMs: 100 });
  const errors = new Set();
  while (match.world.tick < 160) {
    try {
      match.advance(100);
    } catch (error) {
      errors.add(error instanceof SystemError && error.message);
    }
  }
  expect([...errors]).toEqual(['trip failed at tick 120: not known here']);
  const { view } = player.client;
  const ahead = view.get(player.avatar, Presses).count - match.world.get(player.avatar, Presses).count;
  expect([ahead > 0, ahead]).toEqual([true, view.tick - match.world.tick]);
});
