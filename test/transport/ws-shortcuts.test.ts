import { once } from 'node:events';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { descriptorOf, readShortFrames } from '../../server/transport/ws-shortcuts.ts';
import { Random } from '../../shared/math/random.ts';
import { seeds } from '../support/seeds.ts';

const [BINARY, FIRST_PART, LAST_PART, PING] = [0x82, 0x02, 0x80, 0x89];

function frame(kind: number, payload: number[], mask: number[]): number[] {
  const length = payload.length > 125 ? [0xfe, payload.length >> 8, payload.length & 255] : [0x80 | payload.length];
  return [kind, ...length, ...mask, ...payload.map((byte, at) => byte ^ mask[at & 3])];
}

test.each(seeds(5))('seed %i: messages come whole and in order, wherever the reads are cut', async (seed) => {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  const client = new WebSocket(`ws://127.0.0.1:${server.address().port}`).on('error', () => {});
  onTestFinished(() => {
    client.terminate();
    server.close();
  });
  const [[webSocket, { socket }], [{ socket: sender }]] = await Promise.all([
    once(server, 'connection'),
    once(client, 'upgrade'),
  ]);
  const received = [];
  let shortcuts = 0;
  webSocket.on('message', (bytes) => received.push([...bytes]));
  readShortFrames(webSocket, socket, { receive: (bytes) => ++shortcuts && received.push([...bytes]) });

  const random = new Random(seed);
  // Many bytes look like the start of a short frame.
  const bytesOf = (length) => Array.from({ length }, () => random.pick([0, BINARY, 0x81, random.int(0, 255)]));
  const sent = Array.from({ length: 200 }, () => bytesOf(random.pick([0, 1, 5, 9, 125, 126, 300])));
  const unsent = [];
  const flush = async () => {
    while (unsent.length > 0) {
      const bytes = unsent.splice(0, random.pick([1, 7, 1000]));
      const total = socket.bytesRead + bytes.length;
      sender.write(Buffer.from(bytes));
      while (socket.bytesRead < total) await turn();
    }
  };
  for (const payload of sent) {
    const mask = random.pick([[0, 0, 0, 0], bytesOf(4)]);
    const parts = [
      frame(FIRST_PART, payload.slice(0, 2), mask),
      frame(PING, [], mask),
      frame(LAST_PART, payload.slice(2), mask),
    ];
    const stream = random.chance(0.2) ? parts.flat() : frame(BINARY, payload, mask);
    unsent.push(...stream);
    if (random.chance(0.7)) await flush();
  }
  await flush();
  expect(received).toEqual(sent);
  // These fail when a new `ws` or Node has moved the fields that the shortcuts go by.
  expect([shortcuts > 0, descriptorOf(socket) >= 0]).toEqual(Array(2).fill(process.platform !== 'win32'));
});
