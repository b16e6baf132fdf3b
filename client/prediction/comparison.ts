import { ALIVE, NO_SLOT, ROOT, ROOT_SLOT } from '../../shared/ecs/storage/entities.ts';
import { emptyRow, type StampedRow } from '../../shared/ecs/storage/layout.ts';
import type { Past } from '../../shared/ecs/storage/past.ts';
import type { Store } from '../../shared/ecs/storage/store.ts';
import type { Table } from '../../shared/ecs/storage/table.ts';
import type { PlayerId } from '../../shared/ecs/types/world.ts';
import type { Entity } from '../../shared/schema/types.ts';
import { compareRows, type Difference, writerOf } from '../../shared/sim/difference.ts';
import type { Simulation } from '../../shared/sim/simulation.ts';
import { FIRST_KEYED_ID } from '../../shared/sim/spawn-ids.ts';
import type { Confirmed, News } from '../session/confirmed.ts';

const theirRow = emptyRow();
const ourRow = emptyRow();

/** One entity that is not as the server has it. */
export interface Correction {
  readonly entity: Entity;
  /** The indices, in the blueprint's `replicated`, of the rows to take. None if the entity must be taken whole. */
  readonly rows: readonly number[] | undefined;
  /** Whether the client is to simulate it, as against looking at it. */
  readonly isPredicted: boolean;
}

/** What the prediction knows of an entity, beside its rows. */
export interface Suspect {
  readonly entity: Entity;
  /** Whether the client wrote to it between the last snapshot and this one. */
  readonly wasWritten: boolean;
  /** Whether it is no longer this client's to predict, and is simulated only because the view still draws it ahead. */
  readonly isLingering: boolean;
}

/**
 * Compares a client's own version of one tick with the server's. A difference is one of three kinds:
 * - in something that the client predicted: a misprediction, which needs a rollback;
 * - in something that it could not have foreseen, but has since built on: a rollback, through no fault of its own;
 * - in something that it only looks at: taken in where it stands, with no rollback.
 */
export class Comparison {
  readonly corrections: Correction[] = [];
  readonly mispredictions: Difference[] = [];
  needsRollback = false;
  /** The last stamp of the tick that was compared before this one. */
  readonly agreedAt: number;

  private readonly simulation: Simulation;
  private readonly confirmed: Confirmed;
  private readonly player: PlayerId;
  private readonly news: News;
  private readonly past: Past;
  private readonly tables: readonly Table[];

  /** `past` is the client's world at the confirmed tick. */
  constructor(
    simulation: Simulation,
    confirmed: Confirmed,
    player: PlayerId,
    news: News,
    past: Past,
    agreedTick: number,
  ) {
    const { store, blueprint } = simulation;
    this.simulation = simulation;
    this.confirmed = confirmed;
    this.player = player;
    this.news = news;
    this.past = past;
    this.tables = blueprint.replicated.map((layout) => store.table(layout));
    this.agreedAt = store.clock.stampAt(agreedTick + 1, -1);
  }

  /** Whether the client predicted an entity at the confirmed tick, or up to its death before that. */
  isPredicted(entity: number): boolean {
    const { entities, frozen } = this.simulation.store;
    const slot = entities.find(entity);
    return slot !== NO_SLOT && !this.past.read(frozen as Table, slot, ourRow);
  }

  check(suspect: Suspect): void {
    const { entity, wasWritten, isLingering } = suspect;
    const { past, confirmed } = this;
    const { store } = this.simulation;
    const ours = store.entities.find(entity);
    const theirs = confirmed.store.slotOf(entity);
    const born = ours === NO_SLOT ? undefined : past.read(store.alive, ours, emptyRow());
    const wePredict = born !== undefined && this.isPredicted(entity);
    const shouldPredict =
      theirs !== NO_SLOT && (entity === ROOT || isLingering || confirmed.ownership.isPredictedBy(this.player, theirs));
    if (!born && theirs === NO_SLOT) return;

    if (born && theirs !== NO_SLOT && wePredict === shouldPredict && this.isSameBirth(born, theirs)) {
      return this.checkRows(suspect, ours, theirs, wePredict);
    }
    this.corrections.push({ entity, rows: undefined, isPredicted: shouldPredict });
    this.needsRollback ||= wePredict || shouldPredict || wasWritten || this.isBuiltOn(store, ours);
    const isWrong = born
      ? theirs === NO_SLOT &&
        wePredict &&
        (wasWritten || confirmed.store.despawns.has(entity)) &&
        !this.hasLeftView(entity)
      : wasWritten ||
        (shouldPredict && entity >= FIRST_KEYED_ID && confirmed.ownership.ownerOf(theirs) === this.player);
    if (!isWrong) return;
    const spawner = born ? born.numbers[born.numbersAt] : confirmed.store.alive.numbers[theirs];
    const system = store.clock.systemNames[spawner] ?? null;
    this.mispredictions.push({
      tick: confirmed.tick,
      entity,
      component: null,
      field: null,
      expected: !born,
      actual: !!born,
      system,
    });
  }

  private checkRows(suspect: Suspect, ours: number, theirs: number, wePredict: boolean): void {
    const { entity, wasWritten, isLingering } = suspect;
    const { past, confirmed, tables, agreedAt } = this;
    const { blueprint, store } = this.simulation;
    const { clock } = confirmed.store;
    const isWhole = this.news.arrived.has(entity);
    const rows: number[] = [];
    for (let index = 0; index < tables.length; index++) {
      const table = tables[index];
      const { layout } = table;
      const right = confirmed.store.tables[index].read(theirs, theirRow);
      const got = past.read(table, ours, ourRow);
      if (!right && !got) continue;
      const isWatched = blueprint.watched.has(layout);
      const weWrote = wasWritten && (!got || clock.isNewer(got.changed, agreedAt));
      if (right && got && !isWhole && !weWrote && !clock.isNewer(right.changed, agreedAt)) {
        // Neither end marked a change, so the values can differ only by writes that bypassed detection and were not sent.
        if (!isWatched || clock.isSame(right.changed, got.changed)) continue;
      }
      const mismatch = compareRows(layout, right, got, isWatched ? clock : undefined);
      // What a client predicts of a component that it is never sent cannot be checked.
      const isUnsent = !right && !confirmed.ownership.isSentTo(this.player, theirs, layout);
      if (!mismatch || (isUnsent && (!isWhole || isLingering))) continue;

      rows.push(index);
      const isPredicted = ours === ROOT_SLOT ? blueprint.predictedResources.has(layout) : wePredict;
      this.needsRollback ||=
        isPredicted || weWrote || past.isWrittenSince(table, ours) || past.isWrittenSince(store.alive, ours);
      if ((!isPredicted && !weWrote) || isUnsent) continue;
      const system = (weWrote ? writerOf(clock, got) : null) ?? (isWatched ? writerOf(clock, right) : null);
      this.mispredictions.push({
        tick: confirmed.tick,
        entity: entity === ROOT ? null : entity,
        component: layout.name,
        ...mismatch,
        system,
      });
    }
    if (rows.length > 0) this.corrections.push({ entity, rows, isPredicted: wePredict });
  }

  /** A late input spawns the entity that was predicted, but in a later tick. */
  private isSameBirth(born: StampedRow, theirs: number): boolean {
    const { alive, clock } = this.confirmed.store;
    return (
      !this.simulation.blueprint.watched.has(ALIVE) ||
      theirs === ROOT_SLOT ||
      clock.isSame(born.added, alive.added[theirs])
    );
  }

  private hasLeftView(entity: Entity): boolean {
    return this.news.cameOrWent.has(entity) && !this.confirmed.store.despawns.has(entity);
  }

  private isBuiltOn(store: Store, slot: number): boolean {
    return slot !== NO_SLOT && [store.alive, ...store.tables].some((table) => this.past.isWrittenSince(table, slot));
  }
}
