import { soak } from 'retick/testing';
import { afterEach, expect, test, vi } from 'vitest';
import { Predictor } from '../../client/prediction/predictor.ts';
import { Connection } from '../../client/session/connection.ts';
import { RowReader } from '../../shared/protocol/rows.ts';
import { workshop } from '../prediction/workshop.ts';
import { seeds } from '../support/seeds.ts';
import { Position, skirmish } from '../support/skirmish.ts';
import { brokenBy } from './games/broken.ts';

afterEach(() => vi.restoreAllMocks());

const GAMES = [
  workshop(),
  workshop({ predict: 'all' }),
  skirmish({ predict: 'all', interest: { grid: { position: Position, radius: 3 }, budgetBytes: 64 } }),
];

test.each(seeds(3))('a sound game passes, with faults on the way: seed %i', async (seed) => {
  const report = await soak(GAMES[seed % GAMES.length], { seed, players: 2, seconds: 5 });
  expect(report.error).toBeUndefined();
  expect([report.ok, report.ticks > 300, report.faults > 1]).toEqual([true, true, true]);
});

test('the seed picks the whole run', async () => {
  const run = (seed) => soak(skirmish(), { seed, players: 2, seconds: 2 });
  const first = await run(5);
  expect(first.faults).toBeGreaterThan(0);
  expect(await run(5)).toEqual(first);
  expect({ ...(await run(6)), seed: 5 }).not.toEqual(first);
});

test('a snapshot that is read wrongly fails it, with the seed and the field', async () => {
  const { readDelta } = RowReader.prototype;
  vi.spyOn(RowReader.prototype, 'readDelta').mockImplementation(function (input, slot) {
    readDelta.call(this, input, slot);
    if (this.table.layout.name === 'Tally') this.table.numbers[slot * this.table.width]++;
  });
  expect(await soak(skirmish(), { seed: 7, seconds: 5 })).toMatchObject({
    ok: false,
    seed: 7,
    error: expect.stringContaining('The confirmed state of player'),
    difference: { component: 'Tally', field: 'moves' },
  });
});

test('a client that does not roll back fails it', async () => {
  vi.spyOn(Predictor.prototype, 'reconcile').mockReturnValue({ depth: undefined, mispredictions: [] });
  expect((await soak(skirmish(), { seed: 7, seconds: 5 })).error).toMatch(/^What player \d predicts from is not/);
});

test('a client that never comes back fails it', async () => {
  const { open } = Connection.prototype;
  vi.spyOn(Connection.prototype, 'open').mockImplementation(function () {
    if (this.state === 'connecting') open.call(this);
  });
  const report = await soak(
    brokenBy(() => 0, { tickRate: 10 }),
    { seed: 2, seconds: 20 },
  );
  expect(report.error).toMatch(/is reconnecting at tick \d+, 15000 ms after its link healed/);
});

test('a wrong option throws, and is not a failed run', async () => {
  await expect(soak(skirmish(), { players: 65 })).rejects.toThrow('players');
  await expect(soak(skirmish(), { second: 1 })).rejects.toThrow('second');
  await expect(soak(skirmish(), { startTick: -1 })).rejects.toThrow('startTick');
});
