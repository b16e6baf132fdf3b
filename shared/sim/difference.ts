// Finding and wording the first difference between two versions of a world.
import type { Clock } from '../ecs/storage/clock.ts';
import { NO_SLOT, ROOT } from '../ecs/storage/entities.ts';
import { emptyRow, type Layout, type StampedRow, valueIn } from '../ecs/storage/layout.ts';
import { SlotList } from '../ecs/storage/slots.ts';
import type { Store } from '../ecs/storage/store.ts';
import { showId } from '../schema/ids.ts';
import { isEqual, toPlain } from '../schema/stored.ts';
import type { Entity } from '../schema/types.ts';

/** Where two worlds part, down to the field. */
export interface Difference {
  /** The tick after which the two were compared. */
  readonly tick: number;
  /** Null for a resource or an event. */
  readonly entity: Entity | null;
  /** Null if only one side has the entity. */
  readonly component: string | null;
  /** Null if only one side has the entity or the component. `(added)` and `(changed)` are its change ticks. */
  readonly field: string | null;
  /** The value on the side that counts as right: the server's, the straight run's or the recording's. */
  readonly expected: unknown;
  /** The value that was found in place of `expected`. */
  readonly actual: unknown;
  /** The system that last wrote the actual value, or else the expected one; null if none did, or it is not known. */
  readonly system: string | null;
}

export type Mismatch = Pick<Difference, 'field' | 'expected' | 'actual'>;

/** Compares two rows, either of which may be absent. Given a clock, it compares their change ticks too. */
export function compareRows(
  layout: Layout,
  expected: StampedRow | undefined,
  actual: StampedRow | undefined,
  clock?: Clock,
): Mismatch | undefined {
  if (!expected || !actual) {
    const plain = (row?: StampedRow) => row && toPlain(layout.spec, layout.toStruct(row));
    return expected === actual ? undefined : { field: null, expected: plain(expected), actual: plain(actual) };
  }
  for (const column of layout.columns) {
    const right = valueIn(expected, column);
    const got = valueIn(actual, column);
    if (!isEqual(right, got))
      return { field: column.name, expected: toPlain(column.spec, right), actual: toPlain(column.spec, got) };
  }
  if (!clock) return undefined;
  for (const stamp of ['added', 'changed'] as const) {
    if (!clock.isSame(expected[stamp], actual[stamp]))
      return { field: `(${stamp})`, expected: expected[stamp], actual: actual[stamp] };
  }
  return undefined;
}

export const writerOf = (clock: Clock, row: StampedRow | undefined): string | null =>
  (row && clock.systemNames[clock.systemAt(row.changed)]) ?? null;

/** The ids of a world's entities in spawn order, ROOT first. */
export function slotsInOrder(store: Store): number[] {
  const slots = store.alive.present.listInto(new SlotList());
  store.entities.order.sort(slots);
  return slots.toArray();
}

export const idsInOrder = (store: Store): Entity[] => slotsInOrder(store).map((slot) => store.idOf(slot));

/**
 * The first difference in spawn order. Components are matched by name, so the worlds may be of two builds of a game; one
 * that only one build has is passed over, as is one that `only` leaves out.
 */
export function firstDifference(
  expected: Store,
  actual: Store,
  { changeTicks = false, only }: { changeTicks?: boolean; only?: readonly string[] } = {},
): Difference | undefined {
  const { tick } = actual.clock;
  const pairs = expected.tables.flatMap((table) => {
    if (only && !only.includes(table.layout.name)) return [];
    const other = actual.tables.find(({ layout }) => layout.name === table.layout.name);
    return other && !table.layout.traits.isHidden && other.layout.spec.signature === table.layout.spec.signature
      ? [[table, other]]
      : [];
  });
  const [rightIds, gotIds] = [idsInOrder(expected), idsInOrder(actual)];
  const [rightRow, gotRow] = [emptyRow(), emptyRow()];
  for (const id of new Set([...rightIds, ...gotIds])) {
    const entity = id === ROOT ? null : id;
    const [rightSlot, gotSlot] = [expected.slotOf(id), actual.slotOf(id)];
    if (rightSlot === NO_SLOT || gotSlot === NO_SLOT) {
      const [{ alive, clock }, slot] = gotSlot === NO_SLOT ? [expected, rightSlot] : [actual, gotSlot];
      const system = clock.systemNames[alive.numbers[slot]] ?? null;
      return {
        tick,
        entity,
        component: null,
        field: null,
        expected: rightSlot !== NO_SLOT,
        actual: gotSlot !== NO_SLOT,
        system,
      };
    }
    for (const [table, other] of pairs) {
      const right = table.read(rightSlot, rightRow);
      const got = other.read(gotSlot, gotRow);
      const mismatch = compareRows(table.layout, right, got, changeTicks ? actual.clock : undefined);
      if (!mismatch) continue;
      return {
        tick,
        entity,
        component: table.layout.name,
        ...mismatch,
        system: writerOf(actual.clock, got) ?? writerOf(expected.clock, right),
      };
    }
  }
  const place = rightIds.findIndex((id, at) => id !== gotIds[at]);
  if (place === -1) return undefined;
  return {
    tick,
    entity: rightIds[place],
    component: null,
    field: '(order)',
    expected: place,
    actual: gotIds.indexOf(rightIds[place]),
    system: null,
  };
}

const MAX_VALUE_CHARACTERS = 200;

const LEAST_DIGITS = 4;
/** With this many, every number reads back as itself. */
const ALL_DIGITS = 17;
/** A number that is written in so few characters was rounded by its field, and is shown as it is. */
const SHORT_CHARACTERS = 12;

function showValue(value: unknown, digits: number): string {
  if (value === undefined) return 'nothing';
  const round = (number: number) =>
    Number.isInteger(number) || String(number).length <= SHORT_CHARACTERS ? number : Number(number.toPrecision(digits));
  if (typeof value === 'number') return String(round(value));
  return JSON.stringify(value, (_, part) => {
    if (typeof part === 'number') return round(part);
    return part instanceof Map || part instanceof Uint8Array ? [...part] : part;
  });
}

/** Long fractions get only as many digits as it takes to tell the two values apart. */
function showValues(actual: unknown, expected: unknown): string[] {
  let digits = LEAST_DIGITS;
  while (digits < ALL_DIGITS && showValue(actual, digits) === showValue(expected, digits)) digits++;
  const [got, right] = [actual, expected].map((value) => showValue(value, digits));
  let shared = 0;
  while (shared < got.length && got[shared] === right[shared]) shared++;
  // Cutting only the end could cut off the difference.
  const start = shared < MAX_VALUE_CHARACTERS ? 0 : shared - MAX_VALUE_CHARACTERS / 2;
  const end = start + MAX_VALUE_CHARACTERS;
  return [got, right].map((text) => `${start ? '…' : ''}${text.slice(start, end)}${text.length > end ? '…' : ''}`);
}

/** The items or fields of a value, each by its step in a path. */
function partsOf(value: unknown): Map<string, unknown> | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (value instanceof Map || Array.isArray(value) || value instanceof Uint8Array)
    return new Map([...value.entries()].map(([key, item]) => [`[${JSON.stringify(key)}]`, item]));
  return new Map(Object.entries(value).map(([name, item]) => [`.${name}`, item]));
}

/** The first place at which two values differ, as deep as both go. */
function narrow(path: string, actual: unknown, expected: unknown): [string, unknown, unknown] | undefined {
  const [got, right] = [partsOf(actual), partsOf(expected)];
  if (!got || !right) return actual === expected ? undefined : [path, actual, expected];
  for (const step of new Set([...right.keys(), ...got.keys()])) {
    const found = narrow(path + step, got.get(step), right.get(step));
    if (found) return found;
  }
  return undefined;
}

/** A difference as one sentence. In a list, map, struct or timer it names the first part that differs. */
export function explain({ tick, entity, component, field, expected, actual, system }: Difference): string {
  const subject = entity === null ? '' : `entity ${showId(entity)} `;
  if (component === null && field === null) {
    return `Tick ${tick}: ${subject}${actual ? 'exists but should not' : 'should exist but does not'}${system ? `; spawned by ${system}` : ''}.`;
  }
  const whole = [component, field].filter(Boolean).join('.');
  const [place, ...values] = (field !== null && narrow(whole, actual, expected)) || [whole, actual, expected];
  const [got, right] = showValues(...values);
  return `Tick ${tick}: ${subject}${place} is ${got}, expected ${right}${system ? `; last written by ${system}` : ''}.`;
}
