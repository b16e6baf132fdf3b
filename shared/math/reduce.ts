// Splits an angle into whole quarter turns and a remainder of at most about π/4. Near a multiple of π/2 some 60
// leading bits can cancel, so π has to be known far beyond the precision of a double.

import { exponentOf, powerOfTwo, productError, sumError } from './exact.ts';

export const HALF_PI = Math.PI / 2;
/** What the double nearest π/2 lacks. */
export const HALF_PI_LOW = 6.123233995736766e-17;

/** The high and low parts of the last reduction's remainder. Returning a pair would allocate. */
export const remainder = new Float64Array(2);

// π/2 as a sum. The first three terms have 33 bits, so multiplying them by a count below 2^20 is exact.
const HALF_PI_1 = 1.5707963267341256;
const HALF_PI_2 = 6.077100506303966e-11;
const HALF_PI_3 = 2.0222662487111665e-21;
const HALF_PI_4 = 8.4784276603689e-32;
const HUGE_ANGLE = 0x100000;

/** Returns the quarter turns in a finite angle, modulo 4, and leaves the rest in `remainder`. */
export function reduce(angle: number): number {
  if (Math.abs(angle) >= HUGE_ANGLE) return reduceHuge(angle);
  const quarters = Math.floor(angle * (2 / Math.PI) + 0.5);
  const first = angle - quarters * HALF_PI_1;
  const second = -quarters * HALF_PI_2;
  const third = -quarters * HALF_PI_3;
  const partial = first + second;
  const high = partial + third;
  remainder[0] = high;
  remainder[1] = sumError(first, second, partial) + sumError(partial, third, high) - quarters * HALF_PI_4;
  return quarters & 3;
}

const DIGIT_BITS = 24;
const BASE = 1 << DIGIT_BITS;

/** The digits of 2/π after the point, in base 2^24: enough for the largest double. */
const TWO_OVER_PI = [
  0xa2f983, 0x6e4e44, 0x1529fc, 0x2757d1, 0xf534dd, 0xc0db62, 0x95993c, 0x439041, 0xfe5163, 0xabdebb, 0xc561b7,
  0x246e3a, 0x424dd2, 0xe00649, 0x2eea09, 0xd1921c, 0xfe1deb, 0x1cb129, 0xa73ee8, 0x8235f5, 0x2ebb44, 0x84e99c,
  0x7026b4, 0x5f7e41, 0x3991d6, 0x398353, 0x39f49c, 0x845f8b, 0xbdf928, 0x3b1ff8, 0x97ffde, 0x05980f, 0xef2f11,
  0x8b5a0a, 0x6d1f6d, 0x367ecf, 0x27cb09, 0xb74f46, 0x3f669e, 0x5fea2d, 0x7527ba, 0xc7ebe5, 0xf17b3d, 0x0739f7,
  0x8a5292, 0xea6bfb, 0x5fb11f, 0x8d5d08, 0x560330,
];

/** The units digit of `angle * 2/π`, then seven digits of its fraction. */
const columns = new Float64Array(8);

/** Long multiplication by 2/π. Columns left of the units are whole turns, so they are never computed. */
function countQuarters(angle: number): void {
  const leadingPlace = Math.floor(exponentOf(angle) / DIGIT_BITS);
  let rest = angle * powerOfTwo(-DIGIT_BITS * leadingPlace);
  columns.fill(0);
  for (let place = leadingPlace; rest > 0; place--) {
    const digit = Math.floor(rest);
    rest = (rest - digit) * BASE;
    for (let column = Math.max(0, 1 - place); column < columns.length; column++) {
      columns[column] += digit * TWO_OVER_PI[column + place - 1];
    }
  }
  for (let column = columns.length - 1; column >= 0; column--) {
    const carry = Math.floor(columns[column] / BASE);
    columns[column] -= carry * BASE;
    if (column > 0) columns[column - 1] += carry;
  }
}

function reduceHuge(angle: number): number {
  countQuarters(Math.abs(angle));
  const roundUp = columns[1] >= BASE / 2 ? 1 : 0;
  // Adding from the left lets the leading digits cancel exactly before anything is rounded.
  let high = 0 - roundUp;
  let low = 0;
  for (let column = 1; column < columns.length; column++) {
    const term = columns[column] * powerOfTwo(-DIGIT_BITS * column);
    const sum = high + term;
    low += sumError(high, term, sum);
    high = sum;
  }
  const sign = angle < 0 ? -1 : 1;
  const radians = high * HALF_PI;
  remainder[0] = sign * radians;
  remainder[1] = sign * (productError(high, HALF_PI, radians) + (high * HALF_PI_LOW + low * HALF_PI));
  return (sign * (columns[0] + roundUp)) & 3;
}
