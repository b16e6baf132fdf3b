import { NO_SLOT, ROOT } from '../../shared/ecs/storage/entities.ts';
import type { Table } from '../../shared/ecs/storage/table.ts';
import type { Entity } from '../../shared/schema/types.ts';
import { DISCRETE, shortest } from './blender.ts';
import type { BlendedLayer } from './layer.ts';
import type { Placement } from './placer.ts';
import type { Sample } from './timeline.ts';
import type { ViewWorld } from './view-world.ts';

interface Ride {
  /** ROOT for an entity that has just stepped off. */
  readonly carrier: Entity;
  /** Where the carrier is at the rider's time. */
  readonly place: Float64Array;
  /** How far from there it is drawn. */
  readonly shift: Float64Array;
  /** The last frame's shift, if that was for another carrier or none. */
  readonly formerShift: Float64Array | undefined;
  isShown: boolean;
}

/** Draws each rider on its carrier, though the two may be at different times: it moves the rider by the difference. */
export class Riders {
  private readonly view: ViewWorld;
  private readonly rides: Table;
  private readonly places: BlendedLayer;
  private readonly still: Float64Array;
  private current = new Map<Entity, Ride>();
  private last = new Map<Entity, Ride>();

  constructor(view: ViewWorld, rides: Table, places: BlendedLayer) {
    this.view = view;
    this.rides = rides;
    this.places = places;
    this.still = new Float64Array(places.table.width);
  }

  /** The entities that had `RidesOn` in the last frame. Each must be placed in this one. */
  entities(): Entity[] {
    return this.rides.present.toArray().map((slot) => this.view.store.idOf(slot));
  }

  /** Call for each entity that was placed, when all rows are drawn and before they fade. */
  follow({ entity, slot, now, before }: Placement): void {
    const { places, view } = this;
    const last = this.last.get(entity);
    const named = this.isInRing(slot) ? ROOT : this.carrierOf(slot);
    if (!places.table.has(slot) || (named === ROOT && !last?.carrier)) return;
    const place = places.table.has(view.slotOf(named)) ? this.placeOf(named, now) : undefined;
    const carrier = place ? named : ROOT;
    const isSame = carrier === (last?.carrier ?? ROOT);
    // The rider's own offset has taken in all of its jump. The part that was the carrier's is in the shift too.
    const placeThen = before && last && isSame && place && this.placeOf(carrier, before);
    if (placeThen) places.smoothing.absorb(slot, placeThen, last.place, 0, 0);
    const formerShift = before && !isSame ? (last?.shift ?? this.still) : undefined;
    this.current.set(entity, {
      carrier,
      place: place ?? this.still,
      shift: this.still.slice(),
      formerShift,
      isShown: false,
    });
  }

  /** Call after the fading, in place of `showStale`. */
  show(): void {
    const { view, places, current } = this;
    for (const entity of current.keys()) places.stale.delete(view.slotOf(entity));
    places.showStale();
    for (const entity of current.keys()) this.showRider(entity);
    this.last.clear();
    [this.last, this.current] = [current, this.last];
  }

  private carrierOf(slot: number): Entity {
    return this.rides.has(slot) ? (this.rides.numbers[slot] as Entity) : ROOT;
  }

  /** None of a ring can be drawn first, so each is drawn where it is. */
  private isInRing(slot: number): boolean {
    let next = slot;
    for (let left = this.rides.size; left > 0 && this.rides.has(next); left--) {
      next = this.view.slotOf(this.carrierOf(next));
      if (next === slot) return true;
    }
    return false;
  }

  /** A carrier that rides on something itself is shown first. */
  private showRider(entity: Entity): void {
    const { view, places } = this;
    const ride = this.current.get(entity);
    if (!ride || ride.isShown) return;
    ride.isShown = true;
    this.showRider(ride.carrier);
    const { numbers, width } = places.table;
    const [slot, carrier] = [view.slotOf(entity), view.slotOf(ride.carrier)];
    for (const [index, turn] of places.blender.turns.entries()) {
      const shift = carrier === NO_SLOT || turn === DISCRETE ? 0 : numbers[carrier * width + index] - ride.place[index];
      ride.shift[index] = Number.isFinite(shift) && shift !== 0 ? shortest(shift, turn) : 0;
    }
    if (ride.formerShift) places.smoothing.absorb(slot, ride.formerShift, ride.shift, 0, 0);
    places.showShifted(slot, ride.shift);
  }

  /** Only the numbers that carry a rider; the others are 0. */
  private placeOf(carrier: Entity, sample: Sample): Float64Array | undefined {
    const { places, view } = this;
    const slot = sample.slotOf(carrier);
    const place = slot === NO_SLOT ? undefined : places.numbersAt(view.slotOf(carrier), sample.forSlot(slot));
    return place?.map((code, index) => (places.blender.turns[index] === DISCRETE ? 0 : code));
  }
}
