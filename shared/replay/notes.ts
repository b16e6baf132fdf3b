// What a room needs to go on after a crash, beside its world and its players. Keyframes carry it, and replays ignore it.
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { strToU8 } from 'fflate';
import type { PlayerId } from '../ecs/types/world.ts';
import { fromJson, toJson } from '../schema/json.ts';
import { toPlain } from '../schema/stored.ts';
import type { Authoritative } from '../sim/authoritative.ts';
import type { Seed } from '../sim/simulation.ts';

const ID_BYTES = 16;

/** A message that a room has told the server's code. */
export interface Told {
  readonly id: string;
  readonly tick: number;
  readonly name: string;
  /** Its values, from `toJson`. */
  readonly json: string;
}

/** What the server's code has said of who may join a room, and of how it is listed. */
export interface BookingNotes {
  readonly isLocked: boolean;
  readonly details: Readonly<Record<string, string | number | boolean>>;
  readonly keepEmptyMs: number;
  readonly reservations: readonly (readonly [userId: string, remainingMs: number])[];
}

export interface Notes {
  /** The messages whose handlers may not have finished, oldest first. */
  readonly unhandled: readonly Told[];
  /** How many of each player's messages have entered ticks. A client that returns sends the rest again. */
  readonly messageCounts: ReadonlyMap<PlayerId, number>;
  readonly bookings?: BookingNotes;
}

export function writeNotes(notes: Notes | undefined): string {
  return notes && (notes.unhandled.length + notes.messageCounts.size > 0 || notes.bookings) ? toJson(notes) : '';
}

export const readNotes = (json: string): Notes => (json ? fromJson(json) : { unhandled: [], messageCounts: new Map() });

/**
 * What the last tick, or `setup`, told the server's code. An id follows from the match's secret seed, so it is unique
 * and a recovery arrives at it again. It covers the values too: a tick that was lost and ran otherwise reuses no id.
 */
export function toldBy({ toServer, tick }: Authoritative, seed: Seed): Told[] {
  return toServer.map(({ type, value }, ordinal) => {
    const json = toJson(toPlain(type.spec, value));
    const hash = sha256(strToU8(JSON.stringify([seed, tick, ordinal, type.name, json])));
    return { id: bytesToHex(hash.subarray(0, ID_BYTES)), tick, name: type.name, json };
  });
}
