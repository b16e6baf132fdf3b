// One tick of 200 crates and balls, of which 100 sleep in stacks and 100 are kept tumbling in a pen: in a game, or in a
// Rapier world that is kept from tick to tick at its default settings.
import assert from 'node:assert/strict';
import { simulate } from 'retick';
import { Sleep } from 'retick/physics3d';
import { timeMs, warmMedian } from '../../measure.js';
import { keptWorld, tumblingGame } from '../../tumbling.js';

const [AWAKE, ASLEEP] = [100, 100];
/** In a sample. */
const TICKS = 25;

export default async function measure({ isKept = false, hasLevel = false, isQuick = false }) {
  const scene = { awake: AWAKE, asleep: ASLEEP, hasLevel };
  const local = isKept ? await keptWorld(scene) : simulate(tumblingGame(scene));
  local.advance(isKept ? 200 : 60);
  const ms = warmMedian(isQuick ? 1 : 40, () => timeMs(() => local.advance(TICKS)) / TICKS);
  const sleepers = isKept
    ? local.sleepers()
    : [...local.world.query(Sleep)].filter(([{ isAsleep }]) => isAsleep).length;
  assert.equal(sleepers, ASLEEP);
  return { ms };
}
