import { handleAt } from '../../ecs/handles/accessors.ts';
import type { Mut } from '../../ecs/types/handles.ts';
import { quat } from '../../math/quaternion.ts';
import { type Vec3, vec3 } from '../../math/vector.ts';
import type { Components } from '../components.ts';
import { compose, toLocalDirection, toWorld, unlocked } from '../geometry/pose.ts';
import type { RigidBody } from '../scene/rigid-body.ts';
import { writeVelocity } from '../scene/rows.ts';
import type { Scene } from '../scene/scene.ts';

const divide = (part: number, by: number) => (by > 0 ? part / by : 0);

/** The turning effect of a push at a point in the world. */
export function torqueOf(scene: Scene, body: RigidBody, push: Vec3, point: Vec3): Vec3 {
  return vec3.cross(vec3.sub(point, toWorld(body, scene.massOf(body).frame.position)), push);
}

export function applyImpulse(scene: Scene, body: RigidBody, linear: Vec3, angular: Vec3): void {
  const { mass, frame, inertia } = scene.massOf(body);
  const { lockPosition, lockRotation } = body.dynamics;
  const axes = compose(body, frame);
  const { x, y, z } = toLocalDirection(axes, unlocked(angular, lockRotation));
  const spin = quat.rotate(axes.rotation, {
    x: divide(x, inertia.x),
    y: divide(y, inertia.y),
    z: divide(z, inertia.z),
  });
  writeVelocity(
    scene.tables.Velocity,
    body.slot,
    vec3.addScaled(body.linear, unlocked(linear, lockPosition), divide(1, mass)),
    vec3.add(body.angular, unlocked(spin, lockRotation)),
  );
  scene.sync();
}

/** Forces add up in `Force` until the next step uses them. */
export function applyForce(scene: Scene, body: RigidBody, force: Vec3, torque: Vec3): void {
  const { dimension } = scene.model;
  handleAt<Mut<Components['Force']>>(scene.tables.Force, body.slot, true).setIfNeq({
    linear: dimension.fromVec3(vec3.add(body.force, force)),
    angular: dimension.fromSpin(vec3.add(body.torque, torque)),
  });
}
