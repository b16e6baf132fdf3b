// The real host and client over datagrams, on a virtual clock. A test match checks every snapshot, frame and press.
import { ConnectionError } from 'retick/client';
import { createMatch } from 'retick/testing';
import { describe, expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';
import { readControl, writeControl } from '../../shared/protocol/control.ts';
import { writeDescription } from '../../shared/protocol/datagrams/channel.ts';
import { writeSkip } from '../../shared/protocol/datagrams/format.ts';
import { writeInputs } from '../../shared/protocol/inputs.ts';
import { damaged, dial, helloOf } from '../protocol/fuzz.ts';
import game, { Diary, Note } from '../server/game.ts';
import { LOSSY_LINK } from '../support/lossy.ts';
import { seeds } from '../support/seeds.ts';
import { percentile } from './pair.ts';

const turning = (tick) => ({ x: Math.floor(tick / 15) % 2 ? 1 : -1 });
const note = (length = 4) => Note({ bytes: new Uint8Array(length) });

function onDatagrams(options = {}, matchOptions = {}) {
  const match = createMatch(game, matchOptions);
  const player = match.join({ latencyMs: 100, datagrams: true, ...options });
  match.until(() => player.client.stats.transport === 'datagrams');
  match.advance(300);
  return { match, player, client: player.client, link: player.link };
}

function playAMinute(options) {
  const match = createMatch(game, { seed: 1 });
  const { client, link } = match.join({ latencyMs: 100, input: turning, ...options });
  match.advance(5000);
  const before = { ...match.stats, ...client.stats };
  const arrivals = [];
  link.onBytes((bytes) => bytes[0] === 1 && arrivals.push(match.nowMs));
  match.advance(60_000);
  const gaps = arrivals.slice(1).map((ms, at) => ms - arrivals[at]);
  return {
    latePercent: (100 * (match.stats.lateInputs - before.lateInputs)) / (match.stats.inputs - before.inputs),
    corrections: client.stats.mispredictions - before.mispredictions,
    gapMs: percentile(gaps, 0.99),
    stats: client.stats,
  };
}

describe('a player who turns four times a second, at 100 ms and 5% loss', () => {
  test('on the WebSocket is often late and corrected', () => {
    const { latePercent, corrections, gapMs, stats } = playAMinute({ lossPercent: 5 });
    expect([latePercent > 10, corrections > 40, gapMs > 150]).toEqual([true, true, true]);
    expect(stats).toMatchObject({ transport: 'websocket', lossPercent: 0, canUseDatagrams: true });
  });

  test('on datagrams is hardly ever', () => {
    const { latePercent, corrections, gapMs, stats } = playAMinute({ lossPercent: 5, datagrams: true });
    expect(latePercent).toBeLessThan(1);
    expect(corrections).toBeLessThanOrEqual(5);
    expect(gapMs).toBeLessThan(100);
    expect(stats).toMatchObject({ transport: 'datagrams', fallbacks: 0 });
    expect(Math.abs(stats.lossPercent - 5)).toBeLessThan(3);
  });
});

test('moving between the transports costs no snapshot and no correction', () => {
  const { match, client } = onDatagrams({ input: turning });
  const before = client.stats.mispredictions;
  for (const datagrams of [false, true, false, true]) {
    client.link.datagrams = datagrams;
    match.advance(1500);
    expect(client.stats.transport).toBe(datagrams ? 'datagrams' : 'websocket');
  }
  expect([client.stats.mispredictions - before, client.stats.fallbacks, match.stats.fallbacks]).toEqual([0, 0, 0]);
  expect(match.stats.snapshots - client.stats.snapshots).toBeLessThan(3);
  expect(match.stats.channels).toBe(3);
});

test('where UDP is blocked, play goes on over the WebSocket, and datagrams are tried until they work', () => {
  const match = createMatch(game);
  const { client, link } = match.join({ latencyMs: 100, datagrams: true, input: turning });
  const offers = [];
  link.onBytes((bytes) => bytes[0] === 0 && readControl(bytes).type === 'offer' && offers.push(match.nowMs));
  link.blockDatagrams(90_000);
  match.advance(90_000);
  expect([client.stats.transport, match.stats.channels, match.stats.lateInputs]).toEqual(['websocket', 0, 0]);
  expect(offers.length).toBeLessThan(8);
  match.until(() => client.stats.transport === 'datagrams', 70_000);
});

test('a channel that dies in play is left within a second, and replaced later', () => {
  const { match, client, link } = onDatagrams();
  link.blockDatagrams(12_000);
  match.advance(1000);
  expect([client.stats.transport, client.stats.fallbacks, match.stats.fallbacks]).toEqual(['websocket', 1, 1]);
  match.until(() => client.stats.transport === 'datagrams', 20_000);
  expect([client.state, match.stats.channels]).toEqual(['connected', 2]);
});

test('a channel that is cut off is a fallback, unless a goodbye follows', () => {
  const fallbacks = [false, true].map((isKicked) => {
    const { match, client } = onDatagrams();
    client.session.connection.transport.fail();
    if (isKicked) match.room.seats.get(client.player).peer.close(new ConnectionError('kicked'));
    match.advance(3000);
    return client.stats.fallbacks;
  });
  expect(fallbacks).toEqual([1, 0]);
});

test('a resumed seat gets a new channel', () => {
  const { match, client, link } = onDatagrams();
  link.disconnect(500);
  match.until(() => client.state === 'reconnecting');
  expect(client.stats.transport).toBe('websocket');
  match.until(() => client.stats.transport === 'datagrams');
  expect([client.player, match.stats.channels]).toEqual([1, 2]);
});

test("a slider that raises a client's own latency is no reason to fall back", () => {
  const { match, client } = onDatagrams({ latencyMs: 20 });
  for (let step = 0; step < 30; step++) {
    client.link.latencyMs += 10;
    match.advance(100);
  }
  expect([client.stats.transport, client.stats.fallbacks, match.stats.fallbacks]).toEqual(['datagrams', 0, 0]);
});

test('a hidden page and a stalled server are no reason to fall back', () => {
  const { match, player, client } = onDatagrams();
  player.pause(5000);
  match.advance(6000);
  match.stall(400);
  match.advance(2000);
  expect([client.stats.fallbacks, match.stats.fallbacks]).toEqual([0, 0]);
});

describe.each(seeds(4))('no message is lost at 20%% loss: seed %i', (seed) => {
  const lossy = () => {
    const joined = onDatagrams({}, { seed });
    Object.assign(joined.link, { lossPercent: 20, jitterMs: 40, duplicatePercent: 20 });
    const random = new Random(seed);
    for (let sent = 0; sent < 20; sent++) {
      joined.match.advance(random.range(0, 60));
      expect(joined.client.send(note(random.pick([1, 600, 3000])))).toBe(true);
    }
    return joined;
  };

  test('before a client leaves', () => {
    const { match, client } = lossy();
    client.leave();
    match.until(() => match.world.resource(Diary).leaves === 1, 30_000);
    expect(match.world.resource(Diary).notes).toBe(20);
  });

  test('when its page ends without a word, just as datagrams fail', () => {
    const { match, client, link } = lossy();
    link.blockDatagrams(60_000);
    client.send(note());
    client.session.connection.suspend(true);
    match.advance(15_000);
    expect(match.world.resource(Diary).notes).toBe(21);
  });
});

test('a goodbye comes behind every snapshot, although the last datagrams are lost', async () => {
  const { match, client, link } = onDatagrams({ spectate: true });
  link.blockDatagrams(60_000);
  match.advance(100);
  await match.close();
  match.advance(200);
  expect([client.error?.reason, client.stats.snapshots]).toEqual(['shutdown', match.stats.snapshots]);
});

test('a goodbye is heard when every frame before it has been acknowledged', () => {
  const { match, client } = onDatagrams({ latencyMs: 0 });
  const { peer } = match.room.seats.get(client.player);
  match.until(() => peer.datagrams.stream.outbox.length === 0);
  peer.close(new ConnectionError('kicked', 'False start.'));
  match.advance(10);
  expect(client.error?.message).toBe('False start. (kicked)');
});

describe('limits', () => {
  const emptyBatch = ({ confirmed }) =>
    writeInputs({ confirmedTick: confirmed.tick, firstTick: confirmed.tick, inputs: [] }, undefined, false);

  test('frames count together, whichever way they come', () => {
    const { match, client } = onDatagrams({}, { limits: { maxFramesPerSecond: 80 } });
    // Beside its 30 inputs a second, either half alone is within the limit.
    for (let step = 0; step < 300 && client.state === 'connected'; step++) {
      client.session.connection.send(emptyBatch(client), 'plain');
      client.link.datagrams = step % 150 < 75;
      client.session.connection.send(emptyBatch(client), 'plain');
      match.advance(1000 / 30);
    }
    expect(client.error?.message).toMatch(/maxFramesPerSecond is 80.*rate-limited/);
  });

  test('repeats do not count as frames', () => {
    const { match, client } = onDatagrams({ lossPercent: 5 }, { limits: { maxFramesPerSecond: 35 } });
    match.advance(12_000);
    expect([client.state, client.stats.transport]).toEqual(['connected', 'datagrams']);
  });

  test.each([
    [false, 1, 'before any channel'],
    [true, 1000, 'more skips and repeats than frames'],
  ])('with a channel: %s, %i skips close their sender', (datagrams, count, words) => {
    const match = createMatch(game);
    const { client } = match.join({ datagrams });
    match.advance(500);
    for (let sent = 0; sent < count; sent++) client.session.connection.wire.send(writeSkip(0));
    match.advance(50);
    expect(client.error).toMatchObject({ reason: 'malformed', message: expect.stringContaining(words) });
  });

  test('a flood of datagrams with nothing new in them costs the channel', () => {
    const { match, client } = onDatagrams({}, { limits: { maxFramesPerSecond: 40, maxMessagesPerSecond: 1 } });
    const { channel } = client.session.connection.transport;
    const { send } = channel;
    channel.send = (bytes) => Array.from({ length: 100 }, () => send(bytes));
    match.advance(3000);
    expect(match.stats.datagramsIn).toBeLessThanOrEqual(2 * (40 + 1 + 20) * 5);
    expect([client.state, client.stats.transport, match.stats.fallbacks]).toEqual(['connected', 'websocket', 1]);
  });
});

describe('signalling', () => {
  const fingerprint = Array(32).fill('aB').join(':');
  const offer = (changes) =>
    writeControl({ type: 'offer', attempt: 1, ufrag: 'abcd', password: 'p'.repeat(22), fingerprint, ...changes });
  const answersTo = (peer) => peer.frames.filter((bytes) => bytes[0] === 0 && readControl(bytes).type === 'answer');

  function rawPeer(hello = {}) {
    const { match, player } = onDatagrams({ latencyMs: 0 });
    const peer = dial(player);
    if (hello) peer.send(helloOf(player, hello));
    return { match, player, peer };
  }

  test.each([
    ['before its hello', null, {}, 'out of turn'],
    ['without the feature', { features: [] }, {}, 'out of turn'],
    [
      'with a candidate in its user fragment',
      {},
      { ufrag: 'abcd\r\na=candidate:1 1 UDP 1 127.0.0.1 9 typ host' },
      'ufrag',
    ],
    ['with a line break after its password', {}, { password: `${'p'.repeat(22)}\n` }, 'password'],
    ['with a short fingerprint', {}, { fingerprint: 'AB:CD' }, 'fingerprint'],
  ])('an offer %s closes its sender', (_, hello, changes, words) => {
    const { match, peer } = rawPeer(hello);
    peer.send(offer(changes));
    match.advance(50);
    expect(peer.goodbye).toMatchObject({ reason: 'malformed', detail: expect.stringContaining(words) });
  });

  test('a run of offers gets two answers a second', () => {
    const { match, peer } = rawPeer();
    for (let attempt = 0; attempt < 95; attempt++) {
      peer.send(offer({ attempt }));
      match.advance(10);
    }
    expect(answersTo(peer)).toHaveLength(2);
  });

  test.each(seeds(2))('a damaged offer is refused, or makes a description with no new line: seed %i', (seed) => {
    const random = new Random(seed);
    const lines = (bytes) => writeDescription(readControl(bytes)).split(/[\r\n]+/).length;
    const outcomes = Array.from({ length: 3000 }, () => {
      try {
        return lines(damaged(offer(), random));
      } catch (error) {
        return error.name;
      }
    });
    expect(new Set(outcomes)).toEqual(new Set([lines(offer()), 'DecodeError']));
  });
});

// Guarantee 7: isolation.
test.each(seeds(6))('damaged datagrams cost only their sender: seed %i', (seed) => {
  const match = createMatch(game, { seed, check: false });
  const [bystander, sender] = [0, 1].map(() => match.join({ ...LOSSY_LINK, latencyMs: 20, input: turning }).client);
  match.until(() => [bystander, sender].every(({ stats }) => stats.transport === 'datagrams'));
  const random = new Random(seed);
  const { channel } = sender.session.connection.transport;
  const { send } = channel;
  channel.send = (bytes) => send(damaged(bytes, random));
  match.until(() => sender.state === 'closed');
  expect(sender.error?.reason).toBe('malformed');
  const { tick } = bystander.confirmed;
  match.advance(200);
  expect([bystander.stats.transport, bystander.confirmed.tick > tick]).toEqual(['datagrams', true]);
});
