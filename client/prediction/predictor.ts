import { NO_SLOT } from '../../shared/ecs/entities.ts';
import type { History, Past } from '../../shared/ecs/history.ts';
import { emptyRow } from '../../shared/ecs/layout.ts';
import type { PlayerId } from '../../shared/ecs/world-types.ts';
import type { Entity } from '../../shared/schema/types.ts';
import type { Blueprint } from '../../shared/sim/blueprint.ts';
import { type Difference, idsInOrder } from '../../shared/sim/difference.ts';
import { EMPTY_FRAME, type PlayerInput } from '../../shared/sim/frame.ts';
import { type Replica, Simulation } from '../../shared/sim/simulation.ts';
import { type Confirmed, News } from '../session/confirmed.ts';
import { Comparison } from './comparison.ts';
import { correct } from './correct.ts';
import { PredictedMemory } from './memory.ts';
import { Removals } from './removals.ts';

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

  /** Starts from all that is confirmed. */
  constructor(blueprint: Blueprint, replica: Replica, confirmed: Confirmed, inputAt: Predictor['inputAt']) {
    this.simulation = new Simulation(blueprint, replica);
    this.confirmed = confirmed;
    this.player = replica.player;
    this.inputAt = inputAt;
    this.agreedTick = confirmed.tick;
    this.removals = new Removals(blueprint, this.simulation.store, confirmed.store);
    this.simulation.store.setTick(confirmed.tick);
    for (const entity of idsInOrder(confirmed.store))
      correct(this.simulation, confirmed, this.player, { entity, rows: undefined });
    this.adoptSystems();
    this.memory = new PredictedMemory(this.simulation, confirmed);
    this.history = this.simulation.store.keepHistory();
    confirmed.news = new News();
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

  /** For a clock that has been set back. It goes no further than the last snapshot. */
  retreatTo(tick: number): void {
    this.simulation.store.rewindTo(Math.max(tick, this.agreedTick));
  }

  /** The rollback. `beforeResimulating` is called if there is one. */
  reconcile(beforeResimulating: () => void): Reconciliation {
    const { store, tick: present } = this.simulation;
    const { tick } = this.confirmed;
    const written = this.writtenUpTo(tick);
    const { comparison, agrees } = this.compareAt(tick, written);

    if (agrees) {
      this.history.unrecorded(() => this.applyCorrections(comparison));
      this.agreeAt(tick);
      return { depth: undefined, mispredictions: comparison.mispredictions };
    }

    store.rewindTo(Math.min(tick, present));
    store.setTick(tick);
    this.applyCorrections(comparison);
    this.adoptSystems();
    this.history.restart(tick);
    this.agreeAt(tick);
    beforeResimulating();
    this.advanceTo(present);
    return { depth: Math.max(0, present - tick), mispredictions: present < tick ? [] : comparison.mispredictions };
  }

  private get news(): News {
    return this.confirmed.news as News;
  }

  /** Compares all that either end has touched since they last agreed, as it was at the snapshot's tick. */
  private compareAt(tick: number, written: ReadonlySet<Entity>): { comparison: Comparison; agrees: boolean } {
    const { simulation, confirmed, player, news } = this;
    const past = this.history.at(tick);
    const comparison = new Comparison(simulation, confirmed, player, news, past, this.agreedTick);
    for (const entity of written) comparison.check(entity, true);
    for (const entity of news.mentioned) if (!written.has(entity)) comparison.check(entity, false);
    const doRemovalsAgree = this.removals.reconcile(comparison.agreedAt, (entity) => comparison.isPredicted(entity));
    const doesMemoryAgree = this.memory.compare(past);
    const isAhead = simulation.tick >= tick;
    return {
      comparison,
      agrees: isAhead && !comparison.needsRollback && doRemovalsAgree && doesMemoryAgree && this.doLastRunsAgree(past),
    };
  }

  private applyCorrections({ corrections }: Comparison): void {
    for (const correction of corrections) correct(this.simulation, this.confirmed, this.player, correction);
    for (const entity of this.news.mentioned) this.confirmIdentity(entity);
    this.memory.correct();
  }

  private agreeAt(tick: number): void {
    this.agreedTick = tick;
    this.confirmed.news = new News();
    this.simulation.store.forgetBefore(tick);
  }

  private writtenUpTo(tick: number): Set<Entity> {
    const { store } = this.simulation;
    const written = new Set<Entity>();
    this.history.eachEntry(this.agreedTick, tick, (table, slot) => {
      if (table !== store.runs) written.add(store.idOf(slot));
    });
    return written;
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
