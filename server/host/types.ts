import type { Logger } from 'pino';
import type { Payload } from '../../shared/ecs/event.ts';
import type { PlayerId, ReadWorld } from '../../shared/ecs/world-types.ts';
import type { RecordOptions } from '../recording/folder.ts';
import type { TransportPreference } from '../transport/choose.ts';
import type { Limits } from './limits.ts';

/** Says who a client is: it returns a user id to let them in, or undefined to refuse. */
export type Authenticate = (request: {
  /** The client's `token` option; empty if it gave none. */
  readonly token: string;
  /** The room that it names or is returning to; empty if it asks to be placed. */
  readonly room: string;
  readonly isSpectator: boolean;
  /** Whether it asks for a seat that it had, which it gets only as the same user. */
  readonly isResuming: boolean;
  /** Its IP address, as told by `trustedProxies`. */
  readonly address: string;
}) => string | undefined | Promise<string | undefined>;

/** How a server listens, whom it lets in, and what it keeps. */
export interface ServeOptions {
  /** The default is 3000; 0 takes any free port. */
  port?: number;
  /** The default is 127.0.0.1, which only this machine can reach. */
  host?: string;
  /** A folder to serve beside the socket. Its `.ts` files are bundled when asked for as `.js`. */
  static?: string;
  /** Paths of PEM files, to serve `wss` and `https`. */
  tls?: { keyFile: string; certFile: string };
  /** Called for every connection, before it can change anything. Without it everyone is let in. */
  authenticate?: Authenticate;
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
  /** Where clients reach this very server. The default is the address that it listens on. */
  publicUrl?: string;
  /** The socket library. The default, `auto`, takes uWebSockets.js where it loads and `ws` elsewhere. */
  transport?: TransportPreference;
  /** A pino logger, or false for silence. The default is readable in a terminal, and JSON lines elsewhere. */
  logger?: Logger | false;
}

/** A running server. */
export interface Server {
  /** The port that it listens on. */
  readonly port: number;
  /** The address to give to `connect`. */
  readonly url: string;
  /** The name of the socket library in use. */
  readonly transport: string;
  /** This process's open rooms, by name. */
  readonly rooms: ReadonlyMap<string, ServerRoom>;
  /**
   * Stops taking players, and lets matches go on for up to `drainMs` (0 by default). Then it tells the clients why,
   * closes every room and recording, and frees the port. A later call can shorten the wait.
   */
  close(options?: { drainMs?: number }): Promise<void>;
}

/** A room, for the server's own code. Once it has closed, its methods do nothing. */
export interface ServerRoom {
  /** As clients name it. */
  readonly name: string;
  /** For reading. To change it, `send` a message that a system acts on, so that recordings have the change. */
  readonly world: ReadWorld;
  /** Its players and spectators at this moment. */
  readonly seats: readonly {
    readonly player: PlayerId;
    readonly userId: string;
    readonly isSpectator: boolean;
    /** False while the seat is kept for a client whose connection broke. */
    readonly isConnected: boolean;
  }[];
  /** Puts a message into the next tick, with 0 as its sender. */
  send(message: Payload<'message'>): void;
  /** Takes a seat away, and tells its client `detail`. Returns false if there is no such seat. */
  kick(player: PlayerId, detail?: string): boolean;
  /** Ends the room, and tells its clients `detail`. */
  close(detail?: string): void;
}
