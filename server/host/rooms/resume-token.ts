// room:player:nonce:signature. Only the key and the recorded seating are needed to check one, so it outlives a crash.
import { hmac } from '@noble/hashes/hmac.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { utf8ToBytes } from '@noble/hashes/utils.js';
import type { Seed } from '../../../shared/sim/simulation.ts';
import type { Seat } from '../../room/seat.ts';

export interface Claim {
  readonly room: string;
  readonly player: number;
  readonly nonce: string;
  readonly token: string;
}

const toBase64Url = (bytes: Uint8Array) =>
  btoa(String.fromCharCode(...bytes))
    .replaceAll('+', '-')
    .replaceAll('/', '_')
    .replaceAll('=', '');

export function readClaim(token: string): Claim {
  const [room, player, nonce = ''] = token.split(':');
  return { room, player: Number(player), nonce, token };
}

/** The resume tokens of one match. Its seed tells it from others that have had the room's name. */
export class ResumeTokens {
  private readonly key: string;
  private readonly room: string;
  private readonly seed: Seed;

  constructor(key: string, room: string, seed: Seed) {
    this.key = key;
    this.room = room;
    this.seed = seed;
  }

  issue({ player, userId, isSpectator }: Seat, nonce: string): string {
    const signed = JSON.stringify([this.room, this.seed, player, userId, isSpectator, nonce]);
    const signature = hmac(sha256, utf8ToBytes(this.key), utf8ToBytes(signed));
    return [this.room, player, nonce, toBase64Url(signature)].join(':');
  }

  isFor(seat: Seat, { nonce, token }: Claim): boolean {
    const expected = this.issue(seat, nonce);
    // Every character is compared, so that the time taken does not say how much of a guess was right.
    let difference = expected.length ^ token.length;
    for (let at = 0; at < expected.length; at++) difference |= expected.charCodeAt(at) ^ token.charCodeAt(at);
    return difference === 0;
  }
}
