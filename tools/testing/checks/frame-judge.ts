import type { GameClient } from '../../../client/game-client.ts';
import type { ViewWorld } from '../../../client/view/view-world.ts';
import { NO_SLOT, ROOT } from '../../../shared/ecs/storage/entities.ts';
import { emptyRow, type Layout, type Row, type StampedRow, valueIn } from '../../../shared/ecs/storage/layout.ts';
import type { Blueprint } from '../../../shared/game/blueprint.ts';
import { codeDistance, isBlended } from '../../../shared/schema/spec.ts';
import { isEqual, toPlain } from '../../../shared/schema/stored.ts';
import type { Entity } from '../../../shared/schema/types.ts';
import { compareRows, type Difference, idsInOrder, type Mismatch } from '../../../shared/sim/difference.ts';
import { blendedParts, type Carry, type Part } from './blended.ts';
import { Calm } from './calm.ts';
import { DesyncError } from './desync-error.ts';
import type { StateJudge } from './state-judge.ts';
import { codeIn, firstCode, predictedTimeline, Reading, type Timeline } from './timelines.ts';

/** On a calm link, each entity's time keeps to these shares of real pace: a clock's steering, and its own easing. */
const LEAST_PACE = 0.4;
const MOST_PACE = 1.6;
/** Time that runs faster than this may have jumped, and is then drawn with an offset that fades. */
const JUMP_PACE = 1.25;
/** For so long after a byte budget has kept an entity waiting, its movement is spread out. */
const WAIT_MEMORY_MS = 3000;

type Fault = Mismatch & { readonly component: string | null };
type DrawnRows = readonly (Row | undefined)[];

/** An entity as it was in a frame. */
interface Drawn {
  readonly time: number;
  /** The tick that its structure and unblended values were from. */
  readonly baseTick: number;
  /** Of its interpolated components only. */
  readonly rows: DrawnRows;
  /** What it was drawn on, or ROOT. */
  readonly carrier: Entity;
}

const scratch = emptyRow();

/**
 * Holds each of a client's frames against the server's history, and past the last snapshot against the client's own
 * prediction. Each entity's time never goes back, and keeps close to real pace. Its structure is that of a tick beside
 * that time, and its blended values are those of that time. They may be off only by what is left of an offset: one
 * that the last frame had, or that has come of news about the last frame's time.
 */
export class FrameJudge {
  private readonly client: GameClient;
  private readonly stateJudge: StateJudge;
  private readonly blueprint: Blueprint;
  private readonly layouts: readonly Layout[];
  /** For each layout that has any, with its index. */
  private readonly parts: readonly (readonly [number, Part[]])[];
  private readonly ridesAt: number;
  private readonly calm: Calm;
  private frame = 0;
  private lastMs = NaN;
  private elapsedMs = 0;
  private predictor: unknown = undefined;
  private viewTick = 0;
  private wasPaced = false;
  private predictedTick = Infinity;
  /** The last snapshot that came before the prediction had reached its tick. */
  private overtakenTick = -Infinity;
  private last = new Map<Entity, Drawn>();
  /** Entities that have gone from the view ahead of the delayed past: until which tick that may still have them. */
  private readonly gone = new Map<Entity, number>();
  private server!: Timeline;
  private prediction!: Timeline;
  private readonly readings = new Map<Timeline, Map<number, Reading[]>>();

  constructor(client: GameClient, stateJudge: StateJudge, blueprint: Blueprint) {
    this.client = client;
    this.stateJudge = stateJudge;
    this.blueprint = blueprint;
    this.layouts = blueprint.replicated;
    this.parts = [...this.layouts.map(blendedParts).entries()].filter(([, parts]) => parts.length > 0);
    this.ridesAt = this.layouts.findIndex(({ carries }) => carries);
    this.calm = new Calm(client, blueprint.tickMs);
  }

  private get view(): ViewWorld {
    return this.client.view as ViewWorld;
  }

  /** Call after each frame, with the client's own clock. */
  check(nowMs: number): void {
    const { client, stateJudge, view } = this;
    const { store } = client.predictor.simulation;
    const ticks = client.session.seated?.confirmed.store.history?.ticks ?? [];
    this.frame++;
    this.elapsedMs = nowMs - this.lastMs;
    this.lastMs = nowMs;
    // A new prediction means that the server's own time has gone back. A frame in which a handler threw was not seen.
    if (this.predictor !== client.predictor || view.store.clock.tick !== this.viewTick + 1) this.last = new Map();
    this.viewTick = view.store.clock.tick;
    this.predictor = client.predictor;
    if (this.predictedTick < client.confirmed.tick) this.overtakenTick = client.confirmed.tick;
    this.predictedTick = client.predictor.tick;
    const isPaced = this.calm.holds(nowMs, this.elapsedMs) && !this.isWaiting();
    const pictures = stateJudge.picturesOf(client.player);
    if (!ticks.every((tick) => pictures?.has(tick))) return this.last.clear();
    this.server = { ticks, rowsAt: (tick, entity) => pictures?.get(tick)?.get(entity) };
    this.prediction = predictedTimeline(store, this.layouts);
    this.readings.clear();

    const drawn = new Map<Entity, Drawn>();
    for (const entity of idsInOrder(view.store)) {
      if (entity === ROOT) continue;
      this.checkTime(entity, isPaced && this.wasPaced);
      drawn.set(entity, this.checkEntity(entity));
    }
    this.checkResources();
    this.checkNoneMissing(drawn);
    this.last = drawn;
    this.wasPaced = isPaced;
  }

  /** Whether either of the client's times has run as far past the last snapshot as it may, or has been pushed on by one. */
  private isWaiting(): boolean {
    const { settings, confirmed, predictor } = this.client;
    const { tickMs } = this.blueprint;
    return (
      this.view.times.predicted.time <= this.overtakenTick ||
      (this.view.delayedTime - confirmed.tick) * tickMs >= settings.maxExtrapolationMs - 1e-3 ||
      (predictor.tick - confirmed.tick) * tickMs >= settings.predictionWindowMs - 1e-3
    );
  }

  private checkTime(entity: Entity, isPaced: boolean): void {
    const before = this.last.get(entity)?.time;
    if (before === undefined) return;
    const time = this.view.timeOf(entity) as number;
    const ticks = this.elapsedMs / this.blueprint.tickMs;
    const slack = Math.abs(time) * 1e-15;
    const isEven = time - before >= LEAST_PACE * ticks - slack && time - before <= MOST_PACE * ticks + slack;
    if (time >= before && (isEven || !isPaced)) return;
    const fault = { component: null, field: '(time)', expected: before + ticks, actual: time };
    this.fail(entity, time, fault, time < before ? 'went back in time' : 'did not keep pace');
  }

  private checkEntity(entity: Entity): Drawn {
    const { view, layouts } = this;
    const time = view.timeOf(entity) as number;
    const { tables } = view.store;
    const slot = view.store.slotOf(entity);
    const rows = layouts.map((_, at) => (tables[at].has(slot) ? tables[at].read(slot, emptyRow()) : undefined));
    const least = this.last.get(entity)?.baseTick ?? -Infinity;
    let unblended: Fault | undefined;
    let blended: Fault | undefined;
    for (const reading of this.readingsOf(entity, time)) {
      if (reading.baseTick < least) continue;
      const right = reading.rowsOf(entity);
      const fault = right
        ? this.compareUnblended(entity, right, rows, reading)
        : { component: null, field: null, expected: false, actual: true };
      unblended ??= fault;
      if (!right || fault) continue;
      const carrier = this.carrierOf(entity, reading);
      const wrongBlend = this.compareBlended(entity, carrier, right, rows, reading);
      blended ??= wrongBlend;
      if (wrongBlend) continue;
      const kept = rows.map((row, at) => (layouts[at].traits.interpolate ? copyOf(layouts[at], row) : undefined));
      return { time, baseTick: reading.baseTick, rows: kept, carrier };
    }
    // A wrong blend is the better report, since all else then fits.
    const first = blended ?? unblended;
    const latest = Math.max(least, this.server.ticks[0]);
    return this.fail(entity, time, first ?? { component: null, field: '(time)', expected: latest, actual: time });
  }

  /** The server's history speaks up to the last snapshot and a little beyond, and the prediction for what it simulates. */
  private readingsOf(entity: Entity, time: number): Reading[] {
    const { client, server, prediction } = this;
    const { store } = client.predictor.simulation;
    const slot = store.entities.find(entity);
    const isSimulated = slot !== NO_SLOT && !store.frozen?.has(slot);
    const reach = client.confirmed.tick + client.settings.maxExtrapolationMs / this.blueprint.tickMs + 1e-6;
    const readings = [
      ...(isSimulated ? this.readingsAt(prediction, time) : []),
      ...(time <= reach ? this.readingsAt(server, time) : []),
    ];
    // Of those that fit what is drawn, the earliest leaves the next frame the most room.
    return readings.map((reading) => reading.for(entity)).sort((a, b) => a.baseTick - b.baseTick);
  }

  private readingsAt(timeline: Timeline, time: number): Reading[] {
    const byTime = this.readings.get(timeline) ?? new Map<number, Reading[]>();
    const readings = byTime.get(time) ?? Reading.all(timeline, time, this.layouts);
    this.readings.set(timeline, byTime.set(time, readings));
    return readings;
  }

  private compareUnblended(entity: Entity, right: DrawnRows, got: DrawnRows, reading: Reading): Fault | undefined {
    for (let at = 0; at < right.length; at++) {
      if (!right[at] && !got[at]) continue;
      const layout = this.layouts[at];
      const fault = compareUnblended(layout, right[at], got[at]);
      // A prediction goes on with what its client is no longer sent, but the view does not show it.
      const isUnsent = fault && !got[at] && at >= this.blueprint.publicCount && reading.timeline === this.prediction;
      if (fault && !(isUnsent && !this.server.rowsAt(this.client.confirmed.tick, entity)?.[at])) return fault;
    }
    return undefined;
  }

  private compareBlended(
    entity: Entity,
    carrier: Entity,
    right: DrawnRows,
    got: DrawnRows,
    reading: Reading,
  ): Fault | undefined {
    for (const [at, parts] of this.parts) {
      const [wanted, drawn] = [right[at], got[at]];
      if (!wanted || !drawn) continue;
      const carry = this.carry(carrier, this.drawnNow(carrier, at), reading, at);
      for (const part of parts) {
        const error = part.error(wanted, drawn, carry);
        if (error === 0 || error <= this.offsetLeft(entity, carrier, at, part)) continue;
        const { name } = this.layouts[at];
        return { component: name, field: part.name, expected: part.show(wanted, carry), actual: part.show(drawn) };
      }
    }
    return undefined;
  }

  /** The most that a part may be off: as far as the last frame was from what is now known of its time, less the fading. */
  private offsetLeft(entity: Entity, carrier: Entity, at: number, part: Part): number {
    const { client, elapsedMs, blueprint } = this;
    const time = this.view.timeOf(entity) as number;
    const last = this.last.get(entity);
    const shown = last?.rows[at];
    const waitedAt = this.stateJudge.lastWaitOf(client.player, entity);
    const isWaiting = waitedAt !== undefined && (client.confirmed.tick - waitedAt) * blueprint.tickMs <= WAIT_MEMORY_MS;
    if (this.last.size === 0 || isWaiting) return Infinity;
    if (!last || !shown) return 0;
    // Stepping on or off is hidden as a correction is.
    if (last.carrier !== carrier || part.isAtLimit(shown)) return Infinity;
    const ticks = elapsedMs / blueprint.tickMs;
    const times = time - last.time > JUMP_PACE * ticks ? [last.time, time - ticks] : [last.time];
    const offsets = times
      .flatMap((before) => this.readingsOf(entity, before))
      .map((reading) => {
        const row = reading.rowsOf(entity)?.[at];
        if (!row || (carrier !== ROOT && !reading.rowsOf(carrier))) return Infinity;
        return part.error(row, shown, this.carry(carrier, this.last.get(carrier)?.rows[at], reading, at));
      });
    const offset = offsets.length === 0 ? Infinity : Math.max(...offsets);
    const kept = waitedAt === undefined ? Math.exp((-3 * elapsedMs) / client.settings.smoothingMs) : 1;
    return offset === Infinity ? offset : (offset + 1e-5) * (kept || 0) * 1.001;
  }

  /** A rider is as far from where its carrier is drawn as it is from its carrier at its own time. */
  private carry(carrier: Entity, drawn: Row | undefined, reading: Reading, at: number): Carry {
    const isPlace = this.layouts[this.ridesAt]?.carries === this.layouts[at];
    const right = drawn && isPlace ? reading.rowsOf(carrier)?.[at] : undefined;
    return (spec, index) => {
      const shift = right && drawn ? codeDistance(spec, codeIn(right, index), codeIn(drawn, index)) : 0;
      return Number.isFinite(shift) ? shift : 0;
    };
  }

  /** Riders that form a ring are each drawn where they are. */
  private carrierOf(entity: Entity, reading: Reading): Entity {
    if (this.ridesAt === -1) return ROOT;
    const named = (rider: Entity) => (firstCode(this.drawnNow(rider, this.ridesAt)) ?? ROOT) as Entity;
    const carrier = named(entity);
    const chain = new Set([carrier]);
    for (const link of chain) chain.add(named(link));
    const at = this.layouts.indexOf(this.layouts[this.ridesAt].carries as Layout);
    return !chain.has(entity) && this.drawnNow(carrier, at) && reading.rowsOf(carrier)?.[at] ? carrier : ROOT;
  }

  private drawnNow(entity: Entity, at: number): Row | undefined {
    const { store } = this.view;
    return entity === ROOT ? undefined : store.table(this.layouts[at]).read(store.slotOf(entity), emptyRow());
  }

  /** A resource that the client predicts is drawn as it is predicted, and any other as the delayed past has it. */
  private checkResources(): void {
    const { view, layouts, prediction, server } = this;
    const time = view.delayedTime;
    const predicted = prediction.rowsAt(prediction.ticks[prediction.ticks.length - 1], ROOT);
    const delayed = this.readingsAt(server, time)[0]?.rowsOf(ROOT);
    for (const [at, layout] of layouts.entries()) {
      const right = (this.blueprint.predictedResources.has(layout) ? predicted : delayed)?.[at];
      const fault = right && compareUnblended(layout, right, view.store.table(layout).read(0, scratch));
      if (fault) this.fail(ROOT, time, fault);
    }
  }

  /** What is not drawn must be dead in the prediction, or have gone at a time that the delayed past has yet to reach. */
  private checkNoneMissing(drawn: ReadonlyMap<Entity, Drawn>): void {
    const { client, stateJudge, gone, view } = this;
    const { store } = client.predictor.simulation;
    const [delayed] = this.readingsAt(this.server, view.delayedTime);
    for (const entity of this.last.keys())
      if (!drawn.has(entity)) gone.set(entity, Math.max(view.tick, client.confirmed.tick));
    for (const [entity, tick] of gone) if (tick < delayed?.baseTick) gone.delete(entity);
    const pictures = stateJudge.picturesOf(client.player);
    const isPredicted = (entity: Entity, tick: number) =>
      stateJudge.isPredictedBy(client.player, this.server.rowsAt(tick, entity));
    const missing = (entity: Entity) =>
      this.fail(entity, view.delayedTime, { component: null, field: null, expected: true, actual: false });
    for (const entity of pictures?.get(delayed?.baseTick)?.keys() ?? []) {
      if (entity === ROOT || drawn.has(entity) || gone.has(entity) || this.last.size === 0) continue;
      if (![delayed.baseTick, client.confirmed.tick].some((tick) => isPredicted(entity, tick))) missing(entity);
    }
    for (const entity of idsInOrder(store)) {
      if (entity === ROOT || drawn.has(entity) || this.last.has(entity)) continue;
      if (!client.confirmed.exists(entity) || isPredicted(entity, client.confirmed.tick)) missing(entity);
    }
  }

  private fail(entity: Entity, time: number, fault: Fault, what = "is not the server's"): never {
    const difference: Difference = { tick: Math.floor(time), entity: entity || null, ...fault, system: null };
    const frame = `What player ${this.client.player} drew in frame ${this.frame}, at the time ${time.toFixed(2)},`;
    throw new DesyncError(`${frame} ${what}.`, difference);
  }
}

function compareUnblended(layout: Layout, right: Row | undefined, got: Row | undefined): Fault | undefined {
  if (!right || !got) {
    const mismatch = compareRows(layout, right as StampedRow, got as StampedRow);
    return mismatch && { component: layout.name, ...mismatch };
  }
  for (const column of layout.columns) {
    if (layout.traits.interpolate && isBlended(column.spec)) continue;
    const { name, spec } = column;
    const expected = valueIn(right, column);
    const actual = valueIn(got, column);
    if (expected === actual || isEqual(expected, actual)) continue;
    return { component: layout.name, field: name, expected: toPlain(spec, expected), actual: toPlain(spec, actual) };
  }
  return undefined;
}

const copyOf = (layout: Layout, row: Row | undefined) => row && layout.toRow(layout.toStruct(row));
