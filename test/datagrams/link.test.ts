import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';
import { DelayLine } from '../../shared/protocol/link.ts';
import { VirtualClock } from '../../tools/testing/virtual-clock.ts';
import game from '../server/game.ts';

const COUNT = 20_000;

/** Sends a packet every 10 ms, and returns the numbers of those that arrive, with how long each took. */
function arrivals(way, conditions) {
  const clock = new VirtualClock();
  const line = new DelayLine(clock, { latencyMs: 100, jitterMs: 0, ...conditions }, new Random(1));
  const arrived = [];
  for (let number = 0; number < COUNT; number++) {
    const sentMs = clock.now();
    line[way](() => arrived.push({ number, delayMs: Math.round(clock.now() - sentMs) }));
    clock.run(10, () => false);
  }
  clock.run(60_000, () => false);
  return arrived;
}

const stepsOf = (arrived) => arrived.slice(1).map(({ number }, at) => number - arrived[at].number);

test.each([
  [0, 1.1],
  [100, 10],
])('a tenth of datagrams are lost: with bursts of %i ms, about %d in a row', (burstMs, run) => {
  const arrived = arrivals('pushDatagram', { lossPercent: 10, burstMs });
  const lost = COUNT - arrived.length;
  expect(Math.abs(lost / COUNT - 0.1)).toBeLessThan(0.015);
  expect(lost / stepsOf(arrived).filter((step) => step > 1).length / run).toBeCloseTo(1, 0.5);
});

test('datagrams are reordered by jitter, and duplicated', () => {
  const arrived = arrivals('pushDatagram', { jitterMs: 60, duplicatePercent: 20 });
  expect(arrived.length / COUNT).toBeCloseTo(1.2, 1);
  expect(stepsOf(arrived).filter((step) => step < 0).length).toBeGreaterThan(COUNT / 10);
});

test.each([0, 100])('the WebSocket loses nothing, and stalls for a round trip and more: bursts of %i ms', (burstMs) => {
  const arrived = arrivals('push', { lossPercent: 1, burstMs, duplicatePercent: 50 });
  expect([arrived.length, new Set(stepsOf(arrived))]).toEqual([COUNT, new Set([1])]);
  const delays = arrived.map(({ delayMs }) => delayMs);
  expect([Math.min(...delays), delays.includes(185)]).toEqual([50, true]);
});

test("a client's own link loses packets too, and refuses what makes no sense", () => {
  const match = createMatch(game);
  const { client } = match.join({ datagrams: true });
  client.link.lossPercent = 20;
  match.advance(10_000);
  expect(Math.abs(client.stats.lossPercent - 20)).toBeLessThan(7);
  expect(match.stats.lostDatagramsIn / match.stats.datagramsIn).toBeCloseTo(0.25, 0.8);
  expect(() => Object.assign(client.link, { lossPercent: 51 })).toThrow(
    'link.lossPercent must be a number from 0 to 50',
  );
  expect(() => Object.assign(client.link, { datagrams: undefined })).toThrow('datagrams must be true or false');
  expect(() => match.join({ burstMs: -1 })).toThrow('burstMs');
  expect(() => match.join({ datagrams: 'yes' })).toThrow('datagrams');
});
