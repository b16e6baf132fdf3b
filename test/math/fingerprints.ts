// Runs on every engine. A fingerprint is a hash of all the bits of a function's results over many inputs.

import { finishHash, hashNumber, hashString } from '../../shared/math/hash.ts';
import { math } from '../../shared/math/index.ts';
import { Random } from '../../shared/math/random.ts';
import { FUNCTION_NAMES, type FunctionName, INPUTS, type NumberFunction, SPECIAL_VALUES } from './inputs.ts';

/** Enough calls that each engine's optimising compiler takes over part of the way through. */
export const SAMPLES = 100_000;

function fingerprint(name: string, draw: (random: Random) => number): number {
  const random = new Random('fingerprint', name);
  let hash = 0;
  for (let i = 0; i < SAMPLES; i++) hash = hashNumber(hash, draw(random));
  return finishHash(hash);
}

export function fingerprintOf(name: FunctionName, implementation: NumberFunction): number {
  return fingerprint(name, (random) => implementation(...INPUTS[name](random)));
}

function specialValues(): number {
  let hash = 0;
  for (const name of FUNCTION_NAMES) {
    const implementation: NumberFunction = math[name];
    for (const a of SPECIAL_VALUES) {
      for (const b of SPECIAL_VALUES) hash = hashNumber(hash, implementation(a, b, Math.abs(b)));
    }
  }
  return finishHash(hash);
}

const DIGITS = [0, 1, 2, 3, 4, 5, 6, 7];
const RANDOM_DRAWS: Record<string, (random: Random) => number> = {
  keys: (random) =>
    new Random(random.int(-9, 9), random.float(), `é🎲${random.int(0, 99)}`, random.int(0, 9e15)).float(),
  float: (random) => random.float(),
  range: (random) => random.range(-3.7, 1e6),
  int: (random) => random.int(-3, random.pick([3, 3e9, 6e15])),
  chance: (random) => Number(random.chance(0.3)),
  shuffle: (random) => Number(random.shuffle(DIGITS).join('')),
  hashString: (random) => hashString(0, String.fromCharCode(random.int(0, 0xffff), random.int(0, 0xffff))),
};

export default function fingerprints(): Record<string, number> {
  return Object.fromEntries([
    ...FUNCTION_NAMES.map((name) => [name, fingerprintOf(name, math[name])]),
    ...Object.entries(RANDOM_DRAWS).map(([name, draw]) => [name, fingerprint(name, draw)]),
    ['specialValues', specialValues()],
  ]);
}
