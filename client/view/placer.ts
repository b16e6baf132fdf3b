import { Owner, Prediction, Teleported } from '../../shared/ecs/definitions/builtins.ts';
import { NO_SLOT, ROOT } from '../../shared/ecs/storage/entities.ts';
import { SlotList, SlotSet } from '../../shared/ecs/storage/slots.ts';
import type { Store } from '../../shared/ecs/storage/store.ts';
import type { Table } from '../../shared/ecs/storage/table.ts';
import type { PlayerId } from '../../shared/ecs/types/world.ts';
import { ridingTables } from '../../shared/ecs/world/riding.ts';
import { type Blueprint, NO_OWNER, NO_PREDICTION } from '../../shared/game/blueprint.ts';
import type { Entity } from '../../shared/schema/types.ts';
import { idsInOrder } from '../../shared/sim/difference.ts';
import { includes } from '../../shared/sim/ownership.ts';
import type { Confirmed } from '../session/confirmed.ts';
import { Departures } from './departures.ts';
import { DELAYED, type DrawnTime, EASING_IN, EASING_OUT, type Mode, PREDICTED } from './entity-times.ts';
import type { Sample, Timeline } from './timeline.ts';
import type { ViewWorld } from './view-world.ts';

/** How one entity is drawn in this frame. `before` is the last frame's time as it is known now, if a jump is to be hidden. */
export interface Placement {
  readonly entity: Entity;
  readonly slot: number;
  /** It is new or has teleported, so nothing is left of its corrections. */
  readonly isCut: boolean;
  readonly now: Sample;
  readonly before: Sample | undefined;
}

/** A frame's two times. */
export interface Samples {
  readonly delayed: Sample;
  readonly predicted: Sample;
}

const listed = new SlotList();

/** The tables whose writes a batch cannot follow. */
function decidingTables(store: Store): Table[] {
  const builtins = [Teleported, Owner, Prediction].map(({ layout }) => store.table(layout));
  return [store.alive, ...builtins, store.frozen, ridingTables(store)?.rides].filter((table) => table !== undefined);
}

/**
 * Decides which entities are in the view, and at what time each is drawn. It looks only at those that may have come,
 * gone, teleported or changed hands, and at those that ride or have a time of their own.
 */
export class Placer {
  /** The view's slots that are drawn at the predicted time, and those that were placed in this frame. */
  readonly predictedSlots = new SlotSet();
  readonly placed = new SlotSet();
  private readonly view: ViewWorld;
  private readonly blueprint: Blueprint;
  private readonly player: PlayerId;
  private readonly confirmed: Confirmed;
  private readonly departures: Departures;
  /** The slots, in each of the two worlds, that one of the deciding tables has had a write to. */
  private readonly newInSnapshots = new SlotSet();
  private newInPrediction = new SlotSet();
  private delayed!: Sample;
  private predicted!: Sample;
  private last: Samples | undefined = undefined;

  constructor(view: ViewWorld, blueprint: Blueprint, player: PlayerId, confirmed: Confirmed) {
    this.view = view;
    this.blueprint = blueprint;
    this.player = player;
    this.confirmed = confirmed;
    this.departures = new Departures(view, confirmed);
    for (const table of decidingTables(confirmed.store)) table.watch(this.newInSnapshots);
  }

  /** Call with each new prediction. */
  follow(store: Store): void {
    this.departures.forgetTicks();
    this.newInPrediction = new SlotSet();
    for (const table of decidingTables(store)) table.watch(this.newInPrediction);
  }

  /** `last` is the last frame's times, if this one follows on from it. */
  placeAll({ delayed, predicted }: Samples, last: Samples | undefined, riders: readonly Entity[]): Placement[] {
    this.delayed = delayed;
    this.predicted = predicted;
    this.last = last;
    this.placed.clear();
    const placements: Placement[] = [];
    for (const entity of this.listUnsettled(riders)) {
      const placement = entity === ROOT ? undefined : this.place(entity);
      if (placement) placements.push(placement);
    }
    this.departures.forgetPassed(delayed);
    return placements;
  }

  /** The entities that this frame cannot leave to its batches. */
  private listUnsettled(riders: readonly Entity[]): Set<Entity> {
    const { view, last } = this;
    const [snapshots, prediction] = [this.delayed.timeline, this.predicted.timeline];
    const unsettled = new Set([...this.departures.entities(), ...riders]);
    for (const slot of view.times.easing.keys()) unsettled.add(view.store.idOf(slot));
    const add = ({ store, history }: Timeline, news: SlotSet, fromTick: number, toTick: number) => {
      for (const table of decidingTables(store)) {
        table.flush();
        history.addWritten(table, fromTick, toTick, news);
      }
      const { items, length } = news.drainInto(listed);
      for (let at = 0; at < length; at++) if (store.entities.ids[items[at]] >= 0) unsettled.add(store.idOf(items[at]));
    };
    const isContinuing = last && last.delayed.fromTick >= snapshots.history.oldestTick;
    if (!isContinuing) {
      for (const { store } of [view, snapshots]) for (const entity of idsInOrder(store)) unsettled.add(entity);
    } else if (last.predicted.fromTick < prediction.history.oldestTick) {
      for (const slot of this.predictedSlots.toArray()) unsettled.add(view.store.idOf(slot));
    }
    add(
      snapshots,
      this.newInSnapshots,
      last?.delayed.fromTick ?? -Infinity,
      isContinuing ? this.delayed.toTick : Infinity,
    );
    add(prediction, this.newInPrediction, last?.predicted.fromTick ?? -Infinity, Infinity);
    return unsettled;
  }

  /** Moves an entity's time on, and shows or hides it by whether it exists then. */
  private place(entity: Entity): Placement | undefined {
    const { view, departures } = this;
    const { times } = view;
    const known = view.slotOf(entity);
    const isPredicted = this.isPredicted(entity, known);
    const last = known === NO_SLOT ? undefined : times.lastOf(known);
    const isOnTime = !last || !this.last || times.modes[known] === (isPredicted ? PREDICTED : DELAYED);
    const own = isOnTime ? undefined : this.ease(entity, last, isPredicted);
    const sample = own?.sample ?? (isPredicted ? this.predicted : this.delayed);
    const source = sample.slotOf(entity);
    if (source === NO_SLOT || (!last && !isPredicted && departures.isGoneAt(entity, sample.baseTick))) {
      if (!last) return undefined;
      departures.hide(entity, sample, sample !== this.delayed);
      this.setTime(known, DELAYED);
      return undefined;
    }

    const slot = view.show(entity, sample.timeline.store.entities.order.keys[source]);
    if (!last) departures.revive(entity, slot);
    if (own) this.setTime(slot, isPredicted ? EASING_IN : EASING_OUT, { time: own.time, baseTick: sample.baseTick });
    else this.setTime(slot, isPredicted ? PREDICTED : DELAYED);
    this.placed.add(slot);
    const now = sample.forSlot(source);
    const teleports = view.store.table(Teleported.layout);
    const teleport = sample.teleportOf(source);
    const isCut = !last || teleport !== (teleports.has(slot) ? teleports.numbers[slot] : -1);
    if (isCut) return { entity, slot, isCut, now, before: undefined };
    const time = times.comparable(last.time, times.of(slot).time, !isOnTime);
    const past = this.sampleAt(entity, time, isOnTime && isPredicted ? Infinity : last.baseTick);
    const earlier = past.slotOf(entity);
    const isComparable = earlier !== NO_SLOT && past.teleportOf(earlier) === teleport;
    return { entity, slot, isCut, now, before: isComparable ? past.forSlot(earlier) : undefined };
  }

  /** The server says, for as long as it has the entity. One that has gone keeps to the time that it was heading for. */
  private isPredicted(entity: Entity, slot: number): boolean {
    const { confirmed, delayed, player } = this;
    const theirs = confirmed.store.slotOf(entity);
    if (theirs !== NO_SLOT) return confirmed.ownership.isPredictedBy(player, theirs);
    if (this.predicted.timeline.store.slotOf(entity) !== NO_SLOT) return true;
    if (slot !== NO_SLOT) return this.view.times.isPredicted(slot);
    // It must not come back to die a second time in the delayed past.
    const past = delayed.slotOf(entity);
    if (past === NO_SLOT) return false;
    const owner = delayed.codeOf(Owner.layout, past, NO_OWNER);
    const prediction = delayed.codeOf(Prediction.layout, past, NO_PREDICTION);
    return includes(this.blueprint.predictorsOf(prediction, owner), owner, player);
  }

  /** The next time of an entity that is between the client's two, or nothing if it has arrived. */
  private ease(entity: Entity, last: DrawnTime, isPredicted: boolean): { time: number; sample: Sample } | undefined {
    const { times } = this.view;
    const time = times.ease(last.time, isPredicted);
    const hasArrived = isPredicted
      ? time === times.predicted.time && time >= this.confirmed.tick
      : time === times.delayed.time && times.delayed.baseTick >= last.baseTick;
    return hasArrived ? undefined : { time, sample: this.sampleAt(entity, time, last.baseTick) };
  }

  /**
   * The snapshots speak up to the last of them, and the prediction from there. With an infinite `leastBaseTick`, which is
   * for an entity at the predicted time, the prediction speaks for all the ticks that it has.
   */
  private sampleAt(entity: Entity, time: number, leastBaseTick: number): Sample {
    const [snapshots, prediction] = [this.delayed.timeline, this.predicted.timeline];
    const slot = prediction.store.entities.find(entity);
    const isSimulated = slot !== NO_SLOT && !prediction.store.frozen?.has(slot);
    const from = leastBaseTick === Infinity ? prediction.history.oldestTick : this.confirmed.tick;
    return (isSimulated && time >= from ? prediction : snapshots).sample(time, leastBaseTick);
  }

  private setTime(slot: number, mode: Mode, own?: DrawnTime): void {
    this.view.times.set(slot, mode, own);
    if (mode === PREDICTED) this.predictedSlots.add(slot);
    else this.predictedSlots.delete(slot);
  }
}
