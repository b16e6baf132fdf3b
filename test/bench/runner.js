import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { median } from './measure.js';

const SIDE = fileURLToPath(new URL('side.js', import.meta.url));
const TIMEOUT_MS = 600_000;

async function runApart(side, options) {
  const args = [SIDE, side, JSON.stringify(options)];
  return JSON.parse((await promisify(execFile)(process.execPath, args, { timeout: TIMEOUT_MS })).stdout);
}

/** Starting processes would be most of a quick run's time. */
const runHere = async (side, options) => (await import(`./sides/${side}.js`)).default({ ...options, isQuick: true });

/** Runs sides one at a time. Rows that need the same run share it. */
export function makeRunner({ isQuick, rounds, scratchFolder }) {
  const done = new Map();

  async function run(side, options = {}, round = 0) {
    const key = JSON.stringify([side, options, round]);
    if (!done.has(key)) done.set(key, await (isQuick ? runHere : runApart)(side, options));
    return done.get(key);
  }

  /** The optimiser's choices differ from one process to the next, so each figure is the median of several. */
  async function inTurns(...sides) {
    const results = sides.map(() => []);
    for (let round = 0; round < rounds; round++) {
      for (const [at, [side, options]] of sides.entries()) results[at].push(await run(side, options, round));
    }
    const medians = (all) => Object.keys(all[0]).map((key) => [key, median(all.map((each) => each[key]))]);
    return results.map((all) => Object.fromEntries(medians(all)));
  }

  return Object.assign(run, { inTurns, scratchFile: (name) => join(scratchFolder, name) });
}
