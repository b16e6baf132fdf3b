import type { Logger } from 'pino';
import type { RoomListing } from '../../shared/protocol/control.ts';
import type { Fields, Plain } from '../../shared/schema/types.ts';
import type { HttpOptions } from '../http/types.ts';
import type { RecordOptions } from '../recording/folder.ts';
import type { TransportPreference } from '../transport/choose.ts';
import type { DatagramOptions } from '../transport/datagrams/options.ts';
import type { Limits } from './limits.ts';
import type { CreateRoomOptions, RoomHandle, RoomHooks, ServerRoom } from './rooms/types.ts';

/** A user id, alone or with values for the game's `profile`. */
type Authenticated<P extends Fields> =
  | string
  | ([P] extends [never]
      ? never
      : {
          /** Who the player is. It is the same at each of their visits. */
          readonly userId: string;
          /** Checked against the game's `profile`, and read in `onJoin`. No client is sent it. */
          readonly profile?: Partial<Plain<P>>;
        });

/**
 * Says who a client is: it returns a user id to let them in, or undefined to refuse. Where `P` is the fields of the game's
 * `profile`, it may return `{ userId, profile }`.
 */
export type Authenticate<P extends Fields = never> = (request: {
  /** The client's `token` option; empty if it gave none. */
  readonly token: string;
  /** The room that it names or is returning to; empty if it asks to be placed. */
  readonly room: string;
  /** Whether it asks only to watch. */
  readonly isSpectator: boolean;
  /** Whether it asks for a seat that it had, which it gets only as the same user. */
  readonly isResuming: boolean;
  /** Its IP address, as told by `trustedProxies`. */
  readonly address: string;
}) => Authenticated<P> | undefined | Promise<Authenticated<P> | undefined>;

/** How a server listens, whom it lets in, and what it keeps. If `authenticate` gives profiles, `P` is their fields. */
export interface ServeOptions<P extends Fields = never> extends RoomHooks, HttpOptions {
  /** The default is 3000; 0 takes any free port. */
  port?: number;
  /** The default is 127.0.0.1, which only this machine can reach. */
  host?: string;
  /** A folder to serve beside the socket. Its `.ts` files are bundled when asked for as `.js`. */
  static?: string;
  /** Paths of PEM files, to serve `wss` and `https`. */
  tls?: {
    /** The private key. */
    keyFile: string;
    /** The certificate for that key. */
    certFile: string;
  };
  /** Called for every connection, before it can change anything. Without it everyone is let in. */
  authenticate?: Authenticate<P>;
  /**
   * Called once the server listens, to open rooms or start a matchmaker where no code of yours calls `serve`. Rooms that
   * were recovered are open already. `serve` waits for it. If it fails, the server closes and `serve` rejects.
   */
  onStart?(server: Server): unknown;
  /** With false, clients can join only the rooms that the server's code has opened. The default is true. */
  clientsOpenRooms?: boolean;
  /** The pages that may connect, such as `https://play.example.com`. The default is any. */
  origins?: readonly string[];
  /** The addresses or CIDR ranges of proxies whose `X-Forwarded-For` is believed. */
  trustedProxies?: readonly string[];
  /** Those to change from their defaults. */
  limits?: Partial<Limits>;
  /** Records every room into a folder, and after a crash takes up the rooms that were live in it. */
  record?: string | RecordOptions;
  /** The URL of a Redis server. All servers of this game that use it form a cluster. */
  redis?: string;
  /** Keeps each room's journal in Redis, so that another node goes on with the match when this one stops or dies. */
  failover?: boolean;
  /** Where clients reach this very server. The default is the address that it listens on. */
  publicUrl?: string;
  /** The socket library. The default, `auto`, takes uWebSockets.js where it loads and `ws` elsewhere. */
  transport?: TransportPreference;
  /** Takes datagrams on a UDP port beside the WebSocket, so that a lost packet holds nothing up. The default is false. */
  datagrams?: boolean | DatagramOptions;
  /** A pino logger, or false for silence. The default is readable in a terminal, and JSON lines elsewhere. */
  logger?: Logger | false;
}

/** A running server. */
export interface Server {
  /** The port that it listens on. */
  readonly port: number;
  /** The UDP port that it takes datagrams on, if it does. */
  readonly datagramPort?: number;
  /** The address to give to `connect`. */
  readonly url: string;
  /** The name of the socket library in use. */
  readonly transport: string;
  /** This process's open rooms, by name. */
  readonly rooms: ReadonlyMap<string, ServerRoom>;
  /** Opens a room before anyone joins it, on the least loaded node. It rejects if one of that name is open. */
  createRoom(options?: CreateRoomOptions): Promise<RoomHandle>;
  /** The room of this name, on whichever node has it when a method is called. */
  room(name: string): RoomHandle;
  /** What a client's `listRooms` gives. */
  listRooms(): RoomListing[];
  /**
   * Stops taking players, and lets matches go on for up to `drainMs` (0 by default). Then it closes every room, waits
   * for their hooks and recordings, and frees the port. A later call can shorten the wait.
   */
  close(options?: {
    /** How long running matches may go on first. The default is 0. */
    drainMs?: number;
  }): Promise<void>;
}
