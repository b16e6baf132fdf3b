// Arguments for every function, from everyday sizes to the hardest cases. They are made with exact operations
// only, so every engine gets the same ones.

import { scale } from '../../shared/math/exact.ts';
import { math } from '../../shared/math/index.ts';
import type { Random } from '../../shared/math/random.ts';

export type FunctionName = keyof typeof math;
export type NumberFunction = (...args: number[]) => number;
type Draw = (random: Random) => number;

/** Any binary exponent in the range is as likely as any other. */
const sized = (random: Random, min: number, max: number) => scale(random.range(1, 2), random.int(min, max));
const signed = (random: Random, x: number) => (random.chance(0.5) ? x : -x);
const between =
  (min: number, max: number): Draw =>
  (random) =>
    random.range(min, max);
const anySign =
  (min: number, max: number): Draw =>
  (random) =>
    signed(random, sized(random, min, max));
const oneOf =
  (...draws: Draw[]): Draw =>
  (random) =>
    random.pick(draws)(random);

const nearQuarterTurn: Draw = (random) => signed(random, Math.floor(sized(random, 0, 30)) * (Math.PI / 2));
const nearOne: Draw = (random) => 1 + signed(random, sized(random, -52, -2));
const angle = oneOf(between(-7, 7), anySign(-60, 22), anySign(20, 1023), nearQuarterTurn);
const ratio = oneOf(between(-1, 1), anySign(-60, -1), (random) => signed(random, 1 - sized(random, -53, -2)));
const coordinate = oneOf(between(-100, 100), anySign(-40, 40));
const positive = oneOf(between(0.01, 4), nearOne, (random) => sized(random, -1074, 1023));
const slope = oneOf(between(-2, 2), anySign(-60, 60));
const power = oneOf(between(-1, 1), between(-745, 709.7), anySign(-60, 5));

export const INPUTS: Record<FunctionName, (random: Random) => number[]> = {
  sin: (random) => [angle(random)],
  cos: (random) => [angle(random)],
  tan: (random) => [angle(random)],
  asin: (random) => [ratio(random)],
  acos: (random) => [ratio(random)],
  atan: (random) => [slope(random)],
  atan2: (random) => [coordinate(random), coordinate(random)],
  exp: (random) => [power(random)],
  log: (random) => [positive(random)],
  pow: (random) => {
    const base = positive(random);
    // Choosing the result first covers everything between underflow and overflow.
    return [base, power(random) / (math.log(base) || 1)];
  },
  hypot: (random) => {
    const exponent = random.chance(0.5) ? 0 : random.int(-1060, 1015);
    return Array.from({ length: random.int(2, 3) }, () => scale(random.range(-100, 100), exponent));
  },
  clamp: (random) => [coordinate(random), random.range(-50, 0), random.range(0, 50)],
  lerp: (random) => [coordinate(random), coordinate(random), random.float()],
  angleBetween: (random) => [random.range(-7, 7), angle(random)],
};

export const FUNCTION_NAMES = Object.keys(INPUTS) as FunctionName[];

export const SPECIAL_VALUES = [
  0,
  Number.MIN_VALUE,
  1e-200,
  0.5,
  1,
  2,
  2.5,
  3,
  1075,
  Number.MAX_SAFE_INTEGER,
  1e200,
  Number.MAX_VALUE,
  Infinity,
]
  .flatMap((x) => [x, -x])
  .concat(NaN);
