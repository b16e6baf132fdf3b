import { SlotList } from '../../shared/ecs/slots.ts';

/** Each publication is an edition, counted from 1. A client that has nothing of an entity has this edition of it. */
export const NO_EDITION = 0;
export const MAX_EDITION = 0x7fff_ffff;

/** The entities that one snapshot speaks of, in rising slot order. */
export class Plan {
  readonly gone = new SlotList();
  /** Beside `gone`: 1 if the entity was despawned, 0 if it only left the view. */
  readonly wasDespawned = new SlotList();
  readonly slots = new SlotList();
  /** Beside `slots`: the edition that the client has of each. */
  readonly since = new SlotList();
  /** Beside `slots`: the edition from which the client has seen each without a break. What came before is a secret. */
  readonly seenFrom = new SlotList();
  /** The places in `slots` of the entities that the client has nothing of. */
  readonly arrivals = new SlotList();
  /** The oldest edition that it has of any of the others. */
  oldest = MAX_EDITION;

  clear(): this {
    this.oldest = MAX_EDITION;
    this.arrivals.clear();
    this.gone.clear();
    this.wasDespawned.clear();
    this.slots.clear();
    this.since.clear();
    this.seenFrom.clear();
    return this;
  }

  remove(slot: number, wasDespawned: boolean): void {
    this.gone.push(slot);
    this.wasDespawned.push(wasDespawned ? 1 : 0);
  }

  send(slot: number, since: number, seenFrom = NO_EDITION): void {
    if (since === NO_EDITION) this.arrivals.push(this.slots.length);
    else if (since < this.oldest) this.oldest = since;
    this.slots.push(slot);
    this.since.push(since);
    this.seenFrom.push(seenFrom);
  }

  /** Becomes the part of another plan's slots that `isKept` accepts. */
  select({ slots, since, seenFrom }: Plan, isKept: (slot: number, since: number) => boolean): void {
    this.clear();
    for (let at = 0; at < slots.length; at++) {
      if (isKept(slots.items[at], since.items[at])) this.send(slots.items[at], since.items[at], seenFrom.items[at]);
    }
  }

  withhold(slots: ReadonlyMap<number, unknown>): void {
    const count = this.slots.length;
    this.slots.length = this.since.length = this.seenFrom.length = this.arrivals.length = 0;
    for (let at = 0; at < count; at++) {
      const slot = this.slots.items[at];
      if (!slots.has(slot)) this.send(slot, this.since.items[at], this.seenFrom.items[at]);
    }
  }
}
