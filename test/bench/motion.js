// What the three sides of the iteration benchmarks have in common.
import assert from 'node:assert/strict';

export const DT = 1 / 60;
/** Systems on components of their own that run first, as in a real game, so that no shared code has seen just one. */
export const OTHER_SYSTEMS = 8;
export const OTHER_ENTITIES = 1000;

export const sizeOf = (isQuick) => (isQuick ? { count: 2000, runs: 5 } : { count: 100_000, runs: 100 });

/** Each moves by a whole number of hundredths a tick. */
export const velocityOf = (index) => ({ x: ((index % 7) + 1) * 0.6, y: ((index % 5) + 1) * -0.6 });

/** Checks that all the work was done: `total` is the sum of x - y over all entities. */
export function checkDistance(total, count, runs) {
  let expected = 0;
  for (let index = 0; index < count; index++) expected += (velocityOf(index).x - velocityOf(index).y) * DT * 2 * runs;
  assert.ok(Math.abs(total / expected - 1) < 1e-4, `The entities moved ${total} in all, and not ${expected}.`);
}

/** A function with code of its own, as each system of a real game has. Closures of one function share theirs. */
export const distinct = (number, source) => new Function(`return /* ${number} */ ${source}`)();
