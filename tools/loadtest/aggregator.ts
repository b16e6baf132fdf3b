import type { Blueprint } from '../../shared/game/blueprint.ts';
import { countKinds } from './bot-mix.ts';
import type { Reading } from './bots/swarm.ts';
import { Meter, rounded } from './measure/meter.ts';
import { loadBetween, type Scrape } from './measure/metrics.ts';
import type { GeneratorLoad, LoadtestMoment, LoadtestReport, ServerSummary } from './measure/report.ts';
import { judge } from './measure/thresholds.ts';
import type { Settings } from './options.ts';

/** A process that is busier than this queues its work, and its own delay is in every figure. */
const MAX_BUSY_PERCENT = 95;
/** A process that has the processor for less of its busy time than this is waiting its turn for it. */
const STARVED_SHARE = 0.7;
const MIN_TREND_SECONDS = 10;

const ratio = (part: number, whole: number, scale: number) => (whole > 0 ? rounded((scale * part) / whole) : null);

function playOf(meter: Meter) {
  const { counts } = meter;
  return {
    roundTripMs: meter.percentiles('roundTripMs'),
    confirmMs: meter.percentiles('confirmMs'),
    snapshotGapMs: meter.percentiles('snapshotGapMs'),
    bytesDownPerSecond: ratio(counts.bytesIn, counts.playerMs, 1000),
    bytesUpPerSecond: ratio(counts.bytesOut, counts.playerMs, 1000),
    lateInputPercent: ratio(counts.lateInputs, counts.inputChecks, 100),
    mispredictionPercent: ratio(counts.mispredictions, counts.predictedSnapshots, 100),
  };
}

/** `busyMs` has an entry for each process. */
const generatorOf = (meter: Meter, busyMs: readonly number[], durationMs: number): GeneratorLoad => ({
  lagMs: meter.percentiles('lagMs'),
  busyPercent: Math.min(100, ratio(Math.max(0, ...busyMs), durationMs, 100) ?? 0),
  cpuPercent: ratio(meter.counts.cpuMs, durationMs, 100) ?? 0,
  stalls: meter.counts.stalls,
});

/** By least squares. The first half is left out, since a heap grows to its working size before it is flat. */
function growthOf(hold: readonly LoadtestMoment[]): number | null {
  const points = hold
    .slice(Math.max(0, (hold.length >> 1) - 1))
    .flatMap(({ seconds, server }) => (server?.residentMb ? [{ x: seconds, y: server.residentMb }] : []));
  if (points.length < 2 || points[points.length - 1].x - points[0].x < MIN_TREND_SECONDS - 0.5) return null;
  const sum = (of: (point: { x: number; y: number }) => number) => points.reduce((all, point) => all + of(point), 0);
  const middle = sum(({ x }) => x) / points.length;
  return rounded((60 * sum(({ x, y }) => (x - middle) * y)) / sum(({ x }) => (x - middle) ** 2));
}

/** Adds up the readings of one run, and makes its report. */
export class Aggregator {
  private readonly startedAt = new Date().toJSON();
  private readonly timeline: LoadtestMoment[] = [];
  private readonly whole = new Meter();
  private readonly hold = new Meter();
  private readonly holdBusyMs: number[] = [];
  private holdMs = 0;
  private elapsedMs = 0;
  private scrape: Scrape | undefined;
  /** The first and last of the hold. */
  private holdScrapes: [from: Scrape, to: Scrape] | undefined = undefined;

  constructor(scrape: Scrape | undefined) {
    this.scrape = scrape;
  }

  /** Takes a reading from each process. */
  enter(phase: LoadtestMoment['phase'], elapsedMs: number, readings: Reading[], scrape: Scrape | undefined) {
    const meter = readings.reduce((sum, reading) => sum.add(reading.meter), new Meter());
    const busyMs = readings.map((reading) => reading.busyMs);
    const durationMs = elapsedMs - this.elapsedMs;
    const { failedJoins, disconnects, stateMismatches } = this.whole.add(meter).counts;
    if (phase === 'hold') {
      this.hold.add(meter);
      this.holdMs += durationMs;
      for (const [at, ms] of busyMs.entries()) this.holdBusyMs[at] = (this.holdBusyMs[at] ?? 0) + ms;
      if (scrape) this.holdScrapes = [this.holdScrapes?.[0] ?? this.scrape ?? scrape, scrape];
    }
    const moment: LoadtestMoment = {
      seconds: rounded(elapsedMs / 1000),
      phase,
      players: readings.reduce((sum, { players }) => sum + players, 0),
      ...playOf(meter),
      ...{ failedJoins, disconnects, stateMismatches },
      generator: generatorOf(meter, busyMs, durationMs),
      server: scrape ? loadBetween(this.scrape ?? scrape, scrape) : null,
    };
    this.timeline.push(moment);
    this.elapsedMs = elapsedMs;
    this.scrape = scrape ?? this.scrape;
    return moment;
  }

  /** `loss` says what became of a worker, if that ended the run. */
  report({ definition }: Blueprint, settings: Settings, metricsError: string | null, loss?: string): LoadtestReport {
    const { whole, hold, timeline } = this;
    const { joins, failedJoins, disconnects, handovers, lostSeats, stateChecks, stateMismatches, stalls } =
      whole.counts;
    const { players, roomSize, churnPerSecond, workers, seed } = settings;
    const generator = { ...generatorOf(hold, this.holdBusyMs, this.holdMs), stalls };
    const invalidReasons = [...(loss ? [loss] : []), ...this.faultsOf(generator, settings)];
    const figures = {
      valid: invalidReasons.length === 0,
      players: timeline.reduce((most, moment) => Math.max(most, moment.players), 0),
      invalidReasons,
      game: definition.name,
      url: settings.url.split('?')[0],
      startedAt: this.startedAt,
      seconds: rounded(this.holdMs / 1000),
      settings: {
        ...{ players, roomSize, bots: countKinds(settings), churnPerSecond, workers, seed, ...settings.connect.link },
        room: settings.room ?? null,
        inputs: settings.recording === undefined ? settings.bot : ('recording' as const),
        tickRate: definition.tickRate,
      },
      joinMs: whole.percentiles('joinMs'),
      ...playOf(hold),
      webSocketPercent: ratio(hold.counts.webSocketMs, hold.counts.playerMs, 100),
      fallbacks: whole.counts.fallbacks,
      rollbackTicks: hold.percentiles('rollbackTicks'),
      ...{
        joins,
        failedJoins,
        disconnects,
        handovers,
        lostSeats,
        closes: Object.fromEntries(whole.closes),
        errors: whole.errors,
      },
      ...{ stateChecks, stateMismatches, mismatches: whole.mismatches },
      generator,
      server: this.serverSummary(),
      metricsError,
      search: null,
      timeline,
    };
    const thresholds = judge(figures, settings.thresholds);
    const ok = figures.valid && thresholds.every(({ result }) => result === 'passed');
    return { ok, thresholds, ...figures };
  }

  private faultsOf(
    { lagMs, busyPercent, cpuPercent, stalls }: GeneratorLoad,
    { maxLagMs, signal }: Settings,
  ): string[] {
    const longestMs = Math.round(this.whole.percentiles('lagMs')?.max ?? 0);
    const remedy =
      cpuPercent < STARVED_SHARE * busyPercent
        ? `It got only ${Math.round(cpuPercent)}% of a core, so something else is using this machine.`
        : 'Give it more workers or a machine of its own, or let fewer bots predict and decode.';
    const faults = [];
    if (signal?.aborted) faults.push('The run was interrupted.');
    if (stalls > 0)
      faults.push(`The load generator stalled ${stalls === 1 ? 'for' : `${stalls} times, for up to`} ${longestMs} ms.`);
    if (busyPercent > MAX_BUSY_PERCENT)
      faults.push(`The load generator was saturated: it was busy ${Math.round(busyPercent)}% of the time. ${remedy}`);
    else if (stalls === 0 && lagMs && lagMs.p99 > maxLagMs)
      faults.push(`The load generator lagged: 1% of its frames were ${lagMs.p99} ms late or more. ${remedy}`);
    return faults;
  }

  private serverSummary(): ServerSummary | null {
    if (!this.holdScrapes) return null;
    const [from, to] = this.holdScrapes;
    const hold = this.timeline.filter(({ phase }) => phase === 'hold');
    const longestMs = hold.reduce((most, { server }) => Math.max(most, server?.tickMs?.max ?? 0), 0);
    return {
      ...loadBetween(from, to, longestMs),
      firstResidentMb: loadBetween(from, from).residentMb,
      growthMbPerMinute: growthOf(hold),
    };
  }
}
