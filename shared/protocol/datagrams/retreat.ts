/** Why a sender left datagrams: nothing came back, they made a queue, or they made one while it was repeating frames. */
export type Cause = 'silence' | 'queue' | 'repeats';

/** The rest grows with each retreat that comes within `SETTLED_MS` of the end of the last rest. */
const REST_AFTER_SILENCE = { firstMs: 1000, growth: 2, lastMs: 60_000 };
const REST_AFTER_QUEUE = { firstMs: 4000, growth: 15, lastMs: 300_000 };
const SETTLED_MS = 60_000;
/** The length of each stage of a ramp. First probes come ever more often, and then they grow, to stand in for repeats. */
const STAGE_MS = 8000;
const STAGES = { silence: 0, queue: 1, repeats: 2 };
/** Probes reach their full rate before the stage ends, which leaves time for a queue to show. */
const FULL_RATE_MS = 6000;
const MAX_PADDING_BYTES = 400;

/**
 * When a sender that has left datagrams may return. It rests, and then probes. After a queue, the probes ramp up to about
 * the load that datagrams would add, so that a path with no room for it shows a queue while that is still short.
 */
export class Retreat {
  cause: Cause = 'silence';
  restEndsMs = -Infinity;
  private restMs = 0;

  get rampEndsMs(): number {
    return this.restEndsMs + STAGES[this.cause] * STAGE_MS;
  }

  start(cause: Cause, leastMs: number, nowMs: number): void {
    const { firstMs, growth, lastMs } = cause === 'silence' ? REST_AFTER_SILENCE : REST_AFTER_QUEUE;
    const grownMs = nowMs - this.restEndsMs < SETTLED_MS ? growth * this.restMs : 0;
    this.restMs = Math.min(lastMs, Math.max(firstMs, leastMs, grownMs));
    this.restEndsMs = nowMs + this.restMs;
    this.cause = cause;
  }

  /** Whether it has begun within the last second, because of a queue. */
  isNews(nowMs: number): boolean {
    return this.cause !== 'silence' && nowMs < this.restEndsMs - this.restMs + 1000;
  }

  /** The share of their full rate at which probes go. With no ramp, it is half. */
  probeRate(nowMs: number): number {
    return nowMs < this.rampEndsMs ? Math.min(1, (nowMs - this.restEndsMs) / FULL_RATE_MS) : 0.5;
  }

  paddingBytes(nowMs: number): number {
    const share = nowMs < this.rampEndsMs ? (nowMs - this.restEndsMs) / STAGE_MS - 1 : 0;
    return Math.round(MAX_PADDING_BYTES * Math.max(0, share));
  }
}
