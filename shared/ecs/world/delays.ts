// Commands that wait for a later tick. They wait in components of the entity that they are for, so they roll back,
// replicate and save as any state does, and go with their entity. Each component that can be delayed has one of its
// own, with the same fields and the same `sync`.
import { Sequence } from '../../schema/sequence.ts';
import type { Stored } from '../../schema/spec.ts';
import type { Entity } from '../../schema/types.ts';
import { ALIVE, NO_SLOT } from '../storage/entities.ts';
import type { Layout, Row } from '../storage/layout.ts';
import type { Store } from '../storage/store.ts';
import type { Table } from '../storage/table.ts';

/** For one entity and one component, or for its despawn. */
export const MAX_DELAYED = 256;

/** An item of the list `waiting`. A despawn is the removal of ALIVE, and a tag has no value. */
export type Delayed = readonly [tick: number, isRemoval: number, value?: Stored];

/** Where the commands for a component wait. */
export function delaysOf(store: Store, layout: Layout): Table {
  const table = layout.delays && store.find(layout.delays);
  if (table) return table;
  const [what, listed] = layout === ALIVE ? ['a despawn', ''] : [layout.name, layout.name];
  throw new Error(`This game cannot delay ${what}. Add delayed(${listed}) to its plugins.`);
}

export const waitingIn = (table: Table, slot: number): Delayed[] =>
  table.has(slot) ? (table.objects[slot] as Sequence<Stored>).slice().map((item) => item as Delayed) : [];

/** An insert or, with no row, a removal. */
export interface Change {
  readonly layout: Layout;
  readonly row?: Row;
}

/** Checks now that the changes can wait, and returns what makes them. */
export function prepareDelay(store: Store, entity: Entity, ticks: number, changes: readonly Change[]): () => void {
  const tick = store.clock.tick + ticks;
  const tables = changes.map(({ layout }) => delaysOf(store, layout));
  const commands = changes.map(({ layout, row }): Delayed => {
    const hasValue = layout !== ALIVE && layout.columns.length > 0;
    return hasValue ? [tick, row ? 0 : 1, layout.toStruct(row ?? layout.toRow())] : [tick, row ? 0 : 1];
  });
  return () => {
    for (const [at, table] of tables.entries()) delay(store, table, entity, commands[at]);
  };
}

/** Adds a command after all that are due no later. */
function delay(store: Store, table: Table, entity: Entity, command: Delayed): void {
  const slot = store.slotOf(entity);
  if (slot === NO_SLOT) return;
  const waiting = waitingIn(table, slot);
  if (waiting.length === MAX_DELAYED)
    throw new RangeError(
      `Entity ${entity} has ${MAX_DELAYED} commands waiting in ${table.layout.name}, which is the most.`,
    );
  waiting.splice(waiting.filter(([tick]) => tick <= command[0]).length, 0, command);
  setWaiting(table, slot, waiting);
}

/** The row's one number is the tick of the first. */
export function setWaiting(table: Table, slot: number, waiting: readonly Delayed[]): void {
  if (waiting.length === 0) table.delete(slot);
  else table.put(slot, table.layout.toRow([waiting[0][0], Sequence.of(waiting as readonly Stored[])]));
}
