// What a body touches follows from where the bodies are and from what it touched before. The engine's world is not
// asked, so sleepers, sensors, characters and kinematic bodies are all treated alike.
import { handleAt } from '../../ecs/handles/accessors.ts';
import type { Mut } from '../../ecs/types/handles.ts';
import type { DeferredWorld } from '../../ecs/types/world.ts';
import { type Vec3, vec3 } from '../../math/vector.ts';
import type { Entity } from '../../schema/types.ts';
import type { Components } from '../components.ts';
import type { ContactPoint } from '../engine/engine.ts';
import { Bounds } from '../geometry/bounds.ts';
import { type Collider, canMeet } from '../geometry/collider.ts';
import { isZero, ZERO } from '../geometry/pose.ts';
import type { RigidBody } from '../scene/rigid-body.ts';
import type { Scene } from '../scene/scene.ts';

/** Two solids touch from the first distance on, at which the engine starts to part them, until they are the second apart. */
const TOUCHING = 0.021;
const PARTED = 0.04;

interface ContactPair {
  readonly shape: number;
  readonly other: Entity | null;
  readonly otherShape: number;
  readonly isSensor: boolean;
}

/** A body and one of its colliders. */
type Side = readonly [RigidBody, Collider];

const keyOf = ({ shape, other, otherShape, isSensor }: ContactPair) => `${shape} ${other} ${otherShape} ${isSensor}`;
const region = new Bounds();

/** Keeps `Contacts` true, and sends an event for each that begins or ends. */
export class ContactTracker {
  private readonly scene: Scene;
  private readonly sweepStarts: ReadonlyMap<RigidBody, Vec3>;
  /** The resting bodies with `Contacts` that have changed, or been near a change. */
  private readonly stale = new Set<RigidBody>();
  private readonly resting = new Set<RigidBody>();

  constructor(scene: Scene, sweepStarts: ReadonlyMap<RigidBody, Vec3>) {
    this.scene = scene;
    this.sweepStarts = sweepStarts;
    scene.listeners.push((body, before) => this.note(body, before));
  }

  run(world: DeferredWorld): void {
    const { scene, stale } = this;
    if (scene.tables.Contacts.size === 0) return;
    scene.sync();
    const due = [...stale];
    for (const body of scene.moving) if (body.hasContacts && !body.isScenery) due.push(body);
    for (const body of scene.sort(due)) this.update(world, body);
    stale.clear();
  }

  private note(body: RigidBody, before: Bounds): void {
    const { resting, stale } = this;
    if (body.hasContacts && body.isResting && !body.isScenery && !body.isGone) {
      resting.add(body);
      stale.add(body);
    } else if (resting.size > 0 && resting.delete(body)) {
      stale.delete(body);
    }
    if (resting.size === 0) return;
    const near: RigidBody[] = [];
    this.scene.resting.search(region.copy(before).include(body.bounds).grow(PARTED), near);
    for (const other of near) if (resting.has(other)) stale.add(other);
  }

  private update(world: DeferredWorld, body: RigidBody): void {
    const { ContactBegan, ContactEnded } = this.scene.model.components;
    const { entity } = body;
    const { touching } = handleAt<Mut<Components['Contacts']>>(this.scene.tables.Contacts, body.slot, true);
    const before = touching.toArray();
    const ended = new Map(before.map((touch) => [keyOf(touch), touch]));
    const began: (ContactPair & { point: unknown; normal: unknown; speed: number })[] = [];

    for (const other of this.neighboursOf(body)) {
      for (const own of body.compound.colliders) {
        for (const theirs of other.compound.colliders) {
          if (!canMeet(own, theirs) || (own.isSensor && theirs.isSensor)) continue;
          const isSensor = own.isSensor || theirs.isSensor;
          const touch = { shape: own.index, other: other.entity, otherShape: theirs.index, isSensor };
          const key = keyOf(touch);
          const contact = isSensor
            ? this.overlap([body, own], [other, theirs])
            : this.contact([body, own], [other, theirs], ended.has(key) ? PARTED : TOUCHING);
          if (contact && !ended.delete(key)) began.push({ ...touch, ...this.describe(body, other, contact) });
        }
      }
    }

    if (ended.size + began.length === 0) return;
    const added = began.map(({ shape, other, otherShape, isSensor }) => ({ shape, other, otherShape, isSensor }));
    touching.replace([...before.filter((touch) => !ended.has(keyOf(touch))), ...added]);
    for (const touch of ended.values()) world.send(ContactEnded({ entity, ...touch }));
    for (const touch of began) world.send(ContactBegan({ entity, ...touch }));
  }

  private neighboursOf(body: RigidBody): RigidBody[] {
    const { scene, sweepStarts } = this;
    const pathOf = (of: RigidBody) =>
      new Bounds().copy(of.bounds).sweep(vec3.sub(sweepStarts.get(of) ?? of.position, of.position), 1);
    const path = pathOf(body).grow(PARTED);
    const found = scene.search(path);
    for (const fast of sweepStarts.keys()) if (!found.includes(fast) && pathOf(fast).overlaps(path)) found.push(fast);
    return scene.sort(found.filter((other) => other !== body));
  }

  private contact([body, own]: Side, [other, theirs]: Side, within: number): ContactPoint | undefined {
    const contact = this.scene.model.engine.contact(other.place(theirs), body.place(own), within);
    return contact && contact.distance <= within ? contact : undefined;
  }

  /** A fast body that went right through a sensor overlaps it for this one tick. */
  private overlap(first: Side, second: Side): ContactPoint | undefined {
    const { engine } = this.scene.model;
    const [[holder, sensor], [visitor, solid]] = first[1].isSensor ? [first, second] : [second, first];
    const target = holder.place(sensor);
    const contact = { distance: 0, point: visitor.position, normal: ZERO };
    if (engine.intersects(target, visitor.place(solid))) return contact;
    const travelOf = (body: RigidBody) => vec3.sub(body.position, this.sweepStarts.get(body) ?? body.position);
    const travel = vec3.sub(travelOf(visitor), travelOf(holder));
    if (isZero(travel)) return undefined;
    const start = visitor.place(solid, { position: vec3.sub(visitor.position, travel), rotation: visitor.rotation });
    const hit = engine.castShape(target, start, vec3.normalize(travel), vec3.length(travel));
    // At no distance, it began inside and has left.
    return hit && hit.distance > 0 ? contact : undefined;
  }

  private describe(body: RigidBody, other: RigidBody, { point, normal }: ContactPoint) {
    const { dimension, engine } = this.scene.model;
    const [own, theirs] = [body, other].map((each) =>
      each.velocityAt(point, each.type === 'dynamic' ? each.compound.massProperties(engine).frame.position : ZERO),
    );
    const speed = Math.max(0, vec3.dot(vec3.sub(theirs, own), normal));
    return { point: dimension.fromVec3(point), normal: dimension.fromVec3(normal), speed };
  }
}
