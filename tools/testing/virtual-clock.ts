import type { Timers } from '../../shared/protocol/link.ts';
import { checkNumber } from '../../shared/schema/options.ts';

export const checkDuration = (durationMs: number): number => checkNumber('A duration', durationMs, 0, 1e12);

interface Timer {
  readonly dueMs: number;
  readonly call: () => void;
}

/** Time that moves only when asked, and then straight to the next timer. */
export class VirtualClock implements Timers {
  private nowMs = 0;
  /** The soonest last. Timers that are due together run in the order in which they were set. */
  private readonly timers: Timer[] = [];

  now(): number {
    return this.nowMs;
  }

  after(delayMs: number, call: () => void): () => void {
    const { timers } = this;
    // A wait too short to move the clock would never end, for code that waits until a time has come.
    const timer = { dueMs: this.nowMs + Math.max(0, delayMs) + 1e-6, call };
    let at = timers.length;
    while (at > 0 && timers[at - 1].dueMs <= timer.dueMs) at--;
    timers.splice(at, 0, timer);
    return () => {
      const index = timers.lastIndexOf(timer);
      if (index !== -1) timers.splice(index, 1);
    };
  }

  /** Runs timers until `durationMs` has passed, or until `isDone` after one of them. Returns whether it was done. */
  run(durationMs: number, isDone: () => boolean): boolean {
    const endMs = this.nowMs + durationMs;
    while (!isDone()) {
      const timer = this.timers.at(-1);
      if (!timer || timer.dueMs > endMs) {
        this.nowMs = endMs;
        return false;
      }
      this.timers.pop();
      this.nowMs = timer.dueMs;
      timer.call();
    }
    return true;
  }
}

/** One machine's timers, which can be kept from firing for a while. Its time goes on. */
export class PausableClock implements Timers {
  private readonly clock: Timers;
  private pausedUntilMs = 0;

  constructor(clock: Timers) {
    this.clock = clock;
  }

  now(): number {
    return this.clock.now();
  }

  pause(durationMs: number): void {
    this.pausedUntilMs = this.now() + checkDuration(durationMs);
  }

  after(delayMs: number, call: () => void): () => void {
    const { clock } = this;
    const fire = () => {
      // In short steps, so that a pause can be cut short.
      if (clock.now() < this.pausedUntilMs) cancel = clock.after(Math.min(100, this.pausedUntilMs - clock.now()), fire);
      else call();
    };
    let cancel = clock.after(delayMs, fire);
    return () => cancel();
  }
}
