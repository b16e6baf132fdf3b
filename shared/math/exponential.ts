import { exponentOf, productError, scale, sumError } from './exact.ts';

// ln 2 as a sum. The first term has 40 bits, so multiplying it by any exponent of a double is exact.
const LN2_HIGH = 0.6931471805601177;
const LN2_LOW = -1.7239444525614835e-13;
/** What the double nearest 2/3 lacks. */
const TWO_THIRDS_LOW = 3.700743415417188e-17;

/** Past this, e^x is infinite and e^-x is zero. */
const EXP_LIMIT = 746;

/** e^(high + low) = 2^doublings * e^x, where x is within ln(2)/2 of zero and Taylor's series is short. */
function expOfSum(high: number, low: number): number {
  const doublings = Math.floor(high * Math.LOG2E + 0.5) | 0;
  const restHigh = high - doublings * LN2_HIGH;
  const restLow = low - doublings * LN2_LOW;
  const x = restHigh + restLow;
  const late = 1 / 3628800 + x * (1 / 39916800 + x * (1 / 479001600 + x * (1 / 6227020800)));
  const middle = 1 / 720 + x * (1 / 5040 + x * (1 / 40320 + x * (1 / 362880 + x * late)));
  const early = 1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * middle)));
  // Only the last addition rounds at full size, which is why a power that a double can hold comes out exact.
  const head = 1 + x;
  const lost = 1 - head + x + sumError(restHigh, restLow, x) * head;
  return scale(head + (lost + x * x * early), doublings);
}

/** e to the power `x`, within 1 ulp. */
export function exp(x: number): number {
  if (Math.abs(x) < EXP_LIMIT) return expOfSum(x, 0);
  return x > 0 ? Infinity : x < 0 ? 0 : NaN;
}

// Logarithms write x as 2^doublings * m with m between √½ and √2. Then, for s = (m - 1) / (m + 1),
// log(m) = 2s + 2s³/3 + 2s⁵/5 + …, and each term is at least 33 times smaller than the last.

function nearestExponent(x: number): number {
  return x < 1 ? exponentOf(x * Math.SQRT2) : exponentOf(x * Math.SQRT1_2) + 1;
}

/** The series from its third term on, divided by s⁵, for z = s². */
function logSeriesTail(z: number): number {
  const late = 2 / 17 + z * (2 / 19 + z * (2 / 21 + z * (2 / 23 + z * (2 / 25))));
  return 2 / 5 + z * (2 / 7 + z * (2 / 9 + z * (2 / 11 + z * (2 / 13 + z * (2 / 15 + z * late)))));
}

/** The natural logarithm of `x`, within 1 ulp. */
export function log(x: number): number {
  if (!(x > 0 && x < Infinity)) return x === 0 ? -Infinity : x === Infinity ? x : NaN;
  const doublings = nearestExponent(x);
  const excess = scale(x, -doublings) - 1;
  const s = excess / (excess + 2);
  const z = s * s;
  // 2s = excess - s * excess. The excess is exact, so the rounding in s reaches only the smaller term.
  const shortfall = s * (excess - z * (2 / 3 + z * logSeriesTail(z)));
  const whole = doublings * LN2_HIGH;
  const head = whole + excess;
  return head + (sumError(whole, excess, head) + doublings * LN2_LOW - shortfall);
}

/** The high and low parts of the last `preciseLog`. Returning a pair would allocate. */
const logarithm = new Float64Array(2);

/** The logarithm to some 64 bits: the first two terms of the series are carried as high and low parts. */
function preciseLog(base: number): void {
  const doublings = nearestExponent(base);
  const excess = scale(base, -doublings) - 1;
  const divisor = excess + 2;
  const s = excess / divisor;
  const undone = s * divisor;
  const sLow = (excess - undone - productError(s, divisor, undone) - s * sumError(excess, 2, divisor)) / divisor;

  const z = s * s;
  const cube = z * s;
  const cubeLow = productError(z, s, cube) + productError(s, s, z) * s;
  const cubic = cube * (2 / 3);
  const cubicLow = productError(cube, 2 / 3, cubic) + cube * TWO_THIRDS_LOW + cubeLow * (2 / 3);
  const series = 2 * s + cubic;
  // The series grows by 2 / (1 - s²) for each unit of s, which accounts for sLow in all its terms at once.
  const seriesLow = sumError(2 * s, cubic, series) + cubicLow + (2 * sLow) / (1 - z) + cube * z * logSeriesTail(z);

  const whole = doublings * LN2_HIGH;
  const head = whole + series;
  const rest = sumError(whole, series, head) + doublings * LN2_LOW + seriesLow;
  logarithm[0] = head + rest;
  logarithm[1] = sumError(head, rest, logarithm[0]);
}

/** e^(exponent * log(base)). The product can reach 745, which would magnify a plain logarithm's error as much. */
function powOfPositive(base: number, exponent: number): number {
  if (base === 0 || base === Infinity) return exponent > 0 ? base : 1 / base;
  if (base === 1) return 1;
  if (exponent === 0.5) return Math.sqrt(base);
  preciseLog(base);
  const product = exponent * logarithm[0];
  if (Math.abs(product) >= EXP_LIMIT) return product > 0 ? Infinity : 0;
  return expOfSum(product, productError(exponent, logarithm[0], product) + exponent * logarithm[1]);
}

/**
 * `base` to the power `exponent`, within 1 ulp. Whole powers of whole numbers are exact up to 2^53. Use it in
 * place of the `**` operator too, which differs between engines just as `Math.pow` does.
 */
export function pow(base: number, exponent: number): number {
  if (exponent === 0) return 1;
  if (exponent === 2) return base * base;
  const size = Math.abs(base);
  if (Number.isNaN(size) || Number.isNaN(exponent)) return NaN;
  if (size === 1 && !Number.isFinite(exponent)) return NaN;
  if (base > 0 || Object.is(base, 0)) return powOfPositive(size, exponent);

  const whole = Math.floor(exponent) === exponent;
  if (!whole && size !== 0 && size !== Infinity) return NaN;
  const odd = whole && Math.floor(exponent / 2) * 2 !== exponent;
  const magnitude = powOfPositive(size, exponent);
  return odd ? -magnitude : magnitude;
}
