import { describe, expect, test } from 'vitest';
import { ConnectionError } from '../../shared/protocol/close.ts';
import { outcomeOf } from '../../tools/loadtest/output/words.ts';
import { skirmish } from '../support/skirmish.ts';
import { Rig } from './virtual.ts';

const game = skirmish();
const light = { players: 3, predictPercent: 0, decodePercent: 50 };
const resultsOf = ({ thresholds }) => Object.fromEntries(thresholds.map(({ name, result }) => [name, result]));

describe('a generator in trouble', () => {
  test.each([
    ['the hold', 2, 1500],
    ['the ramp', 0.2, 1500],
    ['its last moment', 3.4, 1500],
    ['a time long enough to lose its connections', 2, 40_000],
  ])('stalled in %s, makes the run invalid and does not blame the server', async (_, seconds, stallMs) => {
    const rig = new Rig(game);
    const report = await rig.at(seconds, () => rig.stall('generator', stallMs)).run(light);
    expect(report).toMatchObject({ ok: false, valid: false, generator: { stalls: 1 } });
    expect(report.invalidReasons).toEqual([expect.stringMatching(/^The load generator stalled for \d+ ms/)]);
    expect(Object.values(resultsOf(report))).not.toContain('failed');
    expect(resultsOf(report)['snapshotGapMs.p99']).toBe('unjudged');
    expect(report.snapshotGapMs.max).toBeLessThan(35);
    expect(report.roundTripMs.max).toBeLessThan(2);
    expect(report.confirmMs.max).toBeLessThan(150);
    expect(report.lateInputPercent).toBe(0);
  });

  test('with many short hitches, makes it invalid unless that much lag is allowed', async () => {
    const run = (options = {}) => {
      const rig = new Rig(game);
      for (const seconds of [1, 1.5, 2, 2.5]) rig.at(seconds, () => rig.stall('generator', 100));
      return rig.run({ ...light, ...options });
    };
    expect((await run()).invalidReasons).toEqual([expect.stringContaining('The load generator lagged')]);
    expect((await run({ maxLagMs: 120 })).valid).toBe(true);
  });

  test.each([
    [0.99, 'Give it more workers'],
    [0.3, 'It got only 30% of a core'],
  ])('that never gets to wait, with %d of a core, makes it invalid and says why', async (cpuShare, remedy) => {
    const report = await Object.assign(new Rig(game), { busyShare: 0.99, cpuShare }).run({ ...light, seconds: 1 });
    expect(report.invalidReasons).toEqual([expect.stringContaining(`it was busy 99% of the time. ${remedy}`)]);
  });
});

describe('a server in trouble', () => {
  test('stalled for a twentieth of the run, shows in the 99th percentiles', async () => {
    const rig = new Rig(game);
    const report = await rig.at(5, () => rig.stall('server', 1000)).run({ ...light, seconds: 20 });
    expect(report).toMatchObject({ ok: false, valid: true, disconnects: 0 });
    expect(resultsOf(report)['snapshotGapMs.p99']).toBe('failed');
    expect(report.snapshotGapMs.p50).toBeLessThan(35);
    for (const { p99, max } of [report.snapshotGapMs, report.confirmMs]) {
      expect(p99).toBeGreaterThan(700);
      expect(max).toBeLessThan(2000);
    }
    expect(report.timeline.at(-1).confirmMs.max).toBeLessThan(150);
  });

  test('that never comes back, shows too, and the run ends on time', async () => {
    const rig = new Rig(game);
    const report = await rig.at(1.5, () => rig.stall('server', 1e9)).run(light);
    expect(report).toMatchObject({ ok: false, valid: true });
    expect(report.snapshotGapMs.max).toBeGreaterThan(1900);
    expect(report.confirmMs.max).toBeGreaterThan(1900);
    expect(rig.clock.now()).toBeLessThan(4000);
  });

  test('that shuts down, ends the run early with the reason', async () => {
    const rig = new Rig(game);
    const report = await rig.at(1, () => void rig.host.close()).run({ ...light, seconds: 600 });
    expect(report).toMatchObject({ ok: false, valid: true, disconnects: 3, closes: { shutdown: 3 } });
    expect(report.seconds).toBeLessThan(3);
  });

  test('that takes connections and says nothing, is an error', async () => {
    const rig = new Rig(game);
    rig.server.stall(1e9);
    await expect(rig.run()).rejects.toThrow(/said nothing for 10 s/);
  });

  test('with another game, is an error that names the difference', async () => {
    const run = new Rig(game).run({}, skirmish({ tickRate: 30 }));
    await expect(run).rejects.toThrow(ConnectionError);
    await expect(run).rejects.toThrow(/differs in tickRate.*same game as the server/);
  });
});

test('thresholds pass at their limit, fail beyond it or with no figure, and can be turned off', async () => {
  const thresholds = { 'roundTripMs.p50': 30, 'joinMs.max': 1000, 'server.tickMs.p99': 16, disconnects: Infinity };
  const report = await new Rig(game).run({ ...light, seconds: 1, latencyMs: 50, thresholds });
  expect(resultsOf(report)).toEqual({
    failedJoins: 'passed',
    stateMismatches: 'passed',
    'snapshotGapMs.p99': 'passed',
    'roundTripMs.p50': 'failed',
    'joinMs.max': 'passed',
    'server.tickMs.p99': 'failed',
  });
  expect(report.ok).toBe(false);
  expect(outcomeOf(report).lines).toContain('server.tickMs.p99 could not be measured.');
});

test('an interrupted run gives what it has measured, and is not ok', async () => {
  const stop = new AbortController();
  const report = await new Rig(game).at(2, () => stop.abort()).run({ ...light, seconds: 600, signal: stop.signal });
  expect(report).toMatchObject({ ok: false, players: 3, invalidReasons: ['The run was interrupted.'] });
  expect(report.snapshotGapMs.count).toBeGreaterThan(100);
});

describe('a search', () => {
  const search = { search: true, roomSize: 2, seconds: 0.2, predictPercent: 0, players: 100 };

  test('finds the most whole rooms that pass, and reports that trial', async () => {
    const report = await new Rig(game, { maxConnections: 11 }).run(search);
    expect(report).toMatchObject({ ok: true, players: 10, search: { players: 10, limitedBy: 'thresholds' } });
    expect(report.search.trials.map(({ players }) => players)).toEqual([2, 4, 8, 16, 12, 10]);
    expect(report.search.trials[3]).toMatchObject({
      result: 'failed',
      reason: 'failedJoins is 5, over its limit of 0.',
    });
  });

  test('looks inside one room if that is too many', async () => {
    const report = await new Rig(game, { maxConnections: 5 }).run({ ...search, roomSize: 8 });
    expect(report.search.players).toBe(5);
  });

  test('says when it stopped at its ceiling, or at the limit of the generator', async () => {
    expect((await new Rig(game).run({ ...search, players: 5 })).search).toMatchObject({
      players: 5,
      limitedBy: 'ceiling',
    });
    const rig = new Rig(game);
    const onProgress = (_, players) => void (players > 4 && rig.stall('generator', 400));
    expect((await rig.run({ ...search, onProgress })).search).toMatchObject({ players: 4, limitedBy: 'generator' });
  });

  test('keeps what it has found if the server goes down', async () => {
    const rig = new Rig(game);
    const report = await rig.run({ ...search, onProgress: (_, players) => void (players > 4 && rig.host.close()) });
    expect(report).toMatchObject({ ok: false, players: 4, search: { players: 4, limitedBy: 'interruption' } });
    expect(report.search.trials.map(({ result }) => result)).toEqual(['passed', 'passed', 'failed', 'failed']);
  });

  test('fails if not even one player passes', async () => {
    const report = await new Rig(game).run({ ...search, thresholds: { bytesDownPerSecond: 1 } });
    expect(report).toMatchObject({ ok: false, search: { players: 0 } });
  });
});

test.each([
  [{ url: undefined }, 'needs a url'],
  [{ url: 'localhost' }, "is not a server's address"],
  [{ player: 3 }, 'has no option "player"'],
  [{ players: 0 }, 'players must be a whole number from 1'],
  [{ seconds: Infinity }, 'seconds must be a number from'],
  [{ roomSize: 65 }, 'a room of skirmish must be a whole number from 1 to 64'],
  [{ bot: 'game' }, 'skirmish has no bot'],
  [{ workers: 2 }, 'gameFile'],
  [{ joinOptions: { name: 'x' } }, 'joinOptions has no field "name"'],
  [{ thresholds: { ping: 1 } }, /"ping" can have no threshold.*roundTripMs/],
  [{ thresholds: { disconnects: NaN } }, 'The threshold for disconnects'],
  [{ metricsUrl: 'metrics' }, 'no address for metrics'],
  [{ recording: 'missing.retick' }, 'there is no such file'],
])('%j is refused before anything connects', async (options, message) => {
  const rig = new Rig(game);
  await expect(rig.run(options)).rejects.toThrow(message);
  expect(rig.links).toEqual([]);
});
