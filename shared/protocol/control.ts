// Every frame is binary, and its first byte says what it is. A control frame goes on as one MessagePack map.

import { finishHash, hashString } from '../math/hash.ts';
import { MAX_URL_LENGTH } from './address.ts';
import { DecodeError } from './bits.ts';
import { type CloseReason, ConnectionError, isCloseReason } from './close.ts';
import { pack, unpack } from './message-pack.ts';

/** Goes up with every change that an older peer would misread. */
export const PROTOCOL_VERSION = 1;

export const MAX_TOKEN_LENGTH = 8192;

export const FrameKind = { control: 0, snapshot: 1, inputs: 2 } as const;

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

/** Sent before closing, since a WebSocket close frame has room for little. */
export interface Goodbye {
  type: 'goodbye';
  reason: CloseReason;
  detail: string;
}

/** In place of a welcome: the room is on another node of the cluster. */
export interface Redirect {
  type: 'redirect';
  room: string;
  url: string;
}

/** A room, as `listRooms` tells of it. */
export interface RoomListing {
  readonly name: string;
  readonly players: number;
  readonly maxPlayers: number;
}

export type Control = Hello | Welcome | Redirect | GameMessage | Receipt | Goodbye;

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
const list =
  (item: Check): Check =>
  (value) =>
    Array.isArray(value) && value.length <= 0xffff && value.every(item);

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
  },
  redirect: { room: text(64), url: text(MAX_URL_LENGTH) },
  message: { name: text(64), tick: integer(0), body: bytes },
  receipt: { messagesReceived: integer(0) },
  goodbye: { reason: isCloseReason, detail: text(1024) },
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
    control[key] = decoded[key];
  }
  return control as unknown as Control;
}

export const goodbye = ({ reason, detail }: ConnectionError): Uint8Array =>
  writeControl({ type: 'goodbye', reason, detail: detail.slice(0, 1024) });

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
