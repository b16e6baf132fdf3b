// The server as its operator meets it: a process, with signals, variables, logs and metrics.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SignJWT } from 'jose';
import { listRooms } from 'retick/client';
import { recordingFile } from 'retick/server';
import { verifyReplay } from 'retick/testing';
import { expect, test } from 'vitest';
import { programPath, requireProgram } from '../support/programs.ts';
import game, { Diary, walkerOf } from './game.ts';
import { freePort, GAME_FILE, play, rawClient, run, start, temporaryFolder, until } from './sockets.ts';

const recordingsIn = (folder: string) =>
  readdirSync(folder)
    .filter((name) => name.endsWith('.retick'))
    .map((name) => join(folder, name));

test('the metrics count what happened, and pass promtool', async (context) => {
  requireProgram(context, 'promtool');
  const server = await start();
  const client = await play(server.url);
  const rude = await rawClient(server.url);
  rude.socket.send('text');
  await rude.closed;
  await until(() => client.session.newestInput > 0);
  const text = await (await server.get('/metrics')).text();
  const values = Object.fromEntries(text.split('\n').map((line) => [line.split(' ')[0], Number(line.split(' ')[1])]));
  expect(values).toMatchObject({
    retick_players: 1,
    retick_rooms: 1,
    'retick_closed_connections_total{reason="malformed"}': 1,
    'retick_closed_connections_total{reason="kicked"}': 0,
  });
  for (const name of ['tick_seconds_sum', 'ticks_total', 'inputs_total', 'snapshots_total', 'received_bytes_total'])
    expect(values[`retick_${name}`], name).toBeGreaterThan(0);
  expect(values.retick_sent_bytes_total).toBeGreaterThan(100);
  expect(values.process_resident_memory_bytes).toBeGreaterThan(0);
  const { status, stderr } = spawnSync(programPath('promtool'), ['check', 'metrics'], {
    input: text,
    encoding: 'utf8',
  });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
});

test('clients list rooms at the address that they connect to', async () => {
  const server = await start();
  await play(server.url, { room: 'a' });
  expect(await listRooms(server.url)).toEqual([{ name: 'a', players: 1, maxPlayers: 3 }]);
  await server.close();
  await expect(listRooms(server.url)).rejects.toThrow('Could not list the rooms');
});

test('set by variables alone, a server drains on SIGTERM, tells its clients why and closes its recordings', async () => {
  const [folder, port] = [temporaryFolder(), await freePort()];
  const secret = 'thirty-two bytes of shared secret';
  writeFileSync(join(folder, 'jwt'), `${secret}\n`);
  const server = run(['serve', GAME_FILE], {
    PORT: String(port),
    RETICK_RECORD: folder,
    RETICK_DRAIN_SECONDS: '600',
    RETICK_TRANSPORT: 'ws',
    RETICK_JWT_KEY_FILE: join(folder, 'jwt'),
    RETICK_LIMIT: 'maxRooms=1,maxOverrunMs=600000',
  });
  const url = await server.serving();
  const token = await new SignJWT({ sub: 'ada' })
    .setExpirationTime('1h')
    .setProtectedHeader({ alg: 'HS256' })
    .sign(Buffer.from(secret));
  const client = await play(url, { room: 'a', token });
  await expect(play(url, { room: 'a' })).rejects.toThrow('unauthorized');
  await expect(play(url, { room: 'b', token })).rejects.toThrow('maxRooms is 1');

  server.child.kill('SIGTERM');
  await until(async () => (await fetch(`http://127.0.0.1:${port}/healthz`)).status === 503);
  await expect(play(url, { room: 'a', token })).rejects.toThrow('takes no new players');
  client.press('jump');
  await until(() => walkerOf(client.confirmed, 1)?.jumps);
  server.child.kill('SIGINT');
  expect(await server.exited).toBe(0);
  await until(() => client.error);
  expect(client.error).toMatchObject({ reason: 'shutdown', detail: 'The server is stopping.' });
  expect(await verifyReplay(game, await recordingFile(recordingsIn(folder)[0]))).toMatchObject({
    ok: true,
    info: { ending: 'closed' },
  });
  expect(server.output.lines).toContainEqual(expect.objectContaining({ room: 'a', player: 1, tick: 0, userId: 'ada' }));
});

test('a logger that is not pino is refused at the start, and not when a room first logs', async () => {
  await expect(start({ logger: console as never })).rejects.toThrow('must be a pino logger');
});

test('a drain ends at its time, with players still there', async () => {
  const server = await start();
  const client = await play(server.url);
  await server.close({ drainMs: 50 });
  expect((await until(() => client.error)).reason).toBe('shutdown');
});

test('after kill -9, the restarted server has its rooms, and clients their seats, with under a second lost', async () => {
  const [folder, port] = [temporaryFolder(), await freePort()];
  const command = ['serve', GAME_FILE, '--port', String(port), '--record', folder, '--limit', 'maxOverrunMs=600000'];
  const first = run(command);
  const url = await first.serving();
  const clients = await Promise.all(['a', 'a', undefined].map((room) => play(url, { room })));
  (await play(url, { room: 'over' })).leave();
  for (const client of clients) client.press('jump');
  await until(() => clients.every(({ confirmed, player }) => walkerOf(confirmed, player)?.jumps));
  const walkers = clients.map(({ confirmed, player }) => walkerOf(confirmed, player));
  const jumpedTicks = clients.map(({ confirmed }) => confirmed.tick);
  await until(() => clients.every(({ confirmed }, index) => confirmed.tick > jumpedTicks[index] + 60));
  first.child.kill('SIGKILL');
  await until(() => clients.every(({ state }) => state === 'reconnecting'));
  const seenTick = clients[0].confirmed.tick;
  writeFileSync(join(folder, 'damaged.retick'), 'not a recording');

  const second = run(command);
  await until(() => clients.every(({ state }) => state !== 'reconnecting'));
  expect(clients.map(({ error }) => error)).toEqual([undefined, undefined, undefined]);
  expect(clients.map(({ confirmed, player }) => walkerOf(confirmed, player))).toEqual(walkers);
  const recovered = second.output.lines.filter(({ msg }) => msg === 'room recovered');
  expect(recovered.map(({ room }) => room).sort()).toEqual(['a', clients[2].room]);
  expect(recovered.find(({ room }) => room === 'a')?.tick).toBeGreaterThanOrEqual(seenTick - 60);
  expect((await play(url)).room).toBe(clients[2].room);
  clients[0].press('jump');
  await until(() => walkerOf(clients[1].confirmed, clients[0].player)?.jumps === 2);
  expect(clients[1].confirmed.resource(Diary)).toMatchObject({ joins: 2, leaves: 0 });

  second.child.kill('SIGINT');
  await second.exited;
  const key = join(folder, '.resume-key');
  expect(statSync(key).mode & 0o777).toBe(0o600);
  const files = recordingsIn(folder).filter((file) => !file.includes('damaged'));
  expect(files).toHaveLength(5);
  for (const file of files) expect((await verifyReplay(game, await recordingFile(file))).ok).toBe(true);
});

test('a room is not recovered once its players have given up, nor by a server that fails to start', async () => {
  const [live, copy] = [temporaryFolder(), temporaryFolder()];
  const server = await start({ record: live });
  const client = await play(server.url, { room: 'a' });
  const [file] = recordingsIn(live);
  await until(
    async () => client.confirmed.tick > 30 && (await verifyReplay(game, readFileSync(file))).info.lastTick > 0,
  );
  await expect(start({ record: live, port: server.port })).rejects.toThrow('in use');
  expect(recordingsIn(live)).toEqual([file]);

  const cut = join(copy, 'cut.retick');
  writeFileSync(cut, readFileSync(file));
  utimesSync(cut, new Date(), new Date(Date.now() - 41_000));
  expect((await start({ record: copy })).rooms.size).toBe(0);
  utimesSync(cut, new Date(), new Date());
  expect([...(await start({ record: copy })).rooms.keys()]).toEqual(['a']);
});

test('a wrong setting is named, with no stack', async () => {
  const mistakes: [string[], Record<string, string>, string][] = [
    [['--limit', 'maxRoms=1'], {}, 'has no option "maxRoms"'],
    [[], { PORT: 'http' }, 'PORT is "http"'],
    [[], { RETICK_JWT_ISSUER: 'us' }, 'No token would be checked'],
  ];
  const runs = mistakes.map(([flags, env]) => run(['serve', GAME_FILE, ...flags], env));
  for (const [index, { exited, output }] of runs.entries()) {
    expect(await exited).toBe(2);
    expect(output.errors).toContain(mistakes[index][2]);
    expect(output.errors.trim()).not.toContain('\n');
  }
});
