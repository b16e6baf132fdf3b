// Real processes, Redis and data channels. test/failover tries the rest of what can happen, on a virtual clock.
import { connect } from 'retick/client';
import { expect, onTestFinished, test } from 'vitest';
import { startRedis } from '../cluster/redis.ts';
import game, { Pay, Till } from '../failover/game.ts';
import { run, until } from '../server/sockets.ts';

test('a player follows a drained node and then a killed one, and is on datagrams again after each', async (context) => {
  const redis = await startRedis(context);
  const limits = 'maxOverrunMs=600000,maxLoadPercent=100,handshakeTimeoutMs=40000,leaseMs=3000';
  const flags = ['--port', '0', '--redis', redis.url, '--failover', '--datagrams', '--limit', limits];
  const nodes = [0, 1, 2].map(() => run(['serve', 'test/failover/game.ts', ...flags]));
  const urls = await Promise.all(nodes.map((node) => node.serving()));
  const client = await connect(game, urls[0], { room: 'main', link: { lossPercent: 5 } });
  onTestFinished(() => client.leave());
  const { connection } = client.session;

  let paid = 0;
  for (const signal of ['SIGTERM', 'SIGKILL'] as const) {
    await until(() => client.stats.transport === 'datagrams' && connection.rotation);
    await until(() => client.send(Pay({ amount: 7 })));
    paid += 7;
    const { url } = connection;
    nodes[urls.indexOf(url)].child.kill(signal);
    await until(() => connection.url !== url && client.state === 'connected');
  }
  await until(() => client.stats.transport === 'datagrams' && client.confirmed.resource(Till).total >= paid);
  expect(client.confirmed.resource(Till).toObject()).toMatchObject({ total: paid, joins: 1, leaves: 0 });
});
