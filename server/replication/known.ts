import { grown } from '../../shared/ecs/slots.ts';

// The parts of an entry.
export const SLOT = 0;
/** The edition that the client has of the entity. */
export const EDITION = 1;
/** The edition from which the client has seen it without a break. */
export const SEEN_FROM = 2;
export const ENTRY = 3;

/** The entities that a client has, in rising slot order. */
export class Known {
  entries = new Int32Array(0);
  ids = new Float64Array(0);
  length = 0;

  /** The caller then sets every entry. */
  resize(length: number): this {
    if (length > this.ids.length) {
      this.ids = grown(this.ids, length);
      this.entries = new Int32Array(this.ids.length * ENTRY);
    }
    this.length = length;
    return this;
  }

  copy({ entries, ids, length }: Known): void {
    this.resize(length);
    this.entries.set(entries.subarray(0, length * ENTRY));
    this.ids.set(ids.subarray(0, length));
  }

  has(id: number): boolean {
    const { ids, length } = this;
    for (let at = 0; at < length; at++) if (ids[at] === id) return true;
    return false;
  }
}
