import type { Layout } from '../../shared/ecs/storage/layout.ts';
import { grown, resized, SlotList, SlotSet } from '../../shared/ecs/storage/slots.ts';
import { addQuatOffset, quatOffset } from '../../shared/schema/vectors/arcs.ts';
import { DISCRETE, shortest } from './blender.ts';

/** After the smoothing time, e^-3 of an error is left: 5%. After three times as long, nothing is. */
const RATE = 3;
const LIFE = 3;
/** In codes. A jump this small is the rounding of a blend. */
const NEGLIGIBLE = 1e-7;

const listed = new SlotList();
const shownQuat = new Float64Array(4);

/** Hides one component's corrections behind offsets that fade. They are only drawn, and never reach a simulation. */
export class Smoothing {
  /** Laid out like the view's table. */
  offsets = new Float64Array(0);
  readonly fading = new SlotSet();
  private readonly layout: Layout;
  private readonly turns: Float64Array;
  private readonly smoothingMs: number;
  /** By slot: the time in which its offsets fall to 5%, and how long they have left. */
  private durationsMs = new Float64Array(0);
  private leftMs = new Float64Array(0);

  constructor(layout: Layout, turns: Float64Array, smoothingMs: number) {
    this.layout = layout;
    this.turns = turns;
    this.smoothingMs = smoothingMs;
  }

  reserve(slotCount: number): void {
    if (slotCount <= this.leftMs.length) return;
    this.leftMs = grown(this.leftMs, slotCount);
    this.durationsMs = resized(this.durationsMs, this.leftMs.length);
    this.offsets = resized(this.offsets, this.leftMs.length * this.turns.length);
  }

  /**
   * Notes that the numbers from `from` on were taken to be those in `believed`, and were those in `actual`. The offset
   * takes at least `waitMs` to fall to a third.
   */
  absorb(slot: number, believed: Float64Array, actual: Float64Array, from: number, waitMs: number): void {
    if (this.smoothingMs === 0) return;
    const { turns, offsets } = this;
    const at = slot * turns.length;
    let hasJumped = false;
    for (let index = 0; index < turns.length; index++) {
      const jump = believed[from + index] - actual[from + index];
      if (turns[index] === DISCRETE || jump - jump !== 0 || Math.abs(shortest(jump, turns[index])) < NEGLIGIBLE)
        continue;
      offsets[at + index] = shortest(offsets[at + index] + jump, turns[index]);
      hasJumped = true;
    }
    const { quats } = this.layout;
    for (let quat = 0; quat < quats.length; quat++) {
      const { spec, index } = quats[quat];
      if (!differ(believed, actual, from + index)) continue;
      addQuatOffset(spec, believed, from + index, offsets, at + index, shownQuat, 0);
      quatOffset(spec, shownQuat, 0, actual, from + index, offsets, at + index);
      hasJumped = true;
    }
    if (!hasJumped) return;
    this.fading.add(slot);
    this.durationsMs[slot] = Math.max(this.smoothingMs, RATE * waitMs);
    this.leftMs[slot] = LIFE * this.durationsMs[slot];
  }

  drop(slot: number): void {
    if (!this.fading.has(slot)) return;
    this.fading.delete(slot);
    this.offsets.fill(0, slot * this.turns.length, (slot + 1) * this.turns.length);
  }

  fade(elapsedMs: number): void {
    const { offsets, durationsMs, leftMs, smoothingMs } = this;
    const width = this.turns.length;
    const usual = Math.exp((-RATE * elapsedMs) / smoothingMs);
    const { items, length } = this.fading.listInto(listed);
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      const kept = durationsMs[slot] === smoothingMs ? usual : Math.exp((-RATE * elapsedMs) / durationsMs[slot]);
      for (let cell = slot * width; cell < (slot + 1) * width; cell++) offsets[cell] *= kept;
      leftMs[slot] -= elapsedMs;
      if (leftMs[slot] < 0) this.drop(slot);
    }
  }
}

function differ(a: Float64Array, b: Float64Array, from: number): boolean {
  for (let at = from; at < from + 4; at++) if (Math.abs(a[at] - b[at]) >= NEGLIGIBLE) return true;
  return false;
}
