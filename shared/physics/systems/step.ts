// One step: choose the bodies that matter, build the engine's world from them, step it, write back, and free it.
import type { Quat } from '../../math/quaternion.ts';
import { type Vec3, vec3 } from '../../math/vector.ts';
import { TICKS_TO_SLEEP } from '../components.ts';
import { AT_REST, NO_DYNAMICS } from '../engine/engine.ts';
import type { EngineWorld, Motion, RawShape } from '../engine/types.ts';
import { Bounds } from '../geometry/bounds.ts';
import { type Collider, checkVector } from '../geometry/collider.ts';
import { MAX_FORCE } from '../geometry/limits.ts';
import { isZero, ORIGIN, unlocked, type Writable, ZERO } from '../geometry/pose.ts';
import { pathOf, type RigidBody } from '../scene/rigid-body.ts';
import { clearRow, writePose, writeVelocity } from '../scene/rows.ts';
import type { Scene } from '../scene/scene.ts';
import { Islands } from './islands.ts';
import { isMoved, Selection } from './selection.ts';
import { Sleepers } from './sleep.ts';

/** A body is still if no part of it is faster than this, in metres a second. */
const IDLE_SPEED = 0.05;

interface Outcome extends Motion {
  readonly position: Writable<Vec3>;
  readonly rotation: Writable<Quat>;
  readonly linear: Writable<Vec3>;
  readonly angular: Writable<Vec3>;
}

function copy(into: Writable<Vec3>, { x, y, z }: Vec3): number {
  into.x = x;
  into.y = y;
  into.z = z;
  return x + y + z;
}

/** The engine's locks only keep forces from changing a velocity. They do not stop one that is there. */
function withinLocks(body: RigidBody): Motion {
  const { lockPosition, lockRotation } = body.dynamics;
  if (lockPosition === 0 && lockRotation === 0) return body;
  const { position, rotation, linear, angular } = body;
  return { position, rotation, linear: unlocked(linear, lockPosition), angular: unlocked(angular, lockRotation) };
}

const isPushed = ({ force, torque }: RigidBody) => !isZero(force) || !isZero(torque);
const travel = { ...ZERO };
const path = new Bounds();

export class Step {
  /** Where each fast body was before the last step, for the sensors that it may have passed through. */
  readonly sweepStarts = new Map<RigidBody, Vec3>();
  private readonly scene: Scene;
  private readonly sleepers: Sleepers;
  /** By a body's place in the selection. */
  private readonly outcomes: Outcome[] = [];
  /** Two places for each pair of bodies that touch or are joined. */
  private links: number[] = [];

  constructor(scene: Scene) {
    this.scene = scene;
    this.sleepers = new Sleepers(scene);
  }

  run(dt: number): void {
    if (this.sweepStarts.size > 0) this.sweepStarts.clear();
    this.sleepers.wakeDisturbed();
    const selection = new Selection(this.scene, dt);
    if (selection.bodies.length === 0) return;
    for (const body of selection.bodies) if (body.isSimulated && isPushed(body)) this.checkForces(body);
    this.simulate(selection, dt);
    // A blow can send a body towards something that was left out, and which it must not pass through.
    if (selection.extend(this.outOfReach(selection))) this.simulate(selection, dt);
    this.writeBack(selection.bodies);
  }

  private checkForces({ entity, force, torque }: RigidBody): void {
    const { dimension } = this.scene.model;
    const most = (vector: Vec3) => Math.max(Math.abs(vector.x), Math.abs(vector.y), Math.abs(vector.z));
    if (most(force) > MAX_FORCE) checkVector(dimension, pathOf(entity, 'Force.linear'), force, -MAX_FORCE, MAX_FORCE);
    if (most(torque) > MAX_FORCE)
      throw new RangeError(`${pathOf(entity, 'Force.angular')} must be within ±${MAX_FORCE}, but is ${most(torque)}.`);
  }

  private simulate({ bodies, joints }: Selection, dt: number): void {
    const { scene } = this;
    const { engine, gravity, iterations } = scene.model;
    const links: number[] = [];
    this.links = links;
    engine.withWorld((world, shapeOf) => {
      /** By collider: the place of its body. */
      const owners: number[] = [];
      const handles = bodies.map((body, index) => {
        for (let count = body.compound.solids.length; count > 0; count--) owners.push(index);
        return this.build(world, shapeOf, body);
      });
      const ground = joints.length > 0 ? world.addBody('fixed', AT_REST, NO_DYNAMICS, 0) : 0;
      for (const joint of joints) {
        const [a, b] = [scene.bodyOf(joint.a), scene.bodyOf(joint.b)];
        world.addJoint(a ? handles[a.stepIndex] : ground, b ? handles[b.stepIndex] : ground, joint);
        if (a && b) links.push(a.stepIndex, b.stepIndex);
      }
      // Who touches whom matters only if a body could wake or fall asleep.
      const needsLinks = bodies.some((body) => body.isAsleep || body.idleTicks >= TICKS_TO_SLEEP - 1);
      world.step({ dt, gravity, iterations }, needsLinks ? (a, b) => links.push(owners[a], owners[b]) : undefined);
      for (let index = 0; index < bodies.length; index++)
        if (isMoved(bodies[index])) this.keep(index, bodies[index], world.readMotion(handles[index]));
    });
  }

  /** Scenery is kinematic. It keeps its velocity, so that it carries and hits as the real body does. */
  private build(world: EngineWorld, shapeOf: (collider: Collider) => RawShape, body: RigidBody): number {
    const { solids } = body.compound;
    if (body.entity === null) {
      world.addCollider(undefined, solids[0], shapeOf(solids[0]), 0);
      return 0;
    }
    if (!body.isSimulated) {
      const isStill = body.isCharacter || body.type === 'fixed';
      const motion = isStill ? { ...AT_REST, position: body.position, rotation: body.rotation } : body;
      const handle = world.addBody(body.type === 'fixed' ? 'fixed' : 'kinematic', motion, NO_DYNAMICS, 0);
      for (const collider of solids) world.addCollider(handle, collider, shapeOf(collider), 0);
      return handle;
    }
    const handle = world.addBody('dynamic', withinLocks(body), body.dynamics, solids.length === 0 ? body.mass || 1 : 0);
    const scale = body.mass === 0 ? 1 : body.mass / body.compound.massProperties(this.scene.model.engine).mass;
    for (const collider of solids) world.addCollider(handle, collider, shapeOf(collider), collider.density * scale);
    if (isPushed(body)) world.addForce(handle, body.force, body.torque);
    return handle;
  }

  private keep(index: number, body: RigidBody, { position, rotation, linear, angular }: Motion): void {
    const { outcomes } = this;
    while (outcomes.length <= index)
      outcomes.push({
        position: { ...ZERO },
        rotation: { ...ORIGIN.rotation },
        linear: { ...ZERO },
        angular: { ...ZERO },
      });
    const outcome = outcomes[index];
    outcome.rotation.w = rotation.w;
    const sum =
      copy(outcome.position, position) +
      copy(outcome.rotation, rotation) +
      copy(outcome.linear, linear) +
      copy(outcome.angular, angular);
    if (Number.isFinite(sum + rotation.w)) return;
    throw new RangeError(
      `${pathOf(body.entity, 'Transform')} is no longer a number after the step. Look for a huge force, or for a tiny mass against a huge one.`,
    );
  }

  private outOfReach(selection: Selection): { body: RigidBody; path: Bounds }[] {
    const outOfReach = [];
    for (const body of selection.bodies) {
      if (!body.isSimulated) continue;
      const { position } = this.outcomes[body.stepIndex];
      travel.x = position.x - body.position.x;
      travel.y = position.y - body.position.y;
      travel.z = position.z - body.position.z;
      if (!selection.reachOf(body).contains(path.copy(body.bounds).sweep(travel, 1)))
        outOfReach.push({ body, path: new Bounds().copy(path) });
    }
    return outOfReach;
  }

  private writeBack(bodies: readonly RigidBody[]): void {
    const { Transform, Velocity, Force } = this.scene.tables;
    const idleTicks = bodies.map((body) => (body.isSimulated ? this.idleTicksOf(body) : 0));
    const islands = new Islands(bodies, this.links, idleTicks);
    for (let index = 0; index < bodies.length; index++) {
      const body = bodies[index];
      if (!isMoved(body) || (body.isSimulated && !islands.isAwake(index))) continue;
      const outcome = this.outcomes[index];
      writePose(Transform, body.slot, outcome);
      if (body.dynamics.isFast) this.sweepStarts.set(body, { ...body.position });
      if (!body.isSimulated) continue;
      writeVelocity(Velocity, body.slot, outcome.linear, outcome.angular);
      if (isPushed(body)) clearRow(Force, body.slot);
      this.sleepers.setIdle(body, idleTicks[index]);
    }
    this.sleepers.putToSleep(islands.sleepers());
  }

  private idleTicksOf(body: RigidBody): number {
    if (!body.canSleep || body.isAsleep || isPushed(body)) return 0;
    const { linear, angular } = this.outcomes[body.stepIndex];
    const speed = Math.sqrt(vec3.dot(linear, linear)) + Math.sqrt(vec3.dot(angular, angular)) * body.compound.radius;
    if (speed >= IDLE_SPEED || this.scene.joints.of(body.entity).some(({ motor }) => motor && motor.speed !== 0))
      return 0;
    return Math.min(TICKS_TO_SLEEP, body.idleTicks + 1);
  }
}
