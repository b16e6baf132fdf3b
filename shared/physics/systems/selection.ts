import { Bounds } from '../geometry/bounds.ts';
import { type JointRecord, partnerIn } from '../scene/joints.ts';
import type { RigidBody } from '../scene/rigid-body.ts';
import type { Scene } from '../scene/scene.ts';

/** More than the distance at which the engine makes a contact. */
const MARGIN = 0.05;

/**
 * The bodies that one step needs: those that move by themselves, the sleepers that are chained to them by bounding
 * boxes or joints, and all that these could hit. It follows from the components alone.
 */
export class Selection {
  readonly bodies: RigidBody[] = [];
  readonly joints: JointRecord[] = [];
  private readonly scene: Scene;
  private readonly dt: number;
  /** Characters and scenery: they move, but not in this step, so they count only where they are in the way. */
  private readonly movingObstacles: RigidBody[] = [];
  private readonly reach = new Bounds();
  private readonly found: RigidBody[] = [];
  /** How many of the bodies have had their surroundings added. */
  private done = 0;

  constructor(scene: Scene, dt: number) {
    this.scene = scene;
    this.dt = dt;
    for (const body of scene.moving) {
      if (body.isCharacter || body.isScenery) this.movingObstacles.push(body);
      else this.add(body);
    }
    this.complete();
  }

  /** The box that was searched for what a body could hit. It is good until the next call. */
  reachOf(body: RigidBody): Bounds {
    return this.reach.copy(body.bounds).sweep(body.linear, this.dt).grow(MARGIN);
  }

  /** For bodies that were knocked out of their reach. Returns whether that has brought in anything. */
  extend(outOfReach: readonly { body: RigidBody; path: Bounds }[]): boolean {
    const { length } = this.bodies;
    for (const { body, path } of outOfReach) this.addWithin(path.grow(MARGIN), body);
    if (this.bodies.length === length) return false;
    this.complete();
    return true;
  }

  private add(body: RigidBody): void {
    if (this.bodies[body.stepIndex] !== body) body.stepIndex = this.bodies.push(body) - 1;
  }

  private addWithin(region: Bounds, body: RigidBody): void {
    const { scene, found } = this;
    if (body.compound.solids.length === 0) return;
    scene.resting.search(region, found);
    if (body.isSimulated) {
      scene.model.levelTree.search(region, found);
      for (const other of this.movingObstacles) if (region.overlaps(other.bounds)) found.push(other);
    }
    for (let other = found.pop(); other; other = found.pop())
      if (other.compound.solids.length > 0 && (body.isSimulated || other.isSimulated)) this.add(other);
  }

  private complete(): void {
    const { scene, bodies } = this;
    for (; this.done < bodies.length; this.done++) {
      const body = bodies[this.done];
      if (!isMoved(body)) continue;
      this.addWithin(this.reachOf(body), body);
      for (const joint of scene.joints.of(body.entity)) this.addJoint(joint, body);
    }
    const { keys } = scene.store.entities.order;
    this.joints.sort((a, b) => keys[a.slot] - keys[b.slot]);
    scene.sort(bodies);
    for (let index = 0; index < bodies.length; index++) bodies[index].stepIndex = index;
  }

  /** A joint whose other body has gone does nothing. Of two simulated bodies, `a` is the one that adds it. */
  private addJoint(joint: JointRecord, body: RigidBody): void {
    const entity = partnerIn(joint, body.entity);
    const partner = this.scene.bodyOf(entity);
    if (entity !== null && !partner) return;
    if (partner && (body.isSimulated || partner.isSimulated)) this.add(partner);
    if (body.isSimulated && (joint.a === body.entity || !partner?.isSimulated)) this.joints.push(joint);
  }
}

/** Whether the step moves it, if it is selected. */
export const isMoved = (body: RigidBody): boolean =>
  body.isSimulated || (body.hasVelocity && !body.isCharacter && !body.isScenery);
