// Links with a limited rate, which the WebSocket alone fills to a given share. Each is played with and without a channel.
import { describe, expect, test } from 'vitest';
import { seeds } from '../support/seeds.ts';
import { makePair, percentile } from './pair.ts';

const SECONDS = 90;
const INPUT_BYTES = 8;

/** `side` sends frames of `size` bytes into the bottleneck. Returns how long each took: on the socket, and with a channel. */
function compare({ side, size, filled, lossPercent = 0, seed = 1 }) {
  return [false, true].map((hasChannel) => {
    const pair = makePair({ jitterMs: 2, lossPercent }, seed);
    pair[side].fill(size, filled);
    if (hasChannel) pair.open();
    return pair.play(SECONDS, () => (side === 'server' ? size : 50))[side].peer.delaysMs;
  });
}

/** For how long in all frames took over 50 ms more than they do at best. */
function slowSeconds(delaysMs) {
  const bestMs = Math.min(...delaysMs);
  return delaysMs.filter((ms) => ms > bestMs + 50).length / 30;
}

describe('with no loss', () => {
  const snapshots = [220, 450, 1500].flatMap((size) => [0.5, 0.67, 0.86].map((filled) => ({ size, filled })));

  test.each(snapshots)('snapshots of $size bytes that fill $filled of a link are hardly held up', (link) => {
    const [without, withChannel] = compare({ side: 'server', ...link, seed: link.size });
    expect(percentile(withChannel, 0.95)).toBeLessThan(percentile(without, 0.95) + 10);
    expect(slowSeconds(withChannel)).toBeLessThan(1);
  });

  // A datagram's headers double what such frames cost, and one packet takes the link up to 30 ms.
  test.each([
    ['server', 20, 0.67, 3],
    ['server', 20, 0.86, 8],
    ['client', INPUT_BYTES, 0.5, 3],
    ['client', INPUT_BYTES, 0.67, 4],
    ['client', INPUT_BYTES, 0.86, 10],
  ])(
    'the %s, whose frames of %i bytes fill %d of a link, lags for under %i s in three tries',
    (side, size, filled, most) => {
      const [without, withChannel] = compare({ side, size, filled });
      expect(percentile(withChannel, 0.8)).toBeLessThan(percentile(without, 0.8) + 2);
      expect(slowSeconds(withChannel)).toBeLessThan(most);
    },
  );
});

test.each([
  ['server', 220, 0.5],
  ['server', 220, 0.86],
  ['client', INPUT_BYTES, 0.5],
])('at 2%% loss, repeats do not swamp a link that the %s fills with frames of %i bytes to %d', (side, size, filled) => {
  const [without, withChannel] = compare({ side, size, filled, lossPercent: 2 });
  expect(slowSeconds(withChannel)).toBeLessThan(slowSeconds(without) + 6);
});

test('both ends leave a full link together, send nothing twice, and return once it has room', () => {
  const pair = makePair();
  const { server, client } = pair;
  server.fill(220, 0.86);
  pair.open().play(2, () => 220);
  expect([server, client].map(({ stream, counts }) => [stream.usesDatagrams, counts.fallbacks])).toEqual([
    [false, 1],
    [false, 1],
  ]);
  // Only the last frame that went by datagram may, since no acknowledgement need follow it.
  expect(Math.floor(server.socketBytes / 220) + server.framesInDatagrams - server.sent.length).toBeLessThan(2);
  server.bytesPerSecond = Infinity;
  pair.play(12, () => 220);
  expect([server.stream.usesDatagrams, client.stream.usesDatagrams]).toEqual([true, true]);
});

test('a link that narrows in play is left', () => {
  const pair = makePair().open();
  pair.play(10, () => 220).server.fill(220, 0.9);
  const { delaysMs } = pair.play(4, () => 220).client;
  expect([pair.server.stream.usesDatagrams, Math.max(...delaysMs) < 250]).toEqual([false, true]);
});

describe('what is no queue', () => {
  const fallbacks = ({ server, client }) => server.counts.fallbacks + client.counts.fallbacks;

  test.each(seeds(4))('jitter: seed %i', (seed) => {
    const conditions = { jitterMs: seed % 2 ? 30 : 80, lossPercent: seed % 4 < 2 ? 0 : 5 };
    expect(fallbacks(makePair(conditions, seed).open().play(30))).toBe(0);
  });

  test('a stall', () => {
    const pair = makePair().open().play(2);
    pair.client.line.stall(400);
    expect(fallbacks(pair.play(3))).toBe(0);
  });

  test.each([
    [180, 0],
    [300, 0],
    [300, 5],
  ])('a route that grows from 100 ms to %i, at %i%% loss', (latencyMs, lossPercent) => {
    const pair = makePair({ lossPercent }).open().play(6);
    pair.conditions.latencyMs = latencyMs;
    expect(fallbacks(pair.play(5))).toBe(0);
  });

  test('a busy peer on the same machine', () => {
    const pair = makePair({ latencyMs: 1 }).open().play(1);
    for (let step = 0; step < 30; step++) pair.play(0.1).conditions.latencyMs += 5;
    expect(fallbacks(pair)).toBe(0);
  });
});
