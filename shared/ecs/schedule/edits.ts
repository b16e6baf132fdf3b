import { diff, type Edit, toEdits } from '../../schema/patch.ts';
import type { Entity } from '../../schema/types.ts';
import { type Candidates, Matcher } from '../query/matcher.ts';
import { ROOT_SLOT } from '../storage/entities.ts';
import { emptyRow, Layout, type StampedRow } from '../storage/layout.ts';
import { type ComponentType, layoutOf, type Resource } from '../types/components.ts';
import { type Binding, type Param, param } from './params.ts';

/** What `edits` gives a system. */
export interface EditReader<Rest extends unknown[]> {
  /** Calls `visit` with each batch of edits. */
  each(visit: (edits: Edit[], ...rest: Rest) => void): void;
}

/** How each changed value of a component was edited since the system last ran, as one batch for each entity. */
export function edits(type: ComponentType): Param<EditReader<[entity: Entity]>>;
/** How a resource was edited since the system last ran, as one batch. */
export function edits(type: Resource): Param<EditReader<[]>>;
export function edits(type: ComponentType | Resource): Param<EditReader<[Entity]>> {
  const layout = layoutOf(type, type?.kind === 'resource' ? 'resource' : 'component');
  return param((label) => {
    // The values that the system last saw. They share their lists with the live ones, so they cost little.
    const seen = new Layout(label, type.fields, { sync: 'server', isHidden: true });
    return {
      layouts: [layout, seen],
      watched: [layout],
      edited: [{ layout, seen }],
      bind: (binding) => editReader(binding, layout, seen),
    };
  });
}

function changedSlots({ store, candidates }: Binding, layout: Layout): () => number[] {
  const table = store.table(layout);
  if (layout.traits.isResource) return () => (store.clock.isNewer(table.changed[ROOT_SLOT]) ? [ROOT_SLOT] : []);
  // A reader that keeps a copy must hear of every edit.
  const matcher = new Matcher(
    store,
    { fetches: [], tests: [{ test: 'changed', layout }], includesDisabled: true },
    true,
  );
  candidates.push(matcher.candidates as Candidates);
  return () => matcher.matches(false).toArray();
}

function editReader(binding: Binding, layout: Layout, seenLayout: Layout): EditReader<[Entity]> {
  const { store } = binding;
  const [table, seen] = [store.table(layout), store.table(seenLayout)];
  const changed = changedSlots(binding, layout);
  const rowAt = (slot: number) => table.read(slot, emptyRow()) as StampedRow;
  binding.afterRun.push(() => {
    for (const slot of changed()) seen.put(slot, rowAt(slot));
  });
  return {
    each(visit) {
      for (const slot of changed()) {
        const after = layout.toStruct(rowAt(slot));
        const old = store.clock.isNewer(table.added[slot]) ? undefined : seen.read(slot, emptyRow());
        const before = old ? layout.toStruct(old) : [];
        const patch = old
          ? diff(layout.spec, before, after, store.rules >= 2)
          : ({ kind: 'replace', value: after } as const);
        if (patch) visit(toEdits(layout.spec, before, patch), store.idOf(slot));
      }
    },
  };
}
