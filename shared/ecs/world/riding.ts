// Moving platforms: a rider goes wherever its carrier goes.
import { field } from '../../schema/field.ts';
import { codeDistance, isContinuous } from '../../schema/spec.ts';
import type { Entity, LeafField } from '../../schema/types.ts';
import { type Component, component } from '../definitions/component.ts';
import { NO_SLOT } from '../storage/entities.ts';
import type { Layout } from '../storage/layout.ts';
import { SlotList } from '../storage/slots.ts';
import type { Store } from '../storage/store.ts';
import type { Table } from '../storage/table.ts';
import { type ComponentType, layoutOf } from '../types/components.ts';

/** The fields of `RidesOn`. */
export type RidesOnFields = {
  /** The carrier, or null for none. */
  entity: LeafField<Entity | null>;
};

/**
 * Defines the component `RidesOn`, for a game that keeps its places in `position`. An entity with `RidesOn({ entity })`
 * moves as far as that entity does, and is drawn on it, whoever predicts which of the two.
 */
export function ridesOn(position: ComponentType): Component<RidesOnFields> {
  const place = layoutOf(position);
  if (!place.traits.interpolate || place.traits.sync !== 'all') {
    throw new TypeError(
      `ridesOn(${place.name}) needs a component that all clients draw. Define it with { interpolate: true } and no sync option.`,
    );
  }
  const RidesOn = component('RidesOn', { entity: field.entity() });
  RidesOn.layout.carries = place;
  return RidesOn;
}

/** The `RidesOn` table of a store and the table of places that it moves, if the game has one. */
export function ridingTables(store: Store): { rides: Table; places: Table } | undefined {
  const rides = store.tables.find(({ layout }) => layout.carries);
  return rides && { rides, places: store.table(rides.layout.carries as Layout) };
}

const listed = new SlotList();

/** Moves riders by as much as a system has moved their carriers, as soon as that system ends. */
export class Riding {
  private readonly store: Store;
  private readonly rides: Table;
  private readonly places: Table;
  /** By rider, as the system began: its carrier, and where that was. */
  private readonly before = new Map<Entity, { carrier: Entity; place: number[] }>();

  static of(store: Store): Riding | undefined {
    const tables = ridingTables(store);
    return tables && new Riding(store, tables.rides, tables.places);
  }

  private constructor(store: Store, rides: Table, places: Table) {
    this.store = store;
    this.rides = rides;
    this.places = places;
  }

  /** The entities that ride on one. */
  ridersOf(carrier: Entity): Entity[] {
    const riders = this.rides.present.listInto(listed).toArray();
    return riders.filter((slot) => this.rides.numbers[slot] === carrier).map((slot) => this.store.idOf(slot));
  }

  beforeSystem(): void {
    const { store, rides, places, before } = this;
    if (before.size > 0) before.clear();
    const riders = rides.present.listInto(listed);
    // Riders that form a ring are moved in this order, which must be the same in every world.
    store.entities.order.sort(riders);
    for (let at = 0; at < riders.length; at++) {
      const rider = riders.items[at];
      const carrier = rides.numbers[rider] as Entity;
      const slot = store.slotOf(carrier);
      if (slot === NO_SLOT || slot === rider || !places.has(slot) || store.frozen?.has(rider)) continue;
      const place = Array.from(places.numbers.subarray(slot * places.width, (slot + 1) * places.width));
      before.set(store.idOf(rider), { carrier, place });
    }
  }

  afterSystem(): void {
    for (const rider of this.before.keys()) this.carry(rider);
  }

  /** A carrier that rides on something itself is moved first. */
  private carry(entity: Entity): void {
    const { store, rides, places, before } = this;
    const ride = before.get(entity);
    if (!ride) return;
    before.delete(entity);
    this.carry(ride.carrier);
    const [rider, carrier] = [store.slotOf(entity), store.slotOf(ride.carrier)];
    if (!rides.has(rider) || rides.numbers[rider] !== ride.carrier || !places.has(rider) || !places.has(carrier))
      return;
    for (const { spec, index } of places.layout.scalars) {
      const step = codeDistance(spec, ride.place[index], places.numbers[carrier * places.width + index]);
      if (step === 0 || !isContinuous(spec) || !Number.isFinite(step)) continue;
      const cell = rider * places.width + index;
      places.touch(rider);
      places.numbers[cell] = spec.encode(spec.decode(places.numbers[cell] + step));
    }
  }
}
