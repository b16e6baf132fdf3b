import { type Entities, NO_SLOT } from './entities.ts';
import { grown } from './slots.ts';

/** Finds where another world keeps the entity that one has in a slot. It remembers, and checks by the id. */
export class SlotMap {
  private readonly from: Entities;
  private readonly to: Entities;
  private known = new Int32Array(0);

  constructor(from: Entities, to: Entities) {
    this.from = from;
    this.to = to;
  }

  /** As `Entities.find`, it also finds a dead entity whose slot is still kept. */
  get(slot: number): number {
    const guess = slot < this.known.length ? this.known[slot] : 0;
    return this.to.ids[guess] === this.from.ids[slot] ? guess : this.lookUp(slot);
  }

  private lookUp(slot: number): number {
    const found = this.to.find(this.from.ids[slot]);
    if (found === NO_SLOT) return found;
    this.known = grown(this.known, slot + 1);
    this.known[slot] = found;
    return found;
  }
}
