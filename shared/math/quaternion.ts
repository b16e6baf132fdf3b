// As in vector.ts, the order of the operations never changes.
import { atan2 } from './inverse-trig.ts';
import { hypot } from './linear.ts';
import { cos, sin } from './trig.ts';
import { type Vec3, vec3 } from './vector.ts';

/** A rotation in space, as a quaternion of length 1. It and its negative are the same rotation. */
export interface Quat {
  /** The axis's x, times the sine of half the angle. */
  readonly x: number;
  /** The axis's y, times the sine of half the angle. */
  readonly y: number;
  /** The axis's z, times the sine of half the angle. */
  readonly z: number;
  /** The cosine of half the angle. */
  readonly w: number;
}

const identity: Quat = { x: 0, y: 0, z: 0, w: 1 };

/** The Hamilton product. */
export const multiply = (a: Quat, b: Quat): Quat => ({
  x: a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
  y: a.w * b.y + a.y * b.w + a.z * b.x - a.x * b.z,
  z: a.w * b.z + a.z * b.w + a.x * b.y - a.y * b.x,
  w: a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z,
});

/** The conjugate, which is the inverse at length 1. */
export const inverse = (q: Quat): Quat => ({ x: 0 - q.x, y: 0 - q.y, z: 0 - q.z, w: q.w });

/** Scales to length 1. */
export function normalize(q: Quat): Quat {
  const length = hypot(hypot(q.x, q.y, q.z), q.w);
  return length === 0 ? { ...identity } : { x: q.x / length, y: q.y / length, z: q.z / length, w: q.w / length };
}

/** The axis may have any length. */
function fromAxisAngle(axis: Vec3, angle: number): Quat {
  const length = hypot(axis.x, axis.y, axis.z);
  if (length === 0) return { ...identity };
  const sine = sin(angle / 2);
  return { x: (axis.x / length) * sine, y: (axis.y / length) * sine, z: (axis.z / length) * sine, w: cos(angle / 2) };
}

/** The vector's length is the angle. */
export const fromScaledAxis = (v: Vec3): Quat => fromAxisAngle(v, hypot(v.x, v.y, v.z));

/** An arc tangent keeps its precision at small angles, where the arc cosine of `w` would lose half of it. */
const angleOf = (q: Quat): number => 2 * atan2(hypot(q.x, q.y, q.z), Math.abs(q.w));

/** The inverse of `fromScaledAxis`, the short way round. */
export function toScaledAxis(q: Quat): Vec3 {
  const factor = (q.w < 0 ? -angleOf(q) : angleOf(q)) / (hypot(q.x, q.y, q.z) || 1);
  return { x: q.x * factor, y: q.y * factor, z: q.z * factor };
}

/** Spherical linear interpolation. */
export function slerp(from: Quat, to: Quat, t: number): Quat {
  const turn = toScaledAxis(multiply(to, inverse(from)));
  return multiply(fromScaledAxis({ x: turn.x * t, y: turn.y * t, z: turn.z * t }), from);
}

/** The shortest arc between two directions. */
function fromTo(from: Vec3, to: Vec3): Quat {
  const start = vec3.normalize(from);
  const end = vec3.normalize(to);
  const axis = vec3.cross(start, end);
  const sine = vec3.length(axis);
  const cosine = vec3.dot(start, end);
  if (sine > 1e-8 || cosine >= 0) return fromAxisAngle(axis, atan2(sine, cosine));
  // Between opposites, any axis at right angles will do.
  const other = Math.abs(start.x) < 0.5 ? { x: 1, y: 0, z: 0 } : { x: 0, y: 1, z: 0 };
  return fromAxisAngle(vec3.cross(start, other), Math.PI);
}

/** Maths for rotations that gives the same bits on every engine. Angles are in radians, and turns are right-handed. */
export const quat = {
  /** No rotation. */
  identity: /* @__PURE__ */ Object.freeze(identity) as Quat,
  /** A turn about an axis of any length. A zero axis gives no rotation. */
  fromAxisAngle,
  /** A turn about a vector by its length, as for an angular velocity times `dt`. */
  fromScaledAxis,
  /** The axis of a rotation, scaled by its angle from 0 to π. */
  toScaledAxis,
  /** The smallest rotation that takes one direction to another. */
  fromTo,
  /** The rotation `b`, then `a`. */
  multiply,
  /** The rotation that undoes it. */
  inverse,
  /** The same at length 1. Zero gives no rotation. */
  normalize,
  /** A vector turned by a rotation. */
  rotate(q: Quat, v: Vec3): Vec3 {
    const across = vec3.scale(vec3.cross(q, v), 2);
    return vec3.add(vec3.addScaled(v, across, q.w), vec3.cross(q, across));
  },
  /** The angle of the shortest turn from one rotation to another, from 0 to π. */
  angleBetween: (from: Quat, to: Quat): number => angleOf(multiply(to, inverse(from))),
  /** The rotation a fraction `t` of the way along the shortest arc, at an even pace; `t` is not clamped. */
  slerp,
};
