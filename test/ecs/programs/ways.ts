// The ways to run a random program. Each returns the notes of every tick, which must not depend on the way.
import * as retick from '../../../shared/index.ts';
import { Random } from '../../../shared/math/random.ts';
import { Authoritative } from '../../../shared/sim/authoritative.ts';
import { EMPTY_FRAME } from '../../../shared/sim/frame.ts';
import { saveState } from '../../../shared/sim/save.ts';
import * as model from './model.ts';
import { randomProgram } from './program.ts';

const TICKS = 24;
const HISTORY_TICKS = 6;

const endOf = (local) => ({ checksum: local.checksum(), saved: saveState(local.world.store) });

function whole(api, seed) {
  const { game, startTick, playTick } = randomProgram(api, seed);
  const local = api.simulate(game, { startTick });
  return { local, notes: Array.from({ length: TICKS }, () => playTick(local.world, () => local.advance())) };
}

export const modelled = (seed) => whole(model, seed).notes;

export function straight(seed) {
  const { local, notes } = whole(retick, seed);
  return { notes, ...endOf(local) };
}

/** Goes wrong for a few ticks, or right, then rewinds to there or further back. Some ticks are taken in steps. */
export function withRollbacks(seed) {
  const { game, startTick, playTick } = randomProgram(retick, seed);
  const local = retick.simulate(game, { startTick, historyTicks: HISTORY_TICKS });
  const { world, stepping } = local;
  const random = new Random(seed, 'rollbacks');
  const advance = () => {
    if (random.float() < 0.7) return local.advance();
    stepping.enable();
    do stepping.step();
    while (stepping.next !== undefined);
    stepping.disable();
  };
  const notes = [];
  let oldest = startTick;
  let rollbacks = 0;
  while (world.tick < startTick + TICKS) {
    const right = world.tick;
    notes[right - startTick] = playTick(world, advance);
    if (random.float() < 0.3) local.checksum();
    oldest = Math.max(oldest, world.tick - HISTORY_TICKS);
    if (random.float() < 0.75 || rollbacks === 8) continue;
    for (let left = random.int(0, 3); left > 0; left--) playTick(world, advance, random.int(0, 3));
    oldest = Math.max(oldest, world.tick - HISTORY_TICKS);
    local.rewindTo(random.int(oldest, right + 1));
    rollbacks++;
  }
  return { notes, ...endOf(local) };
}

/** Now and then carries on in a new world, loaded from the bytes of the last. */
export function withReloads(seed) {
  const { game, startTick, playTick } = randomProgram(retick, seed);
  let simulation = new Authoritative(game.blueprint, { seed: 0, startTick });
  const notes = Array.from({ length: TICKS }, (_, at) => {
    if (at % 5 === seed % 5)
      simulation = new Authoritative(game.blueprint, { seed: 0, state: saveState(simulation.store) });
    return playTick(simulation.world, () => simulation.advance(EMPTY_FRAME));
  });
  return { notes, saved: saveState(simulation.store) };
}
