/** After a longer stall the lost time is given up, since running it all at once would only cause the next stall. */
const MAX_CATCH_UP_MS = 250;

/** When each tick is due. Times are counted from one origin, so late timers never add up to drift. */
export class Pace {
  private readonly tickMs: number;
  private originTick: number;
  private originMs: number;

  constructor(tickMs: number, tick: number, nowMs: number) {
    this.tickMs = tickMs;
    this.originTick = tick;
    this.originMs = nowMs;
  }

  dueMs(tick: number): number {
    return this.originMs + (tick - this.originTick) * this.tickMs;
  }

  /** In ticks, with a fraction. */
  timeAt(nowMs: number): number {
    return this.originTick + (nowMs - this.originMs) / this.tickMs;
  }

  /** Call before catching up from `lastTick`. Returns the time that was given up. */
  forgiveStall(lastTick: number, nowMs: number): number {
    const lostMs = Math.max(0, nowMs - this.dueMs(lastTick + 1) - MAX_CATCH_UP_MS);
    this.originMs += lostMs;
    return lostMs;
  }
}
