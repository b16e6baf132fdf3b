import { Parent } from '../../../shared/ecs/definitions/builtins.ts';
import { BY_PARENT } from '../../../shared/ecs/query/indexes.ts';
import { NO_SLOT } from '../../../shared/ecs/storage/entities.ts';
import { SlotList, type SlotSet } from '../../../shared/ecs/storage/slots.ts';
import type { Table } from '../../../shared/ecs/storage/table.ts';
import type { LiveWorld } from '../../../shared/ecs/world/world.ts';
import type { Entity } from '../../../shared/schema/types.ts';

const queue = new SlotList();

/** A world's hierarchy, by slot. A game may make a loop of parents, so every walk here ends in one too. */
export class Hierarchy {
  private readonly world: LiveWorld;
  private readonly parents: Table;

  constructor(world: LiveWorld) {
    this.world = world;
    this.parents = world.store.table(Parent.layout);
  }

  get isEmpty(): boolean {
    return this.parents.size === 0;
  }

  /** NO_SLOT if it has none that lives. */
  parentOf(slot: number): number {
    return this.parents.has(slot) ? this.world.slotOf(this.parents.numbers[slot] as Entity) : NO_SLOT;
  }

  /** The first answer that `judge` gives, for an entity and then for each of its ancestors. False if it gives none. */
  ask(slot: number, judge: (slot: number) => boolean | undefined): boolean {
    for (let at = slot, left = this.parents.size; at !== NO_SLOT && left >= 0; at = this.parentOf(at), left--) {
      const answer = judge(at);
      if (answer !== undefined) return answer;
    }
    return false;
  }

  /** Adds to `slots` the children of its members that are among `followers`, and theirs in turn. */
  addDescendants(slots: SlotSet, followers: SlotSet): void {
    if (this.isEmpty) return;
    const { store } = this.world;
    const children = this.world.index(BY_PARENT);
    slots.listInto(queue);
    for (let at = 0; at < queue.length; at++) {
      for (const child of children.of(store.idOf(queue.items[at]))) {
        const slot = store.slotOf(child);
        if (slots.has(slot) || !followers.has(slot)) continue;
        slots.add(slot);
        queue.push(slot);
      }
    }
  }
}
