/** Round trips that stay this far above the best are a queue. */
const MARGIN_MS = 60;
const WARY_MARGIN_MS = 15;
/** No game fills a path that is this quick, so delay on one is most likely a busy process. */
const NEAR_MS = 10;
const NEAR_MARGIN_MS = 250;
/** The margin grows by this many times the mean fall from one round trip to the next. Jitter makes those, and a queue does not. */
const JITTER_FACTOR = 8;
/** They must stay there for this long, or for less if they keep rising. A stall makes a few long ones, which end together. */
const STANDING_MS = 250;
const RISING_MS = 90;
const RISES = 3;
/** A route changes no more often than this. */
const ROUTE_MS = 5000;

/** Tells from round trips whether more is being sent than a path carries, in one direction or the other. */
export class QueueDetector {
  private bestMs = Infinity;
  private latestMs = 0;
  private smoothedMs = 0;
  private meanFallMs = 0;
  private reroutedMs = -Infinity;
  /** The present run of round trips that are over the margin. */
  private slow: { sinceMs: number; wasSudden: boolean; peakMs: number; rises: number } | undefined = undefined;

  /** Returns true if there is a queue. With `isWary`, the first sign of one is enough. */
  note(roundTripMs: number, isWary: boolean, nowMs: number): boolean {
    if (this.bestMs === Infinity) this.smoothedMs = roundTripMs;
    this.meanFallMs += (Math.max(0, this.latestMs - roundTripMs) - this.meanFallMs) / 16;
    this.latestMs = roundTripMs;
    this.bestMs = Math.min(this.bestMs, roundTripMs);
    const { bestMs, smoothedMs } = this;
    this.smoothedMs += (roundTripMs - smoothedMs) / 4;
    const leastMarginMs = bestMs < NEAR_MS ? NEAR_MARGIN_MS : isWary ? WARY_MARGIN_MS : MARGIN_MS;
    const marginMs = leastMarginMs + JITTER_FACTOR * this.meanFallMs;
    if (roundTripMs < bestMs + marginMs) {
      this.slow = undefined;
      return false;
    }
    this.slow ??= {
      sinceMs: nowMs,
      wasSudden: smoothedMs < bestMs + marginMs / 2,
      peakMs: roundTripMs,
      rises: 0,
    };
    const { slow } = this;
    if (roundTripMs >= slow.peakMs + marginMs / 4) {
      slow.peakMs = roundTripMs;
      slow.rises++;
    }
    const isRising = slow.rises >= RISES;
    if (nowMs - slow.sinceMs < (isRising ? RISING_MS : STANDING_MS)) return false;
    // A queue builds up. A delay that comes at once and grows no further is a longer route.
    if (isWary || isRising || !slow.wasSudden || nowMs - this.reroutedMs < ROUTE_MS) return true;
    this.bestMs = roundTripMs;
    this.reroutedMs = nowMs;
    return false;
  }
}
