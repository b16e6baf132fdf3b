// A real client's frame: `update`, and one `view.each` over bouncing entities, at 60 frames and 30 snapshots a second.
import assert from 'node:assert/strict';
import { mut, Owner, query, system } from 'retick';
import { createMatch } from 'retick/testing';
import { bouncingGame, Position } from '../bouncing.js';
import { allocatedBytes, median, timeMs, warmMedian } from '../measure.js';

const DEPTH = 10;
/** The round trip at which a rollback is that deep. */
const LATENCY_MS = 160;

/** No client can foresee it, so every snapshot corrects the player's entity. */
const nudge = system(
  'nudge',
  { owned: query(mut(Position), Owner) },
  ({ owned, tick }) => owned.each((position) => (position.y = tick % 100)),
  { on: 'server' },
);

/** `predicts` is 'none', 'one' or 'all'. With 'none' a sample is the mean of six frames, and otherwise of the three that roll back. */
function startClient(entities, predicts, measure) {
  const rules = {
    predict: predicts === 'all' ? 'all' : 'owned',
    onJoin: (player, world) => {
      if (predicts !== 'none') world.insert(world.query(Position).entities()[0], Owner({ player: player.id }));
    },
  };
  const match = createMatch(bouncingGame(entities, 0, rules).extend({ systems: [nudge] }), { check: false });
  const { client } = match.join({ latencyMs: LATENCY_MS });
  match.advance(3000);

  const update = client.update.bind(client);
  const drawn = new Float64Array(2);
  const draw = ({ x, y }) => {
    drawn[0] += x;
    drawn[1] += y;
  };
  // A page has several such loops, so the optimiser cannot shape the one behind them all to a single callback.
  for (const other of [() => 0, ({ x }) => x, ({ y }) => y, (_, entity) => entity, ({ x, y }) => x + y])
    client.view.each(Position, other);
  const depths = [];
  let frames = [];
  client.update = (nowMs) => {
    const cost = measure(() => {
      update(nowMs);
      client.view.each(Position, draw);
    });
    const { rollbackDepth } = client.stats;
    if (predicts === 'none' || rollbackDepth > 0) frames.push(cost);
    if (rollbackDepth > 0) depths.push(rollbackDepth);
  };
  return {
    sample() {
      frames = [];
      match.advance(100);
      return frames.reduce((sum, each) => sum + each) / frames.length;
    },
    check() {
      assert.equal(client.view.query(Position).count(), entities);
      assert.ok(drawn[0] > 0 && drawn[1] > 0);
      assert.equal(depths.length > 0 ? median(depths) : 0, predicts === 'none' ? 0 : DEPTH);
    },
  };
}

function run(entities, predicts, measure, samples) {
  const { sample, check } = startClient(entities, predicts, measure);
  const value = warmMedian(samples, sample);
  check();
  return value;
}

export default function measure({ predicts = 'none', isGarbage = false, isQuick = false }) {
  const [entities, samples] = isQuick ? [100, 2] : [1000, 1000];
  if (!isGarbage) return { ms: run(entities, predicts, timeMs, samples) };
  const [many, few] = [5 * entities, entities].map((count) => run(count, predicts, allocatedBytes, samples));
  return { bytes: few, bytesPerEntity: Math.max(0, many - few) / (4 * entities) };
}
