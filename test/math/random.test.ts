import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';

const SEEDED = { seed: 1, numRuns: 1000 };
const first = (...keys: (number | string)[]) => new Random(...keys).float();
const sixteenth = (x: number) => Math.floor(x * 16);

/** Pearson's χ² for draws over equally likely cells, in standard deviations from what chance gives. */
function unevenness(cells: number, draw: (index: number) => number): number {
  const samples = 60_000;
  const counts = new Array<number>(cells).fill(0);
  for (let i = 0; i < samples; i++) counts[draw(i)]++;
  const expected = samples / cells;
  const chiSquared = counts.reduce((sum, count) => sum + (count - expected) ** 2 / expected, 0);
  return Math.abs(chiSquared - (cells - 1)) / Math.sqrt(2 * (cells - 1));
}
const CHANCE_LIMIT = 4.5;

describe('keys', () => {
  test('equal keys give equal streams', () => {
    const keys = fc.array(
      fc.oneof(fc.string(), fc.maxSafeInteger(), fc.double({ noNaN: true, noDefaultInfinity: true })),
    );
    fc.assert(
      fc.property(keys, (list) => new Random(...list).float() === first(...list)),
      SEEDED,
    );
    expect(first(-0)).toBe(first(0));
  });

  test('order, type, grouping and every bit count', () => {
    const lists = [
      [],
      [0],
      [0, 0],
      [''],
      [1],
      ['1'],
      [1, 2],
      [2, 1],
      ['ab', 'c'],
      ['a', 'bc'],
      [2 ** 32],
      [2 ** 32 + 1],
      [2 ** 53 - 1],
      [2 ** 53],
      [1 + Number.EPSILON],
      [-1],
      [2 ** 32 - 1],
    ];
    expect(new Set(lists.map((keys) => first(...keys))).size).toBe(lists.length);
  });

  test('half a million streams all differ, where a 32-bit state would repeat some 29 times', () => {
    const seen = new Set<number>();
    for (let tick = 0; tick < 1000; tick++)
      for (let entity = 0; entity < 500; entity++) seen.add(first(7, tick, entity));
    expect(seen.size).toBe(500_000);
  });
});

describe('distribution', () => {
  const orders = ['abc', 'acb', 'bac', 'bca', 'cab', 'cba'];
  const draws: [string, number, (random: Random, index: number) => number][] = [
    ['the high bits of float', 256, (random) => Math.floor(random.float() * 256)],
    ['the low bits of float', 256, (random) => (random.float() * 2 ** 53) % 256],
    ['successive floats', 256, (random) => sixteenth(random.float()) * 16 + sixteenth(random.float())],
    ['range', 50, (random) => Math.floor(random.range(-20, 30)) + 20],
    ['int, with both ends', 7, (random) => random.int(-3, 3) + 3],
    // At three quarters of the generator's range, taking a remainder favours the first third, and scaling every third value.
    ['int near 32 bits, by thirds', 3, (random) => Math.floor(random.int(0, 3 * 2 ** 30 - 1) / 2 ** 30)],
    ['int near 32 bits, by remainders', 3, (random) => random.int(0, 3 * 2 ** 30 - 1) % 3],
    ['int near 53 bits', 3, (random) => Math.floor(random.int(0, 3 * 2 ** 51 - 1) / 2 ** 51)],
    ['pick', 5, (random) => random.pick([0, 1, 2, 3, 4])],
    ['shuffle', 6, (random) => orders.indexOf(random.shuffle(['a', 'b', 'c']).join(''))],
    ['first draws of counted keys', 256, (_, i) => Math.floor(first(i) * 256)],
    ['neighbouring entities', 256, (_, i) => sixteenth(first(1, 2 * i)) * 16 + sixteenth(first(1, 2 * i + 1))],
    ['neighbouring ticks', 256, (_, i) => sixteenth(first(1, i)) * 16 + sixteenth(first(2, i))],
    ['similar names', 256, (_, i) => sixteenth(first(i, 'x')) * 16 + sixteenth(first(i, 'y'))],
    ['swapped keys', 256, (_, i) => sixteenth(first(i, -1)) * 16 + sixteenth(first(-1, i))],
  ];

  test.for(draws)('is even for %s', ([name, cells, draw]) => {
    const random = new Random(name);
    expect(unevenness(cells, (i) => draw(random, i))).toBeLessThan(CHANCE_LIMIT);
  });

  test('the measure catches a biased draw', () => {
    const random = new Random('biased');
    expect(unevenness(7, () => random.int(0, 63) % 7)).toBeGreaterThan(CHANCE_LIMIT);
  });

  test.for([-1, 0, 0.1, 0.75, 1, 2])('chance(%d) is true that often', (probability) => {
    const random = new Random(probability);
    const hits = Array.from({ length: 100_000 }, () => random.chance(probability)).filter(Boolean).length;
    if (probability > 0 && probability < 1) expect(hits / 100_000).toBeCloseTo(probability, 2);
    else expect(hits).toBe(probability >= 1 ? 100_000 : 0);
  });
});

describe('bounds', () => {
  test('int stays inside any bounds', () => {
    const inside = (seed: number, min: number, width: number) => {
      const max = Math.min(min + width, Number.MAX_SAFE_INTEGER);
      const value = new Random(seed).int(min, max);
      return Number.isInteger(value) && value >= min && value <= max;
    };
    fc.assert(fc.property(fc.nat(), fc.maxSafeInteger(), fc.oneof(fc.nat(3), fc.maxSafeNat()), inside), SEEDED);
  });

  test('range never rounds up to its excluded end', () => {
    const random = new Random();
    for (let i = 0; i < 100; i++) expect(random.range(1, 1 + Number.EPSILON)).toBe(1);
    expect(random.range(4, 4)).toBe(4);
  });

  test('shuffle keeps the items and leaves its argument alone', () => {
    const keepsItems = (seed: number, items: number[]) => {
      const shuffled = new Random(seed).shuffle(Object.freeze(items));
      expect(shuffled).not.toBe(items);
      expect(shuffled.sort()).toEqual([...items].sort());
    };
    fc.assert(fc.property(fc.nat(), fc.array(fc.nat()), keepsItems), SEEDED);
  });
});

test('misuse throws and says what to do', () => {
  const random = new Random();
  expect(() => new Random(1, NaN)).toThrow('key 2 is NaN');
  // A key that was never set must not quietly join one shared stream.
  expect(() => new Random(undefined)).toThrow('key 1 is undefined');
  expect(() => random.pick([])).toThrow('the array is empty');
  expect(() => random.int(2, 1)).toThrow('min is above max');
  expect(() => random.int(0, 1.5)).toThrow('For fractions use range()');
  expect(() => random.int(-(2 ** 52), 2 ** 52)).toThrow('less than 2^53 apart');
  expect(() => random.range(2, 1)).toThrow('min is above max');
  expect(() => random.range(0, Infinity)).toThrow('must be finite');
  expect(() => random.chance(NaN)).toThrow('must be a number');
});
