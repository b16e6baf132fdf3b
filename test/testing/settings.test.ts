import { component, defineGame, field, simulate } from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';

const Secret = component('Secret', { code: field.int() }, { sync: 'server' });
const game = defineGame({ name: 'vault', maxPlayers: 2 }).extend({
  components: [Secret],
  setup: (world) => world.spawn(Secret),
});

test('withSettings changes what it is given, and keeps the rest and the extensions', () => {
  const match = createMatch(game.withSettings({ tickRate: 10, maxPlayers: undefined }).withSettings({ version: 'b' }));
  const [{ client }] = [match.join(), match.join()];
  match.advance(50);
  const [tick, snapshots] = [match.world.tick, client.stats.snapshots];
  match.advance(1000);
  expect([match.world.tick - tick, client.stats.snapshots - snapshots]).toEqual([10, 10]);
  expect(() => match.join()).toThrow('room-full');
  expect(match.world.query(Secret).count()).toBe(1);
  expect(game.tickRate).toBe(60);
});

test('withSettings checks as defineGame does, and takes no rules', () => {
  expect(() => game.withSettings({ maxRewindMs: -1 })).toThrow('maxRewindMs');
  expect(() => game.withSettings({ systems: [] })).toThrow('withSettings has no option "systems"');
});

test('asking a client for a server-only component says why it has none', () => {
  expect(() => createMatch(game).join().client.confirmed.query(Secret)).toThrow('no client is sent it');
  expect(() => simulate(defineGame({ name: 'bare' })).world.spawn(Secret)).toThrow("add it to the game's components");
});
