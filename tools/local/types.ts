import type { ConnectedClient, ConnectOptions } from '../../client/types.ts';
import type { RoomHooks, ServerRoom } from '../../server/host/rooms/types.ts';
import type { Fields, Plain } from '../../shared/schema/types.ts';

/** Those of `connect`, and what a server's `authenticate` would say. Those that only a network needs do nothing. */
export interface LocalPlayerOptions<I extends Fields = Fields, J extends Fields = Fields, P extends Fields = Fields>
  extends ConnectOptions<I, J> {
  /** The default is `player-1`, or the first such name that no one who is playing has. */
  userId?: string;
  /** Values for the game's `profile`. */
  profile?: Partial<Plain<P>>;
}

/** What `connectLocal` takes: the first player's options, and the room's. */
export interface LocalOptions<I extends Fields = Fields, J extends Fields = Fields, P extends Fields = Fields>
  extends LocalPlayerOptions<I, J, P>,
    Pick<RoomHooks, 'onRoomOpen' | 'onRoomClose'> {
  /** How many seats the game's `bot` plays. Without one they work the controls at random. The default is 0. */
  bots?: number;
  /** Picks the match's random numbers. The default is another each time. */
  seed?: number | string;
  /** What `save` gave, here or on a server. A player who was in it goes on in the same seat, found by `userId`. */
  save?: Uint8Array | null;
  /** Whether to keep a recording, up to 64 MB of it. The default is false. */
  record?: boolean;
}

/** The room that a page runs for itself. It closes when its last player has left. */
export interface LocalHost<I extends Fields = Fields, J extends Fields = Fields, P extends Fields = Fields> {
  /** The room as a server's code has it: its whole world, and messages to and from the game. */
  readonly room: ServerRoom;
  /** While this is true, no time passes for the room or its clients. Nor does any while the page is hidden. */
  isPaused: boolean;
  /** How many bots play. Assign to it to have more join, or the newest leave. */
  bots: number;
  /** Seats another player, with controls and a view of their own. It resolves with the next snapshot. */
  join(options?: LocalPlayerOptions<I, J, P>): Promise<LocalClient<I, J, P>>;
  /** The world as of the last tick, for the option `save` or a server's `loadRoom`. */
  save(): Uint8Array;
  /** The match so far, as a whole recording. The match goes on. It needs the option `record`. */
  recording(): Uint8Array;
  /** Has the browser save `recording()` as a file. The default name is the game's, with the time and `.retick`. */
  downloadRecording(fileName?: string): void;
  /** Ends the room, and resolves when `onRoomClose` has finished. */
  close(): Promise<void>;
}

/** An ordinary client, whose room runs in the same page. */
export interface LocalClient<I extends Fields = Fields, J extends Fields = Fields, P extends Fields = Fields>
  extends ConnectedClient<I> {
  /** The controls of its room. */
  readonly host: LocalHost<I, J, P>;
}
