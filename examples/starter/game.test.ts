import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import game, { Score } from './game.ts';

test('a player who walks onto the coin scores, and the other sees it', () => {
  const match = createMatch(game);
  const walker = match.join({ latencyMs: 150 });
  const watcher = match.join({ latencyMs: 50 });

  walker.controls = { x: 1 };
  const [avatar] = match.world.ownedBy(walker.client.player);
  const coins = () => watcher.client.view.get(avatar, Score)?.coins;
  match.until(coins, 1500);

  expect(coins()).toBe(1);
});
