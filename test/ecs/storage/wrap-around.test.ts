import { Added, CHECK_TICK_THRESHOLD, Changed, event, MAX_CHANGE_AGE, mut, query, system } from 'retick';
import { expect, test } from 'vitest';
import { drain, Health, start } from '../support.ts';

// With two systems, a tick spans five change ticks.
const STRIDE = 5;

test('the constants are those of Bevy', () => {
  expect([CHECK_TICK_THRESHOLD, MAX_CHANGE_AGE]).toEqual([518_400_000, 3_258_167_296]);
});

const edges = [2 ** 16, 2 ** 31, 2 ** 32].flatMap((edge) => [edge, Math.floor(edge / STRIDE)]);

test.each(edges)('each change is seen once on the way past tick %i, and again after a rewind across it', (edge) => {
  const startTick = edge - 4;
  let seen = [];
  const watch = system('watch', { found: query(Changed(Health)) }, ({ found }) => seen.push(found.entities().join()));
  const write = system('write', { all: query(mut(Health)) }, ({ all, tick }) =>
    all.each((health, entity) => entity === tick - startTick && health.hp++),
  );
  const game = start({ systems: [watch, write] }, { startTick });
  for (let count = 0; count < 7; count++) game.world.spawn(Health);
  game.advance(9);
  expect(seen).toEqual(['1,2,3,4,5,6,7', '1', '2', '3', '4', '5', '6', '7', '']);
  seen = [];
  game.rewindTo(startTick + 2);
  game.advance(7);
  expect(seen).toEqual(['2', '3', '4', '5', '6', '7', '']);
});

/** A world in which time can pass quickly, as if no system had run meanwhile. */
function sleeper(startTick = 0) {
  const Ping = event('Ping');
  const seen = [];
  const watch = system('watch', { changed: query(Changed(Health)), added: query(Added(Health)), pings: Ping }, (it) =>
    seen.push({ changed: it.changed.entities(), added: it.added.entities(), pings: drain(it.pings).length }),
  );
  const game = start({ systems: [watch, system('idle', {}, () => {})] }, { startTick });
  const sleep = (changeTicks) => {
    const { store } = game.world;
    const end = store.clock.tick + Math.floor(changeTicks / STRIDE);
    // Hops that are short next to the threshold leave each scan about where it would have been.
    while (store.clock.tick < end) store.setTick(Math.min(end, store.clock.tick + 1_000_000));
  };
  return { game, world: game.world, seen, sleep, Ping };
}

test('a value that nobody writes never wraps round to look new', () => {
  const { game, world, seen, sleep } = sleeper();
  const entity = world.spawn(Health);
  game.advance();
  for (let lap = 0; lap < 40; lap++) {
    sleep(2 ** 28);
    game.advance();
    const health = world.get(entity, Health);
    const { spawnedAt: now } = world.spawnDetails(world.spawn());
    const age = Math.min(world.tick * STRIDE, MAX_CHANGE_AGE);
    expect([health.isChanged(), (now - health.lastChanged()) >>> 0]).toEqual([false, age]);
    expect((now - world.spawnDetails(entity).spawnedAt) >>> 0).toBe(age);
  }
  expect(seen.slice(1)).toEqual(Array(40).fill({ changed: [], added: [], pings: 0 }));
});

// The start decides where the scans fall among the changes.
const starts = [0, 0.3, 0.6, 0.99].map((part) => Math.floor((part * CHECK_TICK_THRESHOLD) / STRIDE));

test.each(starts)(
  'a system that slept for longer than the greatest age sees what is younger (start %i)',
  (startTick) => {
    for (const nap of [2 ** 32 - MAX_CHANGE_AGE + 100, 2 ** 32, 3e9]) {
      const { game, world, seen, sleep, Ping } = sleeper(startTick);
      game.advance();
      sleep(nap);
      const spawnAndSend = () => [world.spawn(Health), world.send(Ping())][0];
      spawnAndSend();
      sleep(1000);
      const justInTime = spawnAndSend();
      sleep(MAX_CHANGE_AGE - 500);
      const recent = spawnAndSend();
      game.advance(2);
      expect(seen.slice(1)).toEqual([
        { changed: [justInTime, recent], added: [justInTime, recent], pings: 2 },
        { changed: [], added: [], pings: 0 },
      ]);
    }
  },
);

test('a change or an event that has waited a whole lap of the clock is not taken for a new one', () => {
  const { game, world, seen, sleep, Ping } = sleeper();
  game.advance();
  world.spawn(Health);
  world.send(Ping());
  sleep(2 ** 32 + 100);
  game.advance();
  expect(seen[1]).toEqual({ changed: [], added: [], pings: 0 });
});

test('a rewind takes a scan back', () => {
  const { game, world, sleep } = sleeper();
  const health = world.get(world.spawn(Health), Health);
  sleep(7 * CHECK_TICK_THRESHOLD - 3 * STRIDE);
  game.advance();
  const [tick, lastChanged] = [world.tick, health.lastChanged()];
  game.advance(4);
  game.rewindTo(tick);
  expect(health.lastChanged()).toBe(lastChanged);
});
