// The lists beside the picture.
import { ROOT, ROOT_SLOT } from '../../../shared/ecs/storage/entities.ts';
import { EVERYONE } from '../../../shared/ecs/world/world.ts';
import { toPlain } from '../../../shared/schema/stored.ts';
import { idsInOrder } from '../../../shared/sim/difference.ts';
import { SERVER } from '../../../shared/sim/frame.ts';
import { eventRows, inputRows, type Row } from '../../replay/export.ts';
import { byId, type Child, fill, h } from './dom.ts';
import { labelOf, shortId, shownTables, type Tally, tally } from './facts.ts';
import { inspect } from './inspector.ts';
import type { Session } from './session.ts';
import { entityLink, showValue } from './values.ts';

/** A list shows this many, and says how many more there are. */
const MAX_ROWS = 200;

function capped<T>(items: readonly T[], show: (item: T) => Child): Child {
  const more = items.length - MAX_ROWS;
  return [items.slice(0, MAX_ROWS).map(show), more > 0 && h('p', {}, `and ${more} more`)];
}

export function showPanels(session: Session, selected: number | undefined, filter: string): void {
  const { store } = session.playback.simulation;
  const slots = idsInOrder(store).map((id) => store.slotOf(id));
  const counts = tally(session, slots);
  fill(byId('entity-count'), String(slots.length - 1));
  fill(byId('entities'), entities(session, matching(session, slots, filter), counts, selected));
  fill(byId('systems'), systems(session, counts));
  fill(byId('inspector'), inspect(session, selected));
  fill(byId('happened'), happened(session, slots, counts));
}

function matching({ playback: { simulation } }: Session, slots: readonly number[], filter: string): readonly number[] {
  const { store } = simulation;
  const words = filter.toLowerCase().split(/\s+/).filter(Boolean);
  if (words.length === 0) return slots;
  const tables = shownTables(store);
  return slots.filter((slot) => {
    const id = store.idOf(slot);
    const components = tables.filter((table) => table.has(slot)).map(({ layout }) => layout.name);
    const text = [id, shortId(id), labelOf(simulation, slot), ...components].join(' ').toLowerCase();
    return words.every((word) => text.includes(word));
  });
}

function entities(session: Session, slots: readonly number[], counts: Tally, selected: number | undefined): Child {
  const { simulation } = session.playback;
  const { store } = simulation;
  if (slots.length === 0) return h('p', {}, 'Nothing matches.');
  return capped(slots, (slot) => {
    const id = store.idOf(slot);
    const state = !session.before.had(store.alive, slot) ? 'spawned' : counts.changedSlots.has(slot) ? 'changed' : '';
    return h(
      'button.row',
      { 'data-entity': id, 'aria-current': id === selected },
      h(`span.dot.${state}`, { title: state && `${state} in this tick` }),
      h('span.name', {}, labelOf(simulation, slot)),
      slot !== ROOT_SLOT && h('small', {}, shortId(id)),
    );
  });
}

function systems({ playback, nextSystem, breakpoints, thrown }: Session, { bySystem }: Tally): Child {
  const { blueprint, store } = playback.simulation;
  const { clock } = store;
  const standing = thrown?.system ?? nextSystem;
  return blueprint.schedule.map(({ system: { name } }, at) => {
    const hasRun = store.lastRunOf(at) === clock.stampAt(clock.tick, 2 * at + 1);
    const writes = bySystem.get(name);
    const isPassed = clock.phase > 2 * at + 1 && clock.tick > playback.recording.info.firstTick;
    const done = hasRun ? writes && `wrote ${writes}` : isPassed && 'skipped';
    const note = name === standing ? (thrown ? 'threw' : 'next') : done;
    return h(
      `button.row.${hasRun || name === standing ? '' : 'waiting'}`,
      { 'data-system': name, 'aria-pressed': breakpoints.has(name), 'aria-current': name === standing },
      h('span.dot', {}),
      h('span.name', {}, name),
      h('small', {}, note || ''),
    );
  });
}

const line = (kind: string, ...content: Child[]) =>
  h(`div.event.${kind}`, {}, h('span', {}, kind), h('span', {}, content));

/** Short, for a list: a flag shows as its name if it is set, and fractions are rounded. */
function showFields(values: Row['values'] = {}): string {
  const parts = Object.entries(values).map(([name, value]) => {
    if (typeof value === 'boolean') return value && name;
    const isFraction = typeof value === 'number' && !Number.isInteger(value);
    return `${name}=${showValue(isFraction ? Number(value.toFixed(3)) : value)}`;
  });
  return parts.filter(Boolean).join(' ');
}

function showRow({ type, player, userId, name, values, lateBy }: Row): Child {
  const who = player === SERVER ? 'server' : `P${player}`;
  const parts = [
    who,
    userId && showValue(userId),
    type === 'message' && name,
    showFields(values),
    lateBy && `(${lateBy} late)`,
  ];
  return line(type, parts.filter(Boolean).join(' '));
}

function happened(session: Session, slots: readonly number[], { byComponent }: Tally): Child {
  const { frame, before, posts, tick } = session;
  const { store, blueprint } = session.playback.simulation;
  if (tick === session.playback.recording.info.firstTick) return h('p', {}, 'The match is about to start.');
  const spawned = slots.filter((slot) => !before.had(store.alive, slot)).map((slot) => store.idOf(slot));
  const links = (kind: string, ids: number[]) => ids.length > 0 && line(kind, capped(ids, entityLink));
  return [
    capped(eventRows(blueprint, frame, tick), showRow),
    links('spawned', spawned),
    links('despawned', before.despawned()),
    capped(posts, ({ payload: { type, value }, to, entity }) =>
      line(
        'sent',
        `${type.name} ${showFields(toPlain(type.spec, value) as Row['values'])}${to === EVERYONE ? '' : ` to P${to}`}`,
        entity !== ROOT && [' at ', entityLink(entity)],
      ),
    ),
    line('changed', [...byComponent].map(([name, count]) => `${name}\u00a0×${count}`).join(', ') || 'nothing'),
    capped(inputRows(blueprint, frame, tick), showRow),
  ];
}
