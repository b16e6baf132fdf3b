// A report in words and rows, which the text and the page both show.
import type { LoadtestReport, Percentiles, SearchSummary } from '../measure/report.ts';
import { reasonsOf } from '../search.ts';

export const RANKS = { p50: 'median', p90: '90%', p99: '99%', p999: '99.9%', max: 'max' } as const;
const INPUTS = { game: "the game's bot", random: 'random inputs', recording: 'recorded inputs' };
const LIMITS: Record<SearchSummary['limitedBy'], string> = {
  thresholds: 'More did not.',
  generator: 'The load generator could not drive more, so the server may take more.',
  ceiling: 'That is the most that was to be tried, so the server may take more.',
  interruption: 'The search could not be finished.',
};

/** Three figures at least, and a dash for what was not measured. */
export function figure(value: number | null | undefined, unit = ''): string {
  if (value === null || value === undefined) return '-';
  const size = Math.abs(value);
  return value.toLocaleString('en-US', { maximumFractionDigits: size >= 100 ? 0 : size >= 10 ? 1 : 2 }) + unit;
}

export const counted = (count: number, noun: string): string => `${figure(count)} ${noun}${count === 1 ? '' : 's'}`;
export const kilobytes = (bytes: number | null): string => figure(bytes && bytes / 1000, ' kB/s');

export function outcomeOf(report: LoadtestReport): { word: 'passed' | 'failed' | 'invalid'; lines: string[] } {
  const { ok, valid, search, players, seconds, thresholds } = report;
  const word = ok ? 'passed' : valid ? 'failed' : 'invalid';
  const lines = reasonsOf(report);
  if (!valid) lines.push('So its timings say nothing of the server, and are not judged.');
  if (search?.players)
    lines.unshift(`${counted(search.players, 'player')} met the thresholds. ${LIMITS[search.limitedBy]}`);
  else if (search) lines.unshift('No number of players met the thresholds.');
  else if (ok)
    lines.push(
      `${counted(players, 'player')} held for ${figure(seconds, ' s')}, within ${counted(thresholds.length, 'threshold')}.`,
    );
  return { word, lines };
}

/** Those of the load, and those of the bots. */
export function settingsOf({ settings, seconds }: LoadtestReport): string[][] {
  const { players, roomSize, bots, churnPerSecond, latencyMs, jitterMs, lossPercent, burstMs, workers } = settings;
  const load = [
    `${counted(players, 'player')} ${settings.room ? `who join ${settings.room}` : `in ${counted(Math.ceil(players / roomSize), 'room')}`}`,
    `${figure(seconds, ' s')} held`,
    latencyMs + jitterMs > 0 ? `${latencyMs} ± ${jitterMs} ms added` : '',
    lossPercent > 0 ? `${lossPercent}% lost${burstMs > 0 ? ` in bursts of ${burstMs} ms` : ''}` : '',
    settings.datagrams ? 'datagrams' : '',
    churnPerSecond > 0 ? `${churnPerSecond} replaced a second` : '',
  ];
  const mix = [
    ...Object.entries(bots).map(([clientKind, count]) => (count > 0 ? `${figure(count)} ${clientKind}` : '')),
    INPUTS[settings.inputs],
    workers > 0 ? counted(workers, 'worker') : '',
    `seed ${settings.seed}`,
  ];
  return [load.filter(Boolean), mix.filter(Boolean)];
}

export const spreadsOf = (report: LoadtestReport): [label: string, spread: Percentiles | null][] => [
  ['Join, ms', report.joinMs],
  ['Round trip, ms', report.roundTripMs],
  ['Input to confirmation, ms', report.confirmMs],
  ['Snapshot gap, ms', report.snapshotGapMs],
  ['Rollback depth, ticks', report.rollbackTicks],
  ['Server tick, ms at most', report.server?.tickMs ?? null],
  ['Generator lag, ms', report.generator.lagMs],
];

function serverFactsOf({ server, metricsError }: LoadtestReport): [string, string][] {
  const unread: [string, string][] = metricsError
    ? [['Server metrics', `${metricsError}. Behind a proxy, give the server's own address to --metrics.`]]
    : [];
  if (!server) return unread;
  const { cpuPercent, meanTickMs, lateTickPercent, firstResidentMb, residentMb, growthMbPerMinute: growth } = server;
  const trend = growth === null ? '' : `; ${growth > 0 ? '+' : ''}${figure(growth)} MB a minute in the second half`;
  return [
    [
      'Server load',
      `${figure(cpuPercent, '%')} of a core; mean tick ${figure(meanTickMs, ' ms')}; ${figure(lateTickPercent, '%')} of ticks late`,
    ],
    ['Server memory', `${figure(firstResidentMb)} to ${figure(residentMb, ' MB')} resident${trend}`],
    ...unread,
  ];
}

function datagramFactsOf({ settings, webSocketPercent, fallbacks }: LoadtestReport): [string, string][] {
  if (!settings.datagrams) return [];
  const share = figure(webSocketPercent === null ? null : 100 - webSocketPercent, '%');
  const hint = webSocketPercent === 100 ? '. Does the server take them, and can its UDP port be reached?' : '';
  return [['Datagrams', `${share} of the players' time; ${counted(fallbacks, 'fallback')}${hint}`]];
}

export function factsOf(report: LoadtestReport): [label: string, text: string][] {
  const { generator, stateChecks, stateMismatches, mispredictionPercent } = report;
  const closes = Object.entries(report.closes).map(([reason, count]) => `${figure(count)} ${reason}`);
  return [
    [
      'Players',
      `${figure(report.players)} at once; ${counted(report.joins, 'join')}, ${figure(report.failedJoins)} failed; ${counted(report.disconnects, 'disconnect')}`,
    ],
    ...(report.disconnects + report.handovers > 0
      ? [['Seats', `${figure(report.lostSeats)} lost; ${counted(report.handovers, 'handover')}`] as [string, string]]
      : []),
    ['Closes', closes.join(', ') || 'none'],
    ['Bytes a player', `${kilobytes(report.bytesDownPerSecond)} down, ${kilobytes(report.bytesUpPerSecond)} up`],
    ...datagramFactsOf(report),
    ['Late inputs', figure(report.lateInputPercent, '%')],
    ['Mispredictions', mispredictionPercent === null ? '-' : `${figure(mispredictionPercent, '%')} of snapshots`],
    [
      'State mismatches',
      stateChecks === 0
        ? 'not checked: no two bots had one entity at one tick'
        : `${figure(stateMismatches)} in ${counted(stateChecks, 'comparison')}`,
    ],
    ...serverFactsOf(report),
    [
      'Generator load',
      `${figure(generator.cpuPercent, '%')} of a core; ${figure(generator.busyPercent, '%')} busy; ${counted(generator.stalls, 'stall')}`,
    ],
  ];
}
