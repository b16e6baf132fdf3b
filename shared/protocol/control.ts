// Every frame is binary, and its first byte says what it is. A control frame goes on as one MessagePack map.

import { finishHash, hashString } from '../math/hash.ts';
import { MAX_URL_LENGTH } from './address.ts';
import { DecodeError } from './bits.ts';
import { type CloseReason, ConnectionError, isCloseReason, Moved, Relocated } from './close.ts';
import { type Credentials, type Endpoint, MAX_ADDRESSES } from './datagrams/channel.ts';
import { pack, unpack } from './message-pack.ts';

/** Goes up with every change that an older peer would misread. */
export const PROTOCOL_VERSION = 1;

export const MAX_TOKEN_LENGTH = 8192;
/** In a `nodes` frame. */
export const MAX_NODES = 4;

/** A server counts what a client sends over this long, so that what a stalled link lets through at once is no flood. */
export const RATE_WINDOW_SECONDS = 5;

/** What a client can say that it understands. A server sends the frames of a feature only to those that name it. */
export const FEATURES = [
  /** It answers `closing`, and keeps each message until its receipt, whatever a welcome says has arrived. */
  'closing',
  /** It knows the goodbye `moved`. */
  'moved',
  /** It reads the addition to a snapshot that memory.ts describes. */
  'memory',
  /** It may offer a data channel, if the welcome says that the server takes them. */
  'datagrams',
  /** It reads the addition to a snapshot that says which entities a byte budget has held back. */
  'waits',
  /** It reads `nodes`. */
  'failover',
] as const;
export type Feature = (typeof FEATURES)[number];

export const FrameKind = { control: 0, snapshot: 1, inputs: 2, skip: 3, datagram: 4 } as const;

export interface Hello {
  type: 'hello';
  protocol: number;
  /** The hash of each entry of the game's description, by subject. */
  game: [subject: string, hash: number][];
  room: string;
  /** The room that another node placed this client in, if it named none; otherwise empty. */
  referral: string;
  /** For the server's authentication. It goes here and not in the URL, which proxies log. */
  token: string;
  /** Schema-packed. */
  joinOptions: Uint8Array;
  roomOptions: Uint8Array;
  isSpectator: boolean;
  /** From an earlier welcome, to take that seat again; otherwise empty. */
  resumeToken: string;
  /** The last snapshot that this client has of that seat, or -1. */
  confirmedTick: number;
  features?: string[];
  /** From a goodbye that moved this client, for the seat that is reserved for it. */
  ticket?: string;
}

export interface Welcome {
  type: 'welcome';
  room: string;
  player: number;
  resumeToken: string;
  sharedSeed: number;
  /** The schedule, with null for each system that only the server runs. */
  systemNames: (string | null)[];
  snapshotRate: number;
  /** The server's time, in ticks. */
  time: number;
  /** Changes when the room is recovered after a crash, since its last ticks are then undone. */
  run: string;
  /** Whether inputs must say what the player was seeing. */
  hasViewLag: boolean;
  /** How long the seat is kept after the connection breaks. */
  graceMs: number;
  /** How many messages the server has had from this seat. The client sends again those that it lacks. */
  messagesReceived: number;
  /**
   * What the client's messages may come to: the bytes of one frame, and the frames and bytes in one rate window. A
   * server that says so also goes on counting a seat's messages after a recovery.
   */
  messageLimits?: [frameBytes: number, windowFrames: number, windowBytes: number];
  /** Whether the client may offer a data channel. */
  hasDatagrams?: boolean;
  /** How long the server held the hello, for its hooks and its cluster. That time is no part of the round trip. */
  heldMs?: number;
}

export interface GameMessage {
  type: 'message';
  name: string;
  /** The tick of the next input, which the message enters with. */
  tick: number;
  /** Schema-packed. */
  body: Uint8Array;
}

/** Lets a client forget the messages that it was keeping to send again. */
export interface Receipt {
  type: 'receipt';
  messagesReceived: number;
}

/** From the server: the seat is about to end. The client takes no more messages, and answers with the same frame. */
export interface Closing {
  type: 'closing';
}

/** Sent before closing, since a WebSocket close frame has room for little. */
export interface Goodbye {
  type: 'goodbye';
  reason: CloseReason;
  detail: string;
  /** With `moved`: where to, and the ticket for the seat there. */
  room?: string;
  ticket?: string;
  /** With `unavailable`: the seat is kept, and this is the node to ask for it. */
  url?: string;
}

/** From a server with failover: where to ask for the seat if this node is lost. It comes again when they change. */
export interface Nodes {
  type: 'nodes';
  urls: string[];
  /** How long this node can be silent before another takes the room. */
  leaseMs: number;
}

/** In place of a welcome: the room is on another node of the cluster. */
export interface Redirect {
  type: 'redirect';
  room: string;
  url: string;
}

/** From a client that has a seat: it asks for a data channel, in place of any that it has. */
export interface Offer extends Credentials {
  type: 'offer';
  /** The answer repeats it. */
  attempt: number;
}

export interface Answer extends Credentials, Endpoint {
  type: 'answer';
  attempt: number;
}

/** From a client: it has closed its data channel. */
export interface Hangup {
  type: 'hangup';
}

/** A room, as `listRooms` tells of it. */
export interface RoomListing {
  /** The name to pass to `connect` as `room`. */
  readonly name: string;
  /** How many players it has. */
  readonly players: number;
  /** How many players it can hold. */
  readonly maxPlayers: number;
  /** Seats that are set aside for users who have yet to come. It is left out if there are none. */
  readonly reserved?: number;
  /** Only a user with a reserved seat can join. It is left out if the room is not locked. */
  readonly isLocked?: true;
  /** What the server's code says of the room, such as its map. It is left out if that is nothing. */
  readonly details?: RoomDetails;
}

/** Up to 8 values. A name or a text has up to 64 characters. */
export type RoomDetails = Readonly<Record<string, string | number | boolean>>;

export type Control =
  Hello | Welcome | Redirect | Nodes | GameMessage | Receipt | Closing | Goodbye | Offer | Answer | Hangup;

type Check = (value: unknown) => boolean;

const text =
  (maxLength: number): Check =>
  (value) =>
    typeof value === 'string' && value.length <= maxLength;
const integer =
  (min: number): Check =>
  (value) =>
    Number.isSafeInteger(value) && (value as number) >= min;
const number =
  (min: number, max: number): Check =>
  (value) =>
    typeof value === 'number' && value >= min && value <= max;
const flag: Check = (value) => typeof value === 'boolean';
const bytes: Check = (value) => value instanceof Uint8Array;
const optional =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value);
const list =
  (item: Check): Check =>
  (value) =>
    Array.isArray(value) && value.length <= 0xffff && value.every(item);

const matching =
  (pattern: RegExp): Check =>
  (value) =>
    typeof value === 'string' && pattern.test(value);

/** These are written into a session description, so nothing may pass that could end a line of it. */
const CREDENTIALS = {
  attempt: integer(0),
  ufrag: matching(/^[a-z\d+/]{4,64}$/i),
  password: matching(/^[a-z\d+/]{22,128}$/i),
  fingerprint: matching(/^[\da-f]{2}(:[\da-f]{2}){31}$/i),
};

/** The exact shape of each frame. Keys that are not here are dropped. */
const SHAPES: { [M in Control as M['type']]: Record<Exclude<keyof M, 'type'>, Check> } = {
  hello: {
    protocol: integer(0),
    game: list((entry) => Array.isArray(entry) && entry.length === 2 && text(64)(entry[0]) && integer(0)(entry[1])),
    room: text(64),
    referral: text(64),
    token: text(MAX_TOKEN_LENGTH),
    joinOptions: bytes,
    roomOptions: bytes,
    isSpectator: flag,
    resumeToken: text(256),
    confirmedTick: integer(-1),
    features: optional(list(text(64))),
    ticket: optional(text(64)),
  },
  welcome: {
    room: text(64),
    player: integer(1),
    resumeToken: text(256),
    sharedSeed: integer(0),
    systemNames: list((name) => name === null || text(64)(name)),
    snapshotRate: number(1, 240),
    time: number(-1, Number.MAX_SAFE_INTEGER),
    run: text(64),
    hasViewLag: flag,
    graceMs: number(0, Number.MAX_SAFE_INTEGER),
    messagesReceived: integer(0),
    messageLimits: optional((limits) => list(integer(0))(limits) && (limits as number[]).length >= 3),
    hasDatagrams: optional(flag),
    heldMs: optional(number(0, Number.MAX_SAFE_INTEGER)),
  },
  redirect: { room: text(64), url: text(MAX_URL_LENGTH) },
  message: { name: text(64), tick: integer(0), body: bytes },
  receipt: { messagesReceived: integer(0) },
  nodes: { urls: list(text(MAX_URL_LENGTH)), leaseMs: number(0, Number.MAX_SAFE_INTEGER) },
  closing: {},
  offer: CREDENTIALS,
  answer: {
    ...CREDENTIALS,
    addresses: (value) => list(matching(/^[\da-f.:]{0,45}$/i))(value) && (value as string[]).length <= MAX_ADDRESSES,
    port: (value) => integer(1)(value) && (value as number) <= 0xffff,
  },
  hangup: {},
  goodbye: {
    reason: isCloseReason,
    detail: text(1024),
    room: optional(text(64)),
    ticket: optional(text(64)),
    url: optional(text(MAX_URL_LENGTH)),
  },
};

export function writeControl(control: Control): Uint8Array {
  const packed = pack(control);
  const frame = new Uint8Array(1 + packed.length);
  frame[0] = FrameKind.control;
  frame.set(packed, 1);
  return frame;
}

export function readControl(frame: Uint8Array): Control {
  const decoded = unpack(frame.subarray(1)) as Record<string, unknown> | null;
  const type = decoded?.type;
  if (!decoded || typeof type !== 'string' || !Object.hasOwn(SHAPES, type))
    throw new DecodeError('A control frame is of no known type.');
  // Before the rest, whose shape another version may have changed.
  if (type === 'hello' && Number.isSafeInteger(decoded.protocol) && decoded.protocol !== PROTOCOL_VERSION) {
    throw new ConnectionError(
      'protocol-mismatch',
      `The client speaks protocol ${decoded.protocol} and the server ${PROTOCOL_VERSION}. Use one release of Retick on both.`,
    );
  }
  const control: Record<string, unknown> = { type };
  for (const [key, isValid] of Object.entries(SHAPES[type as Control['type']])) {
    if (!isValid(decoded[key])) throw new DecodeError(`The ${key} of a ${type} frame is missing or wrong.`);
    if (decoded[key] !== undefined) control[key] = decoded[key];
  }
  return control as unknown as Control;
}

export function goodbye(error: ConnectionError): Uint8Array {
  const move = error instanceof Moved && { room: error.room, ticket: error.ticket };
  const node = error instanceof Relocated && { url: error.url };
  return writeControl({ type: 'goodbye', reason: error.reason, detail: error.detail.slice(0, 1024), ...move, ...node });
}

export function errorOf({ reason, detail, room, ticket = '', url }: Goodbye): ConnectionError {
  if (reason === 'moved' && room) return new Moved(room, ticket);
  return reason === 'unavailable' && url ? new Relocated(url) : new ConnectionError(reason, detail);
}

const hashOf = (description: string) => finishHash(hashString(0, description));

export const fingerprint = (description: ReadonlyMap<string, string>): Hello['game'] =>
  [...description].map(([subject, value]) => [subject, hashOf(value)]);

/** The first way in which a client's game differs from this one, in words. */
export function gameMismatch(description: ReadonlyMap<string, string>, theirs: Hello['game']): string | undefined {
  const hashes = new Map(theirs);
  for (const [subject, value] of description) {
    if (!hashes.has(subject)) return `The client's game lacks ${subject}.`;
    if (hashes.get(subject) !== hashOf(value))
      return `The client's game differs in ${subject}, which on the server is: ${value || 'empty'}.`;
  }
  const extra = theirs.find(([subject]) => !description.has(subject));
  return extra && `The server's game lacks ${JSON.stringify(extra[0])}.`;
}
