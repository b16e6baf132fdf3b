// A real client's frame in which it rolls back ten ticks of tumbling bodies, all awake and all predicted.
import assert from 'node:assert/strict';
import { mut, query, system } from 'retick';
import { Velocity } from 'retick/physics3d';
import { createMatch } from 'retick/testing';
import { timeMs, warmMedian } from '../../measure.js';
import { tumblingGame } from '../../tumbling.js';

const DEPTH = 10;

const surprise = system('surprise', { all: query(mut(Velocity)) }, ({ all, tick }) => {
  const [velocity] = all.get(all.entities()[0]);
  velocity.linear = { ...velocity.linear, x: (tick % 3) - 1 };
});

export default function measure({ awake, isQuick = false }) {
  const game = tumblingGame({ awake: isQuick ? 4 : awake, asleep: 0 }).extend({ systems: [surprise] });
  const match = createMatch(game, { check: false });
  const { client, link } = match.join({ latencyMs: 130 });
  const update = client.update.bind(client);
  let frameMs = 0;
  client.update = (nowMs) => {
    const ms = timeMs(() => update(nowMs));
    const { rollbackDepth } = client.stats;
    if (rollbackDepth === DEPTH) frameMs = ms;
    else if (rollbackDepth > 0) link.latencyMs += Math.sign(DEPTH - rollbackDepth) / 2;
  };
  const ms = warmMedian(isQuick ? 1 : 20, () => {
    frameMs = 0;
    match.until(() => frameMs > 0);
    return frameMs;
  });
  assert.ok(client.stats.mispredictions > 0);
  return { ms };
}
