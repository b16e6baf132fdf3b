import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { math } from '../../shared/math/index.ts';
import { type NumberFunction, SPECIAL_VALUES } from './inputs.ts';

const SEEDED = { seed: 1, numRuns: 2000 };
const LIKE_MATH = ['sin', 'cos', 'tan', 'asin', 'acos', 'atan', 'atan2', 'exp', 'log', 'pow', 'hypot'] as const;
type LikeMath = (typeof LIKE_MATH)[number];

/** NaN, infinities and zeros must match exactly. Elsewhere both sides round, each in its own way. */
function expectLikeMath(name: LikeMath, ...args: number[]): void {
  const actual = (math[name] as NumberFunction)(...args);
  const expected = (Math[name] as NumberFunction)(...args);
  const call = `${name}(${args.map((x) => (Object.is(x, -0) ? '-0' : x)).join(', ')})`;
  if (expected === 0 || !Number.isFinite(expected)) {
    expect(actual, call).toBe(expected);
  } else {
    const tolerance = Math.max(Math.abs(expected) * 4 * Number.EPSILON, Number.MIN_VALUE);
    expect(Math.abs(actual - expected), call).toBeLessThanOrEqual(tolerance);
  }
}

describe('agreement with Math', () => {
  test.for(LIKE_MATH)('%s at zeros, infinities, NaN and the ends of the range', (name) => {
    for (const a of SPECIAL_VALUES) for (const b of SPECIAL_VALUES) expectLikeMath(name, a, b);
  });

  test('hypot of three special values', () => {
    for (const x of SPECIAL_VALUES) {
      for (const y of SPECIAL_VALUES) for (const z of SPECIAL_VALUES) expectLikeMath('hypot', x, y, z);
    }
  });

  test.for(LIKE_MATH.filter((name) => name !== 'hypot'))('%s at any double', (name) => {
    fc.assert(
      fc.property(fc.double(), fc.double(), (a, b) => expectLikeMath(name, a, b)),
      SEEDED,
    );
  });

  test('pow of a negative base', () => {
    const base = fc.double({ min: -50, max: -0.02, noNaN: true });
    fc.assert(
      fc.property(base, fc.integer({ min: -60, max: 60 }), (x, n) => expectLikeMath('pow', x, n)),
      SEEDED,
    );
  });

  test('exp on both sides of overflow and underflow', () => {
    for (const x of [709.782712893384, 709.7827128933841, -745.13, -745.14]) expectLikeMath('exp', x);
  });
});

describe('results that people expect to be exact', () => {
  test('whole powers of whole numbers', () => {
    for (let base = 2; base <= 2000; base++) {
      for (let n = 1, power = base; Number.isSafeInteger(power); n++, power *= base) {
        expect(math.pow(base, n)).toBe(power);
      }
    }
  });

  test('every power of two', () => {
    for (let n = -1074, power = Number.MIN_VALUE; n <= 1024; n++, power *= 2) expect(math.pow(2, n)).toBe(power);
  });

  test('landmarks', () => {
    expect([math.sin(Math.PI / 2), math.cos(0), math.cos(Math.PI)]).toEqual([1, 1, -1]);
    expect([math.atan2(0, -1), math.atan2(1, 0), math.atan2(1, 1)]).toEqual([Math.PI, Math.PI / 2, Math.PI / 4]);
    expect([math.acos(-1), math.asin(1)]).toEqual([Math.PI, Math.PI / 2]);
    expect([math.exp(0), math.exp(1), math.log(Math.E), math.log(2)]).toEqual([1, Math.E, 1, Math.LN2]);
    expect([math.hypot(3, 4), math.hypot(2, 3, 6), math.pow(49, 0.5)]).toEqual([5, 7, 7]);
  });
});

describe('the functions that Math lacks', () => {
  const finite = fc.double({ min: -1e300, max: 1e300, noNaN: true });

  test('clamp keeps a value in range and refuses crossed bounds', () => {
    expect([-5, 0.5, Infinity, NaN].map((x) => math.clamp(x, 0, 1))).toEqual([0, 0.5, 1, NaN]);
    expect(() => math.clamp(0, 2, 1)).toThrow('min is above max');
  });

  test('lerp lands exactly on its ends, and extends past them', () => {
    const landsOnEnds = (a: number, b: number, t: number) =>
      math.lerp(a, b, 0) === a && math.lerp(a, b, 1) === b && math.lerp(a, a, t) === a;
    fc.assert(fc.property(finite, finite, finite, landsOnEnds), SEEDED);
    expect([0.25, 2, -1].map((t) => math.lerp(10, 20, t))).toEqual([12.5, 30, 0]);
  });

  test('angleBetween goes the short way, and never more than half a turn', () => {
    expect(math.angleBetween(0.25, 1)).toBe(0.75);
    expect(math.angleBetween(3, -3)).toBeCloseTo(2 * Math.PI - 6, 14);
    expect(math.angleBetween(-3, 3)).toBeCloseTo(6 - 2 * Math.PI, 14);
    expect(math.angleBetween(0, Infinity)).toBeNaN();
    fc.assert(
      fc.property(finite, finite, (a, b) => Math.abs(math.angleBetween(a, b)) <= Math.PI),
      SEEDED,
    );
  });
});

test('a game cannot replace a function', () => {
  expect(Object.isFrozen(math)).toBe(true);
});
