// The outer layer of a recording: a preamble, then records that are only ever appended. docs/recording-format.md has it in full.
//
//   preamble   magic: 8 | version: 2 | is signed: 1
//   record     kind: 1 | body length: 4 | tick: 6 | head check: 4 | deflated body | [signature: 16] | digest: 16
//
// A digest covers the record and the digest before it. The head has a check of its own, or a damaged length that
// pointed past the end would pass for a file that was cut.
import { hmac } from '@noble/hashes/hmac.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { strToU8 } from 'fflate';
import { RULES_VERSION } from '../ecs/storage/rules.ts';
import { areEqual, type ByteRanges, concat } from './bytes.ts';
import { RecordingError } from './error.ts';

/** Goes up with every change that an older release would misread, or would play otherwise. */
const FORMAT_VERSION = RULES_VERSION;
/** Of one record's body, both deflated and not. */
export const MAX_BODY_BYTES = 64 * 1024 * 1024;

const MAGIC = Uint8Array.from('\x89RETICK\n', (character) => character.charCodeAt(0));
const PREAMBLE_BYTES = 11;
const CHECKED_HEAD_BYTES = 11;
const HEAD_BYTES = 15;
const DIGEST_BYTES = 16;
const MIN_KEY_BYTES = 16;

const KINDS = ['header', 'keyframe', 'ticks', 'ending'] as const;
export type RecordKind = (typeof KINDS)[number];

/** A secret of 16 bytes or more, which both signs and checks. */
export type SigningKey = string | Uint8Array;

export interface PlainRecord {
  readonly kind: RecordKind;
  /** The last tick that has run by the end of this record. */
  readonly tick: number;
  readonly body: Uint8Array;
}

export interface DeflatedRecord {
  readonly kind: RecordKind;
  readonly tick: number;
  readonly deflated: Uint8Array;
}

/** Where a record starts, with the digest that it continues from. */
export interface Place {
  readonly offset: number;
  readonly chain: Uint8Array;
}

export interface StoredRecord extends DeflatedRecord {
  readonly place: Place;
  readonly next: Place;
  /** Empty in a file that is not signed. */
  readonly signature: Uint8Array;
}

export function toKeyBytes(key: SigningKey): Uint8Array {
  const bytes = typeof key === 'string' ? strToU8(key) : key;
  if (bytes instanceof Uint8Array && bytes.length >= MIN_KEY_BYTES) return bytes;
  throw new TypeError(`A signing key must be ${MIN_KEY_BYTES} bytes or more. Make one with: openssl rand -hex 32`);
}

const viewOf = (bytes: Uint8Array) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
const digestOf = (chain: Uint8Array, bytes: Uint8Array) =>
  sha256.create().update(chain).update(bytes).digest().subarray(0, DIGEST_BYTES);
const signatureOf = (key: Uint8Array, chain: Uint8Array, bytes: Uint8Array) =>
  hmac.create(sha256, key).update(chain).update(bytes).digest().subarray(0, DIGEST_BYTES);
const headCheckOf = (head: Uint8Array) =>
  sha256(head.subarray(0, CHECKED_HEAD_BYTES)).subarray(0, HEAD_BYTES - CHECKED_HEAD_BYTES);

/** Turns records into the bytes of a file, in order. */
export class Sealer {
  private readonly key: Uint8Array | undefined;
  private chain: Uint8Array;
  /** Goes out with the first record. */
  private preamble: Uint8Array;

  /** `version` is for writing an older recording again. */
  constructor(key: SigningKey | undefined, isSigned = key !== undefined, version = FORMAT_VERSION) {
    this.key = key === undefined ? undefined : toKeyBytes(key);
    this.preamble = Uint8Array.of(...MAGIC, version & 0xff, version >> 8, isSigned ? 1 : 0);
    this.chain = this.preamble;
  }

  /** `forged` stands in for what would be computed, to make the files that a verifier must refuse. */
  seal(record: DeflatedRecord, forged: { signature?: Uint8Array; digest?: Uint8Array } = {}): Uint8Array {
    const { key, chain, preamble } = this;
    const head = new Uint8Array(HEAD_BYTES);
    const view = viewOf(head);
    view.setUint8(0, KINDS.indexOf(record.kind));
    view.setUint32(1, record.deflated.length, true);
    view.setUint32(5, record.tick % 0x1_0000_0000, true);
    view.setUint16(9, Math.floor(record.tick / 0x1_0000_0000), true);
    head.set(headCheckOf(head), CHECKED_HEAD_BYTES);
    const content = concat([head, record.deflated]);
    const signature = forged.signature ?? (key && signatureOf(key, chain, content));
    const signed = signature ? concat([content, signature]) : content;
    this.chain = forged.digest ?? digestOf(chain, signed);
    this.preamble = new Uint8Array(0);
    return concat([preamble, signed, this.chain]);
  }
}

export const damagedAt = (offset: number, cause: string): RecordingError =>
  new RecordingError('damaged', `The recording is damaged in the record at byte ${offset}. ${cause}`);

/** Reads records, and gives none whose digest, or with a key whose signature, is wrong. */
export class Container {
  readonly bytes: ByteRanges;
  readonly version: number;
  readonly isSigned: boolean;
  readonly start: Place;
  private readonly key: Uint8Array | undefined;

  static async open(bytes: ByteRanges, key: SigningKey | undefined): Promise<Container> {
    const preamble = Uint8Array.from(await bytes.read(0, Math.min(bytes.size, PREAMBLE_BYTES)));
    if (preamble.length < PREAMBLE_BYTES || !areEqual(MAGIC, preamble.subarray(0, MAGIC.length))) {
      const cause = bytes.size === 0 ? 'it is empty' : 'it does not start like one';
      throw new RecordingError('not-a-recording', `This is not a Retick recording: ${cause}.`);
    }
    return new Container(bytes, preamble, key);
  }

  private constructor(bytes: ByteRanges, preamble: Uint8Array, key: SigningKey | undefined) {
    this.bytes = bytes;
    this.version = viewOf(preamble).getUint16(MAGIC.length, true);
    this.isSigned = preamble[PREAMBLE_BYTES - 1] === 1;
    this.start = { offset: PREAMBLE_BYTES, chain: preamble };
    this.key = key === undefined ? undefined : toKeyBytes(key);
    if (this.version > FORMAT_VERSION) {
      throw new RecordingError(
        'newer-version',
        `The recording is in format version ${this.version}, and this release reads up to ${FORMAT_VERSION}. Use a newer Retick.`,
      );
    }
    if (this.key && !this.isSigned)
      throw new RecordingError('signature', 'A key was given, but the recording has no signature.');
  }

  /** Nothing if the file ends before the record does. */
  async read(place: Place): Promise<StoredRecord | undefined> {
    const { bytes, key } = this;
    const { offset, chain } = place;
    if (offset + HEAD_BYTES > bytes.size) return undefined;
    const head = await bytes.read(offset, HEAD_BYTES);
    if (!areEqual(headCheckOf(head), head.subarray(CHECKED_HEAD_BYTES)))
      throw damagedAt(offset, 'The checksum of its head is wrong.');
    const view = viewOf(head);
    const kind = KINDS[view.getUint8(0)];
    const length = view.getUint32(1, true);
    const tick = view.getUint32(5, true) + view.getUint16(9, true) * 0x1_0000_0000;
    if (!kind) throw damagedAt(offset, 'It is of no known kind.');
    if (length > MAX_BODY_BYTES) throw damagedAt(offset, `It claims ${length} bytes, over the limit.`);

    const bodyEnd = HEAD_BYTES + length;
    const signatureEnd = bodyEnd + (this.isSigned ? DIGEST_BYTES : 0);
    if (offset + signatureEnd + DIGEST_BYTES > bytes.size) return undefined;
    const whole = await bytes.read(offset, signatureEnd + DIGEST_BYTES);
    const digest = digestOf(chain, whole.subarray(0, signatureEnd));
    if (!areEqual(digest, whole.subarray(signatureEnd))) throw damagedAt(offset, 'Its checksum is wrong.');
    const signature = whole.subarray(bodyEnd, signatureEnd);
    if (key && !areEqual(signatureOf(key, chain, whole.subarray(0, bodyEnd)), signature)) {
      const cause = place === this.start ? 'The key is not the one that signed it' : 'It was changed after signing';
      throw new RecordingError('signature', `The recording's signature is wrong at byte ${offset}. ${cause}.`);
    }
    const next = { offset: offset + whole.length, chain: digest };
    return { kind, tick, deflated: whole.subarray(HEAD_BYTES, bodyEnd), signature, place, next };
  }
}
