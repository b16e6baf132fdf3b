import { NO_SLOT, ROOT } from '../../shared/ecs/storage/entities.ts';
import type { History } from '../../shared/ecs/storage/history.ts';
import { emptyRow } from '../../shared/ecs/storage/layout.ts';
import type { Past } from '../../shared/ecs/storage/past.ts';
import type { PlayerId } from '../../shared/ecs/types/world.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import type { Entity } from '../../shared/schema/types.ts';
import { type Difference, idsInOrder } from '../../shared/sim/difference.ts';
import { EMPTY_FRAME, type PlayerInput } from '../../shared/sim/frame.ts';
import { type Replica, Simulation } from '../../shared/sim/simulation.ts';
import { type Confirmed, News } from '../session/confirmed.ts';
import { Comparison } from './comparison.ts';
import { correct, shiftEarlierTicks } from './correct.ts';
import { PredictedMemory } from './memory.ts';
import { Removals } from './removals.ts';
import { Triage } from './triage.ts';

/** What the view needs of a prediction. */
export interface Viewer {
  /** The earliest predicted tick that the last frame was drawn from. */
  readonly oldestDrawnTick: number;
  isDrawnAhead(entity: Entity): boolean;
}

export interface Reconciliation {
  /** How many ticks were rewound. Nothing if the prediction stood; 0 if it was behind the snapshot. */
  readonly depth: number | undefined;
  readonly mispredictions: readonly Difference[];
}

/** A client's own simulation, which runs ahead of the last snapshot and is put right by the next. */
export class Predictor {
  readonly simulation: Simulation;
  private readonly history: History;
  private readonly confirmed: Confirmed;
  private readonly player: PlayerId;
  private readonly inputAt: (tick: number) => PlayerInput | undefined;
  /** The last tick on which this world and the server's were made to agree. */
  private agreedTick: number;
  private readonly removals: Removals;
  private readonly memory: PredictedMemory;
  private readonly news: News;
  private readonly triage: Triage;
  /** The entities that are simulated only because the view has yet to ease them back to the delayed time. */
  private lingering = new Set<Entity>();

  /** Starts from all that is confirmed. */
  constructor(blueprint: Blueprint, replica: Replica, confirmed: Confirmed, inputAt: Predictor['inputAt']) {
    this.simulation = new Simulation(blueprint, replica);
    this.confirmed = confirmed;
    this.player = replica.player;
    this.inputAt = inputAt;
    this.agreedTick = confirmed.tick;
    this.removals = new Removals(blueprint, this.simulation.store, confirmed.store);
    this.triage = new Triage(blueprint, this.simulation.store, confirmed.store);
    this.simulation.store.setTick(confirmed.tick);
    for (const entity of idsInOrder(confirmed.store))
      correct(this.simulation, confirmed.store, { entity, rows: undefined, isPredicted: !this.isScenery(entity) });
    this.adoptSystems();
    this.memory = new PredictedMemory(this.simulation, confirmed);
    this.history = this.simulation.store.keepHistory();
    this.news = confirmed.news ??= new News(confirmed.store);
    this.news.clear();
  }

  /** The earliest tick that can be drawn. */
  get oldestTick(): number {
    return this.history.oldestTick;
  }

  get tick(): number {
    return this.simulation.tick;
  }

  get isReconciled(): boolean {
    return this.agreedTick === this.confirmed.tick;
  }

  /** A system that throws leaves no half of a tick behind, so a later snapshot can still put things right. */
  advanceTo(tick: number): void {
    const { simulation } = this;
    for (let next = simulation.tick + 1; next <= tick; next++) {
      const input = this.inputAt(next);
      try {
        simulation.advance(input ? { ...EMPTY_FRAME, inputs: new Map([[this.player, input]]) } : EMPTY_FRAME);
      } catch (error) {
        simulation.store.rewindTo(next - 1);
        throw error;
      }
      this.removals.note();
    }
  }

  /** The rollback. `beforeResimulating` is called if there is one. */
  reconcile(viewer: Viewer, beforeResimulating: () => void): Reconciliation {
    const { simulation, history, confirmed } = this;
    const { store, tick: present } = simulation;
    const { tick } = confirmed;
    const suspects = this.triage.run(this.news, this.agreedTick, tick);
    const { comparison, mispredictions, agrees } = this.compare(suspects, viewer);
    const oldestTick = Math.min(tick, viewer.oldestDrawnTick);

    if (agrees) {
      history.unrecorded(() => this.applyCorrections(comparison));
      this.agreeAt(tick, oldestTick);
      return { depth: undefined, mispredictions };
    }

    store.rewindTo(Math.min(tick, present));
    store.setTick(tick);
    if (present < tick) history.restart(tick);
    else if (oldestTick < tick) shiftEarlierTicks(simulation, confirmed.store, comparison.corrections);
    history.unrecorded(() => {
      this.applyCorrections(comparison);
      for (const entity of this.lingering) this.releaseUnsentControls(entity);
      this.adoptSystems();
    });
    this.agreeAt(tick, oldestTick);
    beforeResimulating();
    this.advanceTo(present);
    return { depth: Math.max(0, present - tick), mispredictions: present < tick ? [] : mispredictions };
  }

  /** Compares the suspects as they were at the snapshot's tick. */
  private compare(suspects: ReadonlySet<Entity>, viewer: Viewer) {
    const { simulation, confirmed, player, news, lingering: wereLingering } = this;
    const { past, written } = this.triage;
    const comparison = new Comparison(simulation, confirmed, player, news, past, this.agreedTick);
    const lingering = new Set<Entity>();
    for (const entity of new Set([...suspects, ...wereLingering])) {
      const isLingering = this.isScenery(entity) && comparison.isPredicted(entity) && viewer.isDrawnAhead(entity);
      if (isLingering) lingering.add(entity);
      comparison.check({ entity, wasWritten: written.has(simulation.store.entities.find(entity)), isLingering });
    }
    this.lingering = lingering;
    // The game never asked for those to be predicted, so it is not told when they are wrong.
    const mispredictions = comparison.mispredictions.filter(
      ({ entity }) => entity === null || !(lingering.has(entity) || wereLingering.has(entity)),
    );
    const doRemovalsAgree = this.removals.reconcile(comparison.agreedAt, (entity) => comparison.isPredicted(entity));
    const doesMemoryAgree = this.memory.compare(past);
    const isAhead = simulation.tick >= confirmed.tick;
    const agrees =
      isAhead && !comparison.needsRollback && doRemovalsAgree && doesMemoryAgree && this.doLastRunsAgree(past);
    return { comparison, mispredictions, agrees };
  }

  /** Whether the server has the entity, and not as one that this client predicts. */
  private isScenery(entity: Entity): boolean {
    const { store, ownership } = this.confirmed;
    const slot = store.slotOf(entity);
    return entity !== ROOT && slot !== NO_SLOT && !ownership.isPredictedBy(this.player, slot);
  }

  private applyCorrections({ corrections }: Comparison): void {
    for (const correction of corrections) correct(this.simulation, this.confirmed.store, correction);
    for (const entity of this.news.cameOrWent) this.confirmIdentity(entity);
    this.memory.correct();
  }

  private agreeAt(tick: number, oldestTick: number): void {
    this.agreedTick = tick;
    this.news.clear();
    this.simulation.store.forgetBefore(oldestTick);
  }

  /** What this player last held does not steer an entity that is no longer theirs. */
  private releaseUnsentControls(entity: Entity): void {
    const { store, steering, blueprint } = this.simulation;
    const source = this.confirmed.store;
    if (blueprint.input && !source.table(blueprint.input).has(source.slotOf(entity)))
      steering?.release(store.slotOf(entity));
  }

  /** A predicted spawn takes its place in the server's order. */
  private confirmIdentity(entity: Entity): void {
    const { store } = this.simulation;
    const source = this.confirmed.store;
    const [ours, theirs] = [store.entities.find(entity), source.slotOf(entity)];
    if (ours !== NO_SLOT && theirs !== NO_SLOT) store.entities.order.move(ours, source.entities.order.keys[theirs]);
  }

  /** What a system will see as new depends on its last run. */
  private doLastRunsAgree(past: Past): boolean {
    const { store, blueprint } = this.simulation;
    const source = this.confirmed.store;
    return blueprint.irregular.every((name) => {
      const system = store.clock.systemNames.indexOf(name);
      const run = past.read(store.runs, system, emptyRow());
      return run
        ? source.runs.has(system) && source.clock.isSame(run.changed, source.lastRunOf(system))
        : !source.runs.has(system);
    });
  }

  private adoptSystems(): void {
    const source = this.confirmed.store;
    for (const [system, runner] of this.simulation.runners.entries()) runner?.setLastRun(source.lastRunOf(system));
    this.removals.adopt();
  }
}
