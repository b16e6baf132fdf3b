import { With } from 'retick';
import { Transform } from 'retick/physics3d';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import game, { Crate } from './game.ts';

test('a ball knocks the crates down, and another player sees it', () => {
  const match = createMatch(game);
  const roller = match.join({ latencyMs: 150 });
  const { client } = match.join({ latencyMs: 50 });
  const highest = () =>
    Math.max(...Array.from(client.view.query(Transform, With(Crate)), ([{ position }]) => position.y));
  match.advance(300);
  expect(highest()).toBeCloseTo(3.5, 1);

  roller.controls = { z: -1 };
  match.until(() => highest() < 3, 5000);
});
