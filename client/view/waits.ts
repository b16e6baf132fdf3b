import { NO_SLOT } from '../../shared/ecs/storage/entities.ts';
import { grown, resized, type SlotList, SlotSet } from '../../shared/ecs/storage/slots.ts';
import type { Entity } from '../../shared/schema/types.ts';
import type { ViewWorld } from './view-world.ts';

const MAX_WAIT_MS = 1000;
/** An entity is expected to go on waiting for this many times as long as it has. */
const MEMORY = 3;

/** How long a byte budget has lately kept each entity waiting. Such an entity's movement comes in lumps. */
export class Waits {
  /** By slot in the view. */
  waitsMs = new Float64Array(0);
  private untilTicks = new Float64Array(0);
  private readonly waiting = new SlotSet();
  private readonly view: ViewWorld;
  private readonly tickMs: number;

  constructor(view: ViewWorld, tickMs: number) {
    this.view = view;
    this.tickMs = tickMs;
  }

  /** The snapshot of `tick` has brought news that had to wait for so long. */
  note(entity: Entity, waitMs: number, tick: number): void {
    const slot = this.view.slotOf(entity);
    if (slot === NO_SLOT) return;
    if (slot >= this.waitsMs.length) {
      this.waitsMs = grown(this.waitsMs, slot + 1);
      this.untilTicks = resized(this.untilTicks, this.waitsMs.length);
    }
    this.waiting.add(slot);
    this.waitsMs[slot] = Math.min(waitMs, MAX_WAIT_MS);
    this.untilTicks[slot] = tick + (MEMORY * this.waitsMs[slot]) / this.tickMs;
  }

  forget(slot: number): void {
    this.waiting.delete(slot);
  }

  /** Whether it still counts as waiting, when the last snapshot is that of `tick`. */
  has(slot: number, tick: number): boolean {
    return this.waiting.has(slot) && tick <= this.untilTicks[slot];
  }

  /** Moves those that do from `slots` into `found`. */
  takeFrom(slots: SlotList, tick: number, found: SlotList): SlotList {
    found.clear();
    if (!this.waiting.isUsed) return found;
    const { items, length } = slots;
    slots.length = 0;
    for (let at = 0; at < length; at++) (this.has(items[at], tick) ? found : slots).push(items[at]);
    return found;
  }
}
