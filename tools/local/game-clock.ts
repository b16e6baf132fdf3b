import type { Timers } from '../../shared/protocol/link.ts';

interface Timer {
  readonly dueMs: number;
  readonly call: () => void;
  /** Of the real timer, while the clock runs. */
  cancel?: () => void;
}

/** Real time that can be stopped. A room and its clients share one, so neither end notices a pause. */
export class GameClock implements Timers {
  private readonly real: Timers;
  private readonly timers = new Set<Timer>();
  /** The length of all pauses that are over. */
  private skippedMs = 0;
  private stoppedAtMs: number | undefined = undefined;

  constructor(real: Timers) {
    this.real = real;
  }

  now(): number {
    return this.at(this.real.now());
  }

  /** What this clock reads at a real time, such as a frame's timestamp. */
  at(realMs: number): number {
    return (this.stoppedAtMs ?? realMs) - this.skippedMs;
  }

  after(delayMs: number, call: () => void): () => void {
    const timer: Timer = { dueMs: this.now() + delayMs, call };
    this.timers.add(timer);
    if (this.stoppedAtMs === undefined) this.arm(timer);
    return () => {
      this.timers.delete(timer);
      timer.cancel?.();
    };
  }

  stop(): void {
    this.stoppedAtMs ??= this.real.now();
    for (const timer of this.timers) timer.cancel?.();
  }

  start(): void {
    if (this.stoppedAtMs === undefined) return;
    this.skippedMs += this.real.now() - this.stoppedAtMs;
    this.stoppedAtMs = undefined;
    for (const timer of this.timers) this.arm(timer);
  }

  private arm(timer: Timer): void {
    timer.cancel = this.real.after(timer.dueMs - this.now(), () => {
      this.timers.delete(timer);
      timer.call();
    });
  }
}
