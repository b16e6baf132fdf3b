import { Owner } from '../../../shared/ecs/definitions/builtins.ts';
import { ALIVE } from '../../../shared/ecs/storage/entities.ts';
import { SlotList, SlotSet } from '../../../shared/ecs/storage/slots.ts';
import type { Store } from '../../../shared/ecs/storage/store.ts';
import type { Table } from '../../../shared/ecs/storage/table.ts';
import type { PlayerId } from '../../../shared/ecs/types/world.ts';
import type { Entity } from '../../../shared/schema/types.ts';
import type { Simulation } from '../../../shared/sim/simulation.ts';

const NONE: readonly Entity[] = Object.freeze([]);
const listed = new SlotList();

/** The entities that each player sees from. They are asked for with every snapshot and effect, and seldom change. */
export class Avatars {
  private readonly store: Store;
  private readonly owners: Table;
  /** What makes an avatar of an entity that a player owns: the input component, if the game has one. */
  private readonly steered: Table;
  /** Slots that may have become avatars, ceased to be, or changed hands. */
  private readonly pending: SlotSet;
  private readonly slots = new SlotSet();
  private readonly byPlayer = new Map<PlayerId, Entity[]>();

  constructor({ store, blueprint }: Simulation) {
    this.store = store;
    this.owners = store.table(Owner.layout);
    this.steered = store.table(blueprint.input ?? ALIVE);
    this.pending = this.steered.watchPresence(this.owners.watch());
  }

  /** In spawn order. */
  of(player: PlayerId): readonly Entity[] {
    this.owners.flush();
    if (!this.pending.isEmpty && this.haveChanged()) this.findAll();
    return this.byPlayer.get(player) ?? NONE;
  }

  private haveChanged(): boolean {
    const { items, length } = this.pending.drainInto(listed);
    for (let at = 0; at < length; at++) {
      if (this.slots.has(items[at]) || (this.steered.has(items[at]) && this.owners.has(items[at]))) return true;
    }
    return false;
  }

  private findAll(): void {
    const { store, owners, slots, byPlayer } = this;
    this.steered.present.sift(owners.present.listInto(listed), true);
    store.entities.order.sort(listed);
    slots.clear();
    slots.addList(listed, store.entities.slotCount);
    byPlayer.clear();
    for (const slot of listed.toArray()) {
      const player = owners.numbers[slot];
      if (!byPlayer.get(player)?.push(store.idOf(slot))) byPlayer.set(player, [store.idOf(slot)]);
    }
    // A game's interest rules are handed these.
    for (const avatars of byPlayer.values()) Object.freeze(avatars);
  }
}
