import { NO_SLOT, ROOT_SLOT } from '../../shared/ecs/storage/entities.ts';
import { emptyRow, type Layout, type Row } from '../../shared/ecs/storage/layout.ts';
import { Store } from '../../shared/ecs/storage/store.ts';
import type { Table } from '../../shared/ecs/storage/table.ts';
import { asValue, type ComponentType, type Insertable, layoutOf } from '../../shared/ecs/types/components.ts';
import type { Mut } from '../../shared/ecs/types/handles.ts';
import { Changed, type Query } from '../../shared/ecs/types/terms.ts';
import type { ReadWorld } from '../../shared/ecs/types/world.ts';
import { WorldReader } from '../../shared/ecs/world/world-reader.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import { show } from '../../shared/schema/spec.ts';
import { toPlain } from '../../shared/schema/stored.ts';
import type { Entity, Fields, Plain, Schema } from '../../shared/schema/types.ts';
import { type DrawnTime, EntityTimes } from './entity-times.ts';

/** An entity that was in the last frame and is not in this one. */
export interface Departure {
  /** The id that it had. */
  readonly entity: Entity;
  /** It died, or it left this client's view, or it was a predicted spawn that did not happen. */
  readonly reason: 'despawned' | 'hidden' | 'withdrawn';
  /** A component as it was last drawn. */
  get<F extends Fields>(type: ComponentType<F>): Plain<F> | undefined;
}

/**
 * The world as it should be drawn in this frame: predicted or interpolated, and smoothed. Change detection here is
 * about frames: `Added`, `Changed` and `isChanged` tell the net difference from the last, whatever was rolled back.
 * A timer counts in the time at which its entity is drawn. In a resource it is read against `tick`, the predicted one.
 */
export interface View extends ReadWorld {
  /** Entities that were not in the last frame. */
  readonly appeared: readonly Entity[];
  /** Entities that were in the last frame and are not in this one, each with the reason. */
  readonly gone: readonly Departure[];
  /** The entities whose component is new, or has another value than in the last frame. */
  changed(type: ComponentType): Entity[];
  /** The entities that had the component in the last frame, and are still there without it. */
  removed(type: ComponentType): Entity[];
  /** Whether this client predicts the entity. When that changes, the entity eases from one time to the other. */
  isPredicted(entity: Entity): boolean;
  /** The time at which an entity is drawn, in ticks with a fraction. It never goes back. Nothing if it is not in the view. */
  timeOf(entity: Entity): number | undefined;
  /** Adds client-only components. They stay with the entity through rollbacks, even one that undoes its death. */
  insert(entity: Entity, ...values: Insertable[]): void;
  /** Removes client-only components. */
  remove(entity: Entity, ...types: ComponentType[]): void;
  /** Write access to a client-only component. */
  getMut<F extends Fields>(entity: Entity | null | undefined, type: ComponentType<F>): Mut<Schema<F>> | undefined;
}

const scratch = emptyRow();

/** Holds what is drawn. Its store counts frames where others count ticks. */
export class ViewWorld extends WorldReader implements View {
  appeared: Entity[] = [];
  gone: Departure[] = [];
  readonly times = new EntityTimes();
  private readonly removals = new Map<Layout, Entity[]>();
  private readonly ahead = { tick: 0 };
  private readonly behind = { tick: 0 };

  constructor({ replicated, clientOnly }: Blueprint) {
    super(new Store([...replicated, ...clientOnly], [], 0, true));
    for (const table of this.store.tables) {
      const isAlwaysAhead = table.layout.traits.sync === 'client' || table.layout.traits.isResource;
      table.timerClockAt = (slot) => (isAlwaysAhead ? this.ahead : this.timerClockOf(slot));
    }
  }

  override get tick(): number {
    return this.ahead.tick;
  }

  /** The time of all that is not predicted. */
  get delayedTime(): number {
    return this.times.delayed.time;
  }

  /** All is new to the first frame, resources too. */
  get isFirstFrame(): boolean {
    return this.store.clock.tick <= 1;
  }

  /** A page builds its scene from resources, such as the room's options, before its first frame. */
  startFrom(confirmed: Store): void {
    this.ahead.tick = confirmed.clock.tick;
    for (const table of this.store.tables) {
      const row = table.layout.traits.isResource && confirmed.find(table.layout)?.read(ROOT_SLOT, scratch);
      if (row) table.put(ROOT_SLOT, row);
    }
  }

  beginFrame(delayed: DrawnTime, predicted: DrawnTime, elapsedTicks: number): void {
    this.times.beginFrame(delayed, predicted, elapsedTicks);
    this.ahead.tick = tickOf(predicted);
    this.behind.tick = tickOf(delayed);
    this.appeared = [];
    this.gone = [];
    this.removals.clear();
    this.store.beginTick(this.store.clock.tick + 1);
  }

  /** The slot of an entity, which appears if it was not there. */
  show(entity: Entity, orderKey: number): number {
    const slot = this.store.slotOf(entity);
    if (slot !== NO_SLOT) {
      this.store.entities.order.move(slot, orderKey);
      return slot;
    }
    this.appeared.push(entity);
    return this.store.create(entity, orderKey, -1);
  }

  /** Removes a row from an entity that stays. */
  takeAway(table: Table, slot: number): void {
    table.delete(slot);
    const removed = this.removals.get(table.layout) ?? [];
    removed.push(this.store.idOf(slot));
    this.removals.set(table.layout, removed);
  }

  /** Returns the entity's rows. */
  hide(entity: Entity, reason: Departure['reason']): Map<Layout, Row> {
    const slot = this.store.slotOf(entity);
    const rows = new Map<Layout, Row>();
    for (const table of this.store.tables) {
      const row = table.read(slot, scratch);
      if (row) rows.set(table.layout, table.layout.toRow(table.layout.toStruct(row)));
    }
    const get = <F extends Fields>(type: ComponentType<F>) => {
      const layout = layoutOf(type);
      const row = rows.get(layout);
      return row && (toPlain(layout.spec, layout.toStruct(row)) as Plain<F>);
    };
    this.gone.push({ entity, reason, get });
    this.store.destroy(slot);
    return rows;
  }

  changed(type: ComponentType): Entity[] {
    return this.query<Query<[]>>(Changed(type)).entities();
  }

  removed(type: ComponentType): Entity[] {
    return [...(this.removals.get(layoutOf(type)) ?? [])];
  }

  isPredicted(entity: Entity): boolean {
    const slot = this.slotOf(entity);
    return slot !== NO_SLOT && this.times.isPredicted(slot);
  }

  timeOf(entity: Entity): number | undefined {
    const slot = this.slotOf(entity);
    return slot === NO_SLOT ? undefined : this.times.of(slot).time;
  }

  insert(entity: Entity, ...values: Insertable[]): void {
    const slot = this.slotOf(entity);
    if (slot === NO_SLOT)
      throw new Error(`view.insert: entity ${show(entity)} is not in the view. Check view.exists first.`);
    for (const { layout, row } of values.map(asValue)) this.ownTable(layout).put(slot, row);
  }

  remove(entity: Entity, ...types: ComponentType[]): void {
    for (const type of types) this.ownTable(layoutOf(type)).delete(this.slotOf(entity));
  }

  getMut<T>(entity: Entity | null | undefined, type: ComponentType): T | undefined {
    this.ownTable(layoutOf(type));
    return this.lookUp(entity, type, true);
  }

  protected override checkWritable({ name, traits }: Layout): void {
    if (traits.sync === 'client') return;
    throw new TypeError(
      `The view cannot write ${name}, which is the server's. Use a component with { sync: 'client' }.`,
    );
  }

  private timerClockOf(slot: number): { readonly tick: number } {
    const own = this.times.easing.get(slot);
    if (own) return { tick: tickOf(own) };
    return this.times.isPredicted(slot) ? this.ahead : this.behind;
  }

  private ownTable(layout: Layout): Table {
    this.checkWritable(layout);
    return this.store.table(layout);
  }
}

const tickOf = ({ time, baseTick }: DrawnTime) => Math.max(Math.floor(time), baseTick);
