import { field } from '../../schema/field.ts';
import { show } from '../../schema/spec.ts';
import type { Entity } from '../../schema/types.ts';
import { Layout } from './layout.ts';
import { grown } from './slots.ts';
import { SpawnOrder } from './spawn-order.ts';

/** Every entity has a row of this. Its added tick is the spawn, and its removal the despawn. */
export const ALIVE = new Layout('$Alive', { spawner: field.int(-1, 0xfffe) });

/** The entity that holds the resources. No query matches it. */
export const ROOT = 0 as Entity;
export const ROOT_SLOT = 0;
export const NO_SLOT = -1;
export const MAX_ENTITIES = 1 << 24;

const FREE = -1;

/** A look-up takes null and undefined for no entity. Anything else that is none would also find nothing, in silence. */
export function isGiven(entity: Entity | null | undefined): entity is Entity {
  if (typeof entity === 'number') return true;
  if (entity === null || entity === undefined) return false;
  throw new TypeError(`Expected an entity, but got ${show(entity)}.`);
}

/**
 * Finds the slot of an id. An id is never reused, so it is its own generation: its low bits index a table, and the
 * whole must match. That also lets a client keep the server's ids in as many slots as it has entities in view.
 */
export class Entities {
  /** By slot. */
  ids = new Float64Array(0);
  readonly order = new SpawnOrder();
  /** One more than the highest slot ever used. */
  slotCount = 0;
  private buckets = new Int32Array(16).fill(NO_SLOT);
  /** By slot: the next slot in the same bucket. */
  private next = new Int32Array(0);
  private readonly free: number[] = [];

  /** A slot is kept for a while after its entity's death, for as long as history can bring it back. */
  find(id: number): number {
    const { ids, next } = this;
    let slot = this.buckets[this.bucketOf(id)];
    while (slot !== NO_SLOT && ids[slot] !== id) slot = next[slot];
    return slot;
  }

  /** The slot of `id`, which is given one if it has none. */
  claim(id: number, orderKey: number): number {
    let slot = this.find(id);
    if (slot !== NO_SLOT) {
      this.order.move(slot, orderKey);
      return slot;
    }
    slot = this.free.pop() ?? this.addSlot();
    this.ids[slot] = id;
    this.link(slot);
    this.order.add(slot, orderKey);
    return slot;
  }

  release(slot: number): void {
    const bucket = this.bucketOf(this.ids[slot]);
    if (this.buckets[bucket] === slot) {
      this.buckets[bucket] = this.next[slot];
    } else {
      let before = this.buckets[bucket];
      while (this.next[before] !== slot) before = this.next[before];
      this.next[before] = this.next[slot];
    }
    this.ids[slot] = FREE;
    this.order.delete(slot);
    this.free.push(slot);
  }

  private addSlot(): number {
    if (this.slotCount === MAX_ENTITIES) throw new RangeError(`A world holds at most ${MAX_ENTITIES - 1} entities.`);
    this.ids = grown(this.ids, this.slotCount + 1);
    this.next = grown(this.next, this.slotCount + 1);
    if (this.slotCount === this.buckets.length) {
      this.buckets = new Int32Array(this.slotCount * 2).fill(NO_SLOT);
      for (let slot = 0; slot < this.slotCount; slot++) this.link(slot);
    }
    return this.slotCount++;
  }

  private link(slot: number): void {
    const bucket = this.bucketOf(this.ids[slot]);
    this.next[slot] = this.buckets[bucket];
    this.buckets[bucket] = slot;
  }

  /** Counted ids fill neighbouring buckets. The ids of predicted spawns differ in their high bits, so are mixed. */
  private bucketOf(id: number): number {
    const mask = this.buckets.length - 1;
    if (id <= 0x7fff_ffff) return id & mask;
    const mixed = Math.imul(id ^ Math.imul(id / 0x1_0000_0000, 0x2c1b_3c6d), 0x297a_2d39);
    return (mixed ^ (mixed >>> 15)) & mask;
  }
}
