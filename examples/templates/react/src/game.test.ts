import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import game, { Round, Won } from './game.ts';

test('the bot wins a round, and a player on a slow link hears of it', () => {
  const match = createMatch(game);
  match.join({ bot: 'game', joinOptions: { name: 'Ada' } });
  const { client } = match.join({ latencyMs: 150 });
  const winners: string[] = [];
  client.onMessage(Won, ({ name }) => winners.push(name));

  match.until(() => winners.length > 0, 60_000);

  expect(winners).toEqual(['Ada']);
  expect(client.confirmed.resource(Round).number).toBe(2);
});
