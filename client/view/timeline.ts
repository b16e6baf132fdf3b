import { Teleported } from '../../shared/ecs/definitions/builtins.ts';
import { NO_SLOT } from '../../shared/ecs/storage/entities.ts';
import type { History } from '../../shared/ecs/storage/history.ts';
import { emptyRow, type Layout, type StampedRow } from '../../shared/ecs/storage/layout.ts';
import { Past } from '../../shared/ecs/storage/past.ts';
import { SlotMap } from '../../shared/ecs/storage/slot-map.ts';
import type { Store } from '../../shared/ecs/storage/store.ts';
import type { Entity } from '../../shared/schema/types.ts';

const scratch = emptyRow();

/** A world that the view draws from, with its history: the confirmed state at each snapshot, or the prediction at each tick. */
export class Timeline {
  readonly store: Store;
  readonly history: History;
  readonly toView: SlotMap;
  readonly fromView: SlotMap;
  private readonly pasts = new Map<number, Past>();
  private readonly spare: Past[] = [];

  constructor(store: Store, view: Store) {
    this.store = store;
    this.history = store.keepHistory();
    this.toView = new SlotMap(store.entities, view.entities);
    this.fromView = new SlotMap(view.entities, store.entities);
  }

  /** Call when the world has been written. Its samples are void from then on. */
  noteWrites(): void {
    for (const past of this.pasts.values()) this.spare.push(past);
    this.pasts.clear();
  }

  /** What cannot be blended comes from the tick before `time`, unless that is earlier than `leastBaseTick`. */
  sample(time: number, leastBaseTick = -Infinity): Sample {
    const [fromTick, toTick] = this.history.ticksAround(time);
    const fraction = fromTick === toTick ? 1 : (time - fromTick) / (toTick - fromTick);
    const baseTick = fraction >= 1 || fromTick < leastBaseTick ? toTick : fromTick;
    return new Sample(this, fromTick, toTick, baseTick, fraction);
  }

  pastAt(tick: number): Past {
    const past = this.pasts.get(tick) ?? this.history.at(tick, this.spare.pop() ?? new Past());
    this.pasts.set(tick, past);
    return past;
  }
}

/** A timeline between two of its ticks, or a little past the last. */
export class Sample {
  readonly timeline: Timeline;
  readonly fromTick: number;
  readonly toTick: number;
  /** One of those two: where structure comes from, and all else that is not blended. */
  readonly baseTick: number;
  /** From 0 at `fromTick` to 1 at `toTick`, and more when it extrapolates. */
  readonly fraction: number;
  readonly from: Past;
  readonly to: Past;
  readonly base: Past;

  constructor(timeline: Timeline, fromTick: number, toTick: number, baseTick: number, fraction: number) {
    this.timeline = timeline;
    this.fromTick = fromTick;
    this.toTick = toTick;
    this.baseTick = baseTick;
    this.fraction = fraction;
    this.from = timeline.pastAt(fromTick);
    this.to = timeline.pastAt(toTick);
    this.base = baseTick === toTick ? this.to : this.from;
  }

  /** Its slot in the timeline's world; NO_SLOT unless the entity exists at this time. */
  slotOf(entity: Entity): number {
    const { entities, alive } = this.timeline.store;
    const slot = entities.find(entity);
    return slot !== NO_SLOT && this.base.read(alive, slot, scratch) ? slot : NO_SLOT;
  }

  /** The row as it is at `baseTick`, good until the next call. */
  read(layout: Layout, slot: number, past = this.base): StampedRow | undefined {
    return past.read(this.timeline.store.table(layout), slot, scratch);
  }

  /** The first number of a row, or `fallback`. */
  codeOf(layout: Layout, slot: number, fallback: number, past = this.base): number {
    const row = this.read(layout, slot, past);
    return row ? row.numbers[row.numbersAt] : fallback;
  }

  /** The tick of an entity's last teleport, or -1. */
  teleportOf(slot: number, past = this.base): number {
    return this.codeOf(Teleported.layout, slot, -1, past);
  }

  /** This sample or, for an entity that comes, goes or teleports between its two ticks, one that blends nothing. */
  forSlot(slot: number): Sample {
    const { timeline, baseTick, from, to } = this;
    const { alive } = timeline.store;
    const isCut =
      !from.read(alive, slot, scratch) ||
      !to.read(alive, slot, scratch) ||
      this.teleportOf(slot, from) !== this.teleportOf(slot, to);
    return isCut ? new Sample(timeline, baseTick, baseTick, baseTick, 1) : this;
  }
}
