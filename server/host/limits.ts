import { checkInteger, checkKeys } from '../../shared/schema/options.ts';

const DAY_MS = 86_400_000;

/** Each limit's default, least and greatest value. */
const LIMITS = {
  /** The largest frame that a client may send. */
  maxFrameBytes: [65_536, 1024, 1 << 26],
  /** While more than this waits to be sent to a client, its snapshots are skipped. */
  maxBufferedBytes: [262_144, 1024, 1 << 30],
  /** How long a client may miss every snapshot before it is closed. */
  maxBehindMs: [30_000, 100, DAY_MS],
  /** How far ahead of its room an input may be. */
  maxInputLeadMs: [2000, 100, 10_000],
  /** How long a new connection has to join. */
  handshakeTimeoutMs: [5000, 100, 600_000],
  /** How long a seat is kept after its connection breaks. */
  graceMs: [30_000, 0, DAY_MS],
  /** Spectators in a room. They see at any distance, so there are none unless they are allowed. */
  maxSpectators: [0, 0, 4096],
  maxRooms: [1000, 1, 1_000_000],
} as const;

/** What a server refuses to go beyond. */
export type Limits = { -readonly [Name in keyof typeof LIMITS]: number };

export const LIMIT_NAMES = Object.keys(LIMITS) as readonly (keyof Limits)[];

export function settleLimits(given: Partial<Limits> = {}): Limits {
  checkKeys('limits', given, LIMIT_NAMES);
  const entries = Object.entries(LIMITS).map(([name, [fallback, min, max]]) => [
    name,
    checkInteger(`limits.${name}`, given[name as keyof Limits] ?? fallback, min, max),
  ]);
  return Object.fromEntries(entries);
}
