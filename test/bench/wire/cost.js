// What datagrams cost a server: the arena on loopback, with the same bots on the WebSocket and on datagrams, in turns.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const CLI = fileURLToPath(new URL('../../../dist/tools/cli/main.js', import.meta.url));
const [PLAYERS, SECONDS, ROUNDS] = [100, 10, 3];
const WAYS = { websocket: [], datagrams: ['--datagrams'], 'datagrams, 5% lost': ['--datagrams', '--loss', '5'] };

async function measure(flags) {
  const args = [CLI, 'serve', 'arena', '--port', '0', '--datagrams', '--transport', 'ws'];
  const server = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  try {
    const [line] = await once(createInterface(server.stdout), 'line');
    const load = [
      '--url',
      JSON.parse(line).url,
      '--players',
      PLAYERS,
      '--seconds',
      SECONDS,
      '--ramp',
      5,
      '--predict',
      0,
    ];
    const running = promisify(execFile)(process.execPath, [
      CLI,
      'loadtest',
      'arena',
      '--json',
      ...load.map(String),
      ...flags,
    ]);
    // A busy machine fails the run's thresholds, and the server's CPU time is sound all the same.
    const report = JSON.parse((await running.catch((failed) => failed)).stdout);
    const { bytesDownPerSecond, bytesUpPerSecond, webSocketPercent, fallbacks } = report;
    const { cpuPercent, residentMb } = report.server;
    return { cpuPercent, residentMb, bytesDownPerSecond, bytesUpPerSecond, webSocketPercent, fallbacks };
  } finally {
    server.kill('SIGINT');
  }
}

const runs = Object.fromEntries(Object.keys(WAYS).map((way) => [way, []]));
for (let round = 0; round < ROUNDS; round++)
  for (const [way, flags] of Object.entries(WAYS)) runs[way].push(await measure(flags));
const median = (all) => all.sort((a, b) => a.cpuPercent - b.cpuPercent)[all.length >> 1];
console.table(Object.fromEntries(Object.entries(runs).map(([way, all]) => [way, median(all)])));
