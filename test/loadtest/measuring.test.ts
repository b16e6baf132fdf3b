import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createMatch } from 'retick/testing';
import { expect, onTestFinished, test } from 'vitest';
import { readInputs } from '../../shared/protocol/inputs.ts';
import { Controls, skirmish } from '../support/skirmish.ts';
import { Rig } from './virtual.ts';

const game = skirmish();

test('a healthy run is ok, and its figures are those of the link and of the server', async () => {
  const rig = new Rig(game);
  const report = await rig.run({ players: 6, roomSize: 3, latencyMs: 80, decodePercent: 50, seconds: 4 });
  expect(report).toMatchObject({ ok: true, valid: true, players: 6, joins: 6, disconnects: 0, closes: { left: 6 } });
  expect(report.settings.bots).toEqual({ predicting: 2, thin: 2, blind: 2 });
  expect(report.seconds).toBeCloseTo(4, 1);
  expect(Math.abs(report.roundTripMs.p50 - 80)).toBeLessThan(2);
  expect(Math.abs(report.snapshotGapMs.max - 1000 / 30)).toBeLessThan(0.5);
  expect(Math.abs(report.snapshotGapMs.count - 6 * 4 * 30)).toBeLessThan(12);
  expect(report.joinMs.count).toBe(6);
  expect(report.joinMs.p50).toBeGreaterThan(80);
  // A round trip, then up to a frame, a batch and a snapshot's wait, and the clock's margin.
  expect(report.confirmMs.p50).toBeGreaterThan(80);
  expect(report.confirmMs.max).toBeLessThan(80 + 120);
  expect([report.lateInputPercent, rig.tally.lateInputs]).toEqual([0, 0]);
  expect(report.bytesDownPerSecond / (rig.tally.bytesOut / rig.tally.snapshots) / 30).toBeCloseTo(1, 0.5);
  expect(report.timeline.map(({ phase }) => phase)).toEqual(['ramp', 'hold', 'hold', 'hold', 'hold']);
  rig.clock.run(200, () => false);
  expect(rig.host.census()).toMatchObject({ players: 0, connections: 0 });
});

test('players join evenly over the ramp, and fill one room after another', async () => {
  const rig = new Rig(game);
  const seen = [];
  for (const seconds of [1.1, 2.1, 4.1]) rig.at(seconds, () => seen.push(rig.host.census()));
  await rig.run({ players: 8, roomSize: 3, rampSeconds: 4, seconds: 0.5, predictPercent: 0 });
  expect(seen.map(({ players, rooms }) => [players, rooms])).toEqual([
    [3, 1],
    [5, 2],
    [8, 3],
  ]);
});

test('churn replaces players in full rooms, and is no disconnect', async () => {
  const report = await new Rig(skirmish({ maxPlayers: 4 })).run({ players: 8, churnPerSecond: 3, seconds: 4.1 });
  expect(report).toMatchObject({ ok: true, players: 8, joins: 20, failedJoins: 0, closes: { left: 20 } });
});

test.each([0, 100])(
  'late inputs agree with the count of the server, with a decodePercent of %i',
  async (decodePercent) => {
    const rig = new Rig(game);
    const holdUp = () => rig.links.forEach((link) => void link.stall(300, 'up'));
    let before = rig.tally;
    rig
      .at(0.6, () => (before = { ...rig.tally }))
      .at(1, holdUp)
      .at(3, holdUp);
    const report = await rig.run({ players: 8, decodePercent, predictPercent: 0, seconds: 4 });
    const percent = (100 * (rig.tally.lateInputs - before.lateInputs)) / (rig.tally.inputs - before.inputs);
    expect(percent).toBeGreaterThan(8);
    expect(Math.abs(report.lateInputPercent - percent)).toBeLessThan(1.5);
  },
);

test('mispredictions and rollbacks are those of the predicting bots', async () => {
  const run = (predictPercent: number) => {
    const rig = new Rig(game);
    return rig.at(1, () => rig.links[0].stall(900, 'up')).run({ players: 2, predictPercent, latencyMs: 100 });
  };
  const predicted = await run(100);
  expect(predicted.mispredictionPercent).toBeGreaterThan(1);
  expect(predicted.rollbackTicks.p50).toBeGreaterThanOrEqual(6);
  expect(await run(0)).toMatchObject({ mispredictionPercent: null, rollbackTicks: null });
});

test('a broken connection is a disconnect even if the bot gets its seat back', async () => {
  const rig = new Rig(game);
  const report = await rig.at(1, () => rig.links[3].disconnect()).run({ decodePercent: 0 });
  expect(report).toMatchObject({ ok: false, valid: true, disconnects: 1, closes: { 'connection-lost': 1 } });
  expect(report.timeline.at(-1)).toMatchObject({ players: 4, lateInputPercent: 0 });
});

test('refused joins are counted by reason, with the words of the server', async () => {
  const report = await new Rig(game, { maxRooms: 1 }).run({ players: 5, roomSize: 3, seconds: 1 });
  expect(report).toMatchObject({ ok: false, players: 3, failedJoins: 2, closes: { 'server-full': 2, left: 3 } });
  expect(report.errors).toEqual([expect.stringContaining('maxRooms')]);
});

/** The controls that each connection sent after the first second. */
async function controlsSent(rig: Rig, options: object) {
  const sent: (readonly number[])[][] = [];
  rig.at(1, () => {
    for (const link of rig.links) {
      const codes = sent[sent.push([]) - 1];
      link.onBytes((bytes) => {
        if (bytes[0] === 2) codes.push(...readInputs(bytes, Controls.layout, false).inputs.map((each) => each.codes));
      });
    }
  });
  await rig.run(options);
  return sent;
}

test("every kind of bot plays as the game's bot does, with an input for each tick", async () => {
  const players = new Set();
  const bot = ({ view, player }) => {
    players.add(player);
    return { x: view.ownedBy(player).length > 0 ? 1 : -1, y: -1 };
  };
  const options = { players: 3, predictPercent: 1, decodePercent: 50, seconds: 6 };
  const sent = await controlsSent(new Rig(skirmish({ bot })), options);
  expect([...players].sort()).toEqual([1, 2]);
  for (const codes of sent) {
    expect(Math.abs(codes.length - sent[0].length)).toBeLessThanOrEqual(4);
    expect(new Set(codes.slice(-30).map(String))).toEqual(new Set(['1,-1,0']));
  }
});

test("a thin bot's press acts once for each time that it is asked", async () => {
  const rig = new Rig(skirmish({ bot: () => ({ fire: true }) }));
  const [codes] = await controlsSent(rig, { players: 1, predictPercent: 0, thinkRate: 5 });
  expect(codes.slice(0, 120).filter(([, , fire]) => fire).length).toBe(10);
});

test('bots can play the inputs of a recording, but not of another game', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'retick-load-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const recording = join(folder, 'match.retick');
  const match = createMatch(game, { record: (bytes) => appendFileSync(recording, bytes) });
  match.join({ input: (tick) => ({ x: -1, y: tick % 3 === 0 ? 1 : 0, fire: tick % 10 === 0 }) });
  match.advance(10_000);
  await match.close();

  const [codes] = await controlsSent(new Rig(game), { players: 1, recording });
  const share = (isMatch: (codes: readonly number[]) => boolean) => codes.filter(isMatch).length / codes.length;
  expect(share(([x]) => x === -1)).toBeGreaterThan(0.9);
  expect(share(([, y]) => y === 1)).toBeCloseTo(1 / 3, 1);
  expect(share(([, , fire]) => fire === 1)).toBeCloseTo(0.1, 1);
  await expect(new Rig(skirmish({ name: 'other' })).run({ recording })).rejects.toThrow('has other inputs than other');
});

test('a bot that throws ends the run with its error, and the seats are given up', async () => {
  const rig = new Rig(skirmish({ bot: () => ({ z: 1 }) }));
  await expect(rig.run()).rejects.toThrow(/A bot threw: .*no field "z"/);
  rig.clock.run(200, () => false);
  expect(rig.host.census().players).toBe(0);
});
