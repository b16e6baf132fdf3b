/** Each reason for which a connection ends, with its WebSocket close code. Codes are never renumbered. */
const CLOSE_CODES = {
  /** The client called `leave`. */
  left: 1000,
  /** The server is stopping. */
  shutdown: 1001,
  /** The connection failed or broke, and could not be made again in time. */
  'connection-lost': 1006,
  /** A frame was over the server's limit. */
  'too-large': 1009,
  /** Bytes that do not follow the protocol. */
  malformed: 4000,
  /** The two ends speak different versions of the protocol. */
  'protocol-mismatch': 4001,
  /** The two ends do not have the same game. */
  'game-mismatch': 4002,
  /** The handshake did not finish in time. */
  'handshake-timeout': 4003,
  /** The room has no free seat, or is locked. */
  'room-full': 4004,
  /** The room's own code threw. */
  'room-failed': 4005,
  /** The room has ended. */
  'room-closed': 4006,
  /** The server's code sent the player away. */
  kicked: 4007,
  /** The seat was resumed from another connection. */
  replaced: 4008,
  /** The seat is gone. */
  'resume-failed': 4009,
  /** The client stayed too far behind in reading. */
  'too-slow': 4010,
  /** The client sent more than a limit allows, which the detail names. */
  'rate-limited': 4011,
  /** The server does not allow what was asked for. */
  refused: 4012,
  /** The token is missing, or was not accepted. */
  unauthorized: 4013,
  /** The server is at one of its limits, which the detail names. */
  'server-full': 4014,
  /** Something that the server needs did not answer. Trying again may work. */
  unavailable: 4015,
  /** The room's ticks kept taking longer than they last. */
  'room-overran': 4016,
  /** The room is on another node. A client follows by itself, and reports this only if it finds no end to them. */
  redirected: 4017,
  /** The server's code sent the player to another room. */
  moved: 4018,
} as const;

/** Why a connection ended. Later releases may add reasons. */
export type CloseReason = keyof typeof CLOSE_CODES;

export const CLOSE_REASONS = Object.keys(CLOSE_CODES) as readonly CloseReason[];
export const closeCodeOf = (reason: CloseReason): number => CLOSE_CODES[reason];
export const isCloseReason = (text: unknown): text is CloseReason =>
  typeof text === 'string' && Object.hasOwn(CLOSE_CODES, text);
export const closeReasonOf = (code: number): CloseReason =>
  CLOSE_REASONS.find((reason) => CLOSE_CODES[reason] === code) ?? 'connection-lost';

/** Why a connection could not be made, or ended. */
export class ConnectionError extends Error {
  /** The name of the class, for logs. */
  override readonly name = 'ConnectionError';
  /** Why, as a word that code can test for. */
  readonly reason: CloseReason;
  /** For people. It may hold text from the other end. */
  readonly detail: string;

  constructor(reason: CloseReason, detail = '') {
    super(detail ? `${detail} (${reason})` : reason);
    this.reason = reason;
    this.detail = detail;
  }
}

/** The end of a seat whose player is expected in another room. */
export class Moved extends ConnectionError {
  readonly room: string;
  /** Claims the seat that is reserved there. */
  readonly ticket: string;

  constructor(room: string, ticket: string) {
    super('moved', `The player was moved to the room ${room}.`);
    this.room = room;
    this.ticket = ticket;
  }
}

/** The end of a connection whose seat is kept, and is to be asked for at a node that may be another. */
export class Relocated extends ConnectionError {
  readonly url: string;

  constructor(url: string) {
    super('unavailable', 'The room is moving to another node.');
    this.url = url;
  }
}
