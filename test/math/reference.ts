// True values to measure against, in BigInt fixed point. Nothing here shares a constant or a table with shared/math.

/** The number `digits * 2^exponent`. */
export interface Exact {
  digits: bigint;
  exponent: number;
}

const BITS = 256n;
const ONE = 1n << BITS;
/** Enough of π to reduce the largest double and keep every bit of the fixed point. */
const WIDE_BITS = 1400n;

const abs = (n: bigint) => (n < 0n ? -n : n);
const times = (a: bigint, b: bigint) => (a * b) / ONE;
const over = (a: bigint, b: bigint) => (a << BITS) / b;
const result = (digits: bigint, doublings = 0): Exact => ({ digits, exponent: doublings - Number(BITS) });
const bitLength = (n: bigint) => abs(n).toString(2).length;

function exact(x: number): Exact {
  const [bits] = new BigUint64Array(new Float64Array([Math.abs(x)]).buffer);
  const biased = Number(bits >> 52n);
  const digits = BigInt.asUintN(52, bits) + (biased > 0 ? 1n << 52n : 0n);
  return { digits: x < 0 ? -digits : digits, exponent: Math.max(biased, 1) - 1075 };
}

function fixed(x: number, bits = BITS): bigint {
  const { digits, exponent } = exact(x);
  return digits << (BigInt(exponent) + bits);
}

/** x + sign x³/3 + x⁵/5 + …: atan when the sign is -1, atanh when it is 1. */
function oddSeries(x: bigint, sign: bigint, one = ONE): bigint {
  const ratio = (sign * x * x) / one;
  let sum = 0n;
  for (let power = x, n = 1n; power !== 0n; power = (power * ratio) / one, n += 2n) sum += power / n;
  return sum;
}

function root(n: bigint): bigint {
  if (n === 0n) return 0n;
  for (let guess = 1n << BigInt((bitLength(n) >> 1) + 1); ; ) {
    const better = (guess + n / guess) >> 1n;
    if (better >= guess) return guess;
    guess = better;
  }
}

const WIDE_ONE = 1n << WIDE_BITS;
// Machin's formula.
const WIDE_PI = 16n * oddSeries(WIDE_ONE / 5n, -1n, WIDE_ONE) - 4n * oddSeries(WIDE_ONE / 239n, -1n, WIDE_ONE);
const PI = WIDE_PI >> (WIDE_BITS - BITS);
const LN2 = 2n * oddSeries(ONE / 3n, 1n);

function wrap(angle: number): bigint {
  const turned = (fixed(angle, WIDE_BITS) % (2n * WIDE_PI)) >> (WIDE_BITS - BITS);
  return turned > PI ? turned - 2n * PI : turned < -PI ? turned + 2n * PI : turned;
}

function sine(x: bigint): bigint {
  const square = times(x, x);
  let sum = 0n;
  for (let term = x, n = 2n; term !== 0n; term = -times(term, square) / (n * (n + 1n)), n += 2n) sum += term;
  return sum;
}

function angleOf(y: bigint, x: bigint): bigint {
  if (y < 0n) return -angleOf(-y, x);
  if (x < 0n) return PI - angleOf(y, -x);
  // Adding a vector's length to its x halves its angle.
  let run = x;
  for (let halvings = 0; halvings < 3; halvings++) run += root(run * run + y * y);
  return 8n * oddSeries(over(y, run), -1n);
}

function exponential(x: bigint): Exact {
  const rest = x % LN2;
  let sum = 0n;
  for (let term = ONE, n = 1n; term !== 0n; term = times(term, rest) / n, n++) sum += term;
  return result(sum, Number(x / LN2));
}

function logarithm(x: number): bigint {
  const { digits, exponent } = exact(x);
  const unit = 1n << BigInt(bitLength(digits) - 1);
  return 2n * oddSeries(over(digits - unit, digits + unit), 1n) + BigInt(exponent + bitLength(digits) - 1) * LN2;
}

function length(...parts: number[]): Exact {
  const bits = 128 - Math.floor(Math.log2(Math.max(...parts.map(Math.abs))));
  const squares = parts.map((part) => fixed(part, BigInt(bits)) ** 2n);
  return { digits: root(squares.reduce((a, b) => a + b)), exponent: -bits };
}

const otherLeg = (x: number) => root(ONE * ONE - fixed(x) ** 2n);

/** The trigonometric references hold 256 bits after the point, so keep their arguments above 2^-150. */
export const reference = {
  sin: (x: number) => result(sine(wrap(x))),
  cos: (x: number) => result(sine(wrap(x) + PI / 2n)),
  tan: (x: number) => result(over(sine(wrap(x)), sine(wrap(x) + PI / 2n))),
  asin: (x: number) => result(angleOf(fixed(x), otherLeg(x))),
  acos: (x: number) => result(angleOf(otherLeg(x), fixed(x))),
  atan: (x: number) => result(angleOf(fixed(x), ONE)),
  atan2: (y: number, x: number) => result(angleOf(fixed(y), fixed(x))),
  exp: (x: number) => exponential(fixed(x)),
  log: (x: number) => result(logarithm(x)),
  pow: (base: number, exponent: number) => exponential(times(logarithm(base), fixed(exponent))),
  hypot: length,
  angleBetween: (from: number, to: number) => result(wrap(to - from)),
  lerp: (from: number, to: number, t: number) => result(fixed(from) + times(fixed(to) - fixed(from), fixed(t))),
};

/** How far a double is from the truth, in gaps between doubles at the truth, or at `size` if that is given. */
export function errorInUlp(actual: number, truth: Exact, size?: number): number {
  if (!Number.isFinite(actual)) return Infinity;
  if (truth.digits === 0n && size === undefined) return actual === 0 ? 0 : Infinity;
  const { digits, exponent } = size === undefined ? truth : exact(size);
  const ulpExponent = Math.max(bitLength(digits) + exponent - 53, -1074);
  const difference = fixed(actual, BigInt(-truth.exponent)) - truth.digits;
  return Number(abs(difference)) * 2 ** (truth.exponent - ulpExponent);
}
