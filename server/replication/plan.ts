import { SlotList } from '../../shared/ecs/slots.ts';

/** Each publication is an edition, counted from 1. A client that has nothing of an entity has this edition of it. */
export const NO_EDITION = 0;

/** The entities that one snapshot speaks of, in rising slot order. */
export class Plan {
  readonly gone = new SlotList();
  /** Beside `gone`: 1 if the entity was despawned, 0 if it only left the view. */
  readonly wasDespawned = new SlotList();
  readonly slots = new SlotList();
  /** Beside `slots`: the edition that the client has of each. */
  readonly since = new SlotList();

  clear(): this {
    this.gone.length = this.wasDespawned.length = this.slots.length = this.since.length = 0;
    return this;
  }

  remove(slot: number, wasDespawned: boolean): void {
    this.gone.push(slot);
    this.wasDespawned.push(wasDespawned ? 1 : 0);
  }

  send(slot: number, since: number): void {
    this.slots.push(slot);
    this.since.push(since);
  }
}
