import { describe, expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';
import { DecodeError } from '../../shared/protocol/bits.ts';
import { MAX_DATAGRAM_BYTES, readDatagram, writeDatagram, writeSkip } from '../../shared/protocol/datagrams/format.ts';
import { damaged } from '../protocol/fuzz.ts';
import { seeds } from '../support/seeds.ts';
import { makePair, percentile } from './pair.ts';

const sum = (arrays) => arrays.reduce((bytes, { length }) => bytes + length, 0);

test.each(seeds(15))('whatever happens to the channel, each frame comes once, whole and in order: seed %i', (seed) => {
  const random = new Random(seed, 'faults');
  const pair = makePair({ lossPercent: seed % 2 ? 5 : 0 }, seed)
    .open()
    .play(0.5);
  const ends = [pair.server, pair.client];
  const faults = [
    () => Object.assign(pair.conditions, { latencyMs: random.range(0, 400), jitterMs: random.pick([0, 30, 200]) }),
    () => Object.assign(pair.conditions, { lossPercent: random.pick([0, 5, 30]), burstMs: random.pick([0, 200]) }),
    () => Object.assign(pair.conditions, { duplicatePercent: random.pick([0, 50]) }),
    (end) => Object.assign(end, { isBlocked: random.chance(0.3) }),
    (end) => Object.assign(end, { isSocketFull: random.chance(0.3) }),
    (end) => Object.assign(end, { bytesPerSecond: random.pick([5000, Infinity, Infinity]) }),
    (end) => end.line.stall(random.range(0, 1500)),
    (end) => (random.chance(0.2) ? end.stream.channelClosed() : end.stream.channelOpened()),
    (end) => Array.from({ length: random.pick([20, 300]) }, () => end.send(random.int(5, 40))),
  ];
  for (let step = 0; step < 1500; step++) {
    const end = random.pick(ends);
    if (random.chance(0.03)) random.pick(faults)(end);
    end.send(
      random.chance(0.9) ? random.int(5, 200) : random.int(490, 1200),
      random.pick(['plain', 'urgent', 'durable']),
    );
    pair.advance(random.range(0, 30));
  }
  for (const end of ends) {
    end.isSocketFull = false;
    end.send(5);
  }
  pair.advance(120_000);
  expect(ends.map((end) => end.firstUndelivered)).toEqual([-1, -1]);
  expect(Math.max(...ends.flatMap((end) => end.datagrams.map(({ length }) => length)))).toBeLessThan(
    MAX_DATAGRAM_BYTES,
  );
  expect(ends.flatMap((end) => end.datagrams.flatMap((bytes) => readDatagram(bytes).frames))).not.toEqual([]);
});

test('with no channel, the socket carries the frames as they are', () => {
  const { server } = makePair().play(1);
  expect([server.socketBytes, server.datagrams]).toEqual([sum(server.sent), []]);
});

describe('what is repeated', () => {
  const copies = ({ server }) =>
    sum(server.datagrams.flatMap((bytes) => readDatagram(bytes).frames)) / sum(server.sent);

  test('on a clean path each frame goes once, in one datagram for each frame, and none on the socket', () => {
    const pair = makePair().open().play(1);
    const before = pair.server.socketBytes;
    pair.play(20);
    expect([copies(pair) > 0.95, pair.server.counts.repeatedFrames]).toEqual([true, 0]);
    expect(pair.server.socketBytes).toBe(before);
    for (const end of [pair.server, pair.client]) expect(end.datagrams.length / end.sent.length).toBeCloseTo(1, 1);
  });

  test('under loss all that is unacknowledged goes, and urgent frames go twice, until the path has long been clean', () => {
    const pair = makePair({ lossPercent: 5 }).open().play(20);
    const { client } = pair;
    expect(copies(pair)).toBeGreaterThan(3);
    expect(client.datagrams.length / client.sent.length).toBeGreaterThan(1.8);
    pair.conditions.lossPercent = 0;
    pair.play(31);
    client.datagrams.length = 0;
    pair.play(2);
    expect(client.datagrams).toHaveLength(60);
  });

  test('the first loss on a clean path is made up for as soon as TCP would, and the next ones sooner', () => {
    const pair = makePair().open().play(2);
    const worstMs = [0, 1].map(() => {
      const from = pair.server.sent.length;
      pair.server.isBlocked = true;
      pair.play(1 / 30).server.isBlocked = false;
      return Math.max(...pair.play(1).client.delaysMs.slice(from));
    });
    // A frame's interval, a round trip, the wait for a frame that the acknowledgement goes with, and the way there.
    expect(worstMs[0]).toBeLessThan(34 + 100 + 34 + 50);
    expect(worstMs[1]).toBeLessThan(34 + 50);
  });

  test.each([100, 400])('under loss, about 2 kB of repeats are under way at a round trip of %i ms', (latencyMs) => {
    const pair = makePair({ lossPercent: 5, latencyMs }).open().play(5);
    pair.server.datagrams.length = 0;
    const size = 20_000 / latencyMs;
    const bytesUnderWay = (sum(pair.play(10, () => size).server.datagrams) * latencyMs) / 10_000;
    expect([bytesUnderWay > 1200, bytesUnderWay < 2200]).toEqual([true, true]);
  });

  test('an idle stream falls silent, and stays on datagrams', () => {
    const pair = makePair({ lossPercent: 10 }).open().play(5);
    pair.advance(3000);
    const before = pair.server.datagrams.length + pair.client.datagrams.length;
    pair.advance(20_000);
    expect(pair.server.datagrams.length + pair.client.datagrams.length).toBe(before);
    expect([pair.server.stream.usesDatagrams, pair.server.counts.fallbacks]).toEqual([true, 0]);
  });
});

test('both ends count the loss of each direction, and neither reordering nor duplicates are loss', () => {
  const lossy = makePair({ lossPercent: 10 }).open().play(60);
  const { server, client } = lossy;
  expect(server.counts.lostDatagramsIn / client.counts.datagramsOut).toBeCloseTo(0.1, 1);
  expect(client.counts.lostDatagramsIn - server.counts.lostDatagramsOut).toBeLessThan(4);
  expect(server.counts.lostDatagramsOut).toBeGreaterThan(120);
  expect(client.stream.lossShare).toBeCloseTo(0.1, 1);
  const shuffled = makePair({ jitterMs: 100, duplicatePercent: 30 }).open().play(20);
  expect([shuffled.server.counts.lostDatagramsIn, shuffled.client.stream.lossShare]).toEqual([0, 0]);
  expect(shuffled.server.counts.fallbacks).toBe(0);
});

describe('against the socket alone', () => {
  const p99 = (pair) => percentile(pair.client.delaysMs.slice(60), 0.99);

  test.each([50, 200, 450])('frames of %i bytes are far less often late at 5% loss', (size) => {
    const lateShare = ({ client }) => client.delaysMs.filter((ms) => ms > 100).length / client.delaysMs.length;
    const [without, withChannel] = [makePair({ lossPercent: 5 }), makePair({ lossPercent: 5 }).open()];
    expect(lateShare(withChannel.play(60, () => size))).toBeLessThan(lateShare(without.play(60, () => size)) / 3);
  });

  test('large frames take no longer, and are sent once', () => {
    const [without, withChannel] = [makePair(), makePair().open()].map((pair) => pair.play(10, () => 5000));
    expect(p99(withChannel)).toBeCloseTo(p99(without));
    expect(withChannel.server.socketBytes).toBe(without.server.socketBytes);
    expect(withChannel.server.datagrams.flatMap((bytes) => readDatagram(bytes).frames)).toEqual([]);
  });

  test('small frames follow a large one on the socket, until it has arrived', () => {
    const pair = makePair().open().play(2);
    const before = pair.server.socketBytes;
    pair.play(2, (frame) => (frame === 0 ? 5000 : 100));
    // Those that were unacknowledged go ahead of it, and a round trip's worth go after.
    expect(pair.server.socketBytes - before - 5000).toBeGreaterThan(450);
    expect(pair.server.socketBytes - before - 5000).toBeLessThan(800);
  });
});

describe('falling back', () => {
  test.each([
    ['both ways', ['server', 'client']],
    ['down', ['server']],
    ['up', ['client']],
  ])('when datagrams stop %s, both ends move within a second, and no frame waits half of one', (_, blocked) => {
    const pair = makePair().open().play(2);
    const ends = [pair.server, pair.client];
    expect(ends.map(({ stream }) => stream.usesDatagrams)).toEqual([true, true]);
    for (const side of blocked) pair[side].isBlocked = true;
    pair.play(1);
    expect(ends.map(({ stream, counts }) => [stream.usesDatagrams, counts.fallbacks])).toEqual([
      [false, 1],
      [false, 1],
    ]);
    expect(Math.max(...ends.flatMap(({ delaysMs }) => delaysMs))).toBeLessThan(400);

    for (const end of ends) end.isBlocked = false;
    pair.play(2);
    expect(ends.map(({ stream }) => stream.usesDatagrams)).toEqual([true, true]);
  });

  test('a channel that stays dead is given up, and one that is too slow is never used', () => {
    const dead = makePair().open().play(1);
    dead.server.isBlocked = true;
    dead.play(8);
    const slow = makePair({ latencyMs: 900 }).open().play(6);
    expect([dead, slow].map(({ server, client }) => server.hasFailed && client.hasFailed)).toEqual([true, true]);
    expect(slow.server.socketBytes).toBe(sum(slow.server.sent));
  });

  test('a path that keeps failing is tried less and less often', () => {
    const pair = makePair().open();
    for (let second = 0; second < 120; second++) {
      pair.server.isBlocked = pair.server.stream.usesDatagrams;
      pair.play(1);
    }
    expect(pair.server.counts.fallbacks).toBeGreaterThan(4);
    expect(pair.server.counts.fallbacks).toBeLessThan(9);
  });

  test('a flood of frames is not queued in the channel', () => {
    const pair = makePair().open().play(1);
    pair.server.datagrams.length = 0;
    for (let frame = 0; frame < 1000; frame++) pair.server.send(400);
    expect(sum(pair.server.datagrams)).toBeLessThan(25_000);
    pair.advance(51);
    expect(pair.server.firstUndelivered).toBe(-1);
  });
});

describe('bad bytes', () => {
  const header = {
    wantsAck: false,
    number: 900,
    newestReceived: 0,
    ackDelayMs: 0,
    datagramsLost: 0,
    framesReceived: 0,
  };
  const datagram = (changes) => writeDatagram({ ...header, firstFrame: 0, frames: [], ...changes }).slice();

  test.each([
    ['a frame that was never sent', datagram({ framesReceived: 1000 })],
    ['one that was never sent', datagram({ newestReceived: 1000 })],
    ['one that was never sent', datagram({ datagramsLost: 1 })],
    ['over 1100 bytes', new Uint8Array(1101).fill(4)],
    ['over the limit of 1024', datagram({ frames: [new Uint8Array(1025)] })],
    ['ends too soon', datagram({ frames: [new Uint8Array(9)] }).slice(0, -1)],
  ])('a datagram is refused for %s', (words, bytes) => {
    expect(() => makePair().open().play(1).server.stream.receiveDatagram(bytes)).toThrow(words);
  });

  test('what is out of turn on the socket is small and near', () => {
    const receive = (...all) => {
      const { stream } = makePair().open().play(1).server;
      for (const bytes of all) stream.receiveFromSocket(bytes);
    };
    expect(() => receive(writeSkip(100), new Uint8Array(1024))).not.toThrow();
    expect(() => receive(writeSkip(100), new Uint8Array(1025))).toThrow('too large');
    expect(() => receive(writeSkip(0), new Uint8Array(1025))).toThrow('too large');
    expect(() => receive(writeSkip(300), Uint8Array.of(1))).toThrow('too far ahead');
  });

  test("padding holds nothing of another client's datagram", () => {
    datagram({ frames: [new Uint8Array(500).fill(99)] });
    const padded = writeDatagram({ ...header, firstFrame: 0, frames: [] }, 400);
    expect([padded.length > 400, padded.includes(99), readDatagram(padded).frames]).toEqual([true, false, []]);
  });

  test('only so many frames can wait behind a gap', () => {
    const { server } = makePair().open();
    for (let firstFrame = 1000; firstFrame >= 0; firstFrame--)
      server.stream.receiveDatagram(datagram({ firstFrame, frames: [Uint8Array.of(1)] }));
    expect(server.received).toHaveLength(256);
  });

  test.each(seeds(3))('damage throws a DecodeError or nothing, and the stream goes on sending: seed %i', (seed) => {
    const random = new Random(seed);
    const pair = makePair({ lossPercent: 5 }, seed).open().play(2);
    const { server, client } = pair;
    client.stream.receiveDatagram = client.stream.receiveFromSocket = () => {};
    let refused = 0;
    for (let tries = 0; tries < 3000; tries++) {
      try {
        if (random.chance(0.9)) server.stream.receiveDatagram(damaged(random.pick(client.datagrams), random));
        else server.stream.receiveFromSocket(damaged(writeSkip(random.int(0, 200)), random));
      } catch (error) {
        if (!(error instanceof DecodeError)) throw error;
        refused++;
      }
      server.send(20);
    }
    expect([refused > 500, refused < 2900, server.sent.length]).toEqual([true, true, 3060]);
  });
});
