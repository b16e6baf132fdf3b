import { ConnectionError } from 'retick/client';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { skirmish } from '../support/skirmish.ts';
import { spawnRock, walkMatch } from '../support/walk.ts';
import { frames, lives, settled } from '../support/watch.ts';
import { brokenBy } from './games/broken.ts';

test('the same calls give the same bytes at the same times, and another seed does not', () => {
  const run = (seed) => {
    const match = createMatch(skirmish(), { seed });
    const { link } = match.join({ latencyMs: 80, jitterMs: 30, bot: 'random' });
    const log = [];
    link.onBytes((bytes, direction) => log.push(`${match.nowMs} ${direction} ${bytes}`));
    match.advance(700);
    return log;
  };
  expect(run(1).length).toBeGreaterThan(30);
  expect(run(1)).toEqual(run(1));
  expect(run(1)).not.toEqual(run(2));
});

test('a player has the latency and the frame rate that were asked for', () => {
  const match = walkMatch();
  const player = settled(match, { latencyMs: 180, framesPerSecond: 25 });
  const drawn = frames(player, () => 0);
  match.advance(1000);
  expect(drawn).toHaveLength(25);
  expect(player.client.stats.roundTripMs).toBeCloseTo(180, -0.5);
});

test('what the game throws, a refusal and a wait that does not end are all thrown', () => {
  expect(() => createMatch(brokenBy(() => NaN)).advance(1000)).toThrow('culprit failed at tick 20');
  const match = walkMatch({ maxPlayers: 1 });
  match.join();
  expect(() => match.join()).toThrow(ConnectionError);
  expect(() => match.until(() => match.world.tick < 0, 100)).toThrow('within 100 ms: () => match.world.tick < 0');
});

test('a wrong setting of a link or a player is refused, and does not hang the clock', () => {
  const match = walkMatch();
  expect(() => match.join({ latency: 50 })).toThrow(/latency.*latencyMs/s);
  expect(() => match.join({ bot: 'random', input: () => ({}) })).toThrow('not both');
  const player = match.join();
  for (const method of ['stall', 'dropSends', 'disconnect']) expect(() => player.link[method](NaN)).toThrow('NaN');
  expect(() => player.link.stall(10, 'both')).toThrow('both');
  expect(() => player.pause(-1)).toThrow('-1');
  expect(() => Object.assign(player.link, { latency: 50 })).toThrow('latency');
  player.link.latencyMs = NaN;
  expect(() => match.advance(100)).toThrow('NaN');
});

test('what would have no effect, or let a test pass unchecked, is refused', () => {
  const match = walkMatch();
  expect(() => match.until(async () => false)).toThrow('cannot be async');
  expect(() => match.until(true)).toThrow('condition of until must be a function');
  expect(() => match.join({ roomOptions: {} })).toThrow('no option "roomOptions"');
  expect(() => Object.assign(match.join({ bot: 'random' }), { controls: { x: 1 } })).toThrow('would not be read');
  expect(() => walkMatch({}, { record: 'match.retick' })).toThrow('record must be a function');
});

test('a handler added after join sees what was in the world appear, once', () => {
  const match = walkMatch({ setup: spawnRock });
  const player = match.join();
  const seen = lives(player);
  match.advance(200);
  expect([...seen.values()]).toEqual([['appeared'], ['appeared']]);
  expect(frames(player, () => 0)).toEqual([]);
});
