// What a server that died left behind.
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import type { SigningKey } from '../../shared/replay/container.ts';
import { readNotes, toldBy } from '../../shared/replay/notes.ts';
import { Playback } from '../../shared/replay/playback.ts';
import { Recording } from '../../shared/replay/recording.ts';
import type { Seating } from '../../shared/replay/roster.ts';
import type { Authoritative } from '../../shared/sim/authoritative.ts';
import { saveState } from '../../shared/sim/save.ts';
import type { Authority, Simulation } from '../../shared/sim/simulation.ts';
import { recordingFile } from './file-source.ts';
import { EXTENSION, isMarkedStopped, startedMsOf } from './names.ts';

const SETTLED_MS = 10_000;

export interface Unfinished {
  readonly file: string;
  readonly room: string;
  readonly modifiedAtMs: number;
  readonly recording: Recording;
}

export interface Search {
  /** The name of the game. */
  readonly game: string;
  /** Older files are not opened, so a large archive does not slow a start. */
  readonly modifiedSinceMs: number;
  readonly key?: SigningKey;
  onUnreadable(file: string, error: unknown): void;
}

/** The rooms whose newest recording was cut by a crash. A room that was taken up again has a newer one, so is not found twice. */
export async function findUnfinished(folder: string, search: Search): Promise<Unfinished[]> {
  const newest = new Map<string, Unfinished>();
  for (const name of (await readdir(folder)).filter((each) => each.endsWith(EXTENSION))) {
    const file = join(folder, name);
    try {
      const modifiedAtMs = (await stat(file)).mtimeMs;
      if (modifiedAtMs < search.modifiedSinceMs) continue;
      const recording = await Recording.open(await recordingFile(file), { key: search.key, salvage: true });
      const { game, room, startedAtMs } = recording.info;
      if (game === search.game && startedAtMs >= (newest.get(room)?.recording.info.startedAtMs ?? 0))
        newest.set(room, { file, room, modifiedAtMs, recording });
    } catch (error) {
      search.onUnreadable(file, error);
    }
  }
  return [...newest.values()].filter(
    ({ file, recording }) => recording.info.ending === 'cut' && !isMarkedStopped(file),
  );
}

/**
 * When a folder was last recorded into, by a server that had been up for a while. One that died as it started may have
 * taken up only some of the rooms, and the others must still be found.
 */
export async function lastWrittenMs(folder: string): Promise<number> {
  let lastMs = 0;
  for (const name of (await readdir(folder)).filter((each) => each.endsWith(EXTENSION))) {
    const modifiedAtMs = (await stat(join(folder, name)).catch(() => undefined))?.mtimeMs ?? 0;
    if (modifiedAtMs - startedMsOf(name) > SETTLED_MS) lastMs = Math.max(lastMs, modifiedAtMs);
  }
  return lastMs;
}

interface Playing {
  /** Whether to play every tick, to check the game against them, and not only those since the last keyframe. */
  readonly isWhole?: boolean;
  afterTick?(): Promise<void>;
}

/** A match at its last whole tick. `authority` starts a new simulation, and with `seating` a new recording, from there. */
export async function lastStateOf(
  blueprint: Blueprint,
  recording: Recording,
  { isWhole, afterTick }: Playing = {},
): Promise<{ simulation: Simulation; authority: Authority; seating: Seating }> {
  const { firstTick, lastTick, seed } = recording.info;
  const { tick: keyframeTick } = await recording.landmarkFor(lastTick);
  const playback = await Playback.start(blueprint, recording, isWhole ? firstTick : keyframeTick);
  const { simulation, roster, fit } = playback;
  while (playback.tick < keyframeTick && (await playback.step())) await afterTick?.();
  await playback.cue();
  const notes = readNotes(playback.keyframe.notesJson);
  // Which of the messages since the keyframe were handled cannot be known, so all are told again.
  const [unhandled, messageCounts] = [[...notes.unhandled], new Map(notes.messageCounts)];
  for (let cue = await playback.step(); cue; cue = await playback.step()) {
    for (const told of toldBy(simulation as Authoritative, seed)) unhandled.push(told);
    for (const { kind, player } of cue.happenings)
      if (kind === 'message') messageCounts.set(player, (messageCounts.get(player) ?? 0) + 1);
    await afterTick?.();
  }
  const { divergedAt } = playback;
  if (divergedAt !== undefined || !fit.canLoad) {
    const cause = fit.canLoad ? `at tick ${divergedAt}` : `in ${fit.differences.join(', ')}`;
    throw new Error(`The game differs from the recorded one ${cause}, so the match cannot go on.`);
  }
  const seating = { seats: roster.seats, lastPlayer: roster.lastPlayer, notes: { ...notes, unhandled, messageCounts } };
  return { simulation, authority: { seed, state: saveState(simulation.store) }, seating };
}
