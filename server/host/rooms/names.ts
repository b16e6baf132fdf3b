// A room's name says all that listing and placement need to know of it, so a cluster and a recovered server know too.
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js';

const VALID = /^[\w-][\w.-]{0,63}$/;
const PLACED = /^(auto-[0-9a-f]{8}-)[0-9a-f]{12}$/;

const digest = (data: string | Uint8Array, length: number) =>
  bytesToHex(sha256(typeof data === 'string' ? utf8ToBytes(data) : data)).slice(0, length);

export const ROOM_NAME_RULE = "A room's name must be 1 to 64 letters, digits, dots, dashes or underscores.";

export const isRoomName = (name: string): boolean => VALID.test(name);

export const isListed = (name: string): boolean => !name.startsWith('_');

/** Clients that name no room are placed with those who asked for the same room options: they share a pool. */
export const poolFor = (packedRoomOptions: Uint8Array): string => `auto-${digest(packedRoomOptions, 8)}-`;

/** Undefined for a room that a client named. No stranger is placed in one of those. */
export const poolOf = (name: string): string | undefined => PLACED.exec(name)?.[1];

export const newRoomName = (pool: string, secret: string): string => pool + digest(secret, 12);
