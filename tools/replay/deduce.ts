// A world's checksum is a sum over its rows. So if one value alone is off, the gap between two checksums says which:
// try nearby values in each row that the tick wrote, until one closes the gap.

import { ROOT } from '../../shared/ecs/storage/entities.ts';
import { SlotList } from '../../shared/ecs/storage/slots.ts';
import type { Store } from '../../shared/ecs/storage/store.ts';
import type { Table } from '../../shared/ecs/storage/table.ts';
import { hashString } from '../../shared/math/hash.ts';
import { hashRow } from '../../shared/sim/checksum.ts';
import type { Difference } from '../../shared/sim/difference.ts';

/** Each guess fits by chance once in 2^32, so a wrong answer comes less than once in 16,000 searches. */
const MAX_GUESSES = 1 << 18;
const MAX_DISTANCE = 4096;

/** `gap` is the recorded checksum minus this world's. The world is left as it was. */
export function deduceDifference(store: Store, gap: number): Difference | undefined {
  const { clock } = store;
  const cells = store.tables
    .filter(({ layout }) => !layout.traits.isHidden)
    .flatMap((table) => {
      const columns = table.layout.scalars.filter(({ spec }) => spec.bits > 0);
      const slots = table.present.listInto(new SlotList()).toArray();
      // A small world is searched whole, since the fault may be a write that did not happen.
      const isSuspect = (slot: number) => store.alive.size <= 1024 || clock.isNewer(table.changed[slot]);
      return slots.filter(isSuspect).flatMap((slot) => columns.map((column) => ({ table, slot, column })));
    });
  const distance = Math.min(MAX_DISTANCE, Math.floor(MAX_GUESSES / 2 / cells.length));
  for (const { table, slot, column } of cells) {
    const { spec, index, name } = column;
    const actual = table.numbers[slot * table.width + index];
    const range = [Math.max(spec.min, actual - distance), Math.min(spec.max, actual + distance)] as const;
    const expected = codeThatCloses(gap, table, slot, index, range);
    if (expected === undefined) continue;
    const id = store.idOf(slot);
    return {
      tick: clock.tick,
      entity: id === ROOT ? null : id,
      component: table.layout.name,
      field: name,
      expected: spec.decode(expected),
      actual: spec.decode(actual),
      system: clock.systemNames[clock.systemAt(table.changed[slot])] ?? null,
    };
  }
  return undefined;
}

function codeThatCloses(gap: number, table: Table, slot: number, index: number, [min, max]: readonly [number, number]) {
  const { numbers } = table;
  const at = slot * table.width + index;
  const actual = numbers[at];
  const [id, seed] = [table.entities.ids[slot], hashString(0, table.layout.name)];
  const wanted = (hashRow(table, slot, id, seed) + gap) >>> 0;
  let found: number | undefined;
  for (let code = min; code <= max && found === undefined; code++) {
    numbers[at] = code;
    if (hashRow(table, slot, id, seed) === wanted) found = code;
  }
  numbers[at] = actual;
  return found;
}
