import { system } from 'retick';
import { expect, test } from 'vitest';
import { spawnRock, walkMatch } from '../support/walk.ts';

let last: number | undefined;
const churn = system(
  'churn',
  {},
  ({ commands, world }) => {
    if (world.exists(last) && world.tick % 4 === 0) commands.despawn(last);
    if (world.tick % 4 === 0) last = spawnRock(commands);
  },
  { on: 'server' },
);

test.each([
  { startTick: 0, isDrawing: true },
  { startTick: 1, isDrawing: true },
  { startTick: 0, isDrawing: false },
])('a client forgets old deaths: %o', ({ startTick, isDrawing }) => {
  last = undefined;
  const match = walkMatch({ systems: [churn], tickRate: 20, snapshotRate: 10 }, { startTick });
  const player = match.join({ framesPerSecond: 10 });
  match.advance(1000);
  if (!isDrawing) player.pause(100_000);
  match.advance(100_000);
  const stores = [player.client.confirmed.store, player.client.predictor.simulation.store];
  // Of 500 deaths, those of the last 256 ticks must be known, and as many again may be.
  for (const { despawns } of stores) expect(despawns.size).toBeGreaterThan(60);
  for (const { despawns } of stores) expect(despawns.size).toBeLessThan(140);
});
