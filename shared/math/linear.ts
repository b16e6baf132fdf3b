import { powerOfTwo } from './exact.ts';

/** The length of a vector in two or three dimensions, within 2 ulp, however large or small its parts. */
export function hypot(x: number, y: number, z = 0): number {
  const squared = x * x + y * y + z * z;
  return squared > 1e-280 && squared < Infinity ? Math.sqrt(squared) : hypotRescaled(x, y, z, squared);
}

/** For parts whose squares overflow or underflow. Scaling by a power of two loses nothing that would count. */
function hypotRescaled(x: number, y: number, z: number, squared: number): number {
  // As with Math.hypot, an infinite part wins over NaN.
  if (Math.abs(x) === Infinity || Math.abs(y) === Infinity || Math.abs(z) === Infinity) return Infinity;
  const factor = powerOfTwo(squared > 1 ? -600 : 600);
  const scaledX = x * factor;
  const scaledY = y * factor;
  const scaledZ = z * factor;
  return Math.sqrt(scaledX * scaledX + scaledY * scaledY + scaledZ * scaledZ) / factor;
}

/** The number nearest `value` from `min` to `max`. It is exact, passes NaN on, and throws if `min > max`. */
export function clamp(value: number, min: number, max: number): number {
  if (min > max) throw new RangeError(`math.clamp(${value}, ${min}, ${max}): min is above max. Put the smaller first.`);
  return Math.min(Math.max(value, min), max);
}

/**
 * The point a fraction `t` of the way from `from` to `to`; `t` is not clamped. It is exact at 0, at 1 and when
 * the ends are equal, and in between within 3 ulp of the larger end.
 */
export function lerp(from: number, to: number, t: number): number {
  return t === 1 ? to : from + (to - from) * t;
}
