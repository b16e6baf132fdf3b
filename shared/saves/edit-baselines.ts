// A system with an `edits` parameter compares each value with its own copy, the baseline. A save holds only the
// baselines that differ from their values: the edits that the system has yet to hear of.
import { emptyRow } from '../ecs/storage/layout.ts';
import type { Stored } from '../schema/spec.ts';
import { isEqual, toPlain } from '../schema/stored.ts';
import { idsInOrder } from '../sim/difference.ts';
import type { Simulation } from '../sim/simulation.ts';
import { Converter } from './convert.ts';
import { type SaveDocument, SaveError } from './format.ts';

type Baselines = SaveDocument['editBaselines'];

const readersOf = ({ blueprint }: Simulation) =>
  blueprint.schedule.flatMap(({ uses }) => uses.flatMap((use) => use.edited ?? []));

export function saveEditBaselines(simulation: Simulation): Baselines {
  const { store } = simulation;
  const baselines: Baselines = {};
  for (const { layout, seen } of readersOf(simulation)) {
    baselines[seen.name] = [];
    for (const id of idsInOrder(store)) {
      const [now, before] = [layout, seen].map((each) => store.table(each).read(store.slotOf(id), emptyRow()));
      if (now && before && !isEqual(layout.toStruct(now), layout.toStruct(before)))
        baselines[seen.name].push([id, toPlain(layout.spec, layout.toStruct(before))]);
    }
  }
  return baselines;
}

/** Where a baseline no longer fits, the system hears of the whole value. */
export function loadEditBaselines(simulation: Simulation, baselines: Baselines): void {
  const { store } = simulation;
  for (const { layout, seen } of readersOf(simulation)) {
    const saved = new Map(Object.hasOwn(baselines, seen.name) ? baselines[seen.name] : []);
    for (const id of idsInOrder(store)) {
      const slot = store.slotOf(id);
      const now = store.table(layout).read(slot, emptyRow());
      if (!now) continue;
      try {
        const before = saved.has(id) && new Converter(false).toStored(layout.spec, saved.get(id), layout.name);
        store.table(seen).put(slot, before ? layout.toRow(before as Stored[]) : now);
      } catch (error) {
        if (!(error instanceof SaveError)) throw error;
      }
    }
  }
}
