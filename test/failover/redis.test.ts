// Nodes in this process, on a real Redis.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { admin, startRedis } from '../cluster/redis.ts';
import { play, start, temporaryFolder, until } from '../server/sockets.ts';

test('the recording of a room that was handed over is not served, since its seed is still in play', async (context) => {
  const { url: redis } = await startRedis(context);
  const folder = temporaryFolder();
  const first = await start({ redis, failover: true, record: join(folder, 'recordings') });
  const ada = await play(first.url, { room: 'main' });
  const second = await start({ redis, failover: true, static: folder });
  await first.close({ drainMs: 60_000 });
  await until(() => second.rooms.get('main')?.seats[0].isConnected && ada.state === 'connected');
  const name = readdirSync(join(folder, 'recordings')).find((each) => each.endsWith('.retick'));
  expect((await second.get(`/recordings/${name}`)).status).toBe(404);
  expect(second.lines).toContainEqual(expect.objectContaining({ detail: expect.stringContaining('another node') }));
});

test('no room is handed to a node without failover that has the address of one that had it', async (context) => {
  const { url: redis } = await startRedis(context);
  const first = await start({ redis, failover: true });
  await play(first.url, { room: 'main' });
  const plain = await start({ redis });
  // What the node before it left behind, made to last.
  const keys = admin(redis);
  const [standings] = await keys.keys('*:standings');
  const [, ...rest] = JSON.parse(await keys.hget(standings, first.url));
  await keys.hset(standings, plain.url, JSON.stringify([plain.url, ...rest.with(-1, Number.MAX_SAFE_INTEGER)]));

  void first.close({ drainMs: 60_000 });
  await until(() => first.rooms.size === 0 || first.lines.some(({ msg }) => msg === 'room not handed over'));
  expect(first.rooms.size).toBe(1);
});
