// A load test in a terminal: while it runs, and when it is done.
import { printable } from '../../shared/replay/error.ts';
import type { LoadtestMoment, LoadtestReport, Percentiles } from '../loadtest/measure/report.ts';
import {
  counted,
  factsOf,
  figure,
  kilobytes,
  outcomeOf,
  RANKS,
  settingsOf,
  spreadsOf,
} from '../loadtest/output/words.ts';

const LABEL_WIDTH = 26;
const BARS = '▁▂▃▄▅▆▇';
const HISTORY = 24;
/** Where there is no terminal, a line is logged this often. */
const LOG_SECONDS = 5;

const row = (label: string, cells: string[]) =>
  `  ${label.padEnd(LABEL_WIDTH)}${cells.map((cell) => cell.padStart(9)).join('')}`;

export function describeReport(report: LoadtestReport): string {
  const { word, lines } = outcomeOf(report);
  const ranks = Object.keys(RANKS) as (keyof typeof RANKS)[];
  const blocks = [
    [`${report.game} at ${report.url}`, ...settingsOf(report).map((parts) => parts.join(', '))],
    report.search?.trials.map(({ players, result, reason }) =>
      `  ${counted(players, 'player').padEnd(16)}${result.padEnd(9)}${reason}`.trimEnd(),
    ) ?? [],
    [
      row('', Object.values(RANKS)),
      ...spreadsOf(report).map(([label, spread]) =>
        row(
          label,
          ranks.map((rank) => figure(spread?.[rank])),
        ),
      ),
    ],
    factsOf(report).map(([label, text]) => `  ${label.padEnd(18)}${text}`),
    [...report.mismatches, ...report.errors].map((text) => `  ${text}`),
    [
      row('Thresholds', ['measured', 'limit']),
      ...report.thresholds.map(
        ({ name, value, max, result }) => `${row(name, [figure(value), figure(max)])}  ${result}`,
      ),
    ],
    [`${word === 'passed' ? 'ok' : word.toUpperCase()}: ${lines[0]}`, ...lines.slice(1)],
  ];
  return blocks
    .filter((block) => block.length > 0)
    .map((block) => block.map(printable).join('\n'))
    .join('\n\n');
}

type Gauge = [
  label: string,
  trend: (at: LoadtestMoment) => number | null | undefined,
  text: (at: LoadtestMoment) => string,
];

const spread = (label: string, of: (at: LoadtestMoment) => Percentiles | null | undefined): Gauge => [
  label,
  (at) => of(at)?.p99,
  (at) => (of(at) ? `${figure(of(at)?.p50)} ms, 99% ${figure(of(at)?.p99)} ms` : '-'),
];

const GAUGES: Gauge[] = [
  ['Players', (at) => at.players, (at) => figure(at.players)],
  spread('Round trip', (at) => at.roundTripMs),
  spread('Confirmation', (at) => at.confirmMs),
  spread('Snapshot gap', (at) => at.snapshotGapMs),
  ['Late inputs', (at) => at.lateInputPercent, (at) => figure(at.lateInputPercent, '%')],
  ['Download', (at) => at.bytesDownPerSecond, (at) => `${kilobytes(at.bytesDownPerSecond)} a player`],
  spread('Server tick', (at) => at.server?.tickMs),
  ['Server CPU', (at) => at.server?.cpuPercent, (at) => figure(at.server?.cpuPercent, '%')],
  ['Server memory', (at) => at.server?.residentMb, (at) => figure(at.server?.residentMb, ' MB')],
  ['Generator busy', (at) => at.generator.busyPercent, (at) => figure(at.generator.busyPercent, '%')],
  spread('Generator lag', (at) => at.generator.lagMs),
];

function sparkline(values: (number | null | undefined)[]): string {
  const most = Math.max(...values.map((value) => value ?? 0)) || 1;
  return values
    .map((value) => (typeof value === 'number' ? BARS[Math.round(((BARS.length - 1) * value) / most)] : ' '))
    .join('');
}

/** Shows a run on standard error: redrawn in place in a terminal, or else as a line every few seconds. */
export class LiveDisplay {
  private readonly title: string;
  private readonly holdSeconds: number;
  private history: LoadtestMoment[] = [];
  private players = 0;
  private rampSeconds = 0;
  private logSeconds = 0;
  private drawnLines = 0;

  constructor(title: string, holdSeconds: number) {
    this.title = title;
    this.holdSeconds = holdSeconds;
  }

  show(moment: LoadtestMoment, players: number): void {
    // A search has begun its next trial.
    if (players !== this.players) [this.history, this.players, this.logSeconds] = [[], players, 0];
    this.history = [...this.history.slice(1 - HISTORY), moment];
    if (moment.phase === 'ramp') this.rampSeconds = moment.seconds;
    const held = Math.round(moment.seconds - this.rampSeconds);
    const stage =
      moment.phase === 'ramp'
        ? `ramping to ${figure(players)}`
        : `holding ${figure(players)}, ${held} of ${this.holdSeconds} s`;
    const { failedJoins, disconnects, stateMismatches } = moment;
    const faults = `failed joins ${failedJoins}, disconnects ${disconnects}, state mismatches ${stateMismatches}`;
    const { stderr } = process;
    if (stderr.isTTY && process.env.TERM !== 'dumb') {
      const gauges = GAUGES.map(
        ([label, trend, text]) =>
          `  ${label.padEnd(16)}${text(moment).padEnd(26)}${sparkline(this.history.map(trend))}`,
      );
      this.draw([`${this.title}: ${stage}`, '', ...gauges, '', `  ${faults}`, '  Ctrl-C ends the run with a report.']);
    } else if (moment.seconds >= this.logSeconds) {
      this.logSeconds = moment.seconds + LOG_SECONDS - 0.5;
      const gap = figure(moment.snapshotGapMs?.p99, ' ms');
      stderr.write(`${stage}: ${figure(moment.players)} connected, 99% snapshot gap ${gap}, ${faults}\n`);
    }
  }

  clear(): void {
    if (this.drawnLines > 0) this.draw([]);
  }

  /** Lines are cut to the window, since one that wrapped or scrolled away could not be drawn over. */
  private draw(lines: string[]): void {
    const { stderr } = process;
    const shown = lines
      .slice(0, (stderr.rows || 24) - 1)
      .map((line) => `${line.slice(0, (stderr.columns || 80) - 1)}\x1b[K\n`);
    stderr.write(`${this.drawnLines > 0 ? `\x1b[${this.drawnLines}F` : ''}${shown.join('')}\x1b[J`);
    this.drawnLines = shown.length;
  }
}
