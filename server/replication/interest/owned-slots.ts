import { grown, SlotList, type SlotSet } from '../../../shared/ecs/storage/slots.ts';
import type { Table } from '../../../shared/ecs/storage/table.ts';
import type { PlayerId } from '../../../shared/ecs/types/world.ts';
import { NO_OWNER } from '../../../shared/game/blueprint.ts';

const NONE: readonly number[] = [];
const listed = new SlotList();

/** The slots that each player owns, in no order. Every snapshot needs them, and an index of ids would cost a look-up each. */
export class OwnedSlots {
  private readonly owners: Table;
  private readonly pending: SlotSet;
  private readonly byPlayer = new Map<PlayerId, number[]>();
  /** By slot: whose list it is in, and where. */
  private holders = new Int32Array(0);
  private places = new Int32Array(0);

  constructor(owners: Table) {
    this.owners = owners;
    this.pending = owners.watch();
  }

  /** As of the last update. */
  of(player: PlayerId): readonly number[] {
    return this.byPlayer.get(player) ?? NONE;
  }

  update(): void {
    const { owners } = this;
    owners.flush();
    this.holders = grown(this.holders, owners.changed.length);
    this.places = grown(this.places, owners.changed.length);
    const { items, length } = this.pending.drainInto(listed);
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      const owner = owners.has(slot) ? owners.numbers[slot] : NO_OWNER;
      if (owner === this.holders[slot]) continue;
      if (this.holders[slot] !== NO_OWNER) this.remove(slot);
      this.holders[slot] = owner;
      if (owner === NO_OWNER) continue;
      if (!this.byPlayer.has(owner)) this.byPlayer.set(owner, []);
      this.places[slot] = (this.byPlayer.get(owner) as number[]).push(slot) - 1;
    }
  }

  private remove(slot: number): void {
    const held = this.byPlayer.get(this.holders[slot]) as number[];
    const last = held.pop() as number;
    this.places[last] = this.places[slot];
    if (last !== slot) held[this.places[last]] = last;
    if (held.length === 0) this.byPlayer.delete(this.holders[slot]);
  }
}
