// Inputs from a recording: each recorded player is a track, which a bot plays in a loop.
import { recordingFile } from '../../../server/recording/file-source.ts';
import type { Blueprint } from '../../../shared/game/blueprint.ts';
import type { Random } from '../../../shared/math/random.ts';
import { Recording } from '../../../shared/replay/recording.ts';
import type { Bot } from '../../testing/bot.ts';

/** The rest of a longer recording is left unread. */
const MAX_CODES = 1 << 22;

/** The codes of one player's inputs, tick after tick. */
export type Track = Float64Array;

export async function readTracks(blueprint: Blueprint, path: string): Promise<Track[]> {
  const { input, definition } = blueprint;
  const recording = await Recording.open(await recordingFile(path));
  const { game, schema } = recording.header;
  if (!input || game !== definition.name || schema.get('the input') !== input.spec.signature) {
    throw new Error(`${path} has other inputs than ${definition.name}. Record a match of this version of the game.`);
  }
  const width = input.scalars.length;
  const tracks = new Map<number, number[]>();
  let codes = 0;
  for await (const entry of recording.entries()) {
    for (const [player, cells] of entry.kind === 'tick' ? entry.inputs : []) {
      const track = tracks.get(player) ?? [];
      tracks.set(player, track);
      track.push(...cells.slice(0, width));
      codes += width;
    }
    if (codes >= MAX_CODES) break;
  }
  if (codes === 0) throw new Error(`${path} holds no inputs. Record a match in which someone plays.`);
  return [...tracks.values()].map((track) => Float64Array.from(track));
}

/** It starts anywhere in the track, so that bots which share one do not move as one. */
export function trackBot({ input }: Blueprint, track: Track, random: Random): Bot {
  if (!input) return () => ({});
  const width = input.scalars.length;
  let at = random.int(0, track.length / width - 1) * width;
  return () => {
    const codes = Array.from(track.subarray(at, at + width));
    at = (at + width) % track.length;
    return input.toPlain(codes);
  };
}
