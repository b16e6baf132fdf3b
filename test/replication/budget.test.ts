import { component, field, mut, Prediction, query, system } from 'retick';
import { expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';
import { seeds } from '../support/seeds.ts';
import { times } from './random-fields.ts';
import { Position, start, tap } from './support.ts';

const Noise = component('Noise', { value: field.float64(), tick: field.int() });
const churn = system(
  'churn',
  { all: query(mut(Noise)) },
  ({ all, tick }) => all.each((noise, entity) => noise.setIfNeq({ value: Math.sqrt(tick + entity), tick })),
  { on: 'server' },
);

/** Entities 1 to `count` change in every tick. Counts the snapshots that bring each up to date. */
function crowd(count, interest, settings = {}) {
  const setup = (world) => times(count, () => world.spawn(Noise));
  const it = start({ tickRate: 10, systems: [churn], setup, interest, ...settings });
  const player = it.match.join({ framesPerSecond: 2 });
  const updates = new Map();
  player.link.onBytes((_, direction) => {
    const { confirmed } = player.client;
    if (direction === 'down')
      confirmed.each(Noise, ({ tick }, id) => tick === confirmed.tick && updates.set(id, (updates.get(id) ?? 0) + 1));
  });
  return { ...it, player, updates, frames: tap(player) };
}

test.each(seeds(3))('snapshots keep to the budget, and use most of it: seed %i', (seed) => {
  const random = new Random(seed);
  const budgetBytes = random.int(100, 600);
  const spacing = random.pick([1, 3, 40]);
  const setup = (world) => times(100 * spacing, (at) => world.spawn(at % spacing ? Position({ x: 999 }) : Noise));
  const grid = { position: Position, radius: 10 };
  const { match, frames } = crowd(0, { budgetBytes, grid, priority: (id) => 1 + (id % 5) }, { setup });
  match.advance(1500);
  const sizes = frames.map(({ length }) => length);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(budgetBytes);
  expect(Math.min(...sizes)).toBeGreaterThan(budgetBytes * 0.9 - 40);
});

test('entities are sent as often as their priorities say', () => {
  const { match, updates } = crowd(40, { budgetBytes: 100, priority: (id) => (id <= 10 ? 4 : 1) });
  match.advance(20_000);
  const mean = (ids) => ids.reduce((sum, id) => sum + updates.get(id), 0) / ids.length;
  const ratio = mean(times(10, (at) => at + 1)) / mean(times(30, (at) => at + 11));
  expect(ratio).toBeGreaterThan(3);
  expect(ratio).toBeLessThan(5);
});

test('nothing starves, even with a low priority and a size over the whole budget', () => {
  const Chart = component('Chart', { tiles: field.bytes(1000) });
  const { match, run, player, updates } = crowd(
    10,
    { budgetBytes: 32, priority: (id) => (id <= 5 ? 2 : 0.2) },
    { components: [Chart] },
  );
  const [map] = run((_, commands) => commands.spawn(Chart({ tiles: new Uint8Array(1000) })));
  match.advance(15_000);
  expect([updates.size, player.client.confirmed.has(map, Chart)]).toEqual([10, true]);
});

test('a send that is dropped uses up no turn', () => {
  const { match, player, updates } = crowd(4, { budgetBytes: 32 });
  player.link.onBytes((_, direction) => direction === 'down' && player.link.dropSends(150));
  match.advance(3000);
  expect(match.stats.skippedSnapshots).toBeGreaterThan(10);
  expect(updates.size).toBe(4);
});

test.each([0, 900])('one that is no longer predicted waits only once it has eased back: round trip %i', (latencyMs) => {
  const setup = (world) => times(20, (at) => world.spawn(Noise, Prediction({ by: at < 2 ? 'everyone' : 'nobody' })));
  const { match, run } = start({ tickRate: 10, systems: [churn], setup, interest: { budgetBytes: 32 } });
  const { client } = match.join({ latencyMs });
  const isFresh = () => [1, 2].every((id) => client.confirmed.get(id, Noise).tick === client.confirmed.tick);
  match.advance(4000);
  run((_, commands) => times(2, (at) => commands.insert(at + 1, Prediction({ by: 'nobody' }))));
  match.until(() => client.confirmed.get(1, Prediction).by === 'nobody');
  match.until(() => client.view.times.easing.size === 2);
  match.until(() => !isFresh());
  expect(client.view.times.easing.size).toBe(0);
});

test('predicted entities are in every snapshot, whatever the budget', () => {
  const setup = (world) => times(20, (at) => world.spawn(Noise, Prediction({ by: at < 10 ? 'everyone' : 'nobody' })));
  const { match, frames, updates } = crowd(0, { budgetBytes: 32 }, { setup });
  match.advance(2000);
  expect(times(20, (at) => updates.get(at + 1))).toEqual(times(20, (at) => frames.length / (at < 10 ? 1 : 10)));
});
