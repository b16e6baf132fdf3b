import { SystemError } from '../../shared/ecs/schedule/runner.ts';
import type { Game } from '../../shared/game/game.ts';
import { blueprintOf } from '../../shared/game/game.ts';
import { areEqual, type RecordingSource } from '../../shared/replay/bytes.ts';
import { printable } from '../../shared/replay/error.ts';
import { Playback } from '../../shared/replay/playback.ts';
import { type OpenOptions, Recording, type RecordingInfo } from '../../shared/replay/recording.ts';
import { Roster } from '../../shared/replay/roster.ts';
import { checkKeys } from '../../shared/schema/options.ts';
import { type Difference, explain, firstDifference } from '../../shared/sim/difference.ts';
import { saveState } from '../../shared/sim/save.ts';
import { deduceDifference } from './deduce.ts';
import type { OnProgress } from './progress.ts';
import { restartFromKeyframes } from './restarts.ts';

/** Where a replay left its recording. */
export interface Divergence {
  /** The first tick that differs. */
  readonly tick: number;
  /** The components that differ at `componentsTick`, up to half a second later. */
  readonly components: readonly string[];
  /** The tick at which `components` were compared, or null if the recording has none. */
  readonly componentsTick: number | null;
  /** At `tick` itself if a single value is off, or else at the next keyframe, if there is one that shows it. */
  readonly difference: Difference | null;
  /** All this in words. */
  readonly message: string;
}

/** What `verifyReplay` found. */
export interface VerifyReport {
  /** The replay did all that the match did. */
  readonly ok: boolean;
  /** How many ticks matched. */
  readonly ticks: number;
  /** What the recording says of itself. */
  readonly info: RecordingInfo;
  /** The ways in which the game's definition is not the recorded one. They are no failure in themselves. */
  readonly gameDifferences: readonly string[];
  /** Null if `ok`. */
  readonly divergence: Divergence | null;
  /** What the replay threw. If the room died of the same, the recording is true and `ok` holds. */
  readonly thrown: SystemError | null;
}

/** How `verifyReplay` opens the file. */
export interface VerifyOptions extends OpenOptions {
  /** Told the ticks done, and the ticks in all. A tick that is played twice counts as half each time. */
  onProgress?: OnProgress;
}

/**
 * Simulates a recording again from its start and from each keyframe, and compares every tick and keyframe. It rejects
 * with a `RecordingError` if the file is damaged, is another game's, or holds a value that no server would have let in.
 */
export async function verifyReplay(
  game: Game,
  source: RecordingSource,
  options: VerifyOptions = {},
): Promise<VerifyReport> {
  checkKeys('verifyReplay', options, ['key', 'salvage', 'onProgress']);
  const playback = await Playback.start(blueprintOf(game), await Recording.open(source, options));
  const { info } = playback.recording;
  let divergence: Divergence | null = null;
  let thrown: SystemError | null = null;
  const [length, passes] = [info.lastTick - info.firstTick, playback.fit.canLoad ? 2 : 1];
  const progressOf = (pass: number) => (tick: number) =>
    options.onProgress?.(Math.floor((pass * length + tick - info.firstTick) / passes), length);
  try {
    divergence = await playThrough(playback, progressOf(0));
    if (!divergence) runFatalTick(playback);
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    thrown = error;
  }
  divergence ??= compareFailures(info, thrown);
  const failure = !divergence && passes === 2 && (await restartFromKeyframes(playback, progressOf(1)));
  if (failure) {
    const { tick, message, difference } = failure;
    divergence = { ...divergenceAt(difference?.tick ?? tick, message, difference), tick };
  }
  const ticks = Math.max(0, (divergence ? divergence.tick - 1 : info.lastTick) - info.firstTick);
  return { ok: !divergence, ticks, info, gameDifferences: playback.fit.differences, divergence, thrown };
}

async function playThrough(playback: Playback, onTick: (tick: number) => void): Promise<Divergence | null> {
  for (;;) {
    const cue = await playback.cue();
    const atKeyframe = isAtKeyframe(playback) && compareKeyframe(playback);
    if (atKeyframe) return atKeyframe;
    if (!cue) return null;
    playback.simulation.advance(cue.frame);
    playback.settle();
    if (playback.divergedAt !== undefined) return narrowDown(playback, cue.checksum, cue.parts);
    if (cue.parts.length > 0) onTick(cue.tick);
  }
}

const isAtKeyframe = ({ keyframe, tick, fit }: Playback) => fit.canLoad && keyframe.tick === tick;

const divergenceAt = (tick: number, message: string, difference: Difference | null = null): Divergence => ({
  tick,
  components: difference?.component ? [difference.component] : [],
  componentsTick: difference?.component ? tick : null,
  difference,
  message,
});

/** A keyframe holds more than a checksum covers, and a player that seeks trusts it, so it must match to the byte. */
function compareKeyframe(playback: Playback): Divergence | null {
  const { keyframe, simulation, roster, tick } = playback;
  const listed = ({ seats, lastPlayer }: Roster) => JSON.stringify([seats, lastPlayer]);
  if (listed(new Roster(keyframe)) !== listed(roster))
    return divergenceAt(tick, `Tick ${tick}: the keyframe lists other players than those who joined.`);
  if (areEqual(saveState(simulation.store), keyframe.state)) return null;
  const difference = firstDifference(playback.load(keyframe).store, simulation.store, { changeTicks: true });
  if (difference) return divergenceAt(tick, explain(difference), difference);
  return divergenceAt(
    tick,
    `Tick ${tick}: every value is as in the keyframe, but the waiting events, the id counter, the past kept for rewind or a system's last run is not.`,
  );
}

/** The file has no values for most ticks, so this plays on to the records that say more. */
async function narrowDown(playback: Playback, recorded: number, partsNow: readonly number[]): Promise<Divergence> {
  const { tick, simulation, checksum, recording } = playback;
  const deduced = deduceDifference(simulation.store, (recorded - checksum.total()) >>> 0);
  if (deduced) return divergenceAt(tick, explain(deduced), deduced);

  let components: string[] = [];
  let componentsTick: number | null = null;
  let difference: Difference | null = null;
  try {
    for (let parts: readonly number[] | undefined = partsNow; parts; parts = (await playback.step())?.parts) {
      if (componentsTick === null && parts.length > 0) {
        const [actual, expected] = [
          checksum.parts(),
          new Map(recording.header.parts.map((name, at) => [name, parts?.[at]])),
        ];
        const names = new Set([...expected.keys(), ...actual.keys()]);
        components = [...names].filter((name) => (expected.get(name) ?? 0) !== (actual.get(name) ?? 0));
        componentsTick = playback.tick;
      }
      if (componentsTick !== null && !playback.fit.canLoad) break;
      await playback.cue();
      if (!isAtKeyframe(playback)) continue;
      // By now the difference has spread, and what went wrong first is the better clue.
      const stores = [playback.load(playback.keyframe).store, simulation.store] as const;
      difference = firstDifference(...stores, { only: components }) ?? firstDifference(...stores) ?? null;
      break;
    }
  } catch (error) {
    // A world that has gone wrong may well throw, and the first difference is still the finding.
    if (!(error instanceof SystemError)) throw error;
  }
  const named = components.map((name) => (name === '$Alive' ? 'which entities exist' : printable(name)));
  const sentences = [
    `Tick ${tick} is the first whose checksum is not the recorded one.`,
    named.length > 0 && `At tick ${componentsTick} these differ: ${named.join(', ')}.`,
    named.length === 0 && componentsTick !== null && `By tick ${componentsTick} the two agree again.`,
    difference && `The next keyframe shows:\n${explain(difference)}`,
  ];
  return { tick, components, componentsTick, difference, message: sentences.filter(Boolean).join(' ') };
}

function runFatalTick({ recording, simulation, fit, tick }: Playback): void {
  if (recording.fatalTick) simulation.advance(fit.toFrame(recording.fatalTick, tick + 1));
}

/** By system and tick, since each engine words its own errors differently. */
function compareFailures({ failure }: RecordingInfo, thrown: SystemError | null): Divergence | null {
  if (thrown && (thrown.tick !== failure?.tick || thrown.system !== failure.system))
    return divergenceAt(thrown.tick, `The replay threw where the match did not: ${printable(thrown.message)}`);
  if (!thrown && failure?.system) {
    const message = `Tick ${failure.tick} ran to its end, but in the match it threw: ${printable(failure.message)}`;
    return divergenceAt(failure.tick, message);
  }
  return null;
}
