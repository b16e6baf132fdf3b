// version-1.json is what Redis held for a room of game.ts. Leave both as they are: a later format gets its own.
import { readFileSync } from 'node:fs';
import { Redis } from 'ioredis';
import { connect } from 'retick/client';
import { serve } from 'retick/server';
import { expect, onTestFinished, test } from 'vitest';
import { startRedis } from '../cluster/redis.ts';
import { until } from '../server/sockets.ts';
import game, { Paid, Till } from './game.ts';

test('a room is taken over from a journal of format 1', async (context) => {
  const { commands, resumeToken, resultId } = JSON.parse(
    readFileSync(new URL('version-1.json', import.meta.url), 'utf8'),
  );
  const { url } = await startRedis(context);
  const redis = new Redis(url);
  for (const [name, ...args] of commands) await redis.call(name, ...args.map((hex) => Buffer.from(hex, 'hex')));
  redis.disconnect();
  const told = [];
  const server = await serve(game, {
    ...{ port: 0, logger: false, redis: url, failover: true, limits: { handshakeTimeoutMs: 40_000 } },
    onRoomOpen: (room) => room.onMessage(Paid, (_, { id }) => told.push(id)),
  });
  onTestFinished(() => server.close());
  await until(() => server.rooms.has('main'));
  const client = await connect(game, server.url, { resumeToken });
  onTestFinished(() => client.leave());
  await until(() => told.length > 0);
  expect([client.player, client.confirmed.resource(Till).total, told]).toEqual([1, 5, [resultId]]);
});
