// Real processes, a real Redis and real signals. How long each step takes is checked on the virtual clock.
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Redis } from 'ioredis';
import { connect } from 'retick/client';
import { serve } from 'retick/server';
import { loadtest } from 'retick/testing';
import { expect, onTestFinished, test } from 'vitest';
import { startRedis, startSentinel } from '../cluster/redis.ts';
import { run, temporaryFolder, until } from '../server/sockets.ts';
import { keepLog } from '../server/virtual.ts';
import { sharedBrowser, until as untilInPage } from '../support/tab.ts';
import game, { Pay, Till } from './game.ts';

const LIMITS = { maxOverrunMs: 600_000, maxLoadPercent: 100, handshakeTimeoutMs: 40_000, leaseMs: 3000 };

const { newTab } = sharedBrowser();

async function startNode(redisUrl: string, ...flags: string[]) {
  const limits = Object.entries(LIMITS).map((pair) => pair.join('='));
  const cluster = ['--redis', redisUrl, '--failover', '--limit', String(limits), '--drain-seconds', '60'];
  const node = run(['serve', 'test/failover/game.ts', '--port', '0', ...cluster, ...flags]);
  const url = await node.serving();
  const metric = async (name: string) => {
    const text = await (await fetch(new URL('metrics', url.replace('ws', 'http')))).text();
    return Number(new RegExp(`^retick_${name} (.*)`, 'm').exec(text)[1]);
  };
  return { ...node, url, metric, count: (text) => node.output.lines.filter(({ msg }) => msg.includes(text)).length };
}

async function visit(url: string) {
  const client = await connect(game, url, { room: 'main' });
  onTestFinished(() => client.leave());
  return client;
}

const journalKeys = async (redisUrl: string) => {
  const redis = new Redis(redisUrl);
  return (await redis.keys('*').finally(() => redis.disconnect())).filter((key) =>
    /:(journal|records|leases):/.test(key),
  );
};

test('a load test of 100 players goes through a drain and a kill with no seat lost and no state mismatch', async (context) => {
  const redis = await startRedis(context);
  const [entrance, drained, killed] = await Promise.all([0, 1, 2].map(() => startNode(redis.url)));
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  const testing = loadtest(game, {
    ...{
      url: entrance.url,
      players: 100,
      roomSize: 10,
      seconds: 100,
      rampSeconds: 2,
      metricsUrl: false,
      signal: stop.signal,
    },
  });
  const connected = async (...nodes) =>
    (await Promise.all(nodes.map(({ metric }) => metric('connections')))).reduce((sum, count) => sum + count);
  const joined = () => [entrance, drained, killed].reduce((sum, { count }) => sum + count('player joined'), 0);
  const ticksOn = async (node, seconds) => {
    const ticks = (await node.metric('ticks_total')) + seconds * 20 * (await node.metric('rooms'));
    await until(async () => (await node.metric('ticks_total')) >= ticks);
  };
  await until(() => joined() === 100);
  await ticksOn(drained, 1);

  drained.child.kill('SIGTERM');
  expect(await drained.exited).toBe(0);
  await until(async () => (await connected(entrance, killed)) === 100);
  await ticksOn(killed, 1);
  const [resumed, orphans] = [entrance.count('player resumed'), await killed.metric('players')];
  killed.child.kill('SIGKILL');
  await until(() => entrance.count('player resumed') >= resumed + orphans);
  await ticksOn(entrance, 2);
  expect([await entrance.metric('players'), joined()]).toEqual([100, 100]);
  stop.abort();

  const report = await testing;
  expect(report).toMatchObject({ joins: 100, failedJoins: 0, lostSeats: 0, stateMismatches: 0, disconnects: orphans });
  expect(report.handovers).toBe(drained.count('player joined'));
  expect(Math.min(report.handovers, orphans, report.stateChecks)).toBeGreaterThan(0);
  await until(async () => (await journalKeys(redis.url)).length === 0);
});

test('a node that was stopped with SIGSTOP writes nothing more', async (context) => {
  const redis = await startRedis(context);
  const folder = temporaryFolder();
  const paused = await startNode(redis.url, '--record', folder);
  const ada = await visit(paused.url);
  ada.send(Pay({ amount: 5 }));
  await until(() => paused.count('a message for the server'));
  const other = await serve(game, { port: 0, logger: false, redis: redis.url, failover: true, limits: LIMITS });
  onTestFinished(() => other.close());
  await until(() => ada.session.connection.rotation?.urls.includes(other.url));

  paused.child.kill('SIGSTOP');
  await until(() => ada.state === 'connected' && ada.session.connection.url === other.url);
  const [name] = readdirSync(folder).filter((each) => each.endsWith('.retick'));
  const { size } = statSync(join(folder, name));
  paused.child.kill('SIGCONT');
  await until(() => paused.count('room lost'));
  expect([await paused.metric('rooms'), await paused.metric('lost_rooms_total')]).toEqual([0, 1]);
  paused.child.kill('SIGTERM');
  expect([await paused.exited, statSync(join(folder, name)).size, paused.count('room closed')]).toEqual([0, size, 0]);
  expect([ada.player, ada.confirmed.resource(Till).total]).toEqual([1, 5]);
});

test('when Redis is lost a match goes on and says that it is unprotected, and an empty Redis protects it again', async (context) => {
  const redis = await startRedis(context);
  const { lines, logger } = keepLog();
  const start = () => serve(game, { port: 0, logger, redis: redis.url, failover: true, limits: LIMITS });
  const first = await start();
  onTestFinished(() => first.close());
  const ada = await visit(first.url);
  const second = await start();
  onTestFinished(() => second.close());
  const metrics = async () => (await fetch(`http://127.0.0.1:${first.port}/metrics`)).text();

  await redis.kill();
  await until(() => lines.some(({ msg }) => msg.includes('rooms are unprotected')));
  expect(await metrics()).toMatch(/^retick_unprotected_rooms 1$/m);
  ada.send(Pay({ amount: 2 }));
  await until(() => ada.confirmed.resource(Till).total === 2);

  await redis.start();
  await until(async () => /^retick_unprotected_rooms 0$/m.test(await metrics()));
  await first.close({ drainMs: 60_000 });
  await until(() => ada.state !== 'reconnecting' && ada.session.connection.url === second.url);
  expect([ada.error, second.rooms.get('main').world.resource(Till).total]).toEqual([undefined, 2]);
});

test("a page keeps its seat when Redis's primary is replaced, and then the room's node is killed", async (context) => {
  const [page, { primary, sentinel }] = [await newTab(context), await startSentinel(context)];
  const redis = `redis+sentinel://:data@127.0.0.1:${sentinel.port}/main?sentinelPassword=watch`;
  const owner = await startNode(redis);
  await visit(owner.url);
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'index.html'), '<script type="module" src="main.js"></script>');
  writeFileSync(
    join(folder, 'main.ts'),
    `import { connect } from 'retick/client';
     import game, { Pay, Till } from ${JSON.stringify(resolve('test/failover/game.ts'))};
     const client = await connect(game, 'ws', { room: 'main' });
     setInterval(() => client.update(), 50);
     Object.assign(window, { client, pay: (amount) => client.send(Pay({ amount })), till: () => client.view.resource(Till) });`,
  );
  const other = await serve(game, { port: 0, logger: false, redis, failover: true, limits: LIMITS, static: folder });
  onTestFinished(() => other.close());
  await page.goto(`http://127.0.0.1:${other.port}/`);
  await untilInPage(page, 'pay(1)');

  await primary.kill();
  await until(() => owner.count('rooms are unprotected'));
  // Only the new primary can have this one.
  await untilInPage(page, 'pay(20)');
  await untilInPage(page, 'till().total === 21');
  await until(async () => (await owner.metric('unprotected_rooms')) === 0);
  owner.child.kill('SIGKILL');
  await until(() => other.rooms.get('main')?.seats[1].isConnected);
  await untilInPage(page, 'pay(300)');
  await untilInPage(page, 'till().total === 321');
  expect(await page.evaluate('[client.player, client.state, till().joins]')).toEqual([2, 'connected', 2]);
});

test('failover needs Redis, and its variable can turn it off', async () => {
  await expect(serve(game, { port: 0, logger: false, failover: true })).rejects.toThrow(
    'failover keeps journals in Redis',
  );
  const args = ['serve', 'test/failover/game.ts', '--port', '0'];
  const [on, off] = ['true', 'false'].map((value) => run(args, { RETICK_FAILOVER: value }));
  expect([await on.exited, on.output.errors]).toEqual([2, expect.stringContaining('Add --redis')]);
  await off.serving();
});
