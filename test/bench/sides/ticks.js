// Bare ticks of the bouncing entities: no history, no client and no view.
import assert from 'node:assert/strict';
import { simulate } from 'retick';
import { bouncingGame } from '../bouncing.js';
import { timeMs, warmMedian } from '../measure.js';

/** One tick is too short to time by itself. */
const TIMED = 11;

export default function measure({ ticks, isQuick = false }) {
  const runs = isQuick ? 5 : 1500;
  const local = simulate(bouncingGame(1000, 0));
  const ms = warmMedian(runs, () => timeMs(() => local.advance(TIMED)));
  assert.equal(local.world.tick, 2 * runs * TIMED);
  return { ms: (ms * ticks) / TIMED };
}
