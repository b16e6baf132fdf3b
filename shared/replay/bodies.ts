// The bodies of the header, a keyframe and the ending. Each is a schema, packed as any value of a game is, and a
// keyframe and an ending go on with bytes of their own.
import type { PlayerId } from '../ecs/types/world.ts';
import { BitReader, DecodeError } from '../protocol/bits.ts';
import { packValue, readValue } from '../protocol/values.ts';
import { field, structSpec } from '../schema/field.ts';
import { toPlain, toStored } from '../schema/stored.ts';
import type { Fields, Plain } from '../schema/types.ts';
import { concat } from './bytes.ts';
import { MAX_SEATS, MAX_TEXT_LENGTH } from './ticks.ts';

export const MAX_ERROR_LENGTH = 4096;

export interface Seat {
  readonly id: PlayerId;
  readonly userId: string;
}

function body<F extends Fields>(name: string, fields: F, maxBytes: number) {
  const spec = structSpec(name, fields);
  return {
    write(values: Plain<F>, rest: Uint8Array = new Uint8Array(0)): Uint8Array {
      const packed = packValue(spec, toStored(spec, values, name));
      if (packed.length > maxBytes) throw new RangeError(`The ${name} of a recording is over ${maxBytes} bytes.`);
      return concat([packed, rest]);
    },
    read(bytes: Uint8Array): [values: Plain<F>, rest: Uint8Array] {
      const start = bytes.subarray(0, maxBytes);
      const input = new BitReader(start);
      const values = toPlain(spec, readValue(input, spec)) as Plain<F>;
      return [values, bytes.subarray(start.length - Math.floor(input.bitsLeft / 8))];
    },
  };
}

const name = field.string(256);
const longText = field.string(1 << 20);

const HEADER = {
  game: name,
  room: name,
  /** Milliseconds since 1970, or 0 where there was no clock. */
  startedAtMs: field.float64(),
  tickRate: field.int(0, 255),
  /** The seed as JSON: a number or a string. */
  seed: longText,
  roomOptions: field.bytes(1 << 20),
  /** 1 if the match starts from the first keyframe, and 0 if from `setup`. */
  isResumed: field.int(0, 255),
  inputFields: field.list(name, 256),
  /** The components whose checksums end a `ticks` record. */
  parts: field.list(name),
  schema: field.map(name, longText),
};

export type Header = Plain<typeof HEADER>;
export const HeaderBody = body('header', HEADER, 4 << 20);

/** From version 2 the room's notes follow, and then the saved state. */
export const KeyframeBody = body(
  'keyframe',
  {
    /** The highest id that has been seated. */
    lastPlayer: field.float64(),
    seats: field.list(field.struct({ id: field.float64(), userId: field.string(MAX_TEXT_LENGTH) }), MAX_SEATS),
  },
  4 << 20,
);

/** `Notes` as JSON, or nothing. */
export const NotesBody = body('notes', { json: field.string(1 << 24) }, 48 << 20);

/** If a tick threw, its frame follows, as the body of a `ticks` record. */
export const EndingBody = body(
  'ending',
  { hasFailed: field.int(0, 255), system: name, error: field.string(MAX_ERROR_LENGTH) },
  1 << 16,
);

export function seedOf({ seed }: Header): number | string {
  try {
    const value: unknown = JSON.parse(seed);
    if (typeof value === 'string' || Number.isFinite(value)) return value as number | string;
  } catch {
    // Refused below, like a seed of the wrong type.
  }
  throw new DecodeError('Its seed is no number or string.');
}
