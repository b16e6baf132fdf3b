// The plugin behind `commands.after`. ecs/delays.ts has how commands wait.

import { param } from '../ecs/schedule/params.ts';
import { type System, system } from '../ecs/schedule/system.ts';
import { ALIVE } from '../ecs/storage/entities.ts';
import { Layout } from '../ecs/storage/layout.ts';
import { SlotList, SlotSet } from '../ecs/storage/slots.ts';
import type { Store } from '../ecs/storage/store.ts';
import { type ComponentType, type ComponentValue, layoutOf } from '../ecs/types/components.ts';
import { delaysOf, MAX_DELAYED, setWaiting, waitingIn } from '../ecs/world/delays.ts';
import type { LiveWorld } from '../ecs/world/world.ts';
import { field } from '../schema/field.ts';
import type { Stored } from '../schema/spec.ts';
import type { Fields } from '../schema/types.ts';
import type { Plugin, PluginDefinition } from './types.ts';

const listed = /* @__PURE__ */ new SlotList();
const due = /* @__PURE__ */ new SlotSet();

/** The component in which the commands for another wait. */
function queueFor(layout: Layout, name: string, fields: Fields): ComponentType {
  const command = { tick: field.float64(), isRemoval: field.bool() };
  const item = field.struct(Object.keys(fields).length > 0 ? { ...command, value: field.struct(fields) } : command);
  const own = { next: field.float64(), waiting: field.list(item, MAX_DELAYED) };
  layout.delays ??= new Layout(`delayed.${name}`, own, { sync: layout.traits.sync });
  layout.delays.cloneHandler = 'ignore';
  return { kind: 'component', name: layout.delays.name, fields: own, layout: layout.delays };
}

function dueSlots(store: Store, layouts: readonly Layout[]): number[] {
  for (const layout of layouts) {
    const table = delaysOf(store, layout);
    const { items, length } = table.present.listInto(listed);
    for (let at = 0; at < length; at++)
      if (table.numbers[items[at]] <= store.clock.tick && !store.frozen?.has(items[at])) due.add(items[at]);
  }
  store.entities.order.sort(due.drainInto(listed));
  return listed.toArray();
}

/** Values that fall due together are inserted together, so that the hooks of each see the others. */
function release({ store, structure }: LiveWorld, layouts: readonly Layout[], slot: number): void {
  const entity = store.idOf(slot);
  const queues = layouts.map((layout) => {
    const table = delaysOf(store, layout);
    const waiting = waitingIn(table, slot);
    const count = waiting.filter(([tick]) => tick <= store.clock.tick).length;
    if (count > 0) setWaiting(table, slot, waiting.slice(count));
    return { layout, commands: waiting.slice(0, count) };
  });
  const changes = queues.filter(({ layout }) => layout !== ALIVE);
  for (let round = 0; changes.some(({ commands }) => round < commands.length); round++) {
    const removed: Layout[] = [];
    const values: ComponentValue[] = [];
    for (const { layout, commands } of changes.filter(({ commands }) => round < commands.length)) {
      const [, isRemoval, value] = commands[round];
      if (isRemoval) removed.push(layout);
      else values.push({ kind: 'value', layout, row: layout.toRow(value as Stored[] | undefined) });
    }
    structure.defer(() => structure.remove(entity, removed));
    structure.defer(() => structure.insert(entity, values));
  }
  if (queues.some(({ layout, commands }) => layout === ALIVE && commands.length > 0))
    structure.defer(() => structure.despawn(entity));
}

/** What is secret is released by a system of the server's, so that all that it sets off is secret too. */
function releasing(isSecret: boolean): System {
  const delayable = param(() => ({
    bind: ({ store }) =>
      [store.alive, ...store.tables]
        .map(({ layout }) => layout)
        .filter(({ delays, traits }) => delays && store.find(delays) && (traits.sync === 'server') === isSecret),
  }));
  const made = system(
    'delayed',
    { layouts: delayable },
    ({ layouts, world }) => {
      const live = world as unknown as LiveWorld;
      for (const slot of dueSlots(live.store, layouts)) {
        const entity = live.store.idOf(slot);
        live.structure.defer(() => live.store.slotOf(entity) === slot && release(live, layouts, slot));
      }
    },
    { on: isSecret ? 'server' : 'both' },
  );
  // No name of a game's own has a dot.
  return { ...made, name: isSecret ? 'delayed.secrets' : 'delayed.commands' };
}

const parts = /* @__PURE__ */ new WeakMap<Layout, Plugin>();
let secrets: Plugin | undefined;

const anonymous = (definition: PluginDefinition): Plugin => ({ kind: 'plugin', name: '', definition });

function partFor(layout: Layout, define: () => PluginDefinition): Plugin {
  if (!parts.has(layout)) parts.set(layout, anonymous(define()));
  return parts.get(layout) as Plugin;
}

/**
 * The plugin that lets `commands.after` despawn, and insert or remove the components given. A game that does not list
 * it stores and sends nothing for delays. It may be listed any number of times.
 */
export function delayed(...types: ComponentType[]): Plugin {
  const despawns = partFor(ALIVE, () => ({
    components: [queueFor(ALIVE, 'despawn', {})],
    systems: [releasing(false)],
  }));
  const others = types.map((type) => {
    const layout = layoutOf(type);
    const { sync } = layout.traits;
    if (sync === 'client') throw new TypeError(`${layout.name} is client-only, so no command can insert or remove it.`);
    secrets ??= anonymous({ systems: [releasing(true)] });
    const plugins = sync === 'server' ? [secrets] : [];
    const own = layout.traits.isObserver ? [] : [type];
    return partFor(layout, () => ({ plugins, components: [...own, queueFor(layout, layout.name, type.fields)] }));
  });
  return anonymous({ plugins: [despawns, ...others] });
}
