// A sleeper is left out of the step, so something else must notice that it should wake. Change ticks cannot, since a late
// joiner or a loaded save has others. So a sleeper keeps a checksum of all that it rests on, which any world can test.
import { handleAt } from '../../ecs/handles/accessors.ts';
import type { Table } from '../../ecs/storage/table.ts';
import type { Mut } from '../../ecs/types/handles.ts';
import { finishHash, hashNumber, hashString } from '../../math/hash.ts';
import type { Entity } from '../../schema/types.ts';
import type { Components } from '../components.ts';
import { canMeet } from '../geometry/collider.ts';
import { isZero, ZERO } from '../geometry/pose.ts';
import { partnerIn } from '../scene/joints.ts';
import type { RigidBody } from '../scene/rigid-body.ts';
import { writeVelocity } from '../scene/rows.ts';
import type { Scene } from '../scene/scene.ts';

function hashRow(state: number, { numbers, width }: Table, slot: number): number {
  let hash = state;
  for (let index = 0; index < width; index++) hash = hashNumber(hash, numbers[slot * width + index]);
  return hash;
}

/** Puts bodies to sleep and wakes them. It tests only the sleepers that something has touched, but misses none. */
export class Sleepers {
  private readonly scene: Scene;
  private readonly seed: number;
  private readonly supportsOf = new Map<RigidBody, readonly Entity[]>();
  private readonly dependentsOf = new Map<Entity, Set<RigidBody>>();
  private readonly toCheck = new Set<RigidBody>();
  /** Fixed and kinematic bodies that have changed, and may have been put inside a sleeper. */
  private readonly changedObstacles = new Set<RigidBody>();

  constructor(scene: Scene) {
    this.scene = scene;
    // A save that is loaded into another level wakes all its bodies.
    this.seed = hashString(0, scene.model.version);
    scene.listeners.push((body) => this.note(body));
    scene.joints.onChange = (entity) => {
      const body = scene.bodyOf(entity);
      if (body && this.supportsOf.has(body)) this.toCheck.add(body);
    };
  }

  /** Wakes each sleeper that was pushed, moved or changed or has lost a support, and then all that rests on those. */
  wakeDisturbed(): void {
    const { scene, toCheck } = this;
    scene.sync().joints.sync();
    const near: RigidBody[] = [];
    if (this.supportsOf.size > 0) for (const { bounds } of this.changedObstacles) scene.resting.search(bounds, near);
    this.changedObstacles.clear();
    for (const body of near) if (this.supportsOf.has(body)) toCheck.add(body);
    while (toCheck.size > 0) {
      const disturbed = [...toCheck].filter((body) => !this.isUndisturbed(body));
      toCheck.clear();
      for (const body of disturbed) this.setIdle(body, 0);
      scene.sync();
    }
  }

  /** Also wakes it. */
  setIdle(body: RigidBody, idleTicks: number): void {
    if (!body.isAsleep && body.idleTicks === idleTicks) return;
    const table = this.scene.tables.Sleep;
    table.touch(body.slot);
    table.numbers[body.slot * table.width] = 0;
    table.numbers[body.slot * table.width + 1] = idleTicks;
  }

  /** Call when the step has written every body, with the bodies that each one touches. */
  putToSleep(touching: ReadonlyMap<RigidBody, ReadonlySet<RigidBody>>): void {
    const { scene } = this;
    for (const [body, others] of touching) {
      const supports = scene.sort([...others]);
      const sleep = handleAt<Mut<Components['Sleep']>>(scene.tables.Sleep, body.slot, true);
      sleep.setIfNeq({ isAsleep: true, idleTicks: 0, checksum: this.checksumOf(body, supports) });
      sleep.supports.replace(supports.map(({ entity }) => entity));
      writeVelocity(scene.tables.Velocity, body.slot, ZERO, ZERO);
    }
  }

  private note(body: RigidBody): void {
    const { supportsOf, dependentsOf, toCheck } = this;
    const isSleeper = body.isAsleep && body.isSimulated && !body.isGone;
    if (body.type !== 'dynamic' && !body.isGone) this.changedObstacles.add(body);
    else if (this.changedObstacles.size > 0) this.changedObstacles.delete(body);
    if (supportsOf.size === 0 && !isSleeper) return;

    const dependents = dependentsOf.get(body.entity as Entity);
    if (dependents) for (const dependent of dependents) toCheck.add(dependent);
    // A joint counts only while both its bodies are there, so one that comes back is no support yet.
    for (const joint of this.scene.joints.of(body.entity)) {
      const partner = this.scene.bodyOf(partnerIn(joint, body.entity));
      if (partner && supportsOf.has(partner)) toCheck.add(partner);
    }
    const old = supportsOf.get(body);
    if (old) {
      for (const support of old) {
        const others = dependentsOf.get(support);
        if (others?.delete(body) && others.size === 0) dependentsOf.delete(support);
      }
      supportsOf.delete(body);
      toCheck.delete(body);
    }
    if (!isSleeper) return;
    const sleep = handleAt<Mut<Components['Sleep']>>(this.scene.tables.Sleep, body.slot, false);
    const supports = sleep.supports.toArray() as Entity[];
    supportsOf.set(body, supports);
    for (const support of supports) dependentsOf.set(support, (dependentsOf.get(support) ?? new Set()).add(body));
    toCheck.add(body);
  }

  private isUndisturbed(body: RigidBody): boolean {
    const { scene } = this;
    if (body.hasVelocity || !isZero(body.force) || !isZero(body.torque)) return false;
    const supports = (this.supportsOf.get(body) ?? []).map((entity) => scene.bodyOf(entity));
    const isFirm = (support?: RigidBody): support is RigidBody =>
      support !== undefined && (support.isResting || support.isCharacter);
    const { numbers, width } = scene.tables.Sleep;
    if (!supports.every(isFirm) || this.checksumOf(body, supports) !== numbers[body.slot * width + 2]) return false;
    return !scene
      .search(body.bounds)
      .some(
        (other) => other.entity && other.type !== 'dynamic' && !supports.includes(other) && this.overlap(body, other),
      );
  }

  private overlap(body: RigidBody, other: RigidBody): boolean {
    const { engine } = this.scene.model;
    return body.compound.solids.some((own) =>
      other.compound.solids.some(
        (theirs) => canMeet(own, theirs) && engine.intersects(other.place(theirs), body.place(own)),
      ),
    );
  }

  /** A sum, since a body's joints are in no fixed order. */
  private checksumOf(body: RigidBody, supports: readonly RigidBody[]): number {
    const { scene } = this;
    const { Body, Transform } = scene.tables;
    let sum = this.seed;
    for (const { slot, compound } of [body, ...supports])
      sum += finishHash(hashRow(hashRow(compound.checksum, Body, slot), Transform, slot));
    for (const joint of scene.joints.of(body.entity)) {
      const partner = partnerIn(joint, body.entity);
      if (partner === null || scene.bodyOf(partner)) sum += finishHash(joint.checksum);
    }
    return sum | 0;
  }
}
