// docker-compose.yml without Docker: its commands and settings run as plain processes. Only the game, the addresses,
// the volume's path and three timeouts are the test's own.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { listRooms } from 'retick/client';
import { expect, test } from 'vitest';
import { walkerOf } from '../server/game.ts';
import { freePort, GAME_FILE, play, run, temporaryFolder, until } from '../server/sockets.ts';
import { programPath, requireProgram } from '../support/programs.ts';
import { startRedis } from './redis.ts';

const execute = promisify(execFile);
const dockerfile = readFileSync('Dockerfile', 'utf8');
const instruction = (name: string) => new RegExp(`^${name} (.*)`, 'm').exec(dockerfile)?.[1] ?? '';
const unquoted = (text: string) => text.replace(/^(['"])(.*)\1$/, '$2');

/** Each service's block, as `docker-compose config` prints it once it has checked the file and merged its anchors. */
async function services(): Promise<Record<string, string>> {
  const { stdout } = await execute(programPath('docker-compose'), ['config']);
  return Object.fromEntries(
    [...stdout.matchAll(/^ {2}([\w-]+):\n((?: {4}.*\n)+)/gm)].map(([, name, block]) => [name, block]),
  );
}

test("the compose cluster outlives a node that is killed, and one that is stopped, with each one's match", async (context) => {
  requireProgram(context, 'docker-compose');
  const blocks = await services();
  const [, ...redisFlags] = [...(/command:\n((?: +- .*\n)+)/.exec(blocks.redis)?.[1] ?? '').matchAll(/- (.*)/g)].map(
    ([, word]) => unquoted(word),
  );
  const redis = await startRedis(context, redisFlags);
  const volume = temporaryFolder();
  expect([instruction('USER'), blocks.redis]).toEqual(['node', expect.stringContaining('user: redis')]);
  expect(JSON.parse(instruction('ENTRYPOINT'))).toEqual(['node', 'dist/tools/cli/main.js']);
  const command = JSON.parse(instruction('CMD')).map((word: string) => (word === 'arena' ? GAME_FILE : word));
  const [, ...healthCheck] = JSON.parse(instruction('  CMD'));

  async function startNode(block: string) {
    const [published, port] = [/RETICK_PORT: \D?(\d+)/.exec(block)?.[1] ?? '', String(await freePort())];
    const ownPlace = (value: string) =>
      unquoted(value)
        .replace(published, port)
        .replace('redis://redis:6379', redis.url)
        .replace('/recordings', volume)
        .replace(/0\.0\.0\.0|localhost/, '127.0.0.1');
    const settings = [...instruction('ENV').matchAll(/(\w+)=(\S+)/g), ...block.matchAll(/(RETICK_\w+): (.*)/g)];
    const env = Object.fromEntries(settings.map(([, name, value]) => [name, ownPlace(value)]));
    env.RETICK_LIMIT = 'leaseMs=3000,maxOverrunMs=600000,handshakeTimeoutMs=40000';
    expect(block).toMatch(new RegExp(`${published}:${published}|target: ${published}`));
    const first = run(command, env);
    const isHealthy = () =>
      execute(process.execPath, healthCheck, { env }).then(
        () => true,
        () => false,
      );
    return { ...first, url: await first.serving(), isHealthy, restart: () => run(command, env) };
  }

  const nodes = await Promise.all([blocks['node-a'], blocks['node-b']].map(startNode));
  const [kept, unharmed] = [await play(nodes[0].url, { room: 'kept' }), await play(nodes[0].url, { room: 'unharmed' })];
  const owns = (room: string) => (node: (typeof nodes)[number]) => node.output.lines.some((line) => line.room === room);
  const [victim, survivor] = [
    await until(() => nodes.find(owns('kept'))),
    await until(() => nodes.find(owns('unharmed'))),
  ];
  expect(victim.url).not.toBe(survivor.url);
  const walker = walkerOf(kept.confirmed, 1);
  await until(async () => kept.confirmed.tick > 60 && (await listRooms(survivor.url)).length === 2);

  victim.child.kill('SIGKILL');
  expect(await Promise.all([victim.isHealthy(), survivor.isHealthy()])).toEqual([false, true]);
  const isOn = (client, url) => client.state === 'connected' && client.session.connection.url === url;
  await until(() => isOn(kept, survivor.url) || kept.state === 'closed');
  expect([kept.error, unharmed.error, walkerOf(kept.confirmed, 1)]).toEqual([undefined, undefined, walker]);

  // Its folder still has the room's cut recording.
  const revived = victim.restart();
  const friend = await play(await revived.serving(), { room: 'kept' });
  expect([friend.player, revived.output.lines.filter(({ room }) => room)]).toEqual([2, []]);

  survivor.child.kill('SIGTERM');
  expect(await survivor.exited).toBe(0);
  await until(() => [kept, friend, unharmed].every((client) => isOn(client, victim.url) || client.state === 'closed'));
  expect([kept.error, friend.error, unharmed.error]).toEqual([undefined, undefined, undefined]);
  revived.child.kill('SIGINT');
  expect(await revived.exited).toBe(0);

  const files = readdirSync(volume, { recursive: true }).filter((name) => name.includes('-kept-'));
  const verify = ['replay', 'verify', '--match', '--game', GAME_FILE, ...files.map((name) => join(volume, name))];
  const { stdout } = await execute(process.execPath, ['dist/tools/cli/main.js', ...verify]);
  expect([files.length, stdout]).toEqual([3, expect.stringContaining('The match is whole from tick 0 to')]);
});
