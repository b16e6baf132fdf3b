// Only +, -, ×, ÷ and the square root are used, which every engine rounds alike. Recordings depend on every bit, so the
// order of the operations never changes.
import { hypot, lerp } from './linear.ts';
import { cos, sin } from './trig.ts';

/** A point or direction in the plane. */
export interface Vec2 {
  /** Along the first axis. */
  readonly x: number;
  /** Along the second axis. */
  readonly y: number;
}

/** A point or direction in space. */
export interface Vec3 {
  /** Along the first axis. */
  readonly x: number;
  /** Along the second axis. */
  readonly y: number;
  /** Along the third axis. */
  readonly z: number;
}

/** Maths in the plane that gives the same bits on every engine. No function changes its arguments. */
export const vec2 = {
  /** `a + b`. */
  add: (a: Vec2, b: Vec2): Vec2 => ({ x: a.x + b.x, y: a.y + b.y }),
  /** `a - b`. */
  sub: (a: Vec2, b: Vec2): Vec2 => ({ x: a.x - b.x, y: a.y - b.y }),
  /** `v × factor`. */
  scale: (v: Vec2, factor: number): Vec2 => ({ x: v.x * factor, y: v.y * factor }),
  /** `a + b × factor`, as for a position, a velocity and `dt`. */
  addScaled: (a: Vec2, b: Vec2, factor: number): Vec2 => ({ x: a.x + b.x * factor, y: a.y + b.y * factor }),
  /** The dot product. */
  dot: (a: Vec2, b: Vec2): number => a.x * b.x + a.y * b.y,
  /** The z of the cross product: positive if `b` is reached from `a` by a growing angle. */
  cross: (a: Vec2, b: Vec2): number => a.x * b.y - a.y * b.x,
  /** The length, however large or small the parts. */
  length: (v: Vec2): number => hypot(v.x, v.y),
  /** The length of `a - b`. */
  distance: (a: Vec2, b: Vec2): number => hypot(a.x - b.x, a.y - b.y),
  /** The same direction at length 1. Zero stays zero. */
  normalize(v: Vec2): Vec2 {
    const length = hypot(v.x, v.y) || 1;
    return { x: v.x / length, y: v.y / length };
  },
  /** The point a fraction `t` of the way; `t` is not clamped. */
  lerp: (from: Vec2, to: Vec2, t: number): Vec2 => ({ x: lerp(from.x, to.x, t), y: lerp(from.y, to.y, t) }),
  /** Turned about the origin by an angle in radians, from x towards y. */
  rotate(v: Vec2, angle: number): Vec2 {
    const sine = sin(angle);
    const cosine = cos(angle);
    return { x: v.x * cosine - v.y * sine, y: v.x * sine + v.y * cosine };
  },
};

/** Maths in space that gives the same bits on every engine. No function changes its arguments. */
export const vec3 = {
  /** `a + b`. */
  add: (a: Vec3, b: Vec3): Vec3 => ({ x: a.x + b.x, y: a.y + b.y, z: a.z + b.z }),
  /** `a - b`. */
  sub: (a: Vec3, b: Vec3): Vec3 => ({ x: a.x - b.x, y: a.y - b.y, z: a.z - b.z }),
  /** `v × factor`. */
  scale: (v: Vec3, factor: number): Vec3 => ({ x: v.x * factor, y: v.y * factor, z: v.z * factor }),
  /** `a + b × factor`, as for a position, a velocity and `dt`. */
  addScaled: (a: Vec3, b: Vec3, factor: number): Vec3 => ({
    x: a.x + b.x * factor,
    y: a.y + b.y * factor,
    z: a.z + b.z * factor,
  }),
  /** The dot product. */
  dot: (a: Vec3, b: Vec3): number => a.x * b.x + a.y * b.y + a.z * b.z,
  /** The right-handed cross product: x across y is z. */
  cross: (a: Vec3, b: Vec3): Vec3 => ({ x: a.y * b.z - a.z * b.y, y: a.z * b.x - a.x * b.z, z: a.x * b.y - a.y * b.x }),
  /** The length, however large or small the parts. */
  length: (v: Vec3): number => hypot(v.x, v.y, v.z),
  /** The length of `a - b`. */
  distance: (a: Vec3, b: Vec3): number => hypot(a.x - b.x, a.y - b.y, a.z - b.z),
  /** The same direction at length 1. Zero stays zero. */
  normalize(v: Vec3): Vec3 {
    const length = hypot(v.x, v.y, v.z) || 1;
    return { x: v.x / length, y: v.y / length, z: v.z / length };
  },
  /** The point a fraction `t` of the way; `t` is not clamped. */
  lerp: (from: Vec3, to: Vec3, t: number): Vec3 => ({
    x: lerp(from.x, to.x, t),
    y: lerp(from.y, to.y, t),
    z: lerp(from.z, to.z, t),
  }),
};
