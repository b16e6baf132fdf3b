// What predicted systems remember beside components: the values that each `edits` last saw, and recent despawns. It is
// state as much as a component is, and can be as wrong.
import { NO_SLOT } from '../../shared/ecs/storage/entities.ts';
import { emptyRow, valueIn } from '../../shared/ecs/storage/layout.ts';
import type { Past } from '../../shared/ecs/storage/past.ts';
import { SlotList, type SlotSet } from '../../shared/ecs/storage/slots.ts';
import type { Despawn, Store } from '../../shared/ecs/storage/store.ts';
import type { Table } from '../../shared/ecs/storage/table.ts';
import { isEqual } from '../../shared/schema/stored.ts';
import type { Entity } from '../../shared/schema/types.ts';
import type { Simulation } from '../../shared/sim/simulation.ts';
import type { ConfirmedMemory } from '../session/memory.ts';

const row = emptyRow();
const listed = new SlotList();

interface Confirmation {
  readonly store: Store;
  readonly memory: ConfirmedMemory;
}

/** Keeps a prediction's memory in line with the server's. */
export class PredictedMemory {
  private readonly parts: readonly (EditBaselines | Despawns)[];

  /** Starts from all that is confirmed, so the prediction must have the confirmed entities. */
  constructor({ store, blueprint }: Simulation, confirmed: Confirmation) {
    this.parts = [
      new Despawns(store, confirmed),
      ...blueprint.editReaders.map(
        ({ seen }, reader) => new EditBaselines(store, store.table(seen), reader, confirmed),
      ),
    ];
  }

  /** `past` is the prediction at the confirmed tick. Returns false if a later tick has built on something wrong. */
  compare(past: Past): boolean {
    let agrees = true;
    for (const part of this.parts) if (!part.compare(past)) agrees = false;
    return agrees;
  }

  /** Puts right what `compare` found. Call after any rewind, once the entities themselves have been corrected. */
  correct(): void {
    for (const part of this.parts) part.correct();
  }
}

/** The values that one `edits` last saw. */
class EditBaselines {
  private readonly store: Store;
  private readonly seen: Table;
  private readonly reader: number;
  private readonly confirmed: Confirmation;
  /** The slots of `seen` that have been written since they were last compared. */
  private readonly written: SlotSet;
  private wrong: Entity[];

  constructor(store: Store, seen: Table, reader: number, confirmed: Confirmation) {
    this.store = store;
    this.seen = seen;
    this.reader = reader;
    this.confirmed = confirmed;
    this.wrong = confirmed.store.alive.present.toArray().map((slot) => confirmed.store.idOf(slot));
    this.correct();
    this.written = seen.watch();
  }

  compare(past: Past): boolean {
    const { store, seen, confirmed, reader } = this;
    let agrees = true;
    for (const entity of this.touched(past)) {
      const theirs = confirmed.store.slotOf(entity);
      const right = confirmed.memory.baselineOf(reader, theirs);
      if (!right) continue;
      const ours = store.entities.find(entity);
      const got = ours === NO_SLOT ? undefined : past.read(seen, ours, row);
      if (got && seen.layout.columns.every((column) => isEqual(valueIn(right, column), valueIn(got, column)))) continue;
      const isBuiltOn = ours !== NO_SLOT && (past.isWrittenSince(seen, ours) || past.isWrittenSince(store.alive, ours));
      // A value that is new to the system is reported whole, whatever it saw before.
      if (isBuiltOn && confirmed.memory.isNewTo(reader, theirs)) continue;
      this.wrong.push(entity);
      if (isBuiltOn) agrees = false;
    }
    return agrees;
  }

  correct(): void {
    const { store, confirmed } = this;
    for (const entity of this.wrong) {
      const slot = store.slotOf(entity);
      const right = confirmed.memory.baselineOf(this.reader, confirmed.store.slotOf(entity));
      if (slot !== NO_SLOT && right) this.seen.put(slot, right);
    }
    this.wrong = [];
  }

  /** The entities whose baseline either end has changed. One that we changed in a later tick will be asked about again. */
  private touched(past: Past): Set<Entity> {
    const { store, seen, confirmed, written } = this;
    const entities = new Set<Entity>();
    for (const slot of confirmed.memory.drainNews(this.reader, listed).toArray())
      entities.add(confirmed.store.idOf(slot));
    seen.flush();
    for (const slot of written.drainInto(listed).toArray()) {
      entities.add(store.idOf(slot));
      if (past.isWrittenSince(seen, slot)) written.add(slot);
    }
    return entities;
  }
}

/** What `despawnedAt` answers. A rewind takes back only the despawns after the tick that it goes to. */
class Despawns {
  private readonly store: Store;
  private readonly confirmed: Store;
  /** From snapshots since the last comparison: each entity that went, and whether the server said when. */
  private readonly gone = new Map<Entity, boolean>();
  /** Those that the prediction has despawned, in ticks that are not yet confirmed. */
  private readonly predicted = new Set<Entity>();
  private readonly wrong = new Map<Entity, Despawn | undefined>();

  constructor(store: Store, confirmed: Confirmation) {
    this.store = store;
    this.confirmed = confirmed.store;
    confirmed.memory.gone = this.gone;
    store.onDespawn = (slot) => void this.predicted.add(store.idOf(slot));
    for (const [entity, despawn] of confirmed.store.despawns) store.despawns.set(entity, despawn);
  }

  compare(): boolean {
    const { store, confirmed, gone, predicted, wrong } = this;
    const { tick } = confirmed.clock;
    for (const entity of predicted) {
      const ours = store.despawns.get(entity);
      if (ours && ours.tick > tick) continue;
      predicted.delete(entity);
      if (!gone.has(entity)) gone.set(entity, false);
    }
    let wasMispredicted = false;
    for (const [entity, isDated] of gone) {
      const [found, theirs] = [store.despawns.get(entity), confirmed.despawns.get(entity)];
      const ours = found && found.tick <= tick ? found : undefined;
      // With no date from the server, ours is nearer the truth than the tick of the snapshot.
      const isRight = ours && theirs ? !isDated || isSame(ours, theirs) : ours === theirs;
      if (isRight) continue;
      wrong.set(entity, theirs);
      wasMispredicted ||= ours !== undefined;
    }
    gone.clear();
    return !wasMispredicted || store.despawnsReadFrom === undefined;
  }

  correct(): void {
    for (const [entity, despawn] of this.wrong) {
      if (despawn) this.store.despawns.set(entity, despawn);
      else this.store.despawns.delete(entity);
    }
    this.wrong.clear();
  }
}

const isSame = (a: Despawn, b: Despawn) => a.tick === b.tick && a.phase === b.phase;
