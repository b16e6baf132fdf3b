// Rooms as the server's own code sees them.
import type { MessageType, Payload } from '../../../shared/ecs/types/signals.ts';
import type { PlayerId, ReadWorld } from '../../../shared/ecs/types/world.ts';
import type { CloseReason } from '../../../shared/protocol/close.ts';
import type { RoomDetails } from '../../../shared/protocol/control.ts';
import type { Fields, Plain } from '../../../shared/schema/types.ts';

/** What comes with a message that a room has told the server's code. */
export interface MessageContext {
  /** Unique across rooms and openings, and the same if a recovery tells the message again. */
  readonly id: string;
  /** The tick in which it was told. */
  readonly tick: number;
}

/** What comes with the end of a seat or a room. */
interface CloseContext {
  /** Why it ended. */
  readonly reason: CloseReason;
}

/** A player or spectator. */
export interface RoomSeat {
  /** The id that the game knows this seat by. */
  readonly player: PlayerId;
  /** What `authenticate` gave, or empty. */
  readonly userId: string;
  /** Whether it only watches. */
  readonly isSpectator: boolean;
  /** False while the seat is kept for a client whose connection broke. */
  readonly isConnected: boolean;
}

/** How long reserved seats are held. */
export interface ReserveOptions {
  /** The default is 30,000. */
  expiresInMs?: number;
}

/**
 * A room of this process. Once it has closed, it can be read and saved, and its other methods do nothing.
 *
 * Handlers run outside the tick, one at a time and in the order of their causes. Each may return a promise, which the
 * next waits for, up to `limits.hookTimeoutMs`. Each `on…` method returns a function that removes its handler.
 */
export interface ServerRoom {
  /** As clients name it. */
  readonly name: string;
  /** For reading. To change it, `send` a message that a system acts on, so that recordings have the change. */
  readonly world: ReadWorld;
  /** Its players and spectators at this moment. */
  readonly seats: readonly RoomSeat[];
  /** Whether it goes on from a recording after a crash or from another node, and so was neither set up nor loaded. */
  readonly isRecovered: boolean;
  /** Aborted when the room begins to close, or goes to another node. Stop your timers for it then. */
  readonly signal: AbortSignal;
  /** Whether new players are kept out. */
  readonly isLocked: boolean;
  /** Puts a message into the next tick, with 0 as its sender. */
  send(message: Payload<'message'>): void;
  /** Takes a seat away, and tells its client `detail`. Returns false if there is no such seat. */
  kick(player: PlayerId, detail?: string): boolean;
  /** Ends the room, after last ticks that read every message and run `onLeave`. Its clients are told `detail`. */
  close(detail?: string): void;
  /** The world as of the last tick, for `loadRoom`. Throws if that tick is still running or threw, or the room has gone to another node. */
  save(): Uint8Array;

  /** Hears `world.tell('server', …)`. After a crash a message can come again, with the same `id`. */
  onMessage<F extends Fields>(
    type: MessageType<F>,
    handler: (message: Plain<F>, context: MessageContext) => unknown,
  ): () => void;
  /** Called after the tick in which the game's `onJoin` ran, and for spectators too. */
  onJoin(handler: (seat: RoomSeat) => unknown): () => void;
  /** Called after the tick in which the game's `onLeave` ran, and for spectators too. */
  onLeave(handler: (seat: RoomSeat, context: CloseContext) => unknown): () => void;

  /** Lets in no more players, but for those with a reserved seat. */
  lock(): void;
  /** Lets new players in again. */
  unlock(): void;
  /** Sets a seat aside for each user. Throws, and reserves none, if the room has too few. */
  reserve(userIds: readonly string[], options?: ReserveOptions): void;
  /** Replaces the values that `listRooms` shows for it. */
  setDetails(details: RoomDetails): void;
  /** Keeps it open for this long whenever it is empty. `Infinity` keeps it until it is closed. */
  keepEmpty(durationMs: number): void;
  /**
   * Sends players to another room, on any node, which is opened if need be. It rejects, and they stay, unless that room
   * has a seat for each. It resolves with those who went, once they have left this one.
   */
  move(players: PlayerId | readonly PlayerId[], room: string): Promise<PlayerId[]>;
}

/** A room on any node of the cluster. Each method does what that of a `ServerRoom` does, and rejects if it is not open. */
export interface RoomHandle {
  /** The room's name. */
  readonly name: string;
  /** Puts a message into the room's next tick. */
  send(message: Payload<'message'>): Promise<void>;
  /** Keeps out new players who have no reservation. */
  lock(): Promise<void>;
  /** Lets new players in again. */
  unlock(): Promise<void>;
  /** Holds a seat for each user, or rejects and holds none. */
  reserve(userIds: readonly string[], options?: ReserveOptions): Promise<void>;
  /** Replaces what `listRooms` shows of the room. */
  setDetails(details: RoomDetails): Promise<void>;
  /** Ends the room, and tells its clients `detail`. */
  close(detail?: string): Promise<void>;
}

/** A room as it is before anyone can join it. */
export interface CreateRoomOptions extends ReserveOptions {
  /** The default is a random one. */
  name?: string;
  /** The first values of the game's `roomOptions` resource. */
  roomOptions?: Record<string, unknown>;
  /** Whether only the users of `reserve` can join. */
  isLocked?: boolean;
  /** The users to set seats aside for. */
  reserve?: readonly string[];
  /** What `listRooms` shows for it. */
  details?: RoomDetails;
  /** How long it stays open whenever it is empty. By default it waits a minute for its first player, and no more. */
  keepEmptyMs?: number;
}

/** The server's code for the start and end of each room. A hook may be async, and has `limits.hookTimeoutMs`. */
export interface RoomHooks {
  /** Gives what `room.save()` gave, or nothing for a new world. If it fails, or the save is unfit, no room opens. */
  loadRoom?(name: string): Uint8Array | null | undefined | Promise<Uint8Array | null | undefined>;
  /** No one is seated, and no handler is called, until it has finished. If it fails, the room closes. */
  onRoomOpen?(room: ServerRoom): unknown;
  /** Called after the last tick and the last handler. No room of this name opens, on any node, until it has settled. A room that goes to another node has not closed. */
  onRoomClose?(room: ServerRoom, context: CloseContext): unknown;
}
