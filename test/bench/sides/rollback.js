// Twelve ticks of bouncing entities: run straight with no history, or rewound and run again.
import assert from 'node:assert/strict';
import { simulate } from 'retick';
import { bouncingGame } from '../bouncing.js';
import { timeMs, warmMedian } from '../measure.js';

const TICKS = 12;

export default function measure({ isRewound = true, idle = 0, isQuick = false }) {
  const runs = isQuick ? 5 : 1500;
  const game = bouncingGame(1000, isQuick ? idle / 100 : idle);
  const local = simulate(game, { historyTicks: isRewound ? TICKS : 0 });
  local.advance(TICKS);
  const ms = warmMedian(runs, () => {
    if (!isRewound) return timeMs(() => local.advance(TICKS));
    // As on a client, the present moves on between rollbacks.
    local.advance();
    return timeMs(() => {
      local.rewindTo(local.world.tick - TICKS);
      local.advance(TICKS);
    });
  });

  const straight = simulate(game);
  straight.advance(local.world.tick);
  assert.equal(local.checksum(), straight.checksum());
  return { ms };
}
