// Writes the server's state into a client's simulation. It works on the store, so no hook or observer runs.
import { NO_SLOT } from '../../shared/ecs/storage/entities.ts';
import { ENTRY_HEAD, type Journal } from '../../shared/ecs/storage/journal.ts';
import { emptyRow, type StampedRow } from '../../shared/ecs/storage/layout.ts';
import type { Store } from '../../shared/ecs/storage/store.ts';
import type { Table } from '../../shared/ecs/storage/table.ts';
import { codeDistance, isContinuous } from '../../shared/schema/spec.ts';
import type { Simulation } from '../../shared/sim/simulation.ts';
import type { Correction } from './comparison.ts';

const row = emptyRow();

export function correct({ store, blueprint }: Simulation, source: Store, correction: Correction): void {
  const { entity, rows, isPredicted } = correction;
  const theirs = source.slotOf(entity);
  let ours = store.slotOf(entity);
  if (theirs === NO_SLOT) {
    if (ours !== NO_SLOT) store.destroy(ours);
    return;
  }
  if (!rows) {
    const frozen = store.frozen as Table;
    ours = store.entities.claim(entity, source.entities.order.keys[theirs]);
    store.alive.restore(ours, source.alive.read(theirs, row) as StampedRow);
    if (isPredicted) frozen.delete(ours);
    else frozen.put(ours, frozen.layout.toRow());
  }
  for (const index of rows ?? source.tables.keys()) {
    const table = store.table(blueprint.replicated[index]);
    const right = source.tables[index].read(theirs, row);
    // `restore` is bypassChangeDetection for the values, then setLastChanged with the server's own change tick.
    if (right) table.restore(ours, right);
    else table.delete(ours);
  }
}

/**
 * Call before `correct`, at the confirmed tick. On a short link the view still blends from the tick before that one, and
 * would draw a whole correction as one tick's movement. So the earlier values move with it, and it is smoothed as any is.
 */
export function shiftEarlierTicks({ store }: Simulation, source: Store, corrections: readonly Correction[]): void {
  const corrected = new Map(corrections.map(({ entity }) => [store.slotOf(entity), source.slotOf(entity)]));
  for (const right of source.tables) {
    const table = store.table(right.layout);
    const { layout, numbers, width } = table;
    if (!layout.traits.interpolate) continue;
    const { cells, size, count } = table.journal as Journal;
    for (let at = 0; at < count * size; at += size) {
      const [ours, theirs] = [cells[at], corrected.get(cells[at]) ?? NO_SLOT];
      if (!table.has(ours) || !right.has(theirs)) continue;
      for (const { spec, index } of layout.scalars) {
        const shift = codeDistance(spec, numbers[ours * width + index], right.numbers[theirs * width + index]);
        if (isContinuous(spec) && Number.isFinite(shift)) cells[at + ENTRY_HEAD + index] += shift;
      }
    }
  }
}
