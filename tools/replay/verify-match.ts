// A match that changed nodes, or was recovered after a crash, has a recording for each stretch of it.

import type { Blueprint } from '../../shared/game/blueprint.ts';
import type { Game } from '../../shared/game/game.ts';
import { blueprintOf } from '../../shared/game/game.ts';
import { areEqual, type RecordingSource } from '../../shared/replay/bytes.ts';
import { RecordingError } from '../../shared/replay/error.ts';
import { Playback } from '../../shared/replay/playback.ts';
import { Recording } from '../../shared/replay/recording.ts';
import { checkKeys } from '../../shared/schema/options.ts';
import { explain, firstDifference } from '../../shared/sim/difference.ts';
import { saveState } from '../../shared/sim/save.ts';
import { type VerifyOptions, type VerifyReport, verifyReplay } from './verify.ts';

/** What `verifyMatch` found. */
export interface MatchReport {
  /** Every part verifies, and each begins with the very state that the one before it had at that tick. */
  readonly ok: boolean;
  /** From the start of the first part to the end of the last. Ticks that a crash took back are not counted. */
  readonly ticks: number;
  /** In the order of the match. `source` is the part's index among those that were given. */
  readonly parts: readonly (VerifyReport & { readonly source: number })[];
  /** In words, each place where a part does not go on from the one before it. */
  readonly breaks: readonly string[];
}

/** Verifies the recordings of one match, given in any order, and that they join up. It rejects as `verifyReplay` does. */
export async function verifyMatch(
  game: Game,
  sources: readonly RecordingSource[],
  options: VerifyOptions = {},
): Promise<MatchReport> {
  checkKeys('verifyMatch', options, ['key', 'salvage', 'onProgress']);
  if (!Array.isArray(sources) || sources.length === 0)
    throw new TypeError("verifyMatch takes an array of a match's recordings, with at least one.");
  const opened: { source: number; recording: Recording }[] = [];
  for (const [source, each] of sources.entries())
    opened.push({ source, recording: await Recording.open(each, options) });
  const [{ recording: first }] = opened;
  if (opened.some(({ recording: { info } }) => info.seed !== first.info.seed || info.room !== first.info.room))
    throw new RecordingError('other-game', 'The recordings are of more than one match. Give those of one.');
  opened.sort(
    ({ recording: { info: a } }, { recording: { info: b } }) =>
      a.firstTick - b.firstTick || a.startedAtMs - b.startedAtMs,
  );

  const parts: MatchReport['parts'][number][] = [];
  const breaks: string[] = [];
  for (const [at, { source, recording }] of opened.entries()) {
    parts.push({ ...(await verifyReplay(game, sources[source], options)), source });
    const found =
      at > 0 && parts[at - 1].ok && (await findBreak(blueprintOf(game), opened[at - 1].recording, recording));
    if (found) breaks.push(found);
  }
  const ticks = parts[parts.length - 1].info.lastTick - parts[0].info.firstTick;
  return { ok: breaks.length === 0 && parts.every(({ ok }) => ok), ticks, parts, breaks };
}

async function findBreak(blueprint: Blueprint, before: Recording, after: Recording): Promise<string | undefined> {
  const { firstTick: tick } = after.info;
  const { lastTick } = before.info;
  if (tick > lastTick) return `Ticks ${lastTick + 1} to ${tick} are in none of the recordings.`;
  const [left, right] = [await Playback.start(blueprint, before, tick), await Playback.start(blueprint, after)];
  const [expected, actual] = [left.simulation.store, right.simulation.store];
  const where = `The part that starts at tick ${tick} does not go on from the one before it`;
  if (JSON.stringify(left.roster.seats) !== JSON.stringify(right.roster.seats))
    return `${where}: it has other players.`;
  if (areEqual(saveState(expected), saveState(actual))) return undefined;
  const difference = firstDifference(expected, actual, { changeTicks: true });
  return difference ? `${where}. ${explain(difference)}` : `${where}.`;
}
