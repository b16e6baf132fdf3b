const CAPACITY = 64;
/** A sample this much better than all before it means that the route has changed, and they no longer count. */
const BREAK_MS = 100;
const MAX_SPREAD_MS = 30;
/** With fewer samples than this the spread is not known yet, and a guess stands in for it. */
const DOUBT_SAMPLES = 24;

/**
 * A delay that nearly all of the recent ones stay under: their 90th percentile, and half again of how far that is from
 * the median. A lone stall does not move it, as it would a maximum; jitter does, as it would not a mean.
 */
export class Estimate {
  /** The samples as they came, and by size. */
  private readonly samples: number[] = [];
  private readonly sorted: number[] = [];
  private doubtMs = 0;

  get valueMs(): number {
    const { sorted } = this;
    const { length } = sorted;
    const high = sorted[Math.ceil(length * 0.9) - 1];
    const spread = Math.min(MAX_SPREAD_MS, (high - sorted[length >> 1]) / 2);
    return high + Math.max(spread, this.doubtMs * (1 - length / DOUBT_SAMPLES));
  }

  add(sampleMs: number): void {
    const { samples, sorted } = this;
    if (sampleMs < sorted[0] - BREAK_MS) samples.length = sorted.length = 0;
    // The new sample takes the place of the oldest, or one at the end, and moves from there to its own.
    let at = samples.push(sampleMs) > CAPACITY ? sorted.indexOf(samples.shift() as number) : sorted.length;
    for (; at > 0 && sorted[at - 1] > sampleMs; at--) sorted[at] = sorted[at - 1];
    for (; at < sorted.length - 1 && sorted[at + 1] < sampleMs; at++) sorted[at] = sorted[at + 1];
    sorted[at] = sampleMs;
  }

  /** For a burst, which is one event however many samples it has. */
  replaceLast(sampleMs: number): void {
    const last = this.samples.pop();
    if (last !== undefined) this.sorted.splice(this.sorted.indexOf(last), 1);
    this.add(sampleMs);
  }

  /** Forgets all samples. Longer routes tend to jitter more, so the round trip sets the guess. */
  restart(roundTripMs: number): void {
    this.doubtMs = 20 + roundTripMs / 6;
    this.samples.length = this.sorted.length = 0;
  }
}
