// Links whose buffers take all that the server sends, so that its socket never seems full.
import { expect, test } from 'vitest';
import { GameClient } from '../../client/game-client.ts';
import type { WireHandlers } from '../../client/session/environment.ts';
import { blueprint, VirtualServer } from './virtual.ts';

function behindBuffers(server: VirtualServer, { draws = true } = {}) {
  const { clock } = server;
  const link = { msPerFrame: 0, freeAtMs: 0, isFrozen: false };
  const dial = (_: string, handlers: WireHandlers) => {
    const carry = (deliver: () => void) => {
      link.freeAtMs = Math.max(link.freeAtMs, clock.now() + 20) + link.msPerFrame;
      clock.after(link.freeAtMs - clock.now(), deliver);
    };
    let isOpen = true;
    const send = (lent: Uint8Array) => {
      const bytes = lent.slice();
      carry(() => isOpen && handlers.message(bytes));
      return true;
    };
    const handler = server.host.accept({ address: '192.0.2.9', bufferedBytes: 0, send, close() {} });
    clock.after(0, handlers.opened);
    return {
      send: (bytes: Uint8Array) => void (link.isFrozen || clock.after(20, () => handler.message(bytes, true))),
      close: () => {
        isOpen = false;
      },
    };
  };
  const client = new GameClient(blueprint.shared, 'ws://virtual/ws', { room: 'a' }, { timers: clock, dial });
  client.session.connection.open();
  server.until(() => client.state === 'connected');
  /** Returns the most that it was behind. */
  const play = (seconds: number) => {
    let mostMs = 0;
    for (let frame = 0; frame < seconds * 60 && client.state !== 'closed'; frame++) {
      server.advance(1000 / 60);
      if (draws) client.update();
      mostMs = Math.max(mostMs, ((server.room('a').world.tick - client.confirmed.tick) * 1000) / 60);
    }
    return mostMs;
  };
  play(2);
  return { client, link, play };
}

test.each([
  { share: 0.9, draws: true, mostMs: 1000 },
  { share: 0.5, draws: true, mostMs: 1500 },
  { share: 0.2, draws: true, mostMs: 4500 },
  { share: 0.5, draws: false, mostMs: 3500 },
])('on a link that carries $share of the stream, a client stays within $mostMs ms', ({ share, draws, mostMs }) => {
  const server = new VirtualServer();
  const { client, link, play } = behindBuffers(server, { draws });
  link.msPerFrame = 1000 / blueprint.definition.snapshotRate / share;
  expect(play(60)).toBeLessThan(mostMs);
  link.msPerFrame = 0;
  play(5);
  expect(play(2)).toBeLessThan(100);
  expect(client.error).toBeUndefined();
});

test('a client that draws nothing, and so acknowledges seldom, misses no snapshot', () => {
  const server = new VirtualServer();
  behindBuffers(server, { draws: false }).play(20);
  expect(server.tally.skippedSnapshots).toBe(0);
});

test.each([900, 3000])('a link whose round trip grows to %i ms soon has every snapshot again', (latencyMs) => {
  const server = new VirtualServer();
  const client = server.join();
  server.advance(2000);
  client.wire.latencyMs = latencyMs;
  server.advance(15_000);
  const { skippedSnapshots } = server.tally;
  server.advance(10_000);
  expect([server.tally.skippedSnapshots, client.error]).toEqual([skippedSnapshots, undefined]);
});

test('a client that answers but never catches up is closed', () => {
  const server = new VirtualServer({ limits: { maxBehindMs: 2000 } });
  server.join({ room: 'a' });
  const { link, play } = behindBuffers(server);
  link.msPerFrame = 1000;
  play(4);
  expect(server.log.lines).toContainEqual(expect.objectContaining({ player: 2, reason: 'too-slow' }));
});

test('a client that stops answering loses its connection and not its seat', () => {
  const server = new VirtualServer({ limits: { maxBehindMs: 2000 } });
  const { client, link, play } = behindBuffers(server);
  link.isFrozen = true;
  server.until(() => !server.room('a').seats[0].isConnected, 6000);
  link.isFrozen = false;
  play(2);
  expect([client.state, client.player, server.room('a').seats[0].isConnected]).toEqual(['connected', 1, true]);
});
