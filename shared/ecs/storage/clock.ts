import type { Branded } from '../../schema/types.ts';

/** The wrapping 32-bit stamp on a value. Not a tick: each tick spans several. */
export type ChangeTick = Branded<'ChangeTick'>;

/** All stored change ticks are scanned each time the clock has moved this far. */
export const CHECK_TICK_THRESHOLD = 518_400_000;

/** Older changes count as this old. The rest of the range is slack, in which a stamp can wait for the next scan. */
export const MAX_CHANGE_AGE = 0xffff_ffff - (2 * CHECK_TICK_THRESHOLD - 1);

/** Not a change tick: the last run of a system that has never run, and a gate that no stamp equals. */
export const NEVER = -1;

/**
 * A world's time. A change tick is `tick × stride + phase`, so it is the same on the server, on a client and in a
 * resimulation, whichever systems ran. Phase 0 is for what comes from outside; system `i` runs in phase `2i + 1`,
 * and its commands are applied in phase `2i + 2`.
 */
export class Clock {
  readonly stride: number;
  /** In schedule order. A client has null for those of the server alone. */
  readonly systemNames: readonly (string | null)[];
  /** The tick that is running or, between ticks, the last that ran. */
  tick = 0;
  phase = 0;
  /** The stamp that a write gets now. */
  now = 0;
  /** What "changed" is relative to: the running system's last run or, outside systems, the start of `tick`. */
  lastRun = NEVER;
  /**
   * A value that already has this stamp has been journalled and announced, so writing it again is free. It is `now`
   * while a system runs, until someone takes the announcements; otherwise NEVER.
   */
  gate = NEVER;

  constructor(systemNames: readonly (string | null)[]) {
    this.systemNames = systemNames;
    this.stride = 2 * systemNames.length + 1;
  }

  /** The tick that a write counts towards: between two ticks, the next. */
  get tickOfWrites(): number {
    return this.phase === this.stride ? this.tick + 1 : this.tick;
  }

  stampAt(tick: number, phase: number): number {
    return (Math.imul(tick, this.stride) + phase) >>> 0;
  }

  /** Moves to a phase of the current tick. Phase `stride` is the time after it, which is phase 0 of the next. */
  enter(phase: number): void {
    this.phase = phase;
    this.now = this.stampAt(this.tick, phase);
    this.lastRun = this.stampAt(this.tick, -1);
    this.gate = NEVER;
  }

  age(stamp: number): number {
    return Math.min((this.now - stamp) >>> 0, MAX_CHANGE_AGE);
  }

  /** The stamp, moved forward if it is older than the greatest age. */
  clamp(stamp: number): number {
    return (this.now - this.age(stamp)) >>> 0;
  }

  /** Stamps of the greatest age can differ and mean the same, if they were scanned at different times. */
  isSame(a: number, b: number): boolean {
    return a === b || ((this.now - a) >>> 0 >= MAX_CHANGE_AGE && (this.now - b) >>> 0 >= MAX_CHANGE_AGE);
  }

  isNewer(stamp: number, than: number = this.lastRun): boolean {
    return than === NEVER || this.age(stamp) < this.age(than);
  }

  /** The index of the system that made a stamp, or -1 if it came from outside or is too old to tell. */
  systemAt(stamp: number): number {
    const age = this.age(stamp);
    const phase = (((this.phase - age) % this.stride) + this.stride) % this.stride;
    return age === MAX_CHANGE_AGE ? -1 : (phase - 1) >> 1;
  }

  /** Whether a scan falls due on the way from the current tick to `tick`. */
  crossesThreshold(tick: number): boolean {
    const period = Math.floor(CHECK_TICK_THRESHOLD / this.stride);
    return Math.floor(tick / period) > Math.floor(this.tick / period);
  }
}
