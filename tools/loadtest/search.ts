import { ConnectionError } from '../../shared/protocol/close.ts';
import type { LoadtestReport, SearchSummary } from './measure/report.ts';
import { describeThreshold } from './measure/thresholds.ts';
import type { Settings } from './options.ts';

/** A search ends when it has the answer to within this share, or one room. */
const PRECISION = 0.05;

/** Why a run is not ok, in words. */
export const reasonsOf = ({ invalidReasons, thresholds }: LoadtestReport): string[] => [
  ...invalidReasons,
  ...thresholds.filter(({ result }) => result === 'failed').map((each) => `${describeThreshold(each)}.`),
];

/** Doubles the players from one room until a trial fails, then halves the gap. It takes at most about 25 trials. */
export async function search(
  settings: Settings,
  trial: (players: number) => Promise<LoadtestReport>,
): Promise<LoadtestReport> {
  const { roomSize, players: ceiling } = settings;
  const trials: SearchSummary['trials'][number][] = [];
  let limitedBy: SearchSummary['limitedBy'] = 'ceiling';
  let [passed, failed] = [0, Infinity];
  let best: LoadtestReport | undefined;
  for (let players = Math.min(roomSize, ceiling); ; ) {
    let report: LoadtestReport;
    try {
      report = await trial(players);
    } catch (error) {
      // An earlier trial may have brought the server down. What was found until then still stands.
      if (!best || !(error instanceof ConnectionError)) throw error;
      trials.push({ players, result: 'failed', reason: error.message });
      return { ...best, ok: false, search: { players: passed, limitedBy: 'interruption', trials } };
    }
    const result = report.ok ? 'passed' : report.valid ? 'failed' : 'invalid';
    trials.push({ players, result, reason: reasonsOf(report).join(' ') });
    if (report.ok) [passed, best] = [players, report];
    else [failed, limitedBy] = [players, report.valid ? 'thresholds' : 'generator'];
    if (settings.signal?.aborted) limitedBy = 'interruption';

    // Whole rooms, unless even one is too many.
    const unit = passed >= roomSize ? roomSize : 1;
    players = failed === Infinity ? Math.min(2 * passed, ceiling) : Math.ceil((passed + failed) / 2 / unit) * unit;
    const isFound = players <= passed || players >= failed || failed - passed <= passed * PRECISION;
    // Wrong state is no matter of load, and must not be lost behind a smaller trial that passed.
    const isBroken = report.thresholds.some((each) => each.name === 'stateMismatches' && each.result === 'failed');
    if (isFound || isBroken || limitedBy === 'interruption') {
      const shown = (!isBroken && best) || report;
      return { ...shown, ok: shown.ok && limitedBy !== 'interruption', search: { players: passed, limitedBy, trials } };
    }
  }
}
