// Matches that are recorded by a real server, over real sockets.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { type AddressInfo, createConnection, createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pino } from 'pino';
import { openReplay } from 'retick';
import { connect } from 'retick/client';
import { recordingFile, type ServeOptions, serve } from 'retick/server';
import { createMatch, soak, verifyReplay } from 'retick/testing';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { RecordingFolder } from '../../server/recording/folder.ts';
import { concat } from '../../shared/replay/bytes.ts';
import { Recording } from '../../shared/replay/recording.ts';
import { summarise } from '../../tools/replay/summary.ts';
import { expectLoss, LOSSY_LINK } from '../support/lossy.ts';
import game from './games/game.ts';
import { Position, Say, skirmish, Talk } from './games/rules.ts';
import { KEY, recordsOf } from './match.ts';

let folder: string;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'retick-server-'));
});
afterEach(() => rmSync(folder, { recursive: true, force: true }));

const until = (condition: () => unknown) => vi.waitUntil(condition, { timeout: 40_000, interval: 10 });
const fileOf = (room: string) => join(folder, readdirSync(folder).find((name) => name.includes(`-${room}-`)) ?? '');

async function start(options: ServeOptions = {}) {
  const server = await serve(game, { port: 0, logger: false, record: folder, ...options });
  onTestFinished(() => server.close());
  return server;
}

async function play(url: string, room = 'main') {
  const input = (tick: number) => ({ x: (tick >> 3) % 2 ? 1 : -1, aim: tick / 9, fire: tick % 4 === 0 });
  const client = await connect(game, url, { room, input });
  const frames = setInterval(() => client.update(), 10);
  onTestFinished(() => {
    clearInterval(frames);
    client.leave();
  });
  return client;
}

/** Stands between clients and a server, so that their connections can be broken. */
async function relayTo(port: number) {
  const sockets: Socket[] = [];
  const relay = createServer((near) => {
    const far = createConnection(port, '127.0.0.1');
    for (const socket of [near, far]) sockets.push(socket.on('error', () => {}));
    near.pipe(far).pipe(near);
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  const cut = () => {
    for (const socket of sockets.splice(0)) socket.destroy();
  };
  onTestFinished(() => relay.close() && cut());
  return { url: `ws://127.0.0.1:${(relay.address() as AddressInfo).port}/ws`, cut };
}

test('a match with joins, a drop, a leave and late inputs verifies at every tick, and holds no token', async () => {
  const server = await start({ record: { folder, key: KEY, keyframeSeconds: 0.5 } });
  const relay = await relayTo(server.port);
  const [steady, shaky, brief] = [await play(server.url), await play(relay.url), await play(server.url)];
  const tokens = [steady, shaky, brief].map(({ resumeToken }) => resumeToken);
  const states: string[] = [];
  shaky.onState((state) => states.push(state));
  relay.cut();
  await until(() => states.at(-1) === 'connected');
  brief.leave();
  await until(async () => {
    // Each rise makes inputs late until the client has adapted.
    steady.link.latencyMs = steady.confirmed.tick % 40 < 20 ? 400 : 0;
    const recording = await Recording.open(await recordingFile(fileOf('main')));
    return (await summarise(recording)).lateInputs > 0;
  });
  steady.send(Say({ text: 'good game' }));
  await until(() => shaky.confirmed.resource(Talk).lines.length === 1);
  await server.close();

  const bytes = readFileSync(fileOf('main'));
  const verdict = await verifyReplay(game, bytes, { key: KEY });
  expect(verdict).toMatchObject({ ok: true, ticks: verdict.info.lastTick, info: { ending: 'closed' } });
  expect(await summarise(await Recording.open(bytes))).toMatchObject({ players: 3, leaves: 3, messages: 1 });
  expect(states).toEqual(['reconnecting', 'connected', 'closed']);

  const replay = await openReplay(game, bytes);
  await replay.seek(shaky.confirmed.tick);
  const positions = (world: typeof replay.world) =>
    world
      .query(Position)
      .entities()
      .map((id) => world.inspect(id)?.Position);
  expect(positions(replay.world)).toEqual(positions(shaky.confirmed));

  // Text in a record need not start on a byte.
  const bits = (data: Uint8Array) =>
    [...data].map((byte) => [...byte.toString(2).padStart(8, '0')].reverse().join('')).join('');
  const everything = bits(concat((await recordsOf(bytes)).map(({ body }) => body)));
  const found = [...tokens, KEY, 'good game'].filter((text) => everything.includes(bits(Buffer.from(text))));
  expect(found).toEqual(['good game']);
});

test('a room that throws leaves a recording that throws the same', async () => {
  const server = await start();
  const client = await play(server.url);
  client.send(Say({ text: 'boom' }));
  await until(() => client.error?.reason === 'room-failed');
  await server.close();
  const { ok, thrown, info } = await verifyReplay(game, await recordingFile(fileOf('main')));
  expect([ok, thrown?.system, thrown?.message]).toEqual([true, 'listen', info.failure?.message]);
  expect(client.error?.message).toContain(`tick ${thrown?.tick}`);
});

/** A match whose recording has just stopped on a full disk. */
async function fillDisk() {
  const logged: unknown[] = [];
  const server = await start({ logger: pino({ level: 'error' }, { write: (line) => logged.push(JSON.parse(line)) }) });
  const client = await play(server.url);
  await until(
    async () =>
      client.confirmed.tick > 15 && (await recordsOf(readFileSync(fileOf('main'))).catch(() => [])).length > 2,
  );
  const file = fileOf('main');
  const handle = await open(file);
  const noSpace = Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
  const full = [
    vi.spyOn(Object.getPrototypeOf(handle), 'appendFile').mockRejectedValue(noSpace),
    vi.spyOn(RecordingFolder.prototype, 'hasSpace').mockResolvedValue(false),
  ];
  const makeSpace = () => {
    for (const spy of full) spy.mockRestore();
  };
  onTestFinished(makeSpace);
  await handle.close();
  await until(() => fileOf('main').endsWith('.stopped.retick'));
  return { server, client, logged, file, makeSpace };
}

test('a full disk is logged once and counted, and the match goes on, and is not brought back once it has closed', async () => {
  const { server, client, logged, file, makeSpace } = await fillDisk();
  const failedAt = client.confirmed.tick;
  await until(() => client.confirmed.tick > failedAt + 20);
  expect(logged).toMatchObject([{ room: 'main', file, err: { code: 'ENOSPC' } }]);
  const metrics = await fetch(`http://127.0.0.1:${server.port}/metrics`);
  expect(await metrics.text()).toContain('retick_failed_recordings_total 1\n');
  await server.close();
  makeSpace();
  expect(await verifyReplay(game, await recordingFile(fileOf('main')))).toMatchObject({
    ok: true,
    info: { ending: 'cut' },
  });
  expect((await start()).rooms.size).toBe(0);
});

test('a stopped recording begins again when there is space, with those who joined meanwhile, and protects its room', async () => {
  const { server, makeSpace } = await fillDisk();
  await play(server.url);
  makeSpace();
  const name = await until(() => readdirSync(folder).find((each) => /-[0-9a-f]{6}\.retick$/.test(each)));
  const bytes = await until(async () => {
    const copy = readFileSync(join(folder, name));
    return (await recordsOf(copy).catch(() => [])).length > 2 && copy;
  });
  await server.close();
  expect(await verifyReplay(game, await recordingFile(join(folder, name)))).toMatchObject({
    ok: true,
    info: { ending: 'closed' },
  });

  // As a crash would have left it.
  writeFileSync(join(folder, name), bytes);
  expect((await start()).rooms.get('main')?.seats).toHaveLength(2);
});

test('after kill -9 all but the last second opens', async () => {
  writeFileSync(join(folder, 'key'), `${KEY}\n`);
  const flags = ['--port', '0', '--record', folder, '--record-key-file', join(folder, 'key')];
  const child = spawn(process.execPath, ['dist/tools/cli/main.js', 'serve', 'test/replay/games/game.ts', ...flags]);
  onTestFinished(() => void child.kill('SIGKILL'));
  let url = '';
  createInterface(child.stdout).on('line', (line) => {
    url ||= /http:\/\/[\d.:]+/.exec(line)?.[0] ?? '';
  });
  await until(() => url);
  const client = await play(url);
  await until(() => client.confirmed.tick > 50);
  const seenTick = client.confirmed.tick;
  child.kill('SIGKILL');
  await once(child, 'exit');
  const { ok, info } = await verifyReplay(game, await recordingFile(fileOf('main')), { key: KEY });
  expect([ok, info.ending]).toEqual([true, 'cut']);
  expect(info.lastTick).toBeGreaterThanOrEqual(seenTick - game.tickRate);
});

test('a soak, with all its faults, verifies at every tick', async () => {
  const pieces: Uint8Array[] = [];
  const build = skirmish({ isFragile: false });
  const report = await soak(build, { seed: 1, seconds: 12, players: 3, record: (bytes) => pieces.push(bytes) });
  expect(await verifyReplay(build, concat(pieces))).toMatchObject({ ok: true, ticks: report.ticks });
  expect(report.faults).toBeGreaterThan(3);
});

test('a match over datagrams that get lost verifies at every tick', async () => {
  const pieces: Uint8Array[] = [];
  const build = skirmish({ isFragile: false });
  const match = createMatch(build, { seed: 1, check: false, record: (bytes) => pieces.push(bytes) });
  const players = [40, 150].map((latencyMs) => match.join({ ...LOSSY_LINK, latencyMs, bot: 'random' }));
  match.advance(5000);
  expect(players.map(({ client }) => client.state)).toEqual(['connected', 'connected']);
  await match.close();
  expectLoss(match.stats);
  expect(await verifyReplay(build, concat(pieces))).toMatchObject({ ok: true, ticks: match.stats.ticks });
});

test('an error from outside the simulation is kept too', async () => {
  const pieces: Uint8Array[] = [];
  const hide = (_: unknown, __: unknown, { tick }: { tick: number }) => tick > 20 && JSON.parse('secret');
  const match = createMatch(game.extend({ interest: { hide } }), {
    check: false,
    record: (bytes) => pieces.push(bytes),
  });
  match.join();
  expect(() => match.advance(2000)).toThrow('JSON');
  await match.close();
  const failure = { tick: match.world.tick, system: null, message: expect.stringContaining('JSON') };
  expect(await verifyReplay(game, concat(pieces))).toMatchObject({ ok: true, thrown: null, info: { failure } });
});
