import { HALF_PI, HALF_PI_LOW, reduce, remainder } from './reduce.ts';

// Both series are Taylor's. Within π/4 of zero, the first term left out is under a fiftieth of an ulp.

function sinNearZero(x: number, low: number): number {
  const z = x * x;
  const late = 1 / 39916800 - z * (1 / 6227020800 - z * (1 / 1307674368000 - z * (1 / 355687428096000)));
  const early = 1 / 120 - z * (1 / 5040 - z * (1 / 362880 - z * late));
  return x + (low * (1 - z / 2) - x * z * (1 / 6 - z * early));
}

function cosNearZero(x: number, low: number): number {
  const z = x * x;
  const late = 1 / 3628800 - z * (1 / 479001600 - z * (1 / 87178291200 - z * (1 / 20922789888000)));
  const early = 1 / 24 - z * (1 / 720 - z * (1 / 40320 - z * late));
  const head = 1 - z / 2;
  const lostFromHead = 1 - head - z / 2;
  return head + (lostFromHead + (z * z * early - x * low));
}

/** The sine of so many quarter turns plus the remainder that `reduce` left. */
function sinOfReduced(quarters: number): number {
  const value = quarters & 1 ? cosNearZero(remainder[0], remainder[1]) : sinNearZero(remainder[0], remainder[1]);
  return quarters & 2 ? -value : value;
}

/** The sine of an angle in radians, within 1 ulp at any size of angle. */
export function sin(angle: number): number {
  if (angle === 0) return angle;
  return Number.isFinite(angle) ? sinOfReduced(reduce(angle)) : NaN;
}

/** The cosine of an angle in radians, within 1 ulp at any size of angle. */
export function cos(angle: number): number {
  return Number.isFinite(angle) ? sinOfReduced(reduce(angle) + 1) : NaN;
}

/** The tangent of an angle in radians, within 2.5 ulp at any size of angle. */
export function tan(angle: number): number {
  if (angle === 0) return angle;
  if (!Number.isFinite(angle)) return NaN;
  const quarters = reduce(angle);
  const sine = sinNearZero(remainder[0], remainder[1]);
  const cosine = cosNearZero(remainder[0], remainder[1]);
  return quarters & 1 ? -cosine / sine : sine / cosine;
}

/**
 * The shortest turn from one angle to another, from -π to π, positive in the direction of growing angles.
 * It is within 1 ulp of `to - from` less whole turns.
 */
export function angleBetween(from: number, to: number): number {
  const difference = to - from;
  if (Math.abs(difference) <= Math.PI) return difference;
  if (!Number.isFinite(difference)) return NaN;
  let quarters = reduce(difference);
  if (quarters === 3 || (quarters === 2 && remainder[0] > 0)) quarters -= 4;
  return quarters * HALF_PI + (remainder[0] + (remainder[1] + quarters * HALF_PI_LOW));
}
