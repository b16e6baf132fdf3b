import { defineGame, system } from 'retick';
import { loadtest } from 'retick/testing';
import { expect, test } from 'vitest';
import { warmUp } from '../../tools/loadtest/bots/warm-up.ts';
import { freePort } from '../server/sockets.ts';

test("the game's systems have run before the first bot connects", async () => {
  let runs = 0;
  const game = defineGame({ name: 'cold', systems: [system('count', {}, () => void runs++)] });
  const url = `ws://127.0.0.1:${await freePort()}/ws`;
  await expect(loadtest(game, { url, metricsUrl: false })).rejects.toThrow('Check the address, which ends in /ws');
  expect(runs).toBeGreaterThan(10);
});

test('a game that cannot run away from its server is still load-tested', () => {
  const setup = () => {
    throw new Error('No map.');
  };
  expect(() => warmUp(defineGame({ name: 'fussy', setup }), undefined)).not.toThrow();
});
