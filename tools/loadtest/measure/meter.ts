// What bots measure, in a form that adds up across bots, processes and seconds.
import { build, decodeFromCompressedBase64, encodeIntoCompressedBase64, type Histogram } from 'hdr-histogram-js';
import type { Percentiles } from './report.ts';

/** Histograms hold whole numbers, so each keeps its values in these parts of a unit. */
const PARTS = { joinMs: 1000, roundTripMs: 1000, confirmMs: 1000, snapshotGapMs: 1000, rollbackTicks: 1, lagMs: 1000 };
export const MAX_EXAMPLES = 10;

export type Measure = keyof typeof PARTS;
const MEASURES = Object.keys(PARTS) as Measure[];

const emptyCounts = () => ({
  joins: 0,
  failedJoins: 0,
  disconnects: 0,
  handovers: 0,
  lostSeats: 0,
  bytesIn: 0,
  bytesOut: 0,
  /** Summed over the bots: the time for which each was connected. */
  playerMs: 0,
  /** The part of that time on the WebSocket alone, as seen once in each reading. */
  webSocketMs: 0,
  fallbacks: 0,
  inputChecks: 0,
  lateInputs: 0,
  predictedSnapshots: 0,
  mispredictions: 0,
  stateChecks: 0,
  stateMismatches: 0,
  stalls: 0,
  cpuMs: 0,
});

export type Counts = ReturnType<typeof emptyCounts>;

/** A meter as it passes between processes. */
export type PackedMeter = Pick<Meter, 'counts' | 'closes' | 'mismatches' | 'errors'> & { histograms: string[] };

export const rounded = (value: number): number => Math.round(value * 100) / 100;

export class Meter {
  readonly counts = emptyCounts();
  readonly closes = new Map<string, number>();
  /** The first few state mismatches, in words. */
  readonly mismatches: string[] = [];
  /** The first few different reasons for which a bot was refused or cut off, in words. */
  readonly errors: string[] = [];
  private readonly histograms = Object.fromEntries(
    MEASURES.map((name) => [name, build({ numberOfSignificantValueDigits: 2, highestTrackableValue: 1e8 })]),
  ) as Record<Measure, Histogram>;

  static unpack({ histograms, ...rest }: PackedMeter): Meter {
    const meter = Object.assign(new Meter(), rest);
    for (const [at, name] of MEASURES.entries()) meter.histograms[name].add(decodeFromCompressedBase64(histograms[at]));
    return meter;
  }

  pack(): PackedMeter {
    const { counts, closes, mismatches, errors } = this;
    const histograms = MEASURES.map((name) => encodeIntoCompressedBase64(this.histograms[name]));
    return { counts, closes, mismatches, errors, histograms };
  }

  record(name: Measure, value: number): void {
    this.histograms[name].recordValue(Math.round(Math.max(0, value) * PARTS[name]));
  }

  /**
   * For what should happen once in every `interval`. A long wait also stands for the turns that it swallowed, so it
   * weighs by its length, and is not one sample among thousands.
   */
  recordWait(name: Measure, value: number, interval: number): void {
    const parts = PARTS[name];
    this.histograms[name].recordValueWithExpectedInterval(
      Math.round(Math.max(0, value) * parts),
      Math.round(interval * parts),
    );
  }

  noteClose(reason: string, count = 1): void {
    this.closes.set(reason, (this.closes.get(reason) ?? 0) + count);
  }

  noteExample(list: 'mismatches' | 'errors', text: string): void {
    if (this[list].length < MAX_EXAMPLES && !this[list].includes(text)) this[list].push(text);
  }

  add(other: Meter): this {
    for (const name of MEASURES) this.histograms[name].add(other.histograms[name]);
    for (const name of Object.keys(this.counts) as (keyof Counts)[]) this.counts[name] += other.counts[name];
    for (const [reason, count] of other.closes) this.noteClose(reason, count);
    for (const list of ['mismatches', 'errors'] as const) for (const text of other[list]) this.noteExample(list, text);
    return this;
  }

  percentiles(name: Measure): Percentiles | null {
    const histogram = this.histograms[name];
    if (histogram.totalCount === 0) return null;
    const at = (percentile: number) => rounded(histogram.getValueAtPercentile(percentile) / PARTS[name]);
    return { count: histogram.totalCount, p50: at(50), p90: at(90), p99: at(99), p999: at(99.9), max: at(100) };
  }
}
