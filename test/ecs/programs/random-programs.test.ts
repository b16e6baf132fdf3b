// Guarantee 2: rollback is invisible. Set RETICK_PROGRAMS to try more programs than the suite has time for.
import { expect, test } from 'vitest';
import { modelled, straight, withReloads, withRollbacks } from './ways.ts';

const PROGRAMS = Number(process.env.RETICK_PROGRAMS ?? 16);

/** Fails at the first tick that differs, since all later ones then do. */
function expectSameNotes(actual, expected, what) {
  expect(actual.length, what).toBe(expected.length);
  for (const [at, notes] of expected.entries()) {
    if (notes.join() !== actual[at].join()) expect(actual[at], `${what}, tick ${at + 1}`).toEqual(notes);
  }
}

test('random programs give the same results straight, with rollbacks, with reloads and on a plain model', {
  timeout: 0,
}, () => {
  const seen = new Map();
  for (let seed = 1; seed <= PROGRAMS; seed++) {
    const expected = straight(seed);
    expectSameNotes(expected.notes, modelled(seed), `seed ${seed} against the model`);

    const rolledBack = withRollbacks(seed);
    expectSameNotes(rolledBack.notes, expected.notes, `seed ${seed} with rollbacks`);
    expect(rolledBack.checksum, `the checksum of seed ${seed}`).toBe(expected.checksum);
    expect(Buffer.compare(rolledBack.saved, expected.saved), `the saved state of seed ${seed}`).toBe(0);

    const reloaded = withReloads(seed);
    expectSameNotes(reloaded.notes, expected.notes, `seed ${seed} with reloads`);
    expect(Buffer.compare(reloaded.saved, expected.saved), `the reloaded state of seed ${seed}`).toBe(0);

    for (const note of expected.notes.flat()) {
      const kind = note.slice(2, note.indexOf('"', 2));
      seen.set(kind, (seen.get(kind) ?? 0) + 1);
    }
  }
  // Programs that did nothing would agree too.
  const kinds = 'spawned cloned matched filtered nested removed event hook observed edited timer index setIfNeq';
  for (const kind of kinds.split(' ')) expect(seen.get(kind), kind).toBeGreaterThan(PROGRAMS * 2);
  for (const kind of 'onto ring delayed paused related column'.split(' '))
    expect(seen.get(kind), kind).toBeGreaterThan(PROGRAMS);
});
