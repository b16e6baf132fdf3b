const CAPACITY = 64;
/** A sample this much better than all before it means that the route has changed, and they no longer count. */
const BREAK_MS = 100;
const MAX_SPREAD_MS = 30;
/** With fewer samples than this the spread is not known yet, and a guess stands in for it. */
const DOUBT_SAMPLES = 24;

const sorted = new Float64Array(CAPACITY);

/**
 * A delay that nearly all of the recent ones stay under: their 90th percentile, and half again of how far that is from
 * the median. A lone stall does not move it, as it would a maximum; jitter does, as it would not a mean.
 */
export class Estimate {
  private readonly samples: number[] = [];
  private doubtMs = 0;
  private cachedMs: number | undefined = undefined;

  get valueMs(): number {
    this.cachedMs ??= this.compute();
    return this.cachedMs;
  }

  add(sampleMs: number): void {
    const { samples } = this;
    if (samples.every((each) => sampleMs < each - BREAK_MS)) samples.length = 0;
    if (samples.push(sampleMs) > CAPACITY) samples.shift();
    this.cachedMs = undefined;
  }

  /** For a burst, which is one event however many samples it has. */
  replaceLast(sampleMs: number): void {
    this.samples.pop();
    this.add(sampleMs);
  }

  /** Forgets all samples. Longer routes tend to jitter more, so the round trip sets the guess. */
  restart(roundTripMs: number): void {
    this.doubtMs = 20 + roundTripMs / 6;
    this.samples.length = 0;
  }

  private compute(): number {
    const { length } = this.samples;
    sorted.set(this.samples);
    sorted.subarray(0, length).sort();
    const high = sorted[Math.ceil(length * 0.9) - 1];
    const spread = Math.min(MAX_SPREAD_MS, (high - sorted[length >> 1]) / 2);
    return high + Math.max(spread, this.doubtMs * (1 - length / DOUBT_SAMPLES));
  }
}
