import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import game, { Score } from './game.ts';

test('a player who walks onto the coin scores, and the other sees it', () => {
  const match = createMatch(game);
  const walker = match.join({ latencyMs: 150 });
  const watcher = match.join({ latencyMs: 50 });

  walker.controls = { x: 1 };
  match.advance(1500);

  const [avatar] = watcher.client.view.ownedBy(walker.client.player);
  expect(watcher.client.view.get(avatar, Score)?.coins).toBe(1);
});
