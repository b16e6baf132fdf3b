import { Disabled } from '../../ecs/definitions/builtins.ts';
import { SlotList, SlotSet } from '../../ecs/storage/slots.ts';
import type { Store } from '../../ecs/storage/store.ts';
import type { Table } from '../../ecs/storage/table.ts';
import type { Entity } from '../../schema/types.ts';
import { BODY_TYPES, VELOCITY_STEPS } from '../components.ts';
import type { MassProperties } from '../engine/types.ts';
import { Bounds, type Region } from '../geometry/bounds.ts';
import { Joints } from './joints.ts';
import type { Model } from './model.ts';
import { RestingIndex } from './resting-index.ts';
import { byOrder, RigidBody } from './rigid-body.ts';
import { readPair, readPose } from './rows.ts';

const TABLES = ['Body', 'Transform', 'Velocity', 'Force', 'Sleep', 'Contacts', 'Character'] as const;
const NO_BOUNDS = new Bounds();

/**
 * One world's bodies, and where they are. It is only a copy of the components: `sync` reads again each row that a
 * system, a rewind or the server has touched, so it costs nothing for a body at rest and holds no state of its own.
 */
export class Scene {
  readonly model: Model;
  readonly store: Store;
  readonly tables: Readonly<Record<(typeof TABLES)[number], Table>>;
  readonly joints: Joints;
  /** The bodies that are not resting. */
  readonly moving = new Set<RigidBody>();
  readonly resting = new RestingIndex();
  /** Each is told of a body that has come, changed or gone, and of where that was. */
  readonly listeners: ((body: RigidBody, before: Bounds) => void)[] = [];

  private readonly bySlot: (RigidBody | undefined)[] = [];
  private readonly watched: readonly Table[];
  private readonly disabled: Table | undefined;
  private readonly touched = new SlotSet();
  /** Those of `touched` whose `Body` was. */
  private readonly rebuilt = new SlotSet();
  private readonly list = new SlotList();
  private readonly before = new Bounds();

  constructor(model: Model, store: Store) {
    this.model = model;
    this.store = store;
    const entries = TABLES.map((name) => [name, store.table(model.components[name].layout)]);
    this.tables = Object.fromEntries(entries);
    this.joints = new Joints(model, store);
    this.disabled = store.find(Disabled.layout);
    this.watched = Object.values(this.tables);
    for (const table of this.watched) table.watch(this.touched);
    for (const table of [store.frozen, this.disabled]) table?.watchPresence(this.touched);
    this.tables.Body.watch(this.rebuilt);
  }

  sync(): this {
    for (const table of this.watched) {
      table.checkAccess(false);
      table.flush();
    }
    if (!this.touched.isUsed) return this;
    const { items, length } = this.touched.listInto(this.list);
    for (let at = 0; at < length; at++) this.read(items[at]);
    // Only now, so that a body which is refused is read again.
    this.touched.clear();
    this.rebuilt.clear();
    return this;
  }

  bodyOf(entity: Entity | null | undefined): RigidBody | undefined {
    return entity ? this.bySlot[Math.max(0, this.store.slotOf(entity))] : undefined;
  }

  /** All but the level's, in spawn order. */
  bodies(): RigidBody[] {
    return this.sort(this.bySlot.filter((body) => body !== undefined));
  }

  /** The level's shapes and the bodies in a region, in order. */
  search(region: Region): RigidBody[] {
    const found: RigidBody[] = [];
    this.model.levelTree.search(region, found);
    this.resting.search(region, found);
    for (const body of this.moving) if (region.overlaps(body.bounds)) found.push(body);
    return this.sort(found);
  }

  sort(bodies: RigidBody[]): RigidBody[] {
    const { keys } = this.store.entities.order;
    for (const body of bodies) if (body.entity !== null) body.order = keys[body.slot];
    return bodies.sort(byOrder);
  }

  /** Of a dynamic body, with its own `mass` in place of that of its shapes. */
  massOf(body: RigidBody): MassProperties {
    const natural = body.compound.massProperties(this.model.engine);
    if (body.mass === 0) return natural;
    const scale = body.mass / natural.mass;
    const { x, y, z } = natural.inertia;
    return { mass: body.mass, frame: natural.frame, inertia: { x: x * scale, y: y * scale, z: z * scale } };
  }

  private read(slot: number): void {
    const { store, tables } = this;
    const { Body, Transform, Velocity, Force, Sleep } = tables;
    const isThere =
      Body.has(slot) &&
      Transform.has(slot) &&
      Velocity.has(slot) &&
      Force.has(slot) &&
      Sleep.has(slot) &&
      !this.disabled?.has(slot);
    let body = this.bySlot[slot];
    if (body && !(isThere && body.entity === store.idOf(slot))) {
      this.remove(body);
      body = undefined;
    }
    if (!isThere) return;

    const isNew = !body;
    body ??= new RigidBody(store.idOf(slot), slot);
    if (isNew || this.rebuilt.has(slot)) body.readSettings(Body, this.model.compiler);
    const wasResting = body.isResting;
    const before = this.before.copy(isNew ? NO_BOUNDS : body.bounds);
    body.isCharacter = tables.Character.has(slot);
    body.type = body.isCharacter ? 'kinematic' : BODY_TYPES[Body.numbers[slot * Body.width]];
    body.isScenery = store.frozen?.has(slot) ?? false;
    body.hasContacts = tables.Contacts.has(slot);
    body.isAsleep = Sleep.numbers[slot * Sleep.width] !== 0;
    body.idleTicks = Sleep.numbers[slot * Sleep.width + 1];
    readPose(Transform, slot, body.position, body.rotation);
    readPair(Velocity, slot, VELOCITY_STEPS, body.linear, body.angular);
    readPair(Force, slot, 1, body.force, body.torque);
    body.updateBounds();

    if (isNew) {
      // Filled in order, since an engine turns an array with gaps into a dictionary.
      while (this.bySlot.length < slot) this.bySlot.push(undefined);
      this.bySlot[slot] = body;
    }
    if (wasResting) this.resting.delete(body);
    else if (body.isResting) this.moving.delete(body);
    if (body.isResting) this.resting.add(body);
    else if (wasResting) this.moving.add(body);
    for (const listener of this.listeners) listener(body, before);
  }

  private remove(body: RigidBody): void {
    body.isGone = true;
    this.bySlot[body.slot] = undefined;
    if (!this.moving.delete(body)) this.resting.delete(body);
    for (const listener of this.listeners) listener(body, body.bounds);
  }
}
