import { grown } from '../../shared/ecs/storage/slots.ts';
import { HARD_STEERING } from '../session/clocks.ts';

/** How much faster or slower than real time an entity lives while it goes from one of a client's two times to the other. */
const EASING = 1 / 3;
/** A time that gains more than this for each tick of real time has not been steered: it has jumped. */
const MAX_PACE = 1.05 + HARD_STEERING;

/** Which time an entity is drawn at: the one behind the snapshots, the predicted one, or one of its own between them. */
export const DELAYED = 0;
export const PREDICTED = 1;
export const EASING_IN = 2;
export const EASING_OUT = 3;
export type Mode = typeof DELAYED | typeof PREDICTED | typeof EASING_IN | typeof EASING_OUT;

/** A time in ticks, and the tick beside it that structure is drawn from. Neither ever goes back. */
export interface DrawnTime {
  readonly time: number;
  readonly baseTick: number;
}

const UNKNOWN: DrawnTime = { time: -Infinity, baseTick: -Infinity };

/** The time at which each entity in the view is drawn, by its slot there. */
export class EntityTimes {
  modes = new Uint8Array(0);
  /** Those of this frame, and of the last. */
  delayed = UNKNOWN;
  predicted = UNKNOWN;
  lastDelayed = UNKNOWN;
  lastPredicted = UNKNOWN;
  /** The real time since the last frame. */
  elapsedTicks = 0;
  /** The entities that have a time of their own. */
  readonly easing = new Map<number, DrawnTime>();

  beginFrame(delayed: DrawnTime, predicted: DrawnTime, elapsedTicks: number): void {
    this.lastDelayed = this.delayed;
    this.lastPredicted = this.predicted;
    this.delayed = delayed;
    this.predicted = predicted;
    this.elapsedTicks = elapsedTicks;
  }

  /** Whether the client predicts an entity, though it may not have reached the predicted time yet. */
  isPredicted(slot: number): boolean {
    return this.modes[slot] === PREDICTED || this.modes[slot] === EASING_IN;
  }

  of(slot: number): DrawnTime {
    return this.easing.get(slot) ?? (this.modes[slot] === PREDICTED ? this.predicted : this.delayed);
  }

  /** For an entity that this frame has not moved on yet. */
  lastOf(slot: number): DrawnTime {
    return this.easing.get(slot) ?? (this.modes[slot] === PREDICTED ? this.lastPredicted : this.lastDelayed);
  }

  set(slot: number, mode: Mode, own?: DrawnTime): void {
    this.modes = grown(this.modes, slot + 1);
    this.modes[slot] = mode;
    if (own) this.easing.set(slot, own);
    else this.easing.delete(slot);
  }

  /** The next time of an entity on its way to the predicted time or the delayed one. It keeps up with that, and gains on it. */
  ease(last: number, isPredicted: boolean): number {
    const { delayed, predicted } = this;
    const target = (isPredicted ? predicted : delayed).time;
    const gap = (isPredicted ? this.lastPredicted : this.lastDelayed).time - last;
    const left = Math.sign(gap) * Math.max(0, Math.abs(gap) - EASING * this.elapsedTicks);
    const [least, most] = [Math.min(delayed.time, predicted.time), Math.max(delayed.time, predicted.time)];
    return Math.max(last, least, Math.min(most, target - left));
  }

  /** The time to hold the last frame against: its own or, if time has jumped since, the one that would have led up to now. */
  comparable(last: number, now: number, isEasing = false): number {
    const { elapsedTicks } = this;
    const isSteady = now >= last && now - last <= (MAX_PACE + (isEasing ? EASING : 0)) * elapsedTicks;
    return isSteady ? last : now - elapsedTicks;
  }
}
