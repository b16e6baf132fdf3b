import {
  component,
  defineGame,
  effect,
  field,
  mut,
  Owner,
  Prediction,
  query,
  Removed,
  system,
  Without,
  when,
} from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { times } from './random-fields.ts';
import { Controls, departures, Health, idsIn, Position, Purse, start, tap } from './support.ts';

const interest = { grid: { position: Position, radius: 10, hysteresis: 2 } };
const moveTo = (entity, x) => (world) => world.getMut(entity, Position).setIfNeq({ x });
const hex = (frames) => frames.map((bytes) => Buffer.from(bytes).toString('hex'));

/** The snapshots of a player who joins, and to whom `act` then happens. */
function bytesOf(settings, act = () => {}) {
  const it = start({ interest, ...settings });
  const player = it.match.join();
  const frames = tap(player);
  act(it, player);
  it.match.advance(1000 - it.match.nowMs);
  return {
    joinBytes: player.client.stats.bytesIn - frames.reduce((sum, { length }) => sum + length, 0),
    frames: hex(frames),
  };
}

test('a player with an empty view is sent no entity data while 300 entities move', () => {
  const drift = system('drift', { all: query(mut(Position)) }, ({ all }) => all.each((position) => void position.x++));
  const world = (count) => ({
    systems: [drift],
    onJoin: () => {},
    setup: (world) => times(count, (x) => world.spawn(Position({ x }))),
  });
  const empty = bytesOf(world(0));
  expect(empty.frames.length).toBeGreaterThan(5);
  expect(bytesOf(world(300))).toEqual(empty);
});

test('the despawn of an entity that was never seen sends nothing', () => {
  const setup = (world) => void world.spawn(Position({ x: 99 }));
  expect(bytesOf({ setup }, ({ run }) => run((_, commands) => commands.despawn(1)))).toEqual(bytesOf({ setup }));
});

test('a despawn on the tick of leaving the view is exactly one removal', () => {
  const { match, run } = start({ interest });
  const player = match.join();
  const [[doomed, leaver]] = run((_, commands) => times(2, () => commands.spawn(Position({ x: 5 }))));
  match.advance(500);
  const gone = departures(player);
  run((world, commands) => {
    for (const entity of [doomed, leaver]) moveTo(entity, 50)(world);
    commands.despawn(doomed);
  });
  run((_, commands) => commands.despawn(leaver));
  match.advance(500);
  expect(gone.sort()).toEqual([
    [doomed, 'despawned'],
    [leaver, 'hidden'],
  ]);
});

test('an entity enters the view at the radius, and leaves only beyond the hysteresis', () => {
  const { match, run } = start({ interest });
  const { client } = match.join();
  const [entity] = run((_, commands) => commands.spawn(Position({ x: 13 })));
  const seen = [10.01, 10, 12, 12.01, 11, -10].map((x) => run(moveTo(entity, x)) && client.confirmed.exists(entity));
  expect(seen).toEqual([false, true, true, false, false, true]);
});

test("a server that replaces a game's grid still sends the component that only that grid named", () => {
  const game = defineGame({ name: 'open', interest, setup: (world) => void world.spawn(Position({ x: 99 })) });
  const Place = component('Place', Position.fields, { sync: 'server' });
  const { client } = createMatch(game.extend({ interest: { grid: { position: Place, radius: 1 } } })).join();
  expect(client.confirmed.get(1, Position).x).toBe(99);
});

test('a spectator sees at any distance, but nothing that is hidden, owner-only or an input', () => {
  const hide = (entity, _, world) => world.has(entity, Health);
  const { match, run, avatarOf } = start({ interest: { ...interest, hide } });
  const player = match.join();
  const { confirmed } = match.join({ spectate: true }).client;
  const [far] = run(
    (_, commands) => commands.spawn(Position({ x: 1e6 })),
    (_, commands) => commands.spawn(Health),
  );
  expect(idsIn(confirmed)).toEqual([avatarOf(player), far]);
  expect(Object.keys(confirmed.inspect(avatarOf(player)))).toEqual(['Owner', 'Position']);
});

test('owner-only components follow the owner, and inputs go to all only while all predict', () => {
  const { match, run, avatarOf } = start();
  const players = [match.join(), match.join()];
  const entity = avatarOf(players[0]);
  const after = (value) =>
    run((_, commands) => commands.insert(entity, value)) &&
    players.map(({ client }) => [Purse, Controls].filter((type) => client.confirmed.has(entity, type)));
  expect(after(Prediction({ by: 'everyone' }))).toEqual([[Purse, Controls], [Controls]]);
  expect(after(Prediction({ by: 'nobody' }))).toEqual([[Purse, Controls], []]);
  expect(after(Owner({ player: 2 }))).toEqual([[], [Purse, Controls]]);
});

test('a value from before an entity came into view is not in the bytes', () => {
  const play = (secret) =>
    bytesOf({ setup: (world) => void world.spawn(Position({ x: 99 }), Health({ hp: secret })) }, ({ run }) => {
      run((_, commands) => commands.insert(1, Position, Health({ hp: 100 })));
      for (const hp of [101, 102]) run((_, commands) => commands.insert(1, Health({ hp })));
    });
  expect(play(99)).toEqual(play(7));
});

test('a client that takes no snapshots does not go on hearing of an entity that has left its view', () => {
  const Step = effect('Step', { x: field.int() });
  const { match, run } = start({ interest, effects: [Step] });
  const { client, link } = match.join();
  const heard = [];
  client.onEffect(Step, ({ x }) => heard.push(x));
  const [entity] = run((_, commands) => commands.spawn(Position));
  link.dropSends(600);
  for (const x of [9, 12, 13, 50]) run(moveTo(entity, x), (world) => world.emit(Step({ x }), entity));
  match.advance(1000);
  expect(heard).toEqual([9, 12]);
});

test('what an entity loses after it has left the view is not in the bytes', () => {
  const read = system('read', { lost: Removed(Health) }, () => {}, { runIf: when.every(100) });
  const play = (step) =>
    bytesOf({ systems: [read], setup: (world) => void world.spawn(Position, Health) }, ({ run }) =>
      run(moveTo(1, 50), step),
    );
  expect(play((_, commands) => commands.remove(1, Health))).toEqual(play(() => {}));
});

test('nor is its death', () => {
  const read = system('read', { lost: Removed(Health) }, () => {}, { runIf: when.every(100) });
  const play = (step) =>
    bytesOf({ systems: [read], setup: (world) => void world.spawn(Position, Health) }, ({ run }) => {
      run(moveTo(1, 50));
      run(step);
    });
  expect(play((_, commands) => commands.despawn(1))).toEqual(play(() => {}));
});

test('a secret that changes while snapshots are dropped does not change how its entity is sent later', () => {
  const play = (step) =>
    bytesOf({ setup: (world) => void world.spawn(Position, Purse) }, ({ run }, { link }) => {
      run(moveTo(1, 1));
      link.dropSends(150);
      for (const each of [step, () => {}, () => {}, moveTo(1, 2)]) run(each);
    });
  expect(play((world) => world.getMut(1, Purse).gold++)).toEqual(play(() => {}));
});

test("a client's memory follows what it sees, and not the world or all that it has passed", () => {
  const Rock = component('Rock');
  const travel = system('travel', { all: query(mut(Position), Without(Rock)) }, ({ all }) =>
    all.each((position) => position.setIfNeq({ x: position.x + 2 })),
  );
  const setup = (world) => times(20_000, (at) => world.spawn(Rock, Position({ x: 19_999 - at })));
  const { match } = start({ interest, setup, systems: [travel], tickRate: 10 }, { check: false });
  const player = match.join({ framesPerSecond: 10 });
  const gone = departures(player);
  match.advance(60_000);
  expect(gone.length).toBeGreaterThan(1000);
  const { confirmed, view, predictor } = player.client;
  expect(idsIn(confirmed).length).toBeLessThan(25);
  for (const { store } of [confirmed, view, predictor.simulation]) {
    expect(store.entities.slotCount).toBeLessThan(100);
    expect(store.table(Position.layout).numbers.length).toBeLessThanOrEqual(2 * 128);
  }
});
