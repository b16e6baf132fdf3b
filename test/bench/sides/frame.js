// One `client.update`, at 60 frames and 30 snapshots a second, with moving entities in view.
import assert from 'node:assert/strict';
import { createMatch } from 'retick/testing';
import { bouncingGame, Position } from '../bouncing.js';
import { timeMs, warmMedian } from '../measure.js';

export default function measure({ entities = 500, isQuick = false }) {
  const match = createMatch(bouncingGame(entities, 0), { check: false });
  const { client } = match.join({ latencyMs: 100 });
  const update = client.update.bind(client);
  let frames = [];
  client.update = (nowMs) => frames.push(timeMs(() => update(nowMs)));
  // A frame that takes in a snapshot costs more than one that does not, so a sample is the mean of several.
  const ms = warmMedian(isQuick ? 2 : 200, () => {
    frames = [];
    match.advance(100);
    return frames.reduce((sum, each) => sum + each) / frames.length;
  });
  assert.equal(client.view.query(Position).count(), entities);
  return { ms };
}
