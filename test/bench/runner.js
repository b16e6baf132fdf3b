import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runInTurns } from './turns.js';

const SIDE = fileURLToPath(new URL('side.js', import.meta.url));

async function runApart(sides) {
  const outputs = await runInTurns(sides.map(([name, options = {}]) => [SIDE, name, JSON.stringify(options)]));
  return outputs.map((output) => JSON.parse(output));
}

const medianOf = (pairs) => pairs.sort((a, b) => a.other / a.ours - b.other / b.ours)[pairs.length >> 1];

/** A side is its name and its options. Rows that need the same run share it. */
export function makeRunner({ isQuick, rounds, scratchFolder }) {
  const done = new Map();

  async function once(key, work) {
    const text = JSON.stringify(key);
    if (!done.has(text)) done.set(text, await work());
    return done.get(text);
  }

  /** Starting processes would be most of a quick run's time. */
  const run = (name, options = {}) =>
    once([name, options], async () =>
      isQuick
        ? (await import(`./sides/${name}.js`)).default({ ...options, isQuick })
        : (await runApart([[name, options]]))[0],
    );

  /**
   * One figure from each of two sides. The optimiser's choices differ from one process to the next, so there are
   * several rounds. The one with the median ratio counts or, with `isOtherErratic`, the other side's best.
   * A brief row can fall whole into a slow second of the machine, so it gets three times as many.
   */
  async function compare(key, ours, other, { isOtherErratic = false, isBrief = false } = {}) {
    if (isQuick) return { ours: (await run(...ours))[key], other: (await run(...other))[key] };
    const pairs = [];
    for (let round = 0; round < (isBrief ? 3 * rounds : rounds); round++) {
      const both = await once([ours, other, round], () => runApart([ours, other]));
      pairs.push({ ours: both[0][key], other: both[1][key] });
    }
    if (isOtherErratic) return pairs.sort((a, b) => a.other - b.other)[0];
    return medianOf(pairs);
  }

  /** The same for two sides that take real time, and so cannot take turns. */
  async function together(key, ours, other) {
    if (isQuick) return compare(key, ours, other);
    const pairs = [];
    while (pairs.length < rounds) {
      const [[first], [second]] = await Promise.all([runApart([ours]), runApart([other])]);
      pairs.push({ ours: first[key], other: second[key] });
    }
    return medianOf(pairs);
  }

  return Object.assign(run, { compare, together, scratchFile: (name) => join(scratchFolder, name) });
}
