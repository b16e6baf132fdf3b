import type { PlayerId } from '../ecs/types/world.ts';
import type { Seat } from './bodies.ts';
import { RecordingError } from './error.ts';
import type { Notes } from './notes.ts';
import { MAX_SEATS, type RawHappening } from './ticks.ts';

export interface Seating {
  readonly seats: readonly Seat[];
  /** The highest id that has been seated, which no later player may get. */
  readonly lastPlayer: PlayerId;
  /** Of a room that is being recovered. */
  readonly notes?: Notes;
}

/** Who is in a match. A world does not know, so keyframes carry it. */
export class Roster implements Seating {
  lastPlayer: PlayerId;
  private readonly seated: Map<PlayerId, Seat>;

  constructor({ seats, lastPlayer }: Seating = { seats: [], lastPlayer: 0 }) {
    this.seated = new Map(seats.map(({ id, userId }) => [id, { id, userId }]));
    this.lastPlayer = Math.max(lastPlayer, ...this.seated.keys());
  }

  get seats(): Seat[] {
    return [...this.seated.values()];
  }

  get size(): number {
    return this.seated.size;
  }

  follow(happenings: readonly RawHappening[]): void {
    for (const { kind, player, label } of happenings) {
      if (kind === 'leave') this.seated.delete(player);
      if (kind !== 'join') continue;
      this.seated.set(player, { id: player, userId: label });
      this.lastPlayer = Math.max(this.lastPlayer, player);
    }
    if (this.seated.size > MAX_SEATS)
      throw new RecordingError('out-of-range', `The recording seats over ${MAX_SEATS} players at once.`);
  }
}
