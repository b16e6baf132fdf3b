import { SlotList } from '../../../shared/ecs/storage/slots.ts';

/** Snapshots are numbered in sequence from 1. This is the number that a client has of an entity that it lacks. */
export const NO_SEQUENCE = 0;
export const MAX_SEQUENCE = 0x7fff_ffff;

/** In place of a player. */
export const ANYONE = -1;

/** How long a client has had each entity in view. What came before is a secret. */
export interface ViewHistory {
  /** The snapshot from which it has seen an entity without a break. */
  seenFrom(slot: number): number;
  /** `seenFrom(slot) < sequence`, for an entity that the client has the last snapshot of. */
  sawBefore(slot: number, sequence: number): boolean;
}

const SEES_ALL: ViewHistory = { seenFrom: () => NO_SEQUENCE, sawBefore: (_, sequence) => sequence !== NO_SEQUENCE };

/** The entities that one snapshot speaks of, in rising slot order. */
export class SendList {
  readonly gone = new SlotList();
  /** Beside `gone`: 1 if the entity was despawned, 0 if it only left the view. */
  readonly wasDespawned = new SlotList();
  readonly slots = new SlotList();
  /** Beside `slots`: the snapshot that the client has of each. */
  readonly since = new SlotList();
  /** The places in `slots` of the entities that the client has nothing of. */
  readonly arrivals = new SlotList();
  /** The oldest snapshot that it has of any of the others. */
  oldest = MAX_SEQUENCE;
  viewHistory = SEES_ALL;
  /** The client has all of the last snapshot, and takes each finished list of deltas beside what is listed here. */
  followsLast = false;

  clear(): this {
    this.oldest = MAX_SEQUENCE;
    this.viewHistory = SEES_ALL;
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
    if (since === NO_SEQUENCE) this.arrivals.push(this.slots.length);
    else if (since < this.oldest) this.oldest = since;
    this.slots.push(slot);
    this.since.push(since);
  }

  /** Becomes the part of another send list's slots that `isKept` accepts. */
  select({ slots, since, viewHistory }: SendList, isKept: (slot: number, since: number) => boolean): void {
    this.clear().viewHistory = viewHistory;
    for (let at = 0; at < slots.length; at++) {
      if (isKept(slots.items[at], since.items[at])) this.send(slots.items[at], since.items[at]);
    }
  }

  /** Becomes the part of another send list's slots that have `player` or ANYONE in `privyTo`. */
  selectFor({ slots, since, viewHistory }: SendList, player: number, privyTo: Int32Array): void {
    this.clear().viewHistory = viewHistory;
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
