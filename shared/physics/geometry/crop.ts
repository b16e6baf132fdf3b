import { clamp } from '../../math/linear.ts';
import type { Vec3 } from '../../math/vector.ts';
import type { Geometry } from './collider.ts';

/** Half the longest side that a cropped box has. */
const HALF_SIDE = 16;

const crops = new WeakMap<Geometry, Geometry>();

/**
 * In single precision, a test against a floor a kilometre wide is wrong by decimetres. So this gives only the part of a
 * large box that is around a point, and where the middle of that part is. `reach` is how far from the point the test goes.
 */
export function crop(
  geometry: Geometry,
  around: Vec3,
  reach: number,
): { geometry: Geometry; middle: Vec3 } | undefined {
  if (geometry.kind !== 'box' || reach > HALF_SIDE / 2) return undefined;
  const { x, y, z } = geometry.half;
  if (Math.max(x, y, z) <= HALF_SIDE) return undefined;
  const half = { x: Math.min(x, HALF_SIDE), y: Math.min(y, HALF_SIDE), z: Math.min(z, HALF_SIDE) };
  if (!crops.has(geometry)) crops.set(geometry, { kind: 'box', half });
  const middle = {
    x: clamp(around.x, half.x - x, x - half.x),
    y: clamp(around.y, half.y - y, y - half.y),
    z: clamp(around.z, half.z - z, z - half.z),
  };
  return { geometry: crops.get(geometry) as Geometry, middle };
}
