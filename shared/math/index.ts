import { exp, log, pow } from './exponential.ts';
import { acos, asin, atan, atan2 } from './inverse-trig.ts';
import { clamp, hypot, lerp } from './linear.ts';
import { angleBetween, cos, sin, tan } from './trig.ts';

/**
 * Functions that give the same bits on every JavaScript engine, for use in systems. `Math.sin`, `Math.pow` and
 * their kin do not, and one differing bit is enough to break a prediction or a replay. `Math.sqrt`, `abs`, `min`,
 * `max` and the rounding functions agree everywhere, so keep using those.
 *
 * NaN, infinities and signed zeros behave as in `Math`. Error bounds are measured, in ulp: the gap between
 * neighbouring doubles at the result, about 2e-16 of it. Recordings depend on every bit, so results never change.
 *
 * @namespace
 */
export const math = Object.freeze({
  sin,
  cos,
  tan,
  asin,
  acos,
  atan,
  atan2,
  exp,
  log,
  pow,
  hypot,
  clamp,
  lerp,
  angleBetween,
});
