import { NEVER } from '../../../shared/ecs/storage/clock.ts';
import { DESPAWN_MEMORY_TICKS, type Store } from '../../../shared/ecs/storage/store.ts';
import type { PlayerId } from '../../../shared/ecs/types/world.ts';
import { NO_OWNER } from '../../../shared/game/blueprint.ts';
import { type DatedDespawn, MAX_TOLD_DESPAWNS } from '../../../shared/protocol/memory.ts';
import { NO_TICK } from '../../../shared/protocol/snapshot.ts';
import type { Entity } from '../../../shared/schema/types.ts';
import type { Simulation } from '../../../shared/sim/simulation.ts';
import { FIRST_KEYED_ID } from '../../../shared/sim/spawn-ids.ts';
import type { Feed } from '../clients/feed.ts';
import type { Publication } from '../publish/publication.ts';

interface Entry extends DatedDespawn {
  /** The tick of the first snapshot that can tell of it. */
  readonly toldFrom: number;
  readonly spawnedAt: number;
  readonly owner: PlayerId;
  readonly isPredictedByAll: boolean;
  /** With interest rules, for an entity that no snapshot has held: the players who could see it as it went. */
  readonly audience: readonly PlayerId[] | undefined;
}

/** The clients that see a living entity at this moment. */
export type AudienceOf = (entity: Entity) => readonly Feed[];

const NONE: readonly Entry[] = [];

/**
 * Recent despawns, for `despawnedAt` on clients. A snapshot's list of those that are gone has no times, and lacks an
 * entity that came and went since the last. A client is always told of such an entity if it predicted the spawn. The
 * rest costs bytes for each despawn, so it is sent only once predicted code has called `despawnedAt`.
 */
export class Despawns {
  private readonly store: Store;
  /** Oldest first. */
  private readonly entries: Entry[] = [];
  /** The `toldFrom` of the newest whose spawn a client may have predicted. */
  private lastPredicted = -Infinity;

  constructor({ store, ownership, blueprint }: Simulation, publication: Publication, audienceOf: AudienceOf) {
    this.store = store;
    store.onDespawn = (slot) => {
      const wasPublished = publication.hasOccupant(slot);
      if (!wasPublished && !publication.isPublic(slot)) return;
      const { tick, phase, tickOfWrites } = store.clock;
      const id = store.idOf(slot);
      const isPredictedByAll = ownership.predictorsOf(slot) === 'everyone';
      const mayBeTold = isPredictedByAll || store.despawnsReadFrom !== undefined;
      const count = this.entries.push({
        id,
        tick,
        phase,
        toldFrom: tickOfWrites,
        spawnedAt: store.alive.added[slot],
        owner: ownership.ownerOf(slot),
        isPredictedByAll,
        audience:
          blueprint.interest && mayBeTold && !wasPublished ? audienceOf(id).map(({ player }) => player) : undefined,
      });
      if (id >= FIRST_KEYED_ID) this.lastPredicted = tickOfWrites;
      if (count > 2 * MAX_TOLD_DESPAWNS || this.entries[0].tick < tick - 2 * DESPAWN_MEMORY_TICKS) this.forget();
    };
  }

  /** Those for a client's next snapshot, once that is listed. */
  newsFor({ player, scope, baseline }: Feed): readonly DatedDespawn[] {
    const { entries } = this;
    const { clock, despawnsReadFrom } = this.store;
    const areRead = despawnsReadFrom !== undefined;
    if (!areRead && this.lastPredicted <= baseline.tick) return NONE;
    const hasHadAll = baseline.tick !== NO_TICK && !(areRead && baseline.tick < despawnsReadFrom);
    const start = this.firstAfter(hasHadAll ? baseline.tick : -Infinity);
    if (start === entries.length) return NONE;

    const baselineEnd = baseline.tick === NO_TICK ? NEVER : clock.stampAt(baseline.tick + 1, -1);
    return entries.slice(start).filter(({ id, spawnedAt, owner, isPredictedByAll, audience }) => {
      const isOwn = owner === player && owner !== NO_OWNER;
      const wasPredicted = id >= FIRST_KEYED_ID && (isOwn || isPredictedByAll);
      if (!areRead && !(wasPredicted && clock.isNewer(spawnedAt, baselineEnd))) return false;
      return isOwn || !scope || scope.covers(id) || audience?.includes(player);
    });
  }

  private firstAfter(snapshotTick: number): number {
    const { entries } = this;
    const oldest = this.store.clock.tick - DESPAWN_MEMORY_TICKS;
    const least = Math.max(0, entries.length - MAX_TOLD_DESPAWNS);
    let at = entries.length;
    while (at > least && entries[at - 1].toldFrom > snapshotTick && entries[at - 1].tick >= oldest) at--;
    return at;
  }

  private forget(): void {
    this.entries.splice(0, this.firstAfter(-Infinity));
  }
}
