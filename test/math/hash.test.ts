import { expect, test } from 'vitest';
import { finishHash, hashNumber, hashString } from '../../shared/math/hash.ts';
import { Random } from '../../shared/math/random.ts';

const fromBits = (bits: bigint) => new Float64Array(new BigUint64Array([bits]).buffer)[0];
const toBits = (x: number) => new BigUint64Array(new Float64Array([x]).buffer)[0];
const hashOf = (...values: number[]) => finishHash(values.reduce(hashNumber, 0));

/** How far from one half is the chance that flipping an input bit flips an output bit, for the worst such pair. */
function worstBias(inputBits: number, difference: (random: Random, bit: number) => number): number {
  const samples = 2000;
  const random = new Random('avalanche');
  let worst = 0;
  for (let bit = 0; bit < inputBits; bit++) {
    const differences = Array.from({ length: samples }, () => difference(random, bit));
    for (let output = 0; output < 32; output++) {
      const flips = differences.filter((flipped) => (flipped >>> output) & 1).length;
      worst = Math.max(worst, Math.abs(flips / samples - 0.5));
    }
  }
  return worst;
}

test('each of the 64 bits of a double flips each bit of the hash half the time', () => {
  const bias = worstBias(64, (random, bit) => {
    const x = random.range(2, 1000);
    return hashOf(x) ^ hashOf(fromBits(toBits(x) ^ (1n << BigInt(bit))));
  });
  expect(bias).toBeLessThan(0.055);
});

test('so does each bit of an integer', () => {
  const bias = worstBias(32, (random, bit) => {
    const n = random.int(0, 1_000_000);
    return hashOf(n) ^ hashOf(n ^ (1 << bit));
  });
  expect(bias).toBeLessThan(0.055);
});

test('zeros, order and grouping all count', () => {
  const hashes = [
    ...[[], [0], [-0], [0, 0], [1, 2], [2, 1], [0.5], [0x3fe00000, 0], [1, 97]].map((values) => hashOf(...values)),
    ...[[''], ['a'], ['a\0'], ['ab', 'c'], ['a', 'bc']].map((texts) => finishHash(texts.reduce(hashString, 0))),
  ];
  expect(new Set(hashes).size).toBe(hashes.length);
  expect(hashes.every((hash) => hash === hash >>> 0)).toBe(true);
});

test('every NaN hashes alike', () => {
  expect(hashOf(fromBits(0xfff8_0000_0000_0001n))).toBe(hashOf(NaN));
});
