// A saved world as bytes. Unlike a keyframe it names all that it holds, so it outlives the build that wrote it.
//
//   "RETICKSV" | version: 2 | JSON's length: 4 | its deflated length: 4 | the JSON, deflated | bits | SHA-256: 32
//
// Lengths are big-endian. The JSON is a `SaveHead`, as `toJson` writes it, and the bits are those of its columns.
import { sha256 } from '@noble/hashes/sha2.js';
import { deflateSync, inflateSync, strFromU8, strToU8 } from 'fflate';
import { BitReader } from '../protocol/bits.ts';
import { areEqual, concat } from '../replay/bytes.ts';
import { fromJson, toJson } from '../schema/json.ts';
import { type Age, type EntityHistory, readEntities, type SavedEntities } from './entities.ts';
import type { SavedWorld } from './types.ts';

const MAGIC = 'RETICKSV';
const SAVE_VERSION = 1;
const VERSION_AT = MAGIC.length;
const LENGTH_AT = VERSION_AT + 2;
const DEFLATED_AT = LENGTH_AT + 4;
const HEAD_BYTES = DEFLATED_AT + 4;
const HASH_BYTES = 32;
const MAX_JSON_BYTES = 256 * 1024 * 1024;

/** Why a save cannot be loaded. */
export class SaveError extends Error {
  override readonly name = 'SaveError';
  /** The cause without `detail`, which may quote the world's values, and so is not for clients. */
  readonly summary: string;

  constructor(summary: string, detail = '', options?: ErrorOptions) {
    super(`${summary} ${detail}`.trim(), options);
    this.summary = summary;
  }
}

export interface SaveDocument {
  readonly game: string;
  readonly world: SavedWorld;
  /** The last id that was given to an entity, and to a player. */
  readonly lastEntity: number;
  readonly lastPlayer: number;
  /** Those who were in the game. */
  readonly players: readonly { readonly id: number; readonly userId: string }[];
  /** In schedule order, with each one's last run. */
  readonly systems: readonly [name: string, lastRun: Age | null][];
  readonly histories: readonly EntityHistory[];
  /** What each component required, for those that required any. */
  readonly requires?: Record<string, readonly string[]>;
  /** Events, messages and removals that a system has yet to read. A removal has no value. */
  readonly unread: Record<string, [sent: Age, subject: number, value: unknown][]>;
  /** Those that `world.despawnedAt` still knows of. */
  readonly despawns: readonly [id: number, tick: number, despawned: Age][];
  /** For each `edits` parameter, what it last saw of the values that have been edited since. */
  readonly editBaselines: Record<string, [entity: number, value: unknown][]>;
}

/** A document as it is stored, with its entities and resources in columns. */
interface SaveHead extends Omit<SaveDocument, 'world' | 'histories'> {
  readonly world: Omit<SavedWorld, 'resources' | 'entities'>;
  readonly entities: SavedEntities;
}

export function writeSave(saved: SaveHead, bits: Uint8Array): Uint8Array {
  const json = strToU8(toJson(saved));
  if (json.length > MAX_JSON_BYTES)
    throw new RangeError(`The world is too large to save: over ${MAX_JSON_BYTES} bytes.`);
  const head = new Uint8Array(HEAD_BYTES);
  const view = new DataView(head.buffer);
  head.set(strToU8(MAGIC));
  view.setUint16(VERSION_AT, SAVE_VERSION);
  view.setUint32(LENGTH_AT, json.length);
  const deflated = deflateSync(json, { level: 1 });
  view.setUint32(DEFLATED_AT, deflated.length);
  const signed = concat([head, deflated, bits]);
  return concat([signed, sha256(signed)]);
}

export function readSave(bytes: Uint8Array): SaveDocument {
  if (!(bytes instanceof Uint8Array))
    throw new SaveError(`A save is the Uint8Array that save() gave, but this is of the type ${typeof bytes}.`);
  const magic = strToU8(MAGIC).subarray(0, bytes.length);
  if (!areEqual(bytes.subarray(0, MAGIC.length), magic)) throw new SaveError('These bytes are not a saved world.');
  if (bytes.length < HEAD_BYTES + HASH_BYTES) throw new SaveError(`The save is damaged: it has ${bytes.length} bytes.`);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const [version, length] = [view.getUint16(VERSION_AT), view.getUint32(LENGTH_AT)];
  if (version > SAVE_VERSION)
    throw new SaveError(
      `The save is of format ${version}, and this release reads up to ${SAVE_VERSION}. Upgrade Retick.`,
    );
  const signed = bytes.subarray(0, -HASH_BYTES);
  if (!areEqual(sha256(signed), bytes.subarray(-HASH_BYTES)) || length > MAX_JSON_BYTES)
    throw new SaveError('The save is damaged: it was cut short or changed.');
  const bitsAt = HEAD_BYTES + view.getUint32(DEFLATED_AT);
  const json = inflateSync(signed.subarray(HEAD_BYTES, bitsAt), { out: new Uint8Array(length) });
  const { world, entities, ...rest } = fromJson<SaveHead>(strFromU8(json));
  const { histories, ...contents } = readEntities(new BitReader(signed.subarray(bitsAt)), entities);
  return { ...rest, world: { ...world, ...contents }, histories };
}
