// A running 32-bit hash: start from any 32-bit integer, fold values in, then finish. It detects accidents, not
// attacks. Recordings hold its results, so no constant or step here can change.

const doubleBytes = new DataView(new ArrayBuffer(8));

// Without these marks a double or a string would hash like the run of small integers that spells it.
const DOUBLE_MARK = 0x3c6ef372;
const STRING_MARK = 0x510e527f;
const NAN_HIGH_WORD = 0x7ff80000;

/** Every step can be undone, so two sequences that differ in a single word never collide. */
function absorb(state: number, word: number): number {
  // The offset keeps a run of zeros from leaving a zero state unchanged.
  let mixed = (state + Math.imul(word, 0x9e3779b1) + 0x6a09e667) | 0;
  mixed = Math.imul(mixed ^ (mixed >>> 16), 0xbb67ae85);
  mixed = Math.imul(mixed ^ (mixed >>> 15), 0xa54ff53b);
  return mixed ^ (mixed >>> 16);
}

/**
 * Folds all 64 bits of a number into a hash state, so 0 and -0 differ. Every NaN hashes alike, because engines
 * choose a NaN's bits freely. A signed 32-bit integer takes one round, and any other number two.
 */
export function hashNumber(state: number, value: number): number {
  if ((value | 0) === value && !Object.is(value, -0)) return absorb(state, value);
  if (Number.isNaN(value)) return absorb(absorb(state ^ DOUBLE_MARK, NAN_HIGH_WORD), 0);
  doubleBytes.setFloat64(0, value, true);
  return absorb(absorb(state ^ DOUBLE_MARK, doubleBytes.getInt32(4, true)), doubleBytes.getInt32(0, true));
}

/** Folds a string into a hash state. Its length counts, so 'ab' then 'c' differs from 'a' then 'bc'. */
export function hashString(state: number, text: string): number {
  let hash = absorb(state ^ STRING_MARK, text.length);
  for (let i = 0; i < text.length; i++) hash = absorb(hash, text.charCodeAt(i));
  return hash;
}

/** Turns a hash state into an unsigned 32-bit result in which every bit depends on every bit of the state. */
export function finishHash(state: number): number {
  return absorb(absorb(state, 0), 0) >>> 0;
}
