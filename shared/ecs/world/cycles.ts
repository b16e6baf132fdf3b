import type { Entity } from '../../schema/types.ts';
import { Parent } from '../definitions/builtins.ts';
import { BY_PARENT } from '../query/indexes.ts';
import type { Store } from '../storage/store.ts';
import type { ReadWorld } from '../types/world.ts';

/** Whether an entity would become its own ancestor. Recordings that were made when it could still play that way. */
export function closesCycle(store: Store, world: ReadWorld, entity: Entity, parent: number): boolean {
  if (store.rules < 2) return false;
  if (parent === entity) return true;
  // Most links are made by new entities, and this spares them a walk up a deep tree.
  if (!world.index(BY_PARENT).has(entity)) return false;
  const parents = store.table(Parent.layout);
  // Counted, since an old save, or a client's mix of predicted and confirmed links, may hold a cycle already.
  for (let at = parent, left = parents.size; left > 0; left--) {
    const slot = store.slotOf(at);
    if (!parents.has(slot)) return false;
    at = parents.numbers[slot];
    if (at === entity) return true;
  }
  return false;
}
