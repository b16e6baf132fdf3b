// Inside, physics works in space. The plane is the part of it where z is 0, and a turn in the plane is one about z.
import { inverse, multiply, type Quat, quat } from '../../math/quaternion.ts';
import { type Vec3, vec3 } from '../../math/vector.ts';

export type Writable<T> = { -readonly [K in keyof T]: T[K] };

/** Where something is, and how it is turned. */
export interface Pose {
  readonly position: Vec3;
  readonly rotation: Quat;
}

export const ZERO: Vec3 = { x: 0, y: 0, z: 0 };
export const ORIGIN: Pose = { position: ZERO, rotation: { x: 0, y: 0, z: 0, w: 1 } };

export const isZero = ({ x, y, z }: Vec3): boolean => x === 0 && y === 0 && z === 0;
export const isUnturned = ({ x, y, z }: Quat): boolean => x === 0 && y === 0 && z === 0;
export const negate = ({ x, y, z }: Vec3): Vec3 => ({ x: 0 - x, y: 0 - y, z: 0 - z });
/** Without its parts along locked axes. `lock` has a bit for each axis. */
export const unlocked = ({ x, y, z }: Vec3, lock: number): Vec3 => ({
  x: lock & 1 ? 0 : x,
  y: lock & 2 ? 0 : y,
  z: lock & 4 ? 0 : z,
});

export const toWorld = (pose: Pose, point: Vec3): Vec3 => vec3.add(pose.position, quat.rotate(pose.rotation, point));
export const toLocalDirection = (pose: Pose, direction: Vec3): Vec3 => quat.rotate(inverse(pose.rotation), direction);
export const toLocal = (pose: Pose, point: Vec3): Vec3 => toLocalDirection(pose, vec3.sub(point, pose.position));

/** Where `inner`, which is given relative to `outer`, is in the world. */
export function compose(outer: Pose, inner: Pose): Pose {
  if (inner === ORIGIN) return outer;
  if (outer === ORIGIN) return inner;
  return { position: toWorld(outer, inner.position), rotation: multiply(outer.rotation, inner.rotation) };
}

/** Where `other` is, seen from `pose`. */
export const relative = (pose: Pose, other: Pose): Pose => ({
  position: toLocal(pose, other.position),
  rotation: multiply(inverse(pose.rotation), other.rotation),
});
