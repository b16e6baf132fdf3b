// The entities of a save, in spawn order, to and from columns. The first is the one that holds the resources.
import { ROOT } from '../ecs/storage/entities.ts';
import type { Column as Field } from '../ecs/storage/layout.ts';
import type { Store } from '../ecs/storage/store.ts';
import type { Table } from '../ecs/storage/table.ts';
import type { BitReader, BitWriter } from '../protocol/bits.ts';
import { isScalar, isVector } from '../schema/spec.ts';
import { toPlain } from '../schema/stored.ts';
import type { Entity } from '../schema/types.ts';
import { slotsInOrder } from '../sim/difference.ts';
import { type Column, readColumn, writeChoices, writeNumbers } from './columns.ts';
import type { SavedValues, SavedWorld } from './types.ts';

/** How many change ticks before the save something happened, on the clock of the saved schedule. */
export type Age = number;

/** What the engine knows of an entity beside its values. The resources are those of entity 0. */
export type EntityHistory = [
  id: number,
  orderKey: number,
  spawningSystem: number,
  spawned: Age,
  components: Record<string, [added: Age, changed: Age]>,
];

export interface SavedEntities {
  readonly count: number;
  /** The first four of each one's history. */
  readonly histories: readonly Column[];
  /** `has` is 1 for each entity that has the component. The others have a value for each of those. */
  readonly components: readonly { name: string; has: Column; added: Column; changed: Column; values: Column }[];
}

/** Of each slot: the number at `index` in its row of `width`. */
function gather(slots: ArrayLike<number>, cells: ArrayLike<number>, width = 1, index = 0): Float64Array {
  const numbers = new Float64Array(slots.length);
  for (let at = 0; at < slots.length; at++) numbers[at] = cells[slots[at] * width + index];
  return numbers;
}

export function writeEntities(out: BitWriter, store: Store): SavedEntities {
  const { clock, alive, entities } = store;
  const slots = slotsInOrder(store);
  const writeAges = (stamps: Float64Array) => {
    for (let at = 0; at < stamps.length; at++) stamps[at] = clock.age(stamps[at]);
    return writeNumbers(out, stamps);
  };
  const histories = [
    ...[entities.ids, entities.order.keys, alive.numbers].map((cells) => writeNumbers(out, gather(slots, cells))),
    writeAges(gather(slots, alive.added)),
  ];
  const components = store.tables.flatMap((table) => {
    const { name, traits, columns } = table.layout;
    const has = new Float64Array(slots.length);
    const rows: number[] = [];
    for (let at = 0; at < slots.length && !traits.isHidden; at++) {
      if (!table.has(slots[at])) continue;
      has[at] = 1;
      rows.push(slots[at]);
    }
    if (rows.length === 0) return [];
    return {
      name,
      has: writeNumbers(out, has),
      added: writeAges(gather(rows, table.added)),
      changed: writeAges(gather(rows, table.changed)),
      values: { parts: columns.map((field) => [field.name, writeField(out, table, field, rows)] as const) },
    };
  });
  return { count: slots.length, histories, components };
}

function writeField(out: BitWriter, table: Table, { spec, index }: Field, rows: readonly number[]): Column {
  const { numbers, width, objects, objectWidth } = table;
  if (isVector(spec)) {
    const vectors = rows.map((slot) => spec.decode(numbers, slot * width + index) as Record<string, number>);
    const partOf = (name: string) => {
      const values = new Float64Array(rows.length);
      for (let at = 0; at < rows.length; at++) values[at] = vectors[at][name];
      return writeNumbers(out, values, spec.parts[0].scale);
    };
    return { parts: Object.keys(vectors[0]).map((name) => [name, partOf(name)]) };
  }
  if (!isScalar(spec)) return { values: rows.map((slot) => toPlain(spec, objects[slot * objectWidth + index])) };
  const codes = gather(rows, numbers, width, index);
  if (spec.kind === 'entity' || typeof spec.decode(codes[0]) !== 'number') return writeChoices(out, codes, spec.decode);
  for (let at = 0; at < codes.length; at++) codes[at] = spec.decode(codes[at]) as number;
  return writeNumbers(out, codes, spec.scale);
}

export function readEntities(
  input: BitReader,
  { count, ...saved }: SavedEntities,
): Pick<SavedWorld, 'resources' | 'entities'> & { histories: EntityHistory[] } {
  const numbers = (column: Column, length = count) => readColumn(input, column, length) as number[];
  const [ids, orderKeys, spawners, spawned] = saved.histories.map((column) => numbers(column));
  const histories = ids.map((id, at): EntityHistory => [id, orderKeys[at], spawners[at], spawned[at], {}]);
  const all = ids.map((id) => ({ id: id as Entity, components: {} as SavedValues }));
  for (const component of saved.components) {
    const holders = numbers(component.has).flatMap((has, at) => (has ? [at] : []));
    const [added, changed] = [numbers(component.added, holders.length), numbers(component.changed, holders.length)];
    const values = readColumn(input, component.values, holders.length) as SavedValues[string][];
    for (const [row, at] of holders.entries()) {
      all[at].components[component.name] = values[row];
      histories[at][4][component.name] = [added[row], changed[row]];
    }
  }
  const resources = all.find(({ id }) => id === ROOT)?.components ?? {};
  return { resources, entities: all.filter(({ id }) => id !== ROOT), histories };
}
