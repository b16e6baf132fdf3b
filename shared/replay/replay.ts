import type { PlayerId, ReadWorld } from '../ecs/types/world.ts';
import type { Game } from '../game/game.ts';
import { blueprintOf } from '../game/game.ts';
import { checkFlags, checkInteger, checkKeys } from '../schema/options.ts';
import type { RecordingSource } from './bytes.ts';
import { Playback } from './playback.ts';
import { type OpenOptions, Recording, type RecordingInfo } from './recording.ts';

/** A recorded match that can be played and sought through. Calls that overlap take their turns. */
export interface Replay {
  /** What the recording says of itself. */
  readonly info: RecordingInfo;
  /** The tick that last ran. */
  readonly tick: number;
  /** The server's whole world. A seek may replace it, so do not keep it. */
  readonly world: ReadWorld;
  /** Who is in the match at this tick. */
  readonly players: readonly { readonly id: PlayerId; readonly userId: string }[];
  /** The first tick since the last jump at which the world was not the recorded one, if there is such a tick. */
  readonly divergedAt: number | undefined;
  /** Runs one tick. It resolves to false at the end. */
  step(): Promise<boolean>;
  /** Goes forwards or back to the end of a tick, by way of the nearest keyframe. */
  seek(tick: number): Promise<void>;
  /** A hash of every entity and value. */
  checksum(): number;
}

/** Opens a recording at its first tick. It rejects with a `RecordingError` if the file is damaged or another game's. */
export async function openReplay(game: Game, source: RecordingSource, options: OpenOptions = {}): Promise<Replay> {
  checkKeys('openReplay', options, ['key', 'salvage']);
  checkFlags('openReplay', options, ['salvage']);
  const playback = await Playback.start(blueprintOf(game), await Recording.open(source, options));
  const { info } = playback.recording;
  let queue: Promise<unknown> = Promise.resolve();
  const inTurn = <T>(work: () => Promise<T>) => {
    const result = queue.then(work);
    queue = result.catch(() => {});
    return result;
  };
  return {
    info,
    get tick() {
      return playback.tick;
    },
    get world() {
      return playback.simulation.world;
    },
    get players() {
      return playback.roster.seats;
    },
    get divergedAt() {
      return playback.divergedAt;
    },
    step: () => inTurn(async () => (await playback.step()) !== undefined),
    seek: (tick) => inTurn(() => playback.seek(checkInteger('The tick to seek', tick, info.firstTick, info.lastTick))),
    checksum: () => playback.checksum.total(),
  };
}
