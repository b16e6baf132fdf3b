// No command or hook runs as a save loads. These keep the two rules that commands would: an entity has what its
// components require, and a relation follows its target.
import type { Store } from '../ecs/storage/store.ts';
import { toPlain } from '../schema/stored.ts';
import type { Converter } from './convert.ts';
import type { SaveDocument } from './format.ts';
import type { SavedValues, SavedWorld } from './types.ts';

type SavedEntity = SavedWorld['entities'][number];

const requiring = ({ tables }: Store) =>
  tables.map(({ layout }) => layout).filter(({ required }) => required.length > 0);

export const requirementsOf = (store: Store): SaveDocument['requires'] =>
  Object.fromEntries(requiring(store).map(({ name, required }) => [name, required.map(({ layout }) => layout.name)]));

/** An entity may have lost a required component on purpose. So only what is new, to the game or to the entity, is added. */
export function addRequired({ world, histories, requires }: SaveDocument, store: Store): void {
  const savedComponents = new Map(histories.map((history) => [history[0], history[4]]));
  const savedRequirements = new Map(Object.entries(requires ?? {}));
  const layouts = requiring(store);
  for (const { id, components } of layouts.length > 0 ? world.entities : []) {
    const has = (name: string) => Object.hasOwn(components, name) && components[name] !== undefined;
    const had = (id !== undefined && savedComponents.get(id)) || {};
    for (const { name, required } of layouts.filter(({ name }) => has(name))) {
      const known = Object.hasOwn(had, name) ? savedRequirements.get(name) : undefined;
      for (const { layout, row } of required) {
        if (has(layout.name) || known?.includes(layout.name)) continue;
        components[layout.name] = toPlain(layout.spec, layout.toStruct(row)) as SavedValues[string];
      }
    }
  }
}

/** Applies each relation's `onTargetDespawn` for the entities that a migration has removed. */
export function followRemovals({ world, histories }: SaveDocument, store: Store, converter: Converter): void {
  const kept = new Set<unknown>(world.entities.map(({ id }) => id));
  // The first history is that of the resources.
  const removed: unknown[] = histories.slice(1).flatMap(([id]) => (kept.has(id) ? [] : [id]));
  if (removed.length === 0) return;

  const links = new Map<unknown, { source: SavedEntity; name: string; despawns: boolean }[]>();
  for (const { name, onTargetDespawn: rule } of store.tables.map(({ layout }) => layout)) {
    for (const source of rule === 'despawn' || rule === 'remove' ? world.entities : []) {
      const target = source.components[name]?.entity;
      if (!target) continue;
      if (!links.has(target)) links.set(target, []);
      links.get(target)?.push({ source, name, despawns: rule === 'despawn' });
    }
  }
  const despawned = new Set<SavedEntity>();
  for (const target of removed) {
    for (const { source, name, despawns } of links.get(target) ?? []) {
      if (despawned.has(source)) continue;
      converter.note(`Dropped ${despawns ? `an entity with its ${name}` : name}, whose target the migration removed`);
      delete source.components[name];
      if (!despawns) continue;
      despawned.add(source);
      removed.push(source.id);
    }
  }
  world.entities = world.entities.filter((entity) => !despawned.has(entity));
}
