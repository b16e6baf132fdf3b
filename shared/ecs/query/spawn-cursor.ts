import { stamped } from '../handles/handle.ts';
import type { ChangeTick } from '../storage/clock.ts';
import type { Table } from '../storage/table.ts';
import type { SpawnDetails } from '../types/terms.ts';

export class SpawnCursor implements SpawnDetails {
  $slot: number;
  private readonly $table: Table;

  constructor(table: Table, slot: number) {
    this.$table = stamped(table);
    this.$slot = slot;
  }

  get isSpawned(): boolean {
    return this.$table.clock.isNewer(this.$table.added[this.$slot]);
  }

  get spawnedAt(): ChangeTick {
    return this.$table.clock.clamp(this.$table.added[this.$slot]) as ChangeTick;
  }

  get spawnedBy(): string | undefined {
    return this.$table.clock.systemNames[this.$table.numbers[this.$slot]] ?? undefined;
  }

  /** A copy that does not move on with the loop. */
  toObject(): SpawnDetails {
    return { isSpawned: this.isSpawned, spawnedAt: this.spawnedAt, spawnedBy: this.spawnedBy };
  }
}
