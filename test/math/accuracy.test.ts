import { describe, expect, test } from 'vitest';
import { math } from '../../shared/math/index.ts';
import { Random } from '../../shared/math/random.ts';
import { INPUTS, type NumberFunction } from './inputs.ts';
import { type Exact, errorInUlp, reference } from './reference.ts';

/** Set RETICK_MATH_SAMPLES for a longer run, which also prints the worst error of each function. */
const SAMPLES = Number(process.env.RETICK_MATH_SAMPLES ?? 3000);

/** The bounds that the doc comments state, in ulp. */
const BOUNDS = {
  sin: 1,
  cos: 1,
  tan: 2.5,
  asin: 2.5,
  acos: 2.5,
  atan: 2,
  atan2: 2,
  exp: 1,
  log: 1,
  pow: 1,
  hypot: 2,
  angleBetween: 1,
  lerp: 3,
};
type Measured = keyof typeof BOUNDS;

function worstError(name: Measured, implementation: NumberFunction, samples: number) {
  const truth: (...args: number[]) => Exact = reference[name];
  const random = new Random('accuracy', name);
  let worst = { ulp: 0, args: [0] };
  for (let i = 0; i < samples; i++) {
    const args = INPUTS[name](random);
    const size = name === 'lerp' ? Math.max(Math.abs(args[0]), Math.abs(args[1])) : undefined;
    const ulp = errorInUlp(implementation(...args), truth(...args), size);
    if (ulp > worst.ulp) worst = { ulp, args };
  }
  return worst;
}

describe('error against a 256-bit reference', { timeout: 60_000 + SAMPLES }, () => {
  test.for(Object.keys(BOUNDS) as Measured[])('%s stays within its bound', (name) => {
    const { ulp, args } = worstError(name, math[name], SAMPLES);
    const call = `${name}(${args.join(', ')})`;
    if (process.env.RETICK_MATH_SAMPLES) console.log(`${ulp.toFixed(3)} ulp at ${call}`);
    expect(ulp, call).toBeLessThan(BOUNDS[name]);
  });

  test('the double nearest a multiple of π/2 keeps its precision', () => {
    const angle = 6381956970095103 * 2 ** 797;
    expect(Math.abs(math.cos(angle))).toBeLessThan(1e-18);
    expect(errorInUlp(math.cos(angle), reference.cos(angle))).toBeLessThan(BOUNDS.cos);
  });

  test('the measure catches a careless reduction and a careless power', () => {
    expect(worstError('sin', (x) => math.sin(x % (2 * Math.PI)), 100).ulp).toBeGreaterThan(1000);
    expect(worstError('pow', (x, y) => math.exp(y * math.log(x)), 100).ulp).toBeGreaterThan(10);
  });
});
