import { checkInteger, checkKeys } from '../../shared/schema/options.ts';

const DAY_MS = 86_400_000;
const MILLION = 1_000_000;

/** What a server refuses to go beyond. */
export interface Limits {
  /** The largest frame that a client may send. */
  maxFrameBytes: number;
  /** From one client, as an average over five seconds. */
  maxFramesPerSecond: number;
  /** From one client, as an average over five seconds. */
  maxBytesPerSecond: number;
  /** The game's own messages from one client, as an average over five seconds. */
  maxMessagesPerSecond: number;
  /** The body of a request for `fetch`. */
  maxBodyBytes?: number;
  /** While more than this waits to be sent to a client, its snapshots are skipped. */
  maxBufferedBytes: number;
  /** How long a client may stay behind in reading before it is closed. */
  maxBehindMs: number;
  /** How far ahead of its room an input may be. */
  maxInputLeadMs: number;
  /** How long a new connection has to join, with the time that `authenticate` and the cluster take. */
  handshakeTimeoutMs: number;
  /** How long `loadRoom`, `onRoomOpen`, `onRoomClose` and each of a room's handlers are waited for. */
  hookTimeoutMs?: number;
  /** How long a room that closes, or moves a player, waits for a client's last messages. */
  closeTimeoutMs?: number;
  /** How long a seat is kept after its connection breaks. */
  graceMs: number;
  /** Open sockets in this process. */
  maxConnections: number;
  /** Seats are counted against it too, apart from connections, since they outlast them. */
  maxConnectionsPerAddress: number;
  /** New connections from one address. */
  maxConnectsPerMinute: number;
  /** Spectators in a room. They see at any distance, so there are none unless they are allowed. */
  maxSpectators: number;
  /** Open rooms in this process. */
  maxRooms: number;
  /** Open rooms that were made by clients at one address. */
  maxRoomsPerAddress: number;
  /** While the rooms take more of the thread than this, new ones are refused. 100 refuses none. */
  maxLoadPercent?: number;
  /** A room is ended when its updates have taken this much longer than the game time that they ran. */
  maxOverrunMs: number;
  /** How long a cluster goes on sending clients to a node that it no longer hears from. */
  leaseMs: number;
}

/** With the defaults filled in. */
export type SettledLimits = Required<Limits>;

const RANGES: Record<keyof Limits, [fallback: number, min: number, max: number]> = {
  maxFrameBytes: [65_536, 1024, 1 << 26],
  maxFramesPerSecond: [500, 1, MILLION],
  maxBytesPerSecond: [262_144, 1024, 1 << 30],
  maxMessagesPerSecond: [100, 1, MILLION],
  maxBodyBytes: [1 << 20, 0, 1 << 28],
  maxBufferedBytes: [262_144, 1024, 1 << 28],
  maxBehindMs: [30_000, 100, DAY_MS],
  maxInputLeadMs: [2000, 100, 10_000],
  handshakeTimeoutMs: [5000, 100, 600_000],
  hookTimeoutMs: [10_000, 10, 600_000],
  closeTimeoutMs: [2000, 0, 8000],
  graceMs: [30_000, 0, DAY_MS],
  maxConnections: [10_000, 1, MILLION],
  maxConnectionsPerAddress: [1024, 1, MILLION],
  maxConnectsPerMinute: [6000, 1, 100 * MILLION],
  maxSpectators: [0, 0, 4096],
  maxRooms: [1000, 1, MILLION],
  maxRoomsPerAddress: [512, 1, MILLION],
  maxLoadPercent: [80, 1, 100],
  maxOverrunMs: [5000, 100, DAY_MS],
  leaseMs: [5000, 500, 600_000],
};

export const LIMIT_NAMES = Object.keys(RANGES) as readonly (keyof Limits)[];

export function settleLimits(given: Partial<Limits> = {}): SettledLimits {
  checkKeys('limits', given, LIMIT_NAMES);
  const entries = Object.entries(RANGES).map(([name, [fallback, min, max]]) => [
    name,
    checkInteger(`limits.${name}`, given[name as keyof Limits] ?? fallback, min, max),
  ]);
  return Object.fromEntries(entries);
}

/** Names a limit, so that whoever is refused can tell the server's operator which to raise. */
export const cite = (limits: Limits, name: keyof Limits): string => `limits.${name} is ${limits[name]}`;
