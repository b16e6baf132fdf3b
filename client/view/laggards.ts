import type { Past } from '../../shared/ecs/history.ts';
import { emptyRow } from '../../shared/ecs/layout.ts';
import { SlotList, type SlotSet } from '../../shared/ecs/slots.ts';
import type { Table } from '../../shared/ecs/table.ts';
import type { Entity } from '../../shared/schema/types.ts';
import type { Blueprint } from '../../shared/sim/blueprint.ts';
import type { Confirmed } from '../session/confirmed.ts';

const MAX_WAIT_MS = 1000;

const listed = new SlotList();
const oldRow = emptyRow();

/**
 * Finds the entities that a byte budget keeps waiting, whose movement comes in lumps. No snapshot says so, but a row
 * that a client already has is sent whole only if the client missed a version of it.
 */
export class Laggards {
  private readonly confirmed: Confirmed;
  private readonly tickMs: number;
  private readonly tables: { table: Table; sentWhole: SlotSet }[];
  private readonly waits = new Map<Entity, { ticks: number; untilTick: number }>();
  private lastTick = -Infinity;
  private lastGap = 0;

  constructor({ tickMs }: Blueprint, confirmed: Confirmed) {
    this.confirmed = confirmed;
    this.tickMs = tickMs;
    this.tables = confirmed.store.tables
      .filter(({ layout }) => layout.traits.interpolate)
      .map((table) => ({ table, sentWhole: table.watchPresence() }));
  }

  /** How long the entity has lately had to wait for its turn, or 0. */
  waitMsOf(entity: Entity): number {
    return (this.waits.get(entity)?.ticks ?? 0) * this.tickMs;
  }

  noteSnapshot(): void {
    const { waits, lastTick } = this;
    const { store, tick } = this.confirmed;
    const { clock } = store;
    // After skipped snapshots, everything has missed a version.
    const isCatchUp = tick - lastTick > this.lastGap + 1;
    this.lastGap = tick - lastTick;
    this.lastTick = tick;
    for (const [entity, { untilTick }] of waits) if (untilTick < tick) waits.delete(entity);
    let before: Past | undefined;
    for (const { table, sentWhole } of this.tables) {
      for (const slot of sentWhole.drainInto(listed).toArray()) {
        if (isCatchUp || !table.has(slot)) continue;
        before ??= store.keepHistory().at(lastTick);
        const old = !before.isWrittenSince(store.alive, slot) && before.read(table, slot, oldRow);
        const ticks = old ? Math.floor(clock.age(old.changed) / clock.stride) - 1 : 0;
        if (ticks <= this.lastGap) continue;
        const kept = Math.min(ticks, MAX_WAIT_MS / this.tickMs);
        waits.set(store.idOf(slot), { ticks: kept, untilTick: tick + 3 * kept });
      }
    }
  }
}
