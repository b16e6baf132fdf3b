import { NO_SLOT, ROOT, ROOT_SLOT } from '../../shared/ecs/storage/entities.ts';
import { SlotList, SlotSet } from '../../shared/ecs/storage/slots.ts';
import type { Store } from '../../shared/ecs/storage/store.ts';
import type { Table } from '../../shared/ecs/storage/table.ts';
import type { PlayerId } from '../../shared/ecs/types/world.ts';
import { ridingTables } from '../../shared/ecs/world/riding.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import type { Welcome } from '../../shared/protocol/control.ts';
import type { Entity } from '../../shared/schema/types.ts';
import type { Confirmed } from '../session/confirmed.ts';
import { DELAYED, EASING_OUT, type Mode, PREDICTED } from './entity-times.ts';
import { BlendedLayer, Layer } from './layer.ts';
import { type Placement, Placer, type Samples } from './placer.ts';
import { Riders } from './riders.ts';
import { type Sample, Timeline } from './timeline.ts';
import { ViewWorld } from './view-world.ts';
import { Waits } from './waits.ts';

/** How much of the confirmed past is kept. The view is never further behind than this. */
const PAST_MS = 1500;

export interface FrameTimes {
  /** In ticks: when predicted entities are drawn, and when the others are. */
  readonly predictedTime: number;
  readonly renderTime: number;
  readonly elapsedMs: number;
  readonly hasRolledBack: boolean;
}

const batch = new SlotList();
const waiting = new SlotList();
const written = new SlotSet();

/**
 * Brings the view up to date for each frame, at a cost that follows what moves. Most entities stay at one of the client's
 * two times, and their rows are drawn in batches, a component at a time. One that comes, goes, teleports, rides or
 * changes its time is placed by itself.
 */
export class Presenter {
  readonly view: ViewWorld;
  private readonly waits: Waits;
  private readonly blueprint: Blueprint;
  private readonly player: PlayerId;
  private readonly confirmed: Confirmed;
  private readonly placer: Placer;
  private readonly riders: Riders | undefined;
  /** In the order of the blueprint's `replicated`. */
  private readonly layers: readonly Layer[];
  private readonly blended: readonly BlendedLayer[];
  private readonly snapshots: Timeline;
  private prediction!: Timeline;
  private last: Samples | undefined = undefined;

  constructor(blueprint: Blueprint, { player, snapshotRate }: Welcome, confirmed: Confirmed, smoothingMs: number) {
    const view = new ViewWorld(blueprint);
    this.view = view;
    this.blueprint = blueprint;
    this.player = player;
    this.confirmed = confirmed;
    this.waits = new Waits(view, blueprint.tickMs);
    confirmed.onWait = (entity, snapshots) =>
      this.waits.note(entity, (snapshots * 1000) / snapshotRate, confirmed.store.clock.tick);
    this.placer = new Placer(view, blueprint, player, confirmed);
    this.snapshots = new Timeline(confirmed.store, view.store);
    this.layers = blueprint.replicated
      .map((layout) => view.store.table(layout))
      .map((table) =>
        table.layout.traits.interpolate ? new BlendedLayer(view, table, smoothingMs) : new Layer(view, table),
      );
    this.blended = this.layers.filter((layer) => layer instanceof BlendedLayer);
    const riding = ridingTables(view.store);
    this.riders =
      riding &&
      new Riders(view, riding.rides, this.blended.find(({ table }) => table === riding.places) as BlendedLayer);
  }

  /** Call with each new prediction. Times start afresh, since the server's own has gone back. */
  follow(store: Store): void {
    if (!this.prediction) this.view.startFrom(this.confirmed.store);
    this.prediction = new Timeline(store, this.view.store);
    this.last = undefined;
    this.placer.follow(store);
  }

  noteSnapshot(): void {
    this.snapshots.noteWrites();
    this.confirmed.store.forgetBefore(this.confirmed.tick - PAST_MS / this.blueprint.tickMs);
  }

  get oldestDrawnTick(): number {
    return this.last?.predicted.fromTick ?? Infinity;
  }

  /** Whether an entity is drawn at any other time than the delayed one. It then needs a prediction to be drawn from. */
  isDrawnAhead(entity: Entity): boolean {
    const slot = this.view.slotOf(entity);
    return this.last !== undefined && slot !== NO_SLOT && this.view.times.modes[slot] !== DELAYED;
  }

  /** Whether the view has reached an effect. One that is predicted shows at once, unless its entity is easing. */
  hasReached(entity: Entity, tick: number, isPredicted: boolean): boolean {
    const { times } = this.view;
    const slot = this.view.slotOf(entity);
    const own = times.easing.get(slot);
    if (own) return tick <= Math.max(own.time, own.baseTick);
    return isPredicted || entity === ROOT || times.modes[slot] === PREDICTED || tick <= times.delayed.time;
  }

  present({ predictedTime, renderTime, elapsedMs, hasRolledBack }: FrameTimes): void {
    const { view, snapshots, prediction, riders, last } = this;
    const delayedTime = Math.max(renderTime, snapshots.history.oldestTick);
    prediction.noteWrites();
    // Structure is taken from the later tick of a prediction, so that a player's own actions show at once.
    const now = { delayed: snapshots.sample(delayedTime), predicted: prediction.sample(predictedTime, Infinity) };
    view.beginFrame(
      { time: delayedTime, baseTick: now.delayed.baseTick },
      { time: predictedTime, baseTick: now.predicted.baseTick },
      elapsedMs / this.blueprint.tickMs,
    );

    const layers = this.layers.filter(({ table }) => this.isUsed(table));
    const placements = this.placer.placeAll(now, last, riders?.entities() ?? []);
    for (const placement of placements) this.drawAlone(placement, layers);
    this.drawResources(layers, now);
    if (last) this.drawDelayed(layers, last.delayed, now.delayed);
    if (last) this.drawPredicted(layers, last.predicted, now.predicted, hasRolledBack);

    if (riders) for (const placement of placements) riders.follow(placement);
    for (const layer of this.blended) layer.fade(elapsedMs);
    riders?.show();
    for (const layer of this.blended) layer.showStale();
    this.last = now;
  }

  /** Whether any entity has ever had a row of it. */
  private isUsed(table: Table): boolean {
    const hasRoom = ({ store }: Timeline) => store.table(table.layout).changed.length > 0;
    return table.changed.length > 0 || hasRoom(this.snapshots) || hasRoom(this.prediction);
  }

  private drawAlone({ entity, slot, isCut, now, before }: Placement, layers: readonly Layer[]): void {
    const { confirmed, waits } = this;
    const mode = this.view.times.modes[slot];
    if (isCut) waits.forget(slot);
    const isWaiting = mode === DELAYED && waits.has(slot, confirmed.tick);
    // The prediction goes on with the rows that this client is no longer sent, but they are not shown.
    const theirs = mode === EASING_OUT && now.timeline === this.prediction ? confirmed.store.slotOf(entity) : NO_SLOT;
    batch.clear().push(slot);
    for (const layer of layers) {
      const { layout } = layer.table;
      if (layer instanceof BlendedLayer) {
        if (isCut) layer.smoothing.drop(slot);
        else if (isWaiting) layer.absorb(batch, now, waits.waitsMs);
        else if (before) layer.absorb(batch, before);
      }
      if (theirs !== NO_SLOT && !confirmed.ownership.isSentTo(this.player, theirs, layout)) layer.erase(slot);
      else layer.draw(batch, now);
    }
  }

  private drawResources(layers: readonly Layer[], { delayed, predicted }: Samples): void {
    batch.clear().push(ROOT_SLOT);
    for (const layer of layers) {
      const { layout } = layer.table;
      if (layout.traits.isResource)
        layer.draw(batch, this.blueprint.predictedResources.has(layout) ? predicted : delayed);
    }
  }

  private drawDelayed(layers: readonly Layer[], last: Sample, now: Sample): void {
    const { snapshots, waits } = this;
    const { times } = this.view;
    const time = times.comparable(times.lastDelayed.time, times.delayed.time);
    // Only a time that has jumped, or a frame that was extrapolated, leaves anything to hide.
    const before = time !== times.lastDelayed.time || last.fraction > 1 ? snapshots.sample(time) : undefined;
    for (const layer of layers) {
      if (layer instanceof BlendedLayer) {
        this.listWritten(layer, snapshots, last.fromTick, now.toTick, DELAYED);
        // All of a waiting entity's movement is taken as a correction, which spreads each lump over the wait for the next.
        layer.absorb(waits.takeFrom(batch, this.confirmed.tick, waiting), now, waits.waitsMs);
        layer.draw(waiting, now);
        if (before) layer.absorb(batch, before);
      } else {
        this.listWritten(layer, snapshots, last.baseTick, now.baseTick, DELAYED);
      }
      layer.draw(batch, now);
    }
  }

  private drawPredicted(layers: readonly Layer[], last: Sample, now: Sample, hasRolledBack: boolean): void {
    const { prediction, placer } = this;
    const { times } = this.view;
    const time = times.comparable(times.lastPredicted.time, times.predicted.time);
    const before = hasRolledBack || time !== times.lastPredicted.time ? prediction.sample(time, Infinity) : undefined;
    if (hasRolledBack) placer.placed.sift(placer.predictedSlots.listInto(batch), false);
    for (const layer of layers) {
      const isBlended = layer instanceof BlendedLayer;
      if (!hasRolledBack)
        this.listWritten(layer, prediction, isBlended ? last.fromTick : last.baseTick, Infinity, PREDICTED);
      if (isBlended && before) layer.absorb(batch, before);
      layer.draw(batch, now);
    }
  }

  /** Fills `batch` with the view's slots that are at one of the two times, and whose rows were written in some ticks. */
  private listWritten({ table }: Layer, timeline: Timeline, fromTick: number, toTick: number, mode: Mode): void {
    const { store, history, toView } = timeline;
    const { modes } = this.view.times;
    const { placed } = this.placer;
    const { items, length } = history.addWritten(store.table(table.layout), fromTick, toTick, written).drainInto(batch);
    batch.length = 0;
    for (let at = 0; at < length; at++) {
      const slot = toView.get(items[at]);
      if (slot > ROOT_SLOT && modes[slot] === mode && !placed.has(slot)) items[batch.length++] = slot;
    }
  }
}
