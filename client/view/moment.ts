import { Teleported } from '../../shared/ecs/builtins.ts';
import { MAX_FIELDS } from '../../shared/ecs/component.ts';
import { NO_SLOT } from '../../shared/ecs/entities.ts';
import type { History, Past } from '../../shared/ecs/history.ts';
import { emptyRow, type Layout, type StampedRow } from '../../shared/ecs/layout.ts';
import type { Store } from '../../shared/ecs/store.ts';
import type { Table } from '../../shared/ecs/table.ts';
import { codeDistance, isContinuous } from '../../shared/schema/spec.ts';
import type { Entity } from '../../shared/schema/types.ts';

const baseRow = emptyRow();
const fromRow = emptyRow();
const toRow = emptyRow();
const codeRow = emptyRow();
const blended = new Float64Array(MAX_FIELDS);

/** A world at a time between two of its ticks, or a little past the last. Good until that world is next written. */
export class Moment {
  /** The two marked ticks that it blends. */
  readonly fromTick: number;
  readonly toTick: number;
  /** From 0 at `fromTick` to 1 at `toTick`, and more when it extrapolates. */
  readonly fraction: number;
  private readonly store: Store;
  private readonly from: Past;
  private readonly to: Past;
  /** Where all that is not blended comes from. */
  private readonly base: Past;
  private readonly teleports: Table;

  /**
   * With `isEager`, what cannot be blended is taken from the later tick, so that a player's own actions show at once.
   * `pastAt` may keep what it returns.
   */
  constructor(store: Store, time: number, isEager: boolean, pastAt: (tick: number) => Past) {
    const { ticks } = store.history as History;
    const later = ticks.findIndex((tick) => tick > time);
    // A prediction forgets its past at each snapshot, so what it drew just before that is worked out backwards.
    const to = later === -1 ? ticks.length - 1 : Math.max(later, isEager && ticks.length > 1 ? 1 : 0);
    this.store = store;
    this.teleports = store.table(Teleported.layout);
    this.fromTick = ticks[Math.max(0, to - 1)];
    this.toTick = ticks[to];
    this.fraction = to === 0 ? 1 : (time - this.fromTick) / (this.toTick - this.fromTick);
    this.from = pastAt(this.fromTick);
    this.to = pastAt(this.toTick);
    this.base = isEager || this.fraction >= 1 ? this.to : this.from;
  }

  /** NO_SLOT unless the entity exists at this time. */
  slotOf(entity: Entity): number {
    const slot = this.store.entities.find(entity);
    return slot !== NO_SLOT && this.base.read(this.store.alive, slot, baseRow) ? slot : NO_SLOT;
  }

  orderKeyOf(slot: number): number {
    return this.store.entities.order.keys[slot];
  }

  /** The first number of a row, or `fallback`. */
  codeOf(layout: Layout, slot: number, fallback: number): number {
    return firstCode(this.base, this.store.table(layout), slot, fallback);
  }

  /** The tick of an entity's last teleport, or -1. */
  teleportOf(slot: number, past = this.base): number {
    return firstCode(past, this.teleports, slot, -1);
  }

  /** The row is good until the next call. Its numbers are not rounded. */
  read(layout: Layout, slot: number): StampedRow | undefined {
    const table = this.store.table(layout);
    const base = this.base.read(table, slot, baseRow);
    if (!base || !layout.traits.interpolate) return base;
    if (this.teleportOf(slot, this.from) !== this.teleportOf(slot, this.to)) return base;
    const from = this.base === this.from ? base : this.from.read(table, slot, fromRow);
    const to = this.base === this.to ? base : this.to.read(table, slot, toRow);
    if (!from || !to) return base;
    for (const { spec, index } of layout.scalars) {
      const start = from.numbers[from.numbersAt + index];
      const step = codeDistance(spec, start, to.numbers[to.numbersAt + index]);
      blended[index] =
        isContinuous(spec) && Number.isFinite(step)
          ? start + step * this.fraction
          : base.numbers[base.numbersAt + index];
    }
    base.numbers = blended;
    base.numbersAt = 0;
    return base;
  }
}

function firstCode(past: Past, table: Table, slot: number, fallback: number): number {
  const row = past.read(table, slot, codeRow);
  return row ? row.numbers[row.numbersAt] : fallback;
}
