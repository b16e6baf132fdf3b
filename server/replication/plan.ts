import { SlotList } from '../../shared/ecs/slots.ts';

/** Each publication is an edition, counted from 1. A client that has nothing of an entity has this edition of it. */
export const NO_EDITION = 0;
export const MAX_EDITION = 0x7fff_ffff;

/** In place of a player. */
export const ANYONE = -1;

/** How long a client has had each entity in view. What came before is a secret. */
export interface Sight {
  /** The edition from which it has seen an entity without a break. */
  seenFrom(slot: number): number;
  /** `seenFrom(slot) < edition`, for an entity that the client has the last edition of. */
  sawBefore(slot: number, edition: number): boolean;
}

const SEES_ALL: Sight = { seenFrom: () => NO_EDITION, sawBefore: (_, edition) => edition !== NO_EDITION };

/** The entities that one snapshot speaks of, in rising slot order. */
export class Plan {
  readonly gone = new SlotList();
  /** Beside `gone`: 1 if the entity was despawned, 0 if it only left the view. */
  readonly wasDespawned = new SlotList();
  readonly slots = new SlotList();
  /** Beside `slots`: the edition that the client has of each. */
  readonly since = new SlotList();
  /** The places in `slots` of the entities that the client has nothing of. */
  readonly arrivals = new SlotList();
  /** The oldest edition that it has of any of the others. */
  oldest = MAX_EDITION;
  sight = SEES_ALL;
  /** The client has all of the last edition, and takes each finished list of deltas beside what is planned here. */
  followsLast = false;

  clear(): this {
    this.oldest = MAX_EDITION;
    this.sight = SEES_ALL;
    this.followsLast = false;
    this.arrivals.clear();
    this.gone.clear();
    this.wasDespawned.clear();
    this.slots.clear();
    this.since.clear();
    return this;
  }

  remove(slot: number, wasDespawned: boolean): void {
    this.gone.push(slot);
    this.wasDespawned.push(wasDespawned ? 1 : 0);
  }

  send(slot: number, since: number): void {
    if (since === NO_EDITION) this.arrivals.push(this.slots.length);
    else if (since < this.oldest) this.oldest = since;
    this.slots.push(slot);
    this.since.push(since);
  }

  /** Becomes the part of another plan's slots that `isKept` accepts. */
  select({ slots, since, sight }: Plan, isKept: (slot: number, since: number) => boolean): void {
    this.clear().sight = sight;
    for (let at = 0; at < slots.length; at++) {
      if (isKept(slots.items[at], since.items[at])) this.send(slots.items[at], since.items[at]);
    }
  }

  /** Becomes the part of another plan's slots that have `player` or ANYONE in `privyTo`. */
  selectFor({ slots, since, sight }: Plan, player: number, privyTo: Int32Array): void {
    this.clear().sight = sight;
    const { items, length } = slots;
    for (let at = 0; at < length; at++) {
      const privy = privyTo[items[at]];
      if (privy === player || privy === ANYONE) this.send(items[at], since.items[at]);
    }
  }

  withhold(slots: ReadonlyMap<number, unknown>): void {
    const count = this.slots.length;
    this.slots.length = this.since.length = this.arrivals.length = 0;
    for (let at = 0; at < count; at++) {
      const slot = this.slots.items[at];
      if (!slots.has(slot)) this.send(slot, this.since.items[at]);
    }
  }
}
