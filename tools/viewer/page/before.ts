import { valueIn } from '../../../shared/ecs/storage/layout.ts';
import type { Store } from '../../../shared/ecs/storage/store.ts';
import type { Table } from '../../../shared/ecs/storage/table.ts';
import type { Stored } from '../../../shared/schema/spec.ts';
import type { Entity } from '../../../shared/schema/types.ts';

/** A copy of a world's values from before a tick, to show what the tick changed. */
export class Before {
  private readonly store: Store;
  private readonly ids: Float64Array;
  private readonly tables = new Map<Table, { slots: Set<number>; numbers: Table['numbers']; objects: Stored[] }>();

  constructor(store: Store) {
    this.store = store;
    this.ids = store.entities.ids.slice();
    for (const table of [store.alive, ...store.tables.filter(({ layout }) => !layout.traits.isHidden)]) {
      const slots = new Set(table.present.toArray());
      this.tables.set(table, { slots, numbers: table.numbers.slice(), objects: table.objects.slice() });
    }
  }

  /** Whether the entity that is now in `slot` had this component. */
  had(table: Table, slot: number): boolean {
    return this.ids[slot] === this.store.idOf(slot) && this.tables.get(table)?.slots.has(slot) === true;
  }

  /** In field order. */
  valuesOf(table: Table, slot: number): Stored[] | undefined {
    const copy = this.tables.get(table);
    if (!copy || !this.had(table, slot)) return undefined;
    const row = { ...copy, numbersAt: slot * table.width, objectsAt: slot * table.objectWidth };
    return table.layout.columns.map((column) => valueIn(row, column));
  }

  despawned(): Entity[] {
    const { alive } = this.store;
    const slots = [...(this.tables.get(alive)?.slots ?? [])];
    return slots.filter((slot) => !alive.has(slot) || !this.had(alive, slot)).map((slot) => this.ids[slot] as Entity);
  }
}
