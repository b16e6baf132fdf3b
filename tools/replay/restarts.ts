import { SystemError } from '../../shared/ecs/schedule/runner.ts';
import { printable } from '../../shared/replay/error.ts';
import type { Playback } from '../../shared/replay/playback.ts';
import type { Keyframe } from '../../shared/replay/recording.ts';
import { Checksum } from '../../shared/sim/checksum.ts';
import { type Difference, explain, firstDifference } from '../../shared/sim/difference.ts';
import type { Simulation } from '../../shared/sim/simulation.ts';

/** Where a replay that was started from a keyframe left the recording. */
export interface RestartFailure {
  readonly tick: number;
  readonly message: string;
  /** At the next keyframe, if there is one and it shows there. */
  readonly difference: Difference | null;
}

/**
 * Plays each stretch of a recording in a new world that is loaded from the keyframe before it. A game that keeps state
 * outside its world passes when it is played straight through, but fails this, as it would a seek or a recovery.
 */
export async function restartFromKeyframes(
  playback: Playback,
  onTick: (tick: number) => void,
): Promise<RestartFailure | undefined> {
  let run: { keyframe: Keyframe; simulation: Simulation; checksum: Checksum } | undefined;
  let firstWrong: number | undefined;
  const failure = (tick: number, detail: string, difference: Difference | null = null) => ({
    tick,
    difference,
    message: `Tick ${tick} matches when the replay runs from its start, but not from the keyframe of tick ${run?.keyframe.tick}. The game keeps state outside its components, resources and locals.${detail && `\n${detail}`}`,
  });
  try {
    for await (const entry of playback.recording.entries()) {
      if (entry.kind === 'keyframe') {
        const simulation = playback.load(entry);
        if (run && firstWrong !== undefined) {
          const difference = firstDifference(simulation.store, run.simulation.store);
          return failure(firstWrong, difference ? explain(difference) : '', difference);
        }
        run = { keyframe: entry, simulation, checksum: new Checksum(simulation.store) };
      } else if (run) {
        run.simulation.advance(playback.fit.toFrame(entry, entry.tick));
        if (run.checksum.total() !== entry.checksum) firstWrong ??= entry.tick;
        if (entry.parts.length > 0) onTick(entry.tick);
      }
    }
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    return failure(firstWrong ?? error.tick, printable(error.message));
  }
  return firstWrong === undefined ? undefined : failure(firstWrong, '');
}
