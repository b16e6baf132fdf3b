import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { writeControl } from '../../shared/protocol/control.ts';
import { Diary } from './game.ts';
import { helloFrame, VirtualServer } from './virtual.ts';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

test('10,000 joins and leaves, of every kind, leave memory flat', async () => {
  // Every close makes an error, and the test runner has each keep a hundred frames.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 2;
  onTestFinished(() => void Object.assign(Error, { stackTraceLimit }));
  const server = new VirtualServer({ log: pino({ enabled: false }), limits: { graceMs: 50, maxBehindMs: 86_400_000 } });
  const goodbye = writeControl({ type: 'goodbye', reason: 'left', detail: '' });
  const [lasting, placed] = [helloFrame({ room: 'lasting' }), helloFrame()];
  let visits = 0;
  const enter = (hello: Uint8Array) => server.enter(hello, `10.0.${visits >> 8}.${visits++ & 255}`);
  enter(lasting);

  async function usedAfter(rounds: number): Promise<number> {
    for (let round = 0; round < rounds; round++) {
      const handlers = [lasting, lasting, placed, placed, placed].map(enter);
      server.advance(40);
      handlers[0].message(goodbye, true);
      handlers[1].closed('closed');
      handlers[2].message(Uint8Array.of(9), true);
      handlers[3].closed('too-large');
      handlers[4].closed('closed');
      server.advance(round % 4 ? 51 : 100);
    }
    // New connections are remembered for a minute.
    server.advance(60_000);
    enter(lasting).message(goodbye, true);
    server.advance(100);
    await new Promise(setImmediate);
    collect();
    collect();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  }

  const before = await usedAfter(400);
  const after = await usedAfter(2000);
  expect(server.room('lasting').world.resource(Diary).leaves).toBe(4802);
  expect(server.host.census()).toEqual({ rooms: 1, players: 1, spectators: 0, connections: 1 });
  // The heap wanders by half a megabyte as code is compiled and dropped. A seat or a connection is over a kilobyte.
  expect((after - before) / 10_000).toBeLessThan(200);
});
