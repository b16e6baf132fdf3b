// What rooms and sessions need of the outside. Real sockets and timers stand behind these, or virtual ones in tests.
import type { Random } from '../math/random.ts';
import { checkNumber } from '../schema/options.ts';

const MAX_DELAY_MS = 60_000;

export interface Timers {
  /** Milliseconds on a clock that never goes back. */
  now(): number;
  /** Returns a function that cancels the call. */
  after(delayMs: number, call: () => void): () => void;
}

/** The part of the global object, in Node or a browser, that real timers need. */
interface Platform<Handle> {
  readonly performance: { now(): number };
  setTimeout(call: () => void, delayMs: number): Handle;
  clearTimeout(handle: NoInfer<Handle>): void;
}

export const platformTimers = <Handle>(platform: Platform<Handle>): Timers => ({
  now: () => platform.performance.now(),
  after(delayMs, call) {
    const handle = platform.setTimeout(call, Math.max(0, Math.ceil(delayMs)));
    return () => platform.clearTimeout(handle);
  },
});

/** A made-up bad connection. Both are of the round trip: each direction gets half. */
export interface LinkConditions {
  latencyMs: number;
  /** The round trip varies evenly by up to this much either way. */
  jitterMs: number;
}

/** Holds back what passes in one direction. As on TCP nothing is lost or overtaken: a slow item delays those behind it. */
export class DelayLine {
  private readonly timers: Timers;
  private readonly conditions: LinkConditions;
  private readonly random: Random;
  private readonly queue: { dueMs: number; deliver: () => void }[] = [];
  private stalledUntilMs = -Infinity;
  private cancel: (() => void) | undefined = undefined;

  /** `conditions` is read for each item, so it can be changed at any time. */
  constructor(timers: Timers, conditions: LinkConditions, random: Random) {
    this.timers = timers;
    this.conditions = conditions;
    this.random = random;
  }

  /** With nothing to wait for and `isEager`, the item is delivered before this returns. */
  push(deliver: () => void, isEager = false): void {
    const latencyMs = checkNumber('link.latencyMs', this.conditions.latencyMs, 0, MAX_DELAY_MS);
    const jitterMs = checkNumber('link.jitterMs', this.conditions.jitterMs, 0, MAX_DELAY_MS);
    const delayMs = Math.max(0, latencyMs + (jitterMs > 0 ? this.random.range(-jitterMs, jitterMs) : 0)) / 2;
    if (isEager && delayMs === 0 && this.queue.length === 0) return deliver();
    this.queue.push({ dueMs: this.timers.now() + delayMs, deliver });
    this.arm();
  }

  /** Lets nothing through for a while. A later call replaces an earlier one. */
  stall(durationMs: number): void {
    this.stalledUntilMs = this.timers.now() + durationMs;
    this.cancel?.();
    this.cancel = undefined;
    this.arm();
  }

  /** Delivers all that is held back, now. */
  flush(): void {
    while (this.queue.length > 0) this.queue.shift()?.deliver();
    this.clear();
  }

  clear(): void {
    this.queue.length = 0;
    this.stall(0);
  }

  private arm(): void {
    if (this.cancel || this.queue.length === 0) return;
    const dueMs = Math.max(this.queue[0].dueMs, this.stalledUntilMs);
    this.cancel = this.timers.after(dueMs - this.timers.now(), () => {
      this.cancel = undefined;
      const nowMs = Math.max(dueMs, this.timers.now());
      try {
        while (this.queue.length > 0 && Math.max(this.queue[0].dueMs, this.stalledUntilMs) <= nowMs)
          this.queue.shift()?.deliver();
      } finally {
        this.arm();
      }
    });
  }
}
