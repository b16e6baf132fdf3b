const WINDOW_MS = 250;
const MIN_TICKS_IN_WINDOW = 4;
/** The lightest of this many counts, so that one pause for garbage or a large join is not taken for overload. */
const WINDOWS = 3;
const TICK_SAMPLES = 64;
/** A process's first ticks run uncompiled, and say little of the later ones. */
const MIN_TICK_SAMPLES = 16;
/** Below this share of a core, measured loads differ mostly by noise, and nodes are compared by their rooms and players. */
const NOISE_FLOOR = 0.1;
/** So large that rooms and players only break ties between measured loads. */
const WEIGHT_OF_A_CORE = 1_000_000;

/**
 * How much of its thread a host uses, from 0 to 1. That is the time of its rooms' updates, and up to as much again of
 * the thread's other work, which is mostly reading their sockets. Beyond that, other work is not the rooms' doing.
 */
export class Load {
  private readonly tickMs: number;
  private readonly threadBusyMs: () => number;
  private readonly windows: { share: number; rooms: number }[] = [];
  private readonly tickCosts = new Float64Array(TICK_SAMPLES);
  private samples = 0;
  private rooms = 0;
  private window = { startMs: 0, threadMs: 0, updatesMs: 0, rooms: 0 };

  /** `threadBusyMs` is the running total of the thread's time at work, where the runtime tells it. */
  constructor(tickMs: number, threadBusyMs = () => 0) {
    this.tickMs = tickMs;
    this.threadBusyMs = threadBusyMs;
  }

  /** Rooms too new to have been measured count as the others' cheaper ticks do, or a burst of them would all get in. */
  get share(): number {
    const costs = this.tickCosts.slice(0, this.samples).sort();
    const perRoom = this.samples < MIN_TICK_SAMPLES ? 0 : costs[costs.length >> 2] / this.tickMs;
    const windows = this.windows.length < WINDOWS ? [...this.windows, { share: 0, rooms: 0 }] : this.windows;
    const shares = windows.map(({ share, rooms }) => share + (this.rooms - rooms) * perRoom);
    return Math.max(0, Math.min(1, ...shares));
  }

  /** The share, on the scale on which a room or a player weighs 1. */
  get weight(): number {
    return Math.round(Math.max(0, this.share - NOISE_FLOOR) * WEIGHT_OF_A_CORE);
  }

  /** Call whenever the number of rooms changes. */
  count(rooms: number, nowMs: number): void {
    const wasIdle = this.rooms === 0;
    this.rooms = rooms;
    if (rooms === 0) this.windows.length = 0;
    if (wasIdle) this.begin(nowMs);
  }

  updated(durationMs: number, ticks: number, nowMs: number): void {
    const { window, windows } = this;
    this.tickCosts[this.samples++ % TICK_SAMPLES] = durationMs / ticks;
    window.updatesMs += durationMs;
    const elapsedMs = nowMs - window.startMs;
    if (elapsedMs < Math.max(WINDOW_MS, MIN_TICKS_IN_WINDOW * this.tickMs)) return;
    const { updatesMs, threadMs, rooms } = window;
    const busyMs = Math.max(updatesMs, Math.min(this.threadBusyMs() - threadMs, 2 * updatesMs));
    if (windows.push({ share: busyMs / elapsedMs, rooms }) > WINDOWS) windows.shift();
    this.begin(nowMs);
  }

  private begin(startMs: number): void {
    this.window = { startMs, threadMs: this.threadBusyMs(), updatesMs: 0, rooms: this.rooms };
  }
}
