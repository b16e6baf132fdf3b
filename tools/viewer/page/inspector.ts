import { NO_SLOT, ROOT_SLOT } from '../../../shared/ecs/entities.ts';
import { emptyRow } from '../../../shared/ecs/layout.ts';
import type { Store } from '../../../shared/ecs/store.ts';
import type { Table } from '../../../shared/ecs/table.ts';
import type { Spec, Stored } from '../../../shared/schema/spec.ts';
import { isEqual, toPlain } from '../../../shared/schema/stored.ts';
import type { PlainTimer } from '../../../shared/schema/types.ts';
import { toJson } from '../../replay/formats.ts';
import { type Child, h } from './dom.ts';
import { labelOf, originOf, shortId, shownTables, stateOf } from './facts.ts';
import type { Session } from './session.ts';

const MAX_VALUE_CHARACTERS = 400;

export function showValue(value: unknown): string {
  const text = typeof value === 'number' ? String(value) : toJson(value);
  return text.length > MAX_VALUE_CHARACTERS ? `${text.slice(0, MAX_VALUE_CHARACTERS)}…` : text;
}

export const entityLink = (id: number): HTMLElement =>
  h('button.link', { 'data-entity': id, title: `Entity ${id}` }, shortId(id));

function fieldValue(spec: Spec, stored: Stored): Child {
  if (spec.kind === 'entity' && stored !== 0) return entityLink(stored as number);
  const plain = toPlain(spec, stored);
  if (spec.kind === 'timer') {
    const { startedAt, ticks, repeats } = plain as PlainTimer;
    return ticks === 0 ? 'stopped' : `${repeats ? 'every ' : ''}${ticks} ticks from ${startedAt}`;
  }
  // An angle is one of few directions, so its further digits say nothing.
  return showValue(spec.kind === 'angle' ? Number((plain as number).toPrecision(6)) : plain);
}

function when(store: Store, stamp: number): string {
  const { tick, system } = originOf(store, stamp);
  return tick === undefined ? 'long ago' : `at ${tick}${system ? ` by ${system}` : ''}`;
}

function card(session: Session, table: Table, slot: number): Child {
  const { store } = session.playback.simulation;
  const { layout } = table;
  const row = table.read(slot, emptyRow());
  const before = session.before.valuesOf(table, slot);
  const values = row ? layout.toStruct(row) : before;
  if (!values) return undefined;
  const state = stateOf(session, table, slot);
  const stamps = row
    ? h(
        'small',
        { title: `Added ${when(store, row.added)}. Change ticks: added ${row.added}, changed ${row.changed}.` },
        `${row.added === row.changed ? 'added' : 'changed'} ${when(store, row.changed)}`,
      )
    : h('small', {}, 'removed in this tick');
  const fields = layout.columns.map(({ name, spec }, at) => {
    const now = fieldValue(spec, values[at]);
    const isNew = before && !isEqual(before[at], values[at]);
    const value = isNew ? [h('del', {}, fieldValue(spec, before[at]), ' → '), h('ins', {}, now)] : now;
    return h('div.field', { title: spec.signature }, h('span.dim', {}, name), h('span.value', {}, value));
  });
  return h(`div.card.${state}`, { 'data-component': layout.name }, h('h3', {}, layout.name, stamps), fields);
}

function birthOf({ playback, firstSerial }: Session, slot: number): string {
  const { store } = playback.simulation;
  const system = store.clock.systemNames[store.alive.numbers[slot]];
  const isFromStart = store.entities.order.keys[slot] <= firstSerial;
  if (!system && isFromStart && !playback.recording.header.isResumed) return 'spawned by setup';
  const tick = originOf(store, store.alive.added[slot]).tick;
  return `spawned ${tick === undefined ? 'long ago' : `at tick ${tick}`} by ${system ?? 'onJoin or onLeave'}`;
}

/** One entity's values, when and by what each was written, and what the tick on show made of them. */
export function inspect(session: Session, entity: number | undefined): Child {
  const { simulation } = session.playback;
  const { store } = simulation;
  if (entity === undefined) return h('p', {}, 'Choose an entity from the list, or click one in the plot.');
  const slot = store.slotOf(entity);
  if (slot === NO_SLOT) {
    const stamp = store.despawnedAt(entity);
    return h(
      'p',
      {},
      `Entity ${entity} ${stamp === undefined ? 'does not exist at this tick' : `was despawned ${when(store, stamp)}`}.`,
    );
  }
  const about = slot === ROOT_SLOT ? 'What the world has one of' : `Entity ${entity}, ${birthOf(session, slot)}`;
  return [
    h('div.subject', {}, h('b', {}, labelOf(simulation, slot)), h('span.dim', {}, about)),
    shownTables(store).map((table) => card(session, table, slot)),
  ];
}
