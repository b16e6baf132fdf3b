import { component, defineGame, field, mut, query, resource, system } from 'retick';
import { expect, test } from 'vitest';
import { Position, skirmish } from '../support/skirmish.ts';
import { Rig } from './virtual.ts';

const Sign = component('Sign', { text: field.string(8) });
const Runner = component('Runner', { bib: field.string(8), steps: field.int() });
const Banner = resource('Banner', { text: field.string(8) });
const run = system('run', { runners: query(mut(Runner)) }, ({ runners }) => runners.each((each) => void each.steps++));
const park = defineGame({
  name: 'park',
  components: [Sign, Banner],
  systems: [run],
  setup(world) {
    world.spawn(Sign({ text: 'SSSSSSSS' }));
    world.spawn(Runner({ bib: 'RRRRRRRR' }));
    world.resourceMut(Banner).text = 'BBBBBBBB';
  },
});

/** Flips one bit in the middle of a run of one letter, wherever in a byte the run starts. */
function misspell(bytes: Uint8Array, letter: string): Uint8Array {
  const copy = Uint8Array.from(bytes);
  for (let shift = 0; shift < 8; shift++) {
    const code = letter.charCodeAt(0);
    const rotated = ((code << shift) | (code >> (8 - shift))) & 255;
    const at = Buffer.from(bytes).indexOf(Buffer.alloc(6, rotated));
    if (at !== -1) copy[at + 2] ^= 1 << shift;
  }
  return copy;
}

test.each([
  ['an entity that moves', 'R', /^Room load-\w+-1, tick \d+: players \d and \d differ in Runner of entity \d+\.$/],
  ['an entity that never changes', 'S', /differ in Sign of entity/],
  ['a resource', 'B', /differ in Banner\.$/],
])("one wrong bit in one bot's copy of %s is a mismatch", async (_, letter, message) => {
  const rig = new Rig(park);
  rig.tamper = (bytes, connection) => (connection === 2 ? misspell(bytes, letter) : bytes);
  const report = await rig.run({ seconds: 5 });
  expect(report).toMatchObject({ ok: false, valid: true, disconnects: 0 });
  expect(report.thresholds.filter(({ result }) => result === 'failed')).toMatchObject([{ name: 'stateMismatches' }]);
  for (const text of report.mismatches) expect(text).toMatch(message);
});

test('a mismatch fails even an invalid run, and ends a search', async () => {
  const rig = Object.assign(new Rig(park), { busyShare: 1 });
  rig.tamper = (bytes, connection) => (connection === 1 ? misspell(bytes, 'R') : bytes);
  const report = await rig.run({ search: true, roomSize: 2, seconds: 1 });
  expect(report.thresholds).toContainEqual(expect.objectContaining({ name: 'stateMismatches', result: 'failed' }));
  expect(report).toMatchObject({ ok: false, search: { trials: [{ players: 2 }] } });
});

const grid = { position: Position, radius: 6 };
test.each([
  ['views that differ', skirmish({ interest: { grid } }), undefined],
  ['a byte budget', skirmish({ interest: { budgetBytes: 64 } }), undefined],
  ['a budget that only the server knows of', skirmish().extend({ interest: { budgetBytes: 64 } }), skirmish()],
])('%s, with churn, jitter and skipped snapshots, gives no mismatch', async (_, server, client) => {
  const rig = new Rig(server);
  for (const seconds of [1, 2.5, 4]) rig.at(seconds, () => rig.links.at(-2).dropSends(400));
  const report = await rig.run({ players: 10, churnPerSecond: 1, latencyMs: 60, jitterMs: 40, seconds: 6 }, client);
  expect(report.mismatches).toEqual([]);
  expect(report.stateChecks).toBeGreaterThan(30);
});

test('bots that are alone in their rooms say that they compared nothing', async () => {
  expect(await new Rig(park).run({ roomSize: 1 })).toMatchObject({ stateChecks: 0, stateMismatches: 0 });
});
