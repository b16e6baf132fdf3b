// What journals in a real Redis add to rooms of 25 players. The rooms run as fast as they can, and each append is a
// round trip of its own, as when rooms take their turns.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { Redis } from 'ioredis';
import { RedisJournalStore } from '../../../dist/server/cluster/failover/redis-store.js';
import { RoomJournal } from '../../../dist/server/cluster/failover/room-journal.js';
import { settingsOf } from '../../../dist/server/cluster/failover/settings.js';
import { settleLimits } from '../../../dist/server/host/limits.js';
import { RoomRecording } from '../../../dist/server/recording/room-recording.js';
import { writeInputs } from '../../../dist/shared/protocol/inputs.js';
import { platformTimers } from '../../../dist/shared/protocol/link.js';
import { cpuMs, median, seededIntegers } from '../measure.js';
import { openRoom, Receiver, runTick } from '../room.js';
import game from '../whole/retick-game.js';
import { ROOM_SIZE, TICK_RATE } from '../whole/rules.js';

async function startRedis() {
  const probe = createServer();
  await once(probe.listen(0, '127.0.0.1'), 'listening');
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  const child = spawn('redis-server', ['--save', '', '--bind', '127.0.0.1', '--port', String(port)]);
  await new Promise((resolve, reject) => {
    child.on('error', reject).on('exit', () => reject(new Error('redis-server ended.')));
    child.stdout.on('data', (data) => String(data).includes('Ready to accept') && resolve());
  });
  return { url: `redis://127.0.0.1:${port}`, stop: () => child.kill('SIGKILL') };
}

/** Each player changes direction about twice a second. */
function playHalfSecond({ room, players }, below) {
  for (let count = 0; count < TICK_RATE / 2; count++) {
    for (const player of count % 2 ? [] : players) {
      if (below(15) === 0) player.input = { codes: [below(3) - 1, below(3) - 1], lateBy: 0, viewLag: 0 };
      const { seat, input = { codes: [0, 0], lateBy: 0, viewLag: 0 } } = player;
      const batch = {
        confirmedTick: Math.max(0, seat.feed.baseline.tick),
        firstTick: room.tick + 1,
        inputs: [input, input],
      };
      if (seat.feed.baseline.tick >= 0) seat.receiveInputs(writeInputs(batch, room.blueprint.input, false), room.dueMs);
    }
    runTick(room);
  }
}

export default async function measure({ isQuick = false }) {
  const [count, seconds, rounds] = isQuick ? [2, 1, 1] : [20, 10, 6];
  const server = await startRedis();
  const redis = new Redis(server.url);
  const settings = settingsOf(game.blueprint, settleLimits({ leaseMs: 600_000 }), false);
  const store = new RedisJournalStore(server.url, 'bench:', settings);
  const info = async (...names) => {
    const text = await redis.info();
    return names.reduce((sum, name) => sum + Number(new RegExp(`^${name}:(.*)`, 'm').exec(text)[1]), 0);
  };
  try {
    await store.open('ws://bench/ws', 'instance');
    const context = { store, settings, timers: platformTimers(globalThis), tickRate: TICK_RATE };
    const open = (name, isProtected) => {
      const roomLease = isProtected
        ? new RoomJournal(context, { room: name, match: name, epoch: 1 }, ['key'], performance.now())
        : undefined;
      const room = openRoom(game, roomLease ? (start) => new RoomRecording(start, { roomLease }) : undefined);
      return { room, roomLease, players: Array.from({ length: ROOM_SIZE }, () => new Receiver(room, false)) };
    };
    const [plain, journalled] = [false, true].map((is) =>
      Array.from({ length: count }, (_, at) => open(`room-${at}`, is)),
    );
    const below = seededIntegers();
    /** Milliseconds of CPU for each second of one room. */
    const play = async (rooms) => {
      const [nodeMs, redisSeconds] = [cpuMs(), await info('used_cpu_sys', 'used_cpu_user')];
      for (let half = 0; half < 2 * seconds; half++) {
        for (const each of rooms) {
          playHalfSecond(each, below);
          await each.roomLease?.flush();
        }
      }
      const redisMs = 1000 * ((await info('used_cpu_sys', 'used_cpu_user')) - redisSeconds);
      return { node: (cpuMs() - nodeMs) / count / seconds, redis: redisMs / count / seconds };
    };
    const samples = [];
    while (samples.length < rounds) samples.push([await play(plain), await play(journalled)]);
    const warm = samples.slice(rounds >> 1);

    const { room, roomLease } = journalled[0];
    assert.equal(roomLease.trouble, undefined);
    assert.ok((await store.read('room-0')).records.at(-1).tick > room.tick - TICK_RATE / 2);
    const usage = (kind) => redis.memory('USAGE', `bench:${kind}:room-0`, 'SAMPLES', 0);
    return {
      nodePercent: median(warm.map(([without, within]) => within.node - without.node)) / 10,
      roomsForRedis: 1000 / median(warm.map(([, within]) => within.redis)),
      redisBytes: (await usage('journal')) + (await usage('records')),
    };
  } finally {
    store.close();
    redis.disconnect();
    server.stop();
  }
}
