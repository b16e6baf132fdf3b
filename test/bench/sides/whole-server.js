// A whole server's CPU, with players who each send at their own moment, as on machines of their own.
import assert from 'node:assert/strict';
import { setTimeout as delay } from 'node:timers/promises';
import { colyseus, retick } from '../whole/players.js';
import { DRONES, ROOM_SIZE, SNAPSHOT_RATE } from '../whole/rules.js';

const FRAME_MS = 1000 / 60;
/** As many as timers of a millisecond can tell apart. */
const PHASES = 16;

export default async function measure({ framework, transport = 'ws', seconds = 8, isQuick = false }) {
  const [count, warmSeconds] = isQuick ? [ROOM_SIZE, 0.2] : [200, 15];
  const { start, join } = { colyseus, retick }[framework];
  const server = await start(transport);
  const counts = { up: 0, down: 0 };
  const players = [];
  const startMs = performance.now();
  let turn = 0;
  const timer = setInterval(() => {
    const nowMs = performance.now();
    for (; startMs + (turn * FRAME_MS) / PHASES <= nowMs; turn++)
      for (let at = turn % PHASES; at < players.length; at += PHASES) players[at].frame(nowMs);
  }, 1);
  try {
    while (players.length < count) players.push(await join(server.url, players.length, counts));
    await delay(warmSeconds * 1000);
    const watchers = players.filter(({ positions }) => positions);
    const before = { ...counts, ms: performance.now(), positions: watchers.map(({ positions }) => positions()) };
    const cpuPercent = await server.cpuPercent(isQuick ? 1 : seconds);

    const expected = (count * SNAPSHOT_RATE * (performance.now() - before.ms)) / 1000;
    const [up, down] = ['up', 'down'].map((way) => (counts[way] - before[way]) / expected);
    assert.ok(
      isQuick || [up, down].every((share) => Math.abs(share - 1) < 0.1),
      `${up} and ${down} of the messages went.`,
    );
    for (const [at, { positions }] of watchers.entries()) {
      assert.equal(positions().length, DRONES + ROOM_SIZE);
      assert.ok(positions().filter((each) => !before.positions[at].includes(each)).length >= DRONES - 5);
    }
    return { cpuPercent, up, down };
  } finally {
    clearInterval(timer);
    await Promise.all(players.map(({ leave }) => leave()));
    server.stop();
  }
}
