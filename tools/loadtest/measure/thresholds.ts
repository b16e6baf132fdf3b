import { checkNumber } from '../../../shared/schema/options.ts';
import { show } from '../../../shared/schema/spec.ts';
import type { LoadtestReport, ThresholdResult } from './report.ts';

/** The parts of a distribution that a threshold can name. */
const RANKS = ['p50', 'p90', 'p99', 'p999', 'max'] as const;
/** The figures that are distributions. */
const SPREADS = ['joinMs', 'roundTripMs', 'confirmMs', 'snapshotGapMs', 'rollbackTicks', 'server.tickMs'] as const;
/** The figures that are single numbers. */
const FIGURES = [
  ...([
    'failedJoins',
    'disconnects',
    'lostSeats',
    'stateMismatches',
    'lateInputPercent',
    'mispredictionPercent',
  ] as const),
  ...(['bytesDownPerSecond', 'bytesUpPerSecond', 'server.meanTickMs', 'server.lateTickPercent'] as const),
  ...(['server.cpuPercent', 'server.residentMb', 'server.growthMbPerMinute'] as const),
  ...(['webSocketPercent', 'fallbacks'] as const),
];

/** A path to a figure of the report. */
type Name = `${(typeof SPREADS)[number]}.${(typeof RANKS)[number]}` | (typeof FIGURES)[number];

/** The most that each figure may be, by its path in the report. */
export type Thresholds = Partial<Record<Name, number>>;

const NAMES: readonly string[] = [...SPREADS.flatMap((name) => RANKS.map((rank) => `${name}.${rank}`)), ...FIGURES];

/** A plain run fails only for what no game could bear. A search is for play that is still good. */
export function defaultThresholds(snapshotMs: number, jitterMs: number, isSearch: boolean): Thresholds {
  const gapMs = isSearch ? 2 * snapshotMs : snapshotMs + 200;
  return {
    failedJoins: 0,
    disconnects: 0,
    stateMismatches: 0,
    'snapshotGapMs.p99': Math.ceil((gapMs + jitterMs) / 10) * 10,
    ...(isSearch && { lateInputPercent: 2 }),
  };
}

export function checkThresholds(thresholds: Thresholds): Thresholds {
  for (const [name, max] of Object.entries(thresholds)) {
    if (!NAMES.includes(name)) {
      const spreads = `${SPREADS.join(', ')}, each with .${RANKS.join(', .')}`;
      throw new TypeError(`${show(name)} can have no threshold. These can: ${FIGURES.join(', ')}; and ${spreads}.`);
    }
    checkNumber(`The threshold for ${name}`, max, 0, Infinity);
  }
  return thresholds;
}

type Figures = Omit<LoadtestReport, 'ok' | 'thresholds'>;

function figureAt(figures: Figures, name: string): number | null {
  // With predictions and no rollback among them, the depth is known: it is none.
  if (name.startsWith('rollbackTicks') && !figures.rollbackTicks && figures.mispredictionPercent !== null) return 0;
  const value = name.split('.').reduce<unknown>((at, key) => (at as Record<string, unknown> | null)?.[key], figures);
  return typeof value === 'number' ? value : null;
}

/** A generator in trouble can cause any figure but a state mismatch, so nothing else is held against the server then. */
export function judge(figures: Figures, thresholds: Thresholds): ThresholdResult[] {
  return Object.entries(thresholds)
    .filter(([, max]) => max !== Infinity)
    .map(([name, max]) => {
      const value = figureAt(figures, name);
      const isJudged = figures.valid || name === 'stateMismatches';
      return {
        name,
        max,
        value,
        result: !isJudged ? 'unjudged' : value !== null && value <= max ? 'passed' : 'failed',
      };
    });
}

export const describeThreshold = ({ name, max, value }: ThresholdResult): string =>
  value === null ? `${name} could not be measured` : `${name} is ${value}, over its limit of ${max}`;
