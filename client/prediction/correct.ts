// Writes the server's state into a client's simulation. It works on the store, so no hook or observer runs.
import { NO_SLOT, ROOT } from '../../shared/ecs/entities.ts';
import { emptyRow, type StampedRow } from '../../shared/ecs/layout.ts';
import type { Table } from '../../shared/ecs/table.ts';
import type { PlayerId } from '../../shared/ecs/world-types.ts';
import type { Simulation } from '../../shared/sim/simulation.ts';
import type { Confirmed } from '../session/confirmed.ts';
import type { Correction } from './comparison.ts';

const row = emptyRow();

export function correct(
  { store, blueprint }: Simulation,
  confirmed: Confirmed,
  player: PlayerId,
  { entity, rows }: Correction,
): void {
  const source = confirmed.store;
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
    if (entity === ROOT || confirmed.ownership.isPredictedBy(player, theirs)) frozen.delete(ours);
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
