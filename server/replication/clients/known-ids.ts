import type { SlotSet } from '../../../shared/ecs/storage/slots.ts';

// The parts of an entry.
/** One more than the slot, so that 0 is none. */
const KEY = 0;
const ID = 1;
const SEQUENCE = 2;
const ENTRY = 3;
const MIN_CAPACITY = 16;

/**
 * By slot: the entity that a client has there, and the snapshot in which it came into view. It is a hash table in one
 * array, since a look-up in a Map follows four pointers, and with hundreds of clients each of them misses the cache.
 */
export class KnownIds {
  /** The slots whose entries count. The others are left until the table is full. */
  private readonly slots: SlotSet;
  private entries = new Float64Array(MIN_CAPACITY * ENTRY);
  /** A power of two. */
  private capacity = MIN_CAPACITY;
  private count = 0;

  constructor(slots: SlotSet) {
    this.slots = slots;
  }

  idAt(slot: number): number {
    return this.entries[this.find(slot) + ID];
  }

  sequenceAt(slot: number): number {
    return this.entries[this.find(slot) + SEQUENCE];
  }

  hasId(id: number): boolean {
    const { entries } = this;
    for (let at = 0; at < entries.length; at += ENTRY) if (entries[at + ID] === id && this.counts(at)) return true;
    return false;
  }

  set(slot: number, id: number, sequence: number): void {
    if (this.count * 4 >= this.capacity * 3) this.rebuild();
    const at = this.find(slot);
    if (this.entries[at + KEY] === 0) this.count++;
    this.entries[at + KEY] = slot + 1;
    this.entries[at + ID] = id;
    this.entries[at + SEQUENCE] = sequence;
  }

  private counts(at: number): boolean {
    return this.entries[at + KEY] !== 0 && this.slots.has(this.entries[at + KEY] - 1);
  }

  /** A slot's entry, or the empty one that it would get. */
  private find(slot: number): number {
    const { entries, capacity } = this;
    let at = (Math.imul(slot, 0x9e37_79b1) >>> (Math.clz32(capacity) + 1)) | 0;
    while (entries[at * ENTRY + KEY] !== slot + 1 && entries[at * ENTRY + KEY] !== 0) at = (at + 1) & (capacity - 1);
    return at * ENTRY;
  }

  private rebuild(): void {
    const old = this.entries;
    const kept: number[] = [];
    for (let at = 0; at < old.length; at += ENTRY) if (this.counts(at)) kept.push(at);
    this.capacity = Math.max(MIN_CAPACITY, 1 << (32 - Math.clz32(kept.length * 1.5)));
    this.entries = new Float64Array(this.capacity * ENTRY);
    this.count = 0;
    for (const at of kept) this.set(old[at + KEY] - 1, old[at + ID], old[at + SEQUENCE]);
  }
}
