import type { Timers } from '../../../shared/protocol/link.ts';
import type { Meter } from '../measure/meter.ts';

export const FRAME_MS = 1000 / 60;
/** Players' frames are not in step, so the bots take turns in this many groups. */
export const GROUPS = 4;
const BEAT_MS = FRAME_MS / GROUPS;
/** How long the bots' clocks and the sockets' backlogs get to recover from a stall. */
const RECOVERY_MS = 1000;

/** Runs the bots' frames, and watches its own lateness: that is the generator's, and must not pass for the server's. */
export class FrameLoop {
  private readonly timers: Timers;
  private readonly stallMs: number;
  private readonly meter: () => Meter;
  private readonly runGroup: (group: number) => void;
  private dueMs: number;
  private beats = 0;
  private recoveredMs = -Infinity;
  private cancel: () => void;

  constructor(timers: Timers, stallMs: number, meter: () => Meter, runGroup: (group: number) => void) {
    this.timers = timers;
    this.stallMs = stallMs;
    this.meter = meter;
    this.runGroup = runGroup;
    this.dueMs = timers.now();
    this.cancel = timers.after(0, () => this.beat());
  }

  /** Whether the generator has kept up for all of a span that ends now. */
  wasAwake(sinceMs: number, nowMs: number): boolean {
    // After a stall the sockets may be read before the next beat.
    return sinceMs >= this.recoveredMs && nowMs - this.dueMs <= this.stallMs;
  }

  /** Call before reading the meter too, or a stall at the very end would go unseen. */
  noticeStall(): void {
    const nowMs = this.timers.now();
    const lagMs = nowMs - this.dueMs;
    if (lagMs <= this.stallMs) return;
    this.meter().counts.stalls++;
    this.meter().recordWait('lagMs', lagMs, BEAT_MS);
    this.recoveredMs = nowMs + RECOVERY_MS;
    this.dueMs = nowMs;
  }

  stop(): void {
    this.cancel();
  }

  private beat(): void {
    const { timers } = this;
    this.noticeStall();
    const nowMs = timers.now();
    // Frames that were missed are not made up, as in a browser: each group runs once at most.
    const missed = Math.max(0, Math.floor((nowMs - this.dueMs) / BEAT_MS));
    for (let beat = 0; beat <= missed; beat++) {
      this.meter().record('lagMs', timers.now() - this.dueMs);
      if (beat < GROUPS) this.runGroup((this.beats + beat) % GROUPS);
      this.dueMs += BEAT_MS;
    }
    this.beats += missed + 1;
    this.cancel = timers.after(this.dueMs - timers.now(), () => this.beat());
  }
}
