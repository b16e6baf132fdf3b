import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { loadOf, startServer } from '../probed-server.js';

/** `traffic` is what one arena player had: the size of a message each way, and how many go each way in a second. */
export default async function measure({ traffic: { bytesDown, bytesUp, rate }, isQuick = false }) {
  const { players, warmSeconds, seconds } = loadOf(isQuick);
  const server = await startServer(new URL('../bare-server.js', import.meta.url), [bytesDown, rate].map(String));
  const sockets = [];
  let received = 0;
  while (sockets.length < players) {
    const socket = new WebSocket(server.url).on('message', () => received++);
    await once(socket, 'open');
    sockets.push(socket);
  }

  // As with the load test's bots, whose frames are twice as frequent as their messages, half send in each frame.
  const input = new Uint8Array(bytesUp);
  const startMs = performance.now();
  let timer;
  function sendFrame(frame) {
    for (let at = frame % 2; at < players; at += 2) sockets[at].send(input);
    timer = setTimeout(sendFrame, Math.max(0, startMs + ((frame + 1) * 500) / rate - performance.now()), frame + 1);
  }
  sendFrame(0);

  await delay((warmSeconds * 1000) / 5);
  const cpuPercent = await server.cpuPercent(seconds);
  clearTimeout(timer);
  for (const socket of sockets) socket.terminate();
  server.stop();
  assert.ok(isQuick || received > 0.9 * players * rate * seconds, 'The bare server did not keep up.');
  return { cpuPercent };
}
