// Lag compensation. The past is kept in a hidden component, so it is saved, loaded and rolled back like any state.
import { Rewindable, Teleported } from '../ecs/definitions/builtins.ts';
import { BoundQuery } from '../ecs/query/query.ts';
import { type Binding, type Param, param } from '../ecs/schedule/params.ts';
import { NO_SLOT } from '../ecs/storage/entities.ts';
import { Layout } from '../ecs/storage/layout.ts';
import { SlotList } from '../ecs/storage/slots.ts';
import type { Store } from '../ecs/storage/store.ts';
import type { Table } from '../ecs/storage/table.ts';
import { type ComponentType, layoutOf } from '../ecs/types/components.ts';
import { toShape, With } from '../ecs/types/terms.ts';
import type { PlayerId } from '../ecs/types/world.ts';
import { field } from '../schema/field.ts';
import { codeDistance, isContinuous } from '../schema/spec.ts';
import type { Entity, Fields, Plain } from '../schema/types.ts';
import { blendQuat } from '../schema/vectors/arcs.ts';

/** One component as a player had it on screen when they made this tick's input. */
export interface Sight<F extends Fields> {
  /** How far back that is, after the limits. */
  readonly ticksAgo: number;
  /** The present value for an entity that is not `Rewindable`, or that the player predicts. */
  get(entity: Entity): Plain<F> | undefined;
  /** Every `Rewindable` entity that has the component. */
  each(visit: (value: Plain<F>, entity: Entity) => void): void;
}

// A trail's row: the first and last tick of its unbroken record, then a ring of samples.
const FIRST = 0;
const LAST = 1;
const RING = 2;

const trailName = (layout: Layout) => `$trail.${layout.name}`;

export function trailLayout(layout: Layout, maxTicks: number): Layout {
  const length = RING + (maxTicks + 1) * layout.scalars.length;
  const fields = Object.fromEntries(Array.from({ length }, (_, index) => [`n${index}`, field.float64()]));
  return new Layout(trailName(layout), fields, { sync: 'server', isHidden: true });
}

const sampleAt = (trail: Table, table: Table, slot: number, tick: number) =>
  slot * trail.width + RING + (tick % ((trail.width - RING) / table.width)) * table.width;

const marked = new SlotList();

/** Adds this tick's sample for every `Rewindable` entity. */
export function recordTrail(store: Store, table: Table, trail: Table): void {
  const { tick } = store.clock;
  const teleports = store.table(Teleported.layout);
  const { items, length } = store.table(Rewindable.layout).present.listInto(marked);
  for (let at = 0; at < length; at++) {
    const slot = items[at];
    if (!table.has(slot)) continue;
    if (trail.has(slot)) trail.beforeWrite(slot);
    else trail.put(slot, trail.layout.toRow());
    const { numbers } = trail;
    const row = slot * trail.width;
    const isBroken = numbers[row + FIRST] === 0 || numbers[row + LAST] !== tick - 1;
    if (isBroken || (teleports.has(slot) && teleports.numbers[slot] === tick)) numbers[row + FIRST] = tick;
    numbers[row + LAST] = tick;
    const sample = sampleAt(trail, table, slot, tick);
    for (let index = 0; index < table.width; index++)
      numbers[sample + index] = table.numbers[slot * table.width + index];
  }
}

function sight<F extends Fields>(
  binding: Binding,
  table: Table,
  trail: Table,
  all: BoundQuery,
  player: PlayerId,
): Sight<F> {
  const { store } = binding;
  const now = store.clock.tick;
  const ticksAgo = binding.viewLagOf(player);
  const teleports = store.table(Teleported.layout);

  const get = (entity: Entity) => {
    const slot = store.slotOf(entity);
    if (slot === NO_SLOT || !table.has(slot)) return undefined;
    const hasPast =
      trail.has(slot) &&
      trail.numbers[slot * trail.width + LAST] === now - 1 &&
      !(teleports.has(slot) && teleports.numbers[slot] === now) &&
      !binding.isPredictedBy(player, slot);
    const time = hasPast ? Math.max(now - ticksAgo, trail.numbers[slot * trail.width + FIRST]) : now;
    const tick = Math.floor(time);
    const codeAt = (when: number, index: number) =>
      when >= now
        ? table.numbers[slot * table.width + index]
        : trail.numbers[sampleAt(trail, table, slot, when) + index];
    const { layout } = table;
    const numbers = layout.scalars.map(({ spec, index }) => {
      const from = codeAt(tick, index);
      const step =
        isContinuous(spec) && time > tick ? codeDistance(spec, from, codeAt(tick + 1, index)) * (time - tick) : 0;
      return spec.kind === 'angle' ? codeDistance(spec, 0, from + step) : from + step;
    });
    for (const { spec, index } of time > tick ? layout.quats : []) {
      const next = spec.parts.map((_, part) => codeAt(tick + 1, index + part));
      blendQuat(spec, numbers, index, next, 0, time - tick, numbers, index);
    }
    return layout.toPlain(numbers) as Plain<F>;
  };
  return {
    ticksAgo,
    get,
    each: (visit) => all.each((entity) => visit(get(entity as Entity) as Plain<F>, entity as Entity)),
  };
}

/** Lets a server system see a component as a player saw it, between ticks too, so that a shot hits what was aimed at. */
export function rewind<F extends Fields>(
  type: ComponentType<F>,
): Param<{
  /** The `Rewindable` entities as a player saw them when making this tick's input. */
  asSeenBy(player: PlayerId): Sight<F>;
}> {
  const layout = layoutOf(type);
  if (layout.objects.length > 0 || layout.scalars.length === 0) {
    throw new TypeError(
      `rewind(${layout.name}) needs a component of numbers. Move its other fields to a component of their own.`,
    );
  }
  return param(() => ({
    layouts: [layout],
    rewound: [layout],
    bind(binding) {
      const { store } = binding;
      const trail = store.tables.find((table) => table.layout.name === trailName(layout)) as Table;
      const all = new BoundQuery(store, toShape([With(type), With(Rewindable)]), false);
      return { asSeenBy: (player) => sight(binding, store.table(layout), trail, all, player) };
    },
  }));
}
