import type { GameClient } from '../../client/game-client.ts';
import { ROOT, ROOT_SLOT } from '../../shared/ecs/storage/entities.ts';
import { emptyRow } from '../../shared/ecs/storage/layout.ts';
import type { ReadWorld } from '../../shared/ecs/types/world.ts';
import type { WorldReader } from '../../shared/ecs/world/world-reader.ts';
import { showId } from '../../shared/schema/ids.ts';
import { toPlain } from '../../shared/schema/stored.ts';
import type { Entity } from '../../shared/schema/types.ts';
import { idsInOrder } from '../../shared/sim/difference.ts';
import { element, write } from './dom.ts';
import { type Cell, type Section, Table } from './section.ts';

const MAX_LISTED = 100;
/** A search looks no further than this, so that a large world costs a page no frames. */
const MAX_SEARCHED = 5000;
const MAX_VALUE_LENGTH = 160;
const MAX_ITEMS = 16;
const RESOURCES = 'resources';

type Values = Record<string, Record<string, unknown> | undefined>;

function showValue(value: unknown): string {
  if (typeof value === 'number') return String(Number.isInteger(value) ? value : Number(value.toFixed(3)));
  if (typeof value === 'string') return JSON.stringify(value.slice(0, MAX_VALUE_LENGTH));
  if (typeof value !== 'object' || value === null) return String(value);
  const isList = Array.isArray(value) || value instanceof Uint8Array;
  const entries = isList || value instanceof Map ? [...value.entries()] : Object.entries(value);
  const items = entries.slice(0, MAX_ITEMS).map(([key, item]) => `${isList ? '' : `${key}: `}${showValue(item)}`);
  const text = items.join(', ');
  const shown =
    entries.length > MAX_ITEMS || text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}…` : text;
  return isList ? `[${shown}]` : `{${shown}}`;
}

function resourcesOf(world: ReadWorld): Values {
  const tables = (world as WorldReader).store.tables.filter(
    ({ layout: { traits } }) => traits.isResource && !traits.isHidden,
  );
  return Object.fromEntries(
    tables.map((table) => {
      const { layout } = table;
      const row = table.read(ROOT_SLOT, emptyRow());
      return [layout.name, row && toPlain(layout.spec, layout.toStruct(row))];
    }),
  ) as Values;
}

/** A row for each component, and under it one for each field. */
function compare(drawn: Values, confirmed: Values): Cell[][] {
  return Object.keys({ ...drawn, ...confirmed }).flatMap((name) => {
    const sides = [drawn[name], confirmed[name]];
    const fields = Object.keys({ ...sides[0], ...sides[1] }).map((field): Cell[] => {
      const [here, there] = sides.map((side) => (side ? showValue(side[field]) : ''));
      return [[field, 'field'], [here, sides[1] && here !== there ? 'differs' : ''], there];
    });
    return [[[name, 'component'], ...sides.map((side) => (side ? '' : 'absent'))], ...fields];
  });
}

/** Each entity as it is drawn, beside what the last snapshot said of it. */
export function inspectorSection(client: GameClient): Section {
  const { view, confirmed, player } = client;
  const { store } = view as ReadWorld as WorldReader;
  const search = element('input', { type: 'search', placeholder: 'Find by component, name or id', ariaLabel: 'Find' });
  const list = element('select', { size: 5, ariaLabel: 'Entities' });
  const about = element('small');
  const table = new Table('', 'Drawn', 'Confirmed');
  let chosen: Entity | typeof RESOURCES | undefined;

  const labelOf = (entity: Entity) => {
    const slot = store.slotOf(entity);
    const names = store.tables
      .filter((each) => each.has(slot) && !each.layout.traits.isHidden)
      .map(({ layout }) => layout.name);
    const name = names.includes('Name') ? showValue(Object.values(view.inspect(entity)?.Name ?? {})[0]) : [];
    return [showId(entity), name, names.filter((each) => each !== 'Name')].flat().join(' ');
  };

  const fillList = () => {
    const own = view.ownedBy(player);
    const all = new Set([...own, ...idsInOrder(store).filter((entity) => entity !== ROOT)]);
    const words = search.value.toLowerCase().split(/\s+/);
    const entries = [[RESOURCES, 'Resources']];
    for (const entity of [...all].slice(0, MAX_SEARCHED)) {
      const label = labelOf(entity);
      if (words.every((word) => label.toLowerCase().includes(word))) entries.push([String(entity), label]);
      if (entries.length > MAX_LISTED) break;
    }
    list.length = entries.length;
    for (const [at, [value, label]] of entries.entries()) write(Object.assign(list.options[at], { value }), label);
    chosen ??= own[0];
    list.value = String(chosen ?? RESOURCES);
  };

  const fillTable = () => {
    if (chosen === undefined || chosen === RESOURCES) {
      write(about, `Confirmed at tick ${confirmed.tick}.`);
      return table.fill(compare(resourcesOf(view), resourcesOf(confirmed)));
    }
    const time = view.timeOf(chosen)?.toFixed(1);
    const how = time ? `is ${view.isPredicted(chosen) ? 'predicted' : 'interpolated'} at ${time}` : 'is not drawn';
    write(about, `Entity ${showId(chosen)} ${how}. Confirmed at tick ${confirmed.tick}.`);
    table.fill(compare(view.inspect(chosen) ?? {}, confirmed.inspect(chosen) ?? {}));
  };

  search.oninput = fillList;
  list.onchange = () => {
    chosen = list.value === RESOURCES ? RESOURCES : (Number(list.value) as Entity);
    fillTable();
  };
  table.element.className = 'values';
  return {
    title: 'Entities',
    content: [search, list, about, table.element],
    refresh(isShown) {
      if (!isShown) return;
      // Rows that moved under the pointer could not be clicked.
      if (!list.matches(':hover') || list.length === 0) fillList();
      fillTable();
    },
  };
}
