import { Authoritative } from '../../shared/sim/authoritative.ts';
import { recordMatch } from '../replay/match.ts';
import { framesOf, playground } from './playground.ts';

const recorded = new Map();

/** Four seconds of two players in the playground, with a keyframe in each. */
export function recordPlayground(kit) {
  if (!recorded.has(kit)) {
    const game = playground(kit);
    const authority = { seed: 1, startTick: 0, roomOptions: game.blueprint.toRoomOptions() };
    const start = { room: 'yard', authority, simulation: new Authoritative(game.blueprint, authority) };
    const frames = framesOf(game, 2);
    recorded.set(kit, { game, frames, ...recordMatch({ build: game, start, frames, ticks: 240, keyframeSeconds: 1 }) });
  }
  return recorded.get(kit);
}
