// All that differs between 2D and 3D in what a game sees.
import { atan2 } from '../math/inverse-trig.ts';
import type { Quat } from '../math/quaternion.ts';
import { cos, sin } from '../math/trig.ts';
import type { Vec2, Vec3 } from '../math/vector.ts';
import { field } from '../schema/field.ts';
import type { LeafField } from '../schema/types.ts';

/** The fields for a vector `V`, a rotation `R` and an angular velocity `A`, and how each is converted to space and back. */
export interface Dimension<V = unknown, R = unknown, A = unknown> {
  readonly count: 2 | 3;
  vector(of: LeafField<number>): LeafField<V>;
  rotation(bits: number): LeafField<R>;
  angular(of: LeafField<number>): LeafField<A>;
  toVec3(vector: V): Vec3;
  fromVec3(vector: Vec3): V;
  toQuat(rotation: R): Quat;
  fromQuat(rotation: Quat): R;
  toSpin(angular: A): Vec3;
  fromSpin(spin: Vec3): A;
}

export const PLANE: Dimension<Vec2, number, number> = {
  count: 2,
  vector: field.vec2,
  // An angle's codes span a whole turn, so it takes two bits more to be as fine as the parts of a quaternion.
  rotation: (bits) => field.angle(bits + 2),
  angular: (of) => of,
  toVec3: ({ x, y }) => ({ x, y, z: 0 }),
  fromVec3: ({ x, y }) => ({ x, y }),
  toQuat: (angle) => ({ x: 0, y: 0, z: sin(angle / 2), w: cos(angle / 2) }),
  fromQuat: ({ z, w }) => (w < 0 ? 2 * atan2(-z, -w) : 2 * atan2(z, w)),
  toSpin: (z) => ({ x: 0, y: 0, z }),
  fromSpin: ({ z }) => z,
};

const copy = ({ x, y, z }: Vec3): Vec3 => ({ x, y, z });

export const SPACE: Dimension<Vec3, Quat, Vec3> = {
  count: 3,
  vector: field.vec3,
  rotation: field.quat,
  angular: field.vec3,
  toVec3: copy,
  fromVec3: copy,
  toQuat: (rotation) => rotation,
  fromQuat: (rotation) => rotation,
  toSpin: copy,
  fromSpin: copy,
};
