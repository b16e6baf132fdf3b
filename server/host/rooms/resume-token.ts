// room:player:nonce:signature. Only the key and the recorded seating are needed to check one, so it outlives a crash.
import { createHmac, timingSafeEqual } from 'node:crypto';
import type { Seed } from '../../../shared/sim/simulation.ts';
import type { Seat } from '../../room/seat.ts';

export interface Claim {
  readonly room: string;
  readonly player: number;
  readonly nonce: string;
  readonly token: string;
}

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
    return [this.room, player, nonce, createHmac('sha256', this.key).update(signed).digest('base64url')].join(':');
  }

  isFor(seat: Seat, { nonce, token }: Claim): boolean {
    const [expected, given] = [Buffer.from(this.issue(seat, nonce)), Buffer.from(token)];
    return expected.length === given.length && timingSafeEqual(expected, given);
  }
}
