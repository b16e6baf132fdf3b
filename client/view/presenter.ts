import { Owner, Prediction, Teleported } from '../../shared/ecs/builtins.ts';
import { NO_SLOT, ROOT, ROOT_SLOT } from '../../shared/ecs/entities.ts';
import type { History, Past } from '../../shared/ecs/history.ts';
import { emptyRow, type Layout, type Row } from '../../shared/ecs/layout.ts';
import { SlotList, SlotSet } from '../../shared/ecs/slots.ts';
import type { Store } from '../../shared/ecs/store.ts';
import type { Table } from '../../shared/ecs/table.ts';
import type { PlayerId } from '../../shared/ecs/world-types.ts';
import type { Entity } from '../../shared/schema/types.ts';
import { type Blueprint, NO_OWNER, NO_PREDICTION } from '../../shared/sim/blueprint.ts';
import { idsInOrder } from '../../shared/sim/difference.ts';
import { includes } from '../../shared/sim/ownership.ts';
import { HARD_STEERING } from '../session/clocks.ts';
import type { Confirmed } from '../session/confirmed.ts';
import { Laggards } from './laggards.ts';
import { Moment } from './moment.ts';
import { Smoothing } from './smoothing.ts';
import { type Departure, ViewWorld } from './view-world.ts';

/** How much of the confirmed past is kept. The view is never further behind than this. */
const PAST_MS = 1500;
/** A time that gains more than this for each tick of real time has not been steered: it has jumped. */
const MAX_PACE = 1.05 + HARD_STEERING;

export interface FrameTimes {
  /** In ticks: when predicted entities are drawn, and when the others are. */
  readonly predictedTime: number;
  readonly renderTime: number;
  readonly elapsedMs: number;
  readonly hasRolledBack: boolean;
}

/** One source of entities, now and, if the last frame does not lead up to that, as it should have been drawn then. */
interface Source {
  readonly now: Moment;
  readonly isCorrected: boolean;
  before(): Moment;
}

const listed = new SlotList();
const shownRow = emptyRow();

/** Brings the view up to date for each frame, at a cost that follows what moves. */
export class Presenter {
  readonly view: ViewWorld;
  private readonly blueprint: Blueprint;
  private readonly player: PlayerId;
  private readonly confirmed: Confirmed;
  private readonly history: History;
  private readonly smoothing: Smoothing;
  private readonly laggards: Laggards;
  private readonly drawnTeleports: Table;
  /** The view's tables of what is sent, less those that no entity has ever had a row in. */
  private used: readonly Table[] = [];
  private simulated: Store | undefined = undefined;
  private readonly predictedSlots = new SlotSet();
  private flipped = new SlotSet();
  private readonly pasts = new Map<number, Past>();
  private last: { times: FrameTimes; fromTick: number; isGuess: boolean } | undefined = undefined;
  /** Entities that the prediction has ended, until the delayed past has too. Their client-only rows wait here. */
  private readonly ended = new Map<Entity, { tick: number; rows: Map<Layout, Row> }>();
  /** Entities in the view that the server has despawned. A hidden page may not draw for longer than the store remembers. */
  private readonly dead = new Set<Entity>();

  constructor(blueprint: Blueprint, player: PlayerId, confirmed: Confirmed, smoothingMs: number) {
    this.view = new ViewWorld(blueprint);
    this.drawnTeleports = this.view.store.table(Teleported.layout);
    this.blueprint = blueprint;
    this.player = player;
    this.confirmed = confirmed;
    this.history = confirmed.store.keepHistory();
    this.smoothing = new Smoothing(smoothingMs);
    this.laggards = new Laggards(blueprint, confirmed);
    confirmed.onDespawn = (entity) => this.view.exists(entity) && this.dead.add(entity);
  }

  /** Call with each new prediction. */
  follow(store: Store): void {
    if (!this.simulated) this.view.startFrom(this.confirmed.store);
    this.simulated = store;
    this.last = undefined;
    this.predictedSlots.clear();
    this.flipped = store.alive.watch();
    store.frozen?.watch(this.flipped);
  }

  noteSnapshot(): void {
    this.pasts.clear();
    this.laggards.noteSnapshot();
    this.confirmed.store.forgetBefore(this.confirmed.tick - PAST_MS / this.blueprint.tickMs);
  }

  present(times: FrameTimes): void {
    const { view, last } = this;
    const simulated = this.simulated as Store;
    const elapsedTicks = times.elapsedMs / this.blueprint.tickMs;
    const source = (
      store: Store,
      time: 'predictedTime' | 'renderTime',
      isCorrected: boolean,
      pastAt: (tick: number) => Past,
    ): Source => {
      const at = (when: number) => new Moment(store, when, time === 'predictedTime', pastAt);
      const lastTime = (last?.times ?? times)[time];
      const hasJumped = times[time] < lastTime || times[time] - lastTime > MAX_PACE * elapsedTicks;
      let before: Moment | undefined;
      return {
        now: at(times[time]),
        isCorrected: isCorrected || hasJumped,
        before: () => (before ??= at(hasJumped ? times[time] - elapsedTicks : lastTime)),
      };
    };
    const predicted = source(simulated, 'predictedTime', times.hasRolledBack, (tick) =>
      (simulated.history as History).at(tick),
    );
    const delayed = source(this.confirmed.store, 'renderTime', last?.isGuess ?? false, (tick) => this.pastAt(tick));

    view.beginFrame(simulated.clock.tick, Math.floor(times.renderTime));
    const stores = [view.store, simulated, this.confirmed.store];
    this.used = this.blueprint.replicated
      .filter((layout) => stores.some((store) => store.table(layout).changed.length > 0))
      .map((layout) => view.store.table(layout));
    for (const entity of this.listStale(delayed.now)) this.presentEntity(entity, predicted, delayed, times.elapsedMs);
    for (const [entity, { tick }] of this.ended)
      if (tick <= delayed.now.fromTick && delayed.now.slotOf(entity) === NO_SLOT) this.ended.delete(entity);
    this.last = { times, fromTick: delayed.now.fromTick, isGuess: delayed.now.fraction > 1 };
  }

  /** All that may look different from the last frame. */
  private listStale(now: Moment): Set<Entity> {
    const { view, last, history, predictedSlots } = this;
    const simulated = this.simulated as Store;
    const { store } = this.confirmed;
    const stale = new Set([ROOT, ...view.predicted, ...this.smoothing.entities()]);
    for (const table of [simulated.alive, simulated.frozen]) table?.flush();
    for (const slot of this.flipped.drainInto(listed).toArray()) {
      if (simulated.alive.has(slot) && !simulated.frozen?.has(slot)) predictedSlots.add(slot);
      else predictedSlots.delete(slot);
    }
    for (const slot of predictedSlots.toArray()) stale.add(simulated.idOf(slot));
    const isContinuing = last && last.fromTick >= history.oldestTick;
    if (!isContinuing) for (const entity of [...idsInOrder(view.store), ...idsInOrder(store)]) stale.add(entity);
    history.eachEntry(
      isContinuing ? Math.min(last.fromTick, now.fromTick) : now.fromTick,
      isContinuing ? now.toTick : Infinity,
      (table, slot) => {
        if (table !== store.runs) stale.add(store.idOf(slot));
      },
    );
    return stale;
  }

  private presentEntity(entity: Entity, predicted: Source, delayed: Source, elapsedMs: number): void {
    const { view, smoothing, blueprint } = this;
    const simulated = this.simulated as Store;
    const own = simulated.slotOf(entity);
    const isPredicted = own !== NO_SLOT && !simulated.frozen?.has(own);
    const source = isPredicted ? predicted : delayed;
    const from = source.now.slotOf(entity);
    const isOver =
      own === NO_SLOT && from !== NO_SLOT && (view.isPredicted(entity) || this.wasPredicted(entity, delayed.now, from));
    if (from === NO_SLOT || isOver) return this.withhold(entity, own !== NO_SLOT);

    const isNew = entity !== ROOT && !view.exists(entity);
    const isRebased = !isNew && (source.isCorrected || view.isPredicted(entity) !== isPredicted);
    const slot = view.show(entity, source.now.orderKeyOf(from));
    // All of a laggard's movement is taken as a correction, which spreads each lump over the wait for the next.
    const waitMs = isNew || isPredicted ? 0 : this.laggards.waitMsOf(entity);
    if (this.hasTeleported(slot, source.now, from)) smoothing.drop(entity);
    else if (waitMs > 0) this.absorb(entity, slot, source.now, waitMs);
    else if (isRebased && entity !== ROOT) this.absorb(entity, slot, source.before(), 0);
    smoothing.fade(entity, elapsedMs);

    for (const table of this.used) {
      const { layout } = table;
      const isContext = slot === ROOT_SLOT && !blueprint.predictedResources.has(layout);
      const row = (isContext ? delayed : source).now.read(layout, from);
      view.write(table, slot, row && layout.traits.interpolate ? smoothing.apply(entity, layout, row) : row);
    }
    if (isPredicted && entity !== ROOT) view.predicted.add(entity);
    else view.predicted.delete(entity);
    if (isNew) this.revive(entity, slot);
  }

  /** The jump is what was drawn in the last frame, less what would have been had all been known then. */
  private absorb(entity: Entity, slot: number, before: Moment, waitMs: number): void {
    const from = before.slotOf(entity);
    if (from === NO_SLOT || this.hasTeleported(slot, before, from)) return;
    for (const table of this.view.store.tables as Table[]) {
      const { layout } = table;
      const shown =
        layout.traits.interpolate && layout.traits.sync !== 'client' ? table.read(slot, shownRow) : undefined;
      const actual = shown && before.read(layout, from);
      if (shown && actual) this.smoothing.absorb(entity, layout, shown, actual, waitMs);
    }
  }

  /** Whether an entity's last teleport at some moment is another than the one that was last drawn. */
  private hasTeleported(slot: number, moment: Moment, from: number): boolean {
    const drawn = this.drawnTeleports;
    return moment.teleportOf(from) !== (drawn.has(slot) ? drawn.numbers[slot] : -1);
  }

  /** An entity that was drawn in the present must not come back to die a second time in the delayed past. */
  private wasPredicted(entity: Entity, moment: Moment, slot: number): boolean {
    const owner = moment.codeOf(Owner.layout, slot, NO_OWNER);
    const predictors = this.blueprint.predictorsOf(moment.codeOf(Prediction.layout, slot, NO_PREDICTION), owner);
    return this.ended.has(entity) || includes(predictors, owner, this.player);
  }

  private withhold(entity: Entity, isAlive: boolean): void {
    const { view } = this;
    // One that is no longer predicted, and is younger than the delay, stands still until the delayed past has it.
    if (!view.exists(entity) || (isAlive && view.isPredicted(entity))) return;
    const wasPredicted = view.isPredicted(entity);
    const rows = view.hide(entity, this.reasonFor(entity, wasPredicted));
    if (wasPredicted) this.ended.set(entity, { tick: (this.simulated as Store).clock.tick, rows });
    this.smoothing.drop(entity);
    this.dead.delete(entity);
  }

  private reasonFor(entity: Entity, wasPredicted: boolean): Departure['reason'] {
    const { store } = this.confirmed;
    if (this.dead.has(entity) || store.despawns.has(entity) || (wasPredicted && this.simulated?.despawns.has(entity)))
      return 'despawned';
    return wasPredicted && store.entities.find(entity) === NO_SLOT ? 'withdrawn' : 'hidden';
  }

  private revive(entity: Entity, slot: number): void {
    for (const [layout, row] of this.ended.get(entity)?.rows ?? []) {
      if (layout.traits.sync === 'client') this.view.store.table(layout).put(slot, row);
    }
    this.ended.delete(entity);
  }

  private pastAt(tick: number): Past {
    const past = this.pasts.get(tick) ?? this.history.at(tick);
    this.pasts.set(tick, past);
    return past;
  }
}
