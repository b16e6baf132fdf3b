// `retick serve arena` under `loadtest`, whose bots play, decode and compare their states with each other's.
import assert from 'node:assert/strict';
import { setTimeout as delay } from 'node:timers/promises';
import { loadtest } from 'retick/testing';
import { loadGame } from '../../../dist/tools/cli/load-game.js';
import { loadOf, ROOM_SIZE, startServer } from '../probed-server.js';

const CLI = new URL('../../../dist/tools/cli/main.js', import.meta.url);

export default async function measure({ isQuick = false }) {
  const { players, warmSeconds, seconds } = loadOf(isQuick);
  const { game } = await loadGame('arena');
  // While its code is still being compiled, a server with this many players would refuse the last rooms.
  const flags = ['--host', '127.0.0.1', '--port', '0', '--transport', 'uws', '--limit', 'maxLoadPercent=100'];
  const server = await startServer(CLI, ['serve', 'arena', ...flags]);
  const idleBytes = await server.liveBytes();
  const isDone = new AbortController();
  let onHold;
  const isHeld = new Promise((resolve) => {
    onHold = resolve;
  });
  const running = loadtest(game, {
    url: server.url,
    players,
    roomSize: ROOM_SIZE,
    seconds: 10 * (warmSeconds + seconds),
    seed: 1,
    metricsUrl: false,
    signal: isDone.signal,
    onProgress: ({ phase }) => phase === 'hold' && onHold(),
  });

  await Promise.race([isHeld, running]);
  await delay(warmSeconds * 1000);
  const cpuPercent = await server.cpuPercent(seconds);
  const loadedBytes = await server.liveBytes();
  isDone.abort();
  const report = await running;
  server.stop();

  assert.equal(report.players, players);
  assert.equal(report.disconnects + report.stateMismatches, 0);
  const rate = game.blueprint.definition.snapshotRate;
  const [bytesDown, bytesUp] = [report.bytesDownPerSecond, report.bytesUpPerSecond].map((all) => Math.ceil(all / rate));
  return { cpuPercent, traffic: { bytesDown, bytesUp, rate }, memoryBytes: loadedBytes - idleBytes, players };
}
