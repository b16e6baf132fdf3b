import { sumError } from './exact.ts';
import { HALF_PI, HALF_PI_LOW } from './reduce.ts';

/** atan(k/8) for k from 0 to 8, and what each of those doubles lacks. */
const ATAN_OF_EIGHTHS = new Float64Array([
  0,
  0.12435499454676144,
  0.24497866312686414,
  0.35877067027057225,
  0.4636476090008061,
  0.5585993153435624,
  0.6435011087932844,
  0.7188299996216245,
  Math.PI / 4,
]);
const ATAN_OF_EIGHTHS_LOW = new Float64Array([
  0,
  -3.1253241424539383e-18,
  1.0698755618734451e-17,
  -2.4623815582638635e-17,
  2.2698777452961687e-17,
  -5.4556305485916264e-18,
  1.5834785051444286e-17,
  -2.1478388444456983e-17,
  HALF_PI_LOW / 2,
]);

/** Taylor's series. Below 1/8, the first term left out is under a thirtieth of an ulp. */
function atanNearZero(x: number): number {
  const z = x * x;
  const late = 1 / 11 - z * (1 / 13 - z * (1 / 15 - z * (1 / 17)));
  return x - x * z * (1 / 3 - z * (1 / 5 - z * (1 / 7 - z * (1 / 9 - z * late))));
}

/** `quarters * π/2 + direction * atan(slope)`, for a slope from 0 to 1. */
function angleFromAxis(quarters: number, direction: number, slope: number): number {
  // atan(s) = atan(k) + atan((s - k) / (1 + sk)). Taking the known slope below keeps the terms from cancelling.
  const eighths = Math.floor(slope * 8);
  const knownSlope = eighths / 8;
  const rest = atanNearZero((slope - knownSlope) / (1 + slope * knownSlope));
  const axis = quarters * HALF_PI;
  const known = direction * ATAN_OF_EIGHTHS[eighths];
  const high = axis + known;
  const low = sumError(axis, known, high) + quarters * HALF_PI_LOW + direction * ATAN_OF_EIGHTHS_LOW[eighths];
  return high + (direction * rest + low);
}

function hasMinusSign(x: number): boolean {
  return x < 0 || Object.is(x, -0);
}

/** The angle from the positive x axis to the point (x, y), from -π to π, within 2 ulp. Note that y comes first. */
export function atan2(y: number, x: number): number {
  const rise = Math.abs(y);
  const run = Math.abs(x);
  if (Number.isNaN(rise + run)) return NaN;
  const leftward = hasMinusSign(x);
  let angle: number;
  if (rise > run) {
    angle = angleFromAxis(1, leftward ? 1 : -1, run / rise);
  } else {
    // Two zeros lie along the axis and two infinities along the diagonal; dividing either pair gives NaN.
    const slope = rise === 0 ? 0 : rise === run ? 1 : rise / run;
    angle = angleFromAxis(leftward ? 2 : 0, leftward ? -1 : 1, slope);
  }
  return hasMinusSign(y) ? -angle : angle;
}

/** The angle whose tangent is `x`, from -π/2 to π/2, within 2 ulp. */
export function atan(x: number): number {
  return atan2(x, 1);
}

/** `sqrt(1 - x²)`, factored so that it keeps its precision near ±1. */
function otherLeg(x: number): number {
  return Math.sqrt(Math.abs(x) < 0.5 ? 1 - x * x : (1 - x) * (1 + x));
}

/** The angle whose sine is `x`, from -π/2 to π/2, within 2.5 ulp. NaN outside -1 to 1. */
export function asin(x: number): number {
  return atan2(x, otherLeg(x));
}

/** The angle whose cosine is `x`, from 0 to π, within 2.5 ulp. NaN outside -1 to 1. */
export function acos(x: number): number {
  return atan2(otherLeg(x), x);
}
