import type { Game } from '../../../shared/game/game.ts';
import { createMatch } from '../../testing/match.ts';

const PLAY_MS = 500;
/** Enough that each correction is a rollback of several ticks. */
const LATENCY_MS = 50;

/**
 * Plays a moment of the game on a virtual clock, so that its code is compiled before frames are timed. The first step of a
 * physics engine alone takes long enough to count as a stall.
 */
export function warmUp(game: Game, roomOptions: Record<string, unknown> | undefined): void {
  try {
    const match = createMatch(game, { roomOptions });
    match.join({ bot: 'random', latencyMs: LATENCY_MS });
    match.advance(PLAY_MS);
  } catch {
    // The run is only slower to start. If the game throws there too, the run says so.
  }
}
