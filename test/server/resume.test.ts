import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { lastStateOf } from '../../server/recording/unfinished.ts';
import type { ReadWorld } from '../../shared/ecs/types/world.ts';
import { concat } from '../../shared/replay/bytes.ts';
import { recordTo } from '../../shared/replay/recorder.ts';
import { Recording } from '../../shared/replay/recording.ts';
import { Diary, Marker, walkerOf } from './game.ts';
import { blueprint, VirtualServer } from './virtual.ts';

describe('a broken connection', () => {
  test('is made again with backoff, to the same seat and entity', () => {
    const server = new VirtualServer();
    const client = server.join({ input: () => ({ x: 1 }) });
    const { entity } = walkerOf(client.confirmed, 1) ?? {};
    const states: unknown[] = [];
    client.onState((state, error) => states.push([state, error?.reason]));
    const dialledMs: number[] = [];
    const dial = client.wire.dial.bind(client.wire);
    client.wire.dial = (handlers) => {
      dialledMs.push(server.clock.now());
      return dial(handlers);
    };
    client.wire.disconnect(20_000);
    server.advance(24_000);

    expect(states).toEqual([
      ['reconnecting', 'connection-lost'],
      ['connected', undefined],
    ]);
    const gapsMs = dialledMs.slice(1).map((atMs, index) => atMs - dialledMs[index]);
    expect(gapsMs[0]).toBeLessThan(201);
    expect(gapsMs.slice(5).every((gapMs) => gapMs >= 1500 && gapMs <= 3001)).toBe(true);
    expect(walkerOf(client.confirmed, 1)?.entity).toBe(entity);
    expect(client.confirmed.resource(Diary)).toMatchObject({ joins: 1, leaves: 0 });
  });

  test('loses its seat after the grace period, on both ends', () => {
    const server = new VirtualServer({ limits: { graceMs: 5000 } });
    const [lost, other] = [server.join(), server.join()];
    lost.wire.disconnect(1e9);
    server.advance(4900);
    expect([lost.state, other.confirmed.resource(Diary).leaves]).toEqual(['reconnecting', 0]);
    server.advance(3200);
    expect([lost.state, lost.error?.reason, other.confirmed.resource(Diary).leaves]).toEqual([
      'closed',
      'connection-lost',
      1,
    ]);
  });

  test('is noticed when the server falls silent', () => {
    const server = new VirtualServer();
    const client = server.join();
    client.wire.stall(14_000);
    server.advance(13_000);
    expect(client.error?.message).toContain('said nothing for 10 s');
    server.advance(5000);
    expect([client.state, client.player]).toEqual(['connected', 1]);
  });
});

describe('a resume token', () => {
  test('takes the seat from its holder, who does not fight for it', () => {
    const server = new VirtualServer();
    const first = server.join();
    const second = server.join({ resumeToken: first.resumeToken });
    server.advance(10_000);
    expect([first.error?.reason, second.state, second.player]).toEqual(['replaced', 'connected', 1]);
  });

  test('is good for no other seat, room or match', () => {
    const server = new VirtualServer({ resumeKey: 'a key that lasts' });
    const [{ resumeToken }, other] = [
      server.join({ room: 'a' }),
      server.join({ room: 'a' }),
      server.join({ room: 'b' }),
    ];
    const forged = [
      resumeToken.replace('a:1:', 'a:2:'),
      resumeToken.replace('a:1:', 'b:1:'),
      other.resumeToken.replace(/[^:]+$/, resumeToken.split(':')[3]),
      resumeToken.slice(0, -1),
      'a:1',
      ':',
    ];
    for (const token of forged) expect(() => server.join({ resumeToken: token })).toThrow('resume-failed');
    server.room('a').close();
    server.join({ room: 'a' });
    expect(() => server.join({ resumeToken })).toThrow('resume-failed');
  });
});

describe('after a crash', () => {
  function recordedServer(seed = 0) {
    const files: Uint8Array[][] = [];
    const recorder = (start: Parameters<typeof recordTo>[1]) => {
      const parts: Uint8Array[] = [];
      files.push(parts);
      return recordTo((bytes) => parts.push(bytes), start);
    };
    const server = new VirtualServer({ resumeKey: 'a key that lasts', recorder, limits: { maxSpectators: 1 } }, seed);
    /** Returns how many ticks were lost. */
    const crashFor = async (downMs: number) => {
      const { tick } = server.room('a').world;
      server.crash();
      server.advance(downMs);
      const { authority, seating } = await lastStateOf(blueprint, await Recording.open(concat(files.at(-1) ?? [])));
      server.start();
      return tick - server.host.rooms.create('a', authority, { seating }).world.tick;
    };
    return { server, crashFor };
  }

  const picture = (world: ReadWorld) => {
    const markers: number[][] = [];
    world.each(Marker, ({ tick }, entity) => markers.push([entity, tick]));
    return { walkers: [1, 2].map((player) => walkerOf(world, player)), markers: markers.sort() };
  };

  test('clients return to their seats, go back in time with the server, and predict rightly again', async () => {
    const crashes = fc.array(fc.record({ playMs: fc.integer({ min: 600, max: 1600 }), downMs: fc.nat(4000) }), {
      minLength: 1,
      maxLength: 3,
    });
    let wentBack = 0;
    await fc.assert(
      fc.asyncProperty(fc.nat(), fc.constantFrom(0, 60, 250), crashes, async (seed, latencyMs, steps) => {
        const { server, crashFor } = recordedServer(seed);
        let isPlaying = true;
        const input = (tick: number) => (isPlaying ? { x: (tick >> 4) % 2 ? 1 : 0, jump: tick % 17 === 0 } : {});
        const clients = [0, 1].map(() => server.join({ room: 'a', latencyMs, input }));
        const entities = clients.map((client) => walkerOf(client.confirmed, client.player)?.entity);
        for (const { playMs, downMs } of steps) {
          server.advance(playMs);
          const seenTick = clients[0].confirmed.tick;
          expect(await crashFor(downMs)).toBeLessThanOrEqual(30);
          server.advance(1);
          server.until(() => clients[0].state === 'connected');
          if (clients[0].confirmed.tick < seenTick) wentBack++;
          server.until(() => clients[1].state === 'connected');
        }
        server.advance(1000);
        const before = clients.map(({ stats, confirmed, player }) => ({ ...stats, ...walkerOf(confirmed, player) }));
        server.advance(1000);
        isPlaying = false;
        server.advance(1000);

        const truth = picture(server.room('a').world);
        expect(truth.walkers.map((walker) => walker?.entity)).toEqual(entities);
        for (const [index, client] of clients.entries()) {
          expect(picture(client.confirmed)).toEqual(truth);
          expect(picture(client.view)).toEqual(truth);
          expect(truth.walkers[index]?.jumps).toBeGreaterThan(before[index].jumps ?? Infinity);
          expect(client.stats.mispredictions).toBe(before[index].mispredictions);
          expect(client.confirmed.resource(Diary)).toMatchObject({ joins: 2, leaves: 0 });
        }
      }),
      { seed: 6, numRuns: 12 },
    );
    expect(wentBack).toBeGreaterThan(0);
  });

  test('a player who does not return leaves after the grace period, and the room then ends', async () => {
    const { server, crashFor } = recordedServer();
    const client = server.join({ room: 'a' });
    server.advance(1000);
    await crashFor(0);
    client.leave();
    const room = server.room('a');
    server.advance(30_100);
    expect([room.world.resource(Diary).leaves, server.host.rooms.open.size]).toEqual([1, 0]);
  });

  test('the token of a join that was lost does not take the seat of the next to get that id', async () => {
    const { server, crashFor } = recordedServer();
    server.join({ room: 'a' });
    server.until(() => server.room('a').world.tick === 31);
    const lost = server.join({ room: 'a' });
    await crashFor(0);
    const next = server.join({ room: 'a' });
    server.advance(2000);
    expect([next.player, next.state]).toEqual([lost.player, 'connected']);
    expect(lost.error?.reason).toBe('resume-failed');
  });
});
