import { NO_SLOT, ROOT_SLOT } from '../../../shared/ecs/storage/entities.ts';
import { emptyRow } from '../../../shared/ecs/storage/layout.ts';
import type { Store } from '../../../shared/ecs/storage/store.ts';
import type { Table } from '../../../shared/ecs/storage/table.ts';
import type { Entity } from '../../../shared/schema/types.ts';
import { type Child, h } from './dom.ts';
import { labelOf, originOf, shownTables, stateOf } from './facts.ts';
import type { Session } from './session.ts';
import { entityLink, fieldRows } from './values.ts';

const MAX_CHILDREN = 50;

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
  const fields = layout.columns.map(({ name, spec }, at) => fieldRows(name, spec, (before ?? values)[at], values[at]));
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

/** A carried item often has no position, so the picture does not lead to it. */
function childrenOf({ playback: { simulation } }: Session, entity: number): Child {
  const children = simulation.world.children(entity as Entity);
  const rows = children
    .slice(0, MAX_CHILDREN)
    .map((child) =>
      h('div.field', {}, h('span.dim', {}, labelOf(simulation, simulation.store.slotOf(child))), entityLink(child)),
    );
  const count = h('small', {}, String(children.length));
  return children.length > 0 && h('div.card.children', {}, h('h3', {}, 'Children', count), rows);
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
    childrenOf(session, entity),
    shownTables(store).map((table) => card(session, table, slot)),
  ];
}
