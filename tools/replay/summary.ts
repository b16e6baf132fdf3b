import type { Keyframe, Recording, RecordingInfo } from '../../shared/replay/recording.ts';
import { Roster } from '../../shared/replay/roster.ts';
import type { OnProgress } from './progress.ts';

export interface Summary extends RecordingInfo {
  readonly ticks: number;
  readonly seconds: number;
  /** All who had a seat at some time. */
  readonly players: number;
  readonly mostPlayers: number;
  readonly leaves: number;
  readonly messages: number;
  /** Inputs that carried a press meant for an earlier tick. */
  readonly lateInputs: number;
  /** Null if nobody played. */
  readonly bytesPerPlayerMinute: number | null;
  readonly schema: Readonly<Record<string, string>>;
}

/** Reads a recording through, without its game. */
export async function summarise(recording: Recording, onProgress?: OnProgress): Promise<Summary> {
  const { info, header } = recording;
  const ticks = info.lastTick - info.firstTick;
  const entries = recording.entries();
  const roster = new Roster((await entries.next()).value as Keyframe);
  const counts = { join: roster.size, leave: 0, message: 0 };
  let [mostPlayers, playerTicks, lateInputs] = [roster.size, 0, 0];
  for await (const entry of entries) {
    if (entry.kind === 'keyframe') {
      onProgress?.(entry.tick - info.firstTick, ticks);
      continue;
    }
    roster.follow(entry.happenings);
    for (const { kind } of entry.happenings) counts[kind]++;
    for (const cells of entry.inputs.values()) if (cells[header.inputFields.length] > 0) lateInputs++;
    mostPlayers = Math.max(mostPlayers, roster.size);
    playerTicks += roster.size;
  }
  return {
    ...info,
    ticks,
    seconds: ticks / info.tickRate,
    players: counts.join,
    mostPlayers,
    leaves: counts.leave,
    messages: counts.message,
    lateInputs,
    bytesPerPlayerMinute: playerTicks > 0 ? Math.round((info.bytes * 60 * info.tickRate) / playerTicks) : null,
    schema: Object.fromEntries(header.schema),
  };
}
