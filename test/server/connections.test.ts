// The faults of connections that netcode is known for, over real sockets.
import { setTimeout as delay } from 'node:timers/promises';
import type { ServeOptions } from 'retick/server';
import { expect, onTestFinished, test } from 'vitest';
import { Confirmed } from '../../client/session/confirmed.ts';
import type { HostedRoom } from '../../server/host/rooms/hosted-room.ts';
import { WorldReader } from '../../shared/ecs/world/world-reader.ts';
import { writeControl } from '../../shared/protocol/control.ts';
import { writeInputs } from '../../shared/protocol/inputs.ts';
import { packValue } from '../../shared/protocol/values.ts';
import { onEachTransport } from '../transport/harness.ts';
import { Diary, Note, probe, walkerOf } from './game.ts';
import { play, rawClient, start as startOn, until } from './sockets.ts';
import { blueprint, helloFrame } from './virtual.ts';

const PADDING = Buffer.alloc(100_000, 9);
const control = (...bytes: number[]) => Uint8Array.of(0, ...bytes);
const BAD_FRAMES: [string, Uint8Array | string, string][] = [
  ['an empty frame', new Uint8Array(0), 'malformed'],
  ['a text frame', 'hello', 'malformed'],
  ['an array of 2^32 items', control(0xdd, 0xff, 0xff, 0xff, 0xff), 'malformed'],
  ['a string of 4 GiB', control(0xdb, 0xff, 0xff, 0xff, 0xff), 'malformed'],
  ['deep nesting', Buffer.concat([control(), Buffer.alloc(60_000, 0x91)]), 'malformed'],
  ['a date', control(0xd6, 0xff, 0, 0, 0, 1), 'malformed'],
  ['an unknown extension', control(0xd4, 0x33, 0), 'malformed'],
  ['a cut hello', helloFrame().subarray(0, 40), 'malformed'],
  ['cut inputs', Uint8Array.of(2, 1), 'malformed'],
  ["a server's frame", writeControl({ type: 'redirect', room: 'a', url: 'ws://a' }), 'malformed'],
  ['a frame over the limit', new Uint8Array(65_537), 'too-large'],
];
const CODES: Record<string, number> = { malformed: 4000, 'too-large': 1009 };

onEachTransport((_, transport) => {
  const start = async (options: ServeOptions = {}) => {
    const server = await startOn({ transport, ...options });
    const room = () => server.rooms.get('a') ?? expect.unreachable('The room has gone.');
    const metric = async (name: string) =>
      Number(new RegExp(`^retick_${name} (.*)`, 'm').exec(await (await server.get('/metrics')).text())?.[1]);
    const ticks = async (count: number) => {
      const last = room().world.tick + count;
      await until(() => room().world.tick >= last);
    };
    /** A small game would take minutes to fill the system's buffers, so padding does it. Returns a stop function. */
    const clog = (player: number) => {
      const peer = (room() as HostedRoom).room.seats.get(player)?.peer;
      const topUp = setInterval(() => {
        while (peer?.isCongested === false && peer.send(PADDING));
      }, 1);
      onTestFinished(() => clearInterval(topUp));
      return () => clearInterval(topUp);
    };
    return Object.assign(server, { room, metric, ticks, clog });
  };

  test('a client that stops reading is skipped, costs bounded memory, and catches up when it reads again', async () => {
    const server = await start();
    const other = await play(server.url, { room: 'a' });
    const slow = await rawClient(server.url);
    const { systemNames } = await slow.join({ room: 'a' });
    slow.socket.pause();
    const unclog = server.clog(2);
    await until(async () => (await server.metric('skipped_snapshots_total')) > 5);
    other.press('jump');
    await until(() => walkerOf(other.confirmed, 1)?.jumps === 1);

    unclog();
    slow.socket.resume();
    const confirmed = new Confirmed(blueprint.shared, systemNames);
    const { tick } = server.room().world;
    const gaps: number[] = [];
    await until(() => {
      for (const bytes of slow.heard.snapshots.splice(0))
        gaps.push(-confirmed.tick + confirmed.apply(bytes).header.tick);
      return confirmed.tick >= tick;
    });
    const world = new WorldReader(confirmed.store);
    expect(walkerOf(world, 1)).toEqual(walkerOf(server.room().world, 1));
    // What it missed was never queued.
    expect(Math.max(...gaps.slice(1))).toBeGreaterThan(2);
    expect(other.error).toBeUndefined();
  });

  test('a client that stays behind is closed from the send loop, and leaves once', async () => {
    const server = await start({ limits: { maxBehindMs: 100 } });
    const slow = await rawClient(server.url);
    await slow.join({ room: 'a' });
    const room = server.room();
    slow.socket.pause();
    server.clog(1);
    await until(() => server.rooms.size === 0);
    slow.socket.terminate();
    expect(await server.metric('closed_connections_total{reason="too-slow"}')).toBe(1);
    expect(room.world.resource(Diary).leaves).toBe(1);
  });

  test('two kicks, one from inside a tick and one as the socket dies, make one leave', async () => {
    const server = await start();
    const other = await play(server.url, { room: 'a' });
    const victim = await rawClient(server.url);
    await victim.join({ room: 'a' });
    const kicks: boolean[] = [];
    onTestFinished(() => void delete probe.onTick);
    probe.onTick = () => {
      victim.socket.terminate();
      kicks.push(server.room().kick(2));
    };
    await server.ticks(6);
    await until(() => other.confirmed.resource(Diary).leaves > 0);
    expect(kicks.slice(0, 2)).toEqual([true, false]);
    expect(server.room().world.resource(Diary).leaves).toBe(1);
    expect(server.lines.filter(({ level }) => Number(level) > 30)).toEqual([]);
  });

  test('a hook that throws, rejects, hangs, or answers after the client left leaks no seat', async () => {
    let answer: ((userId: string) => void) | undefined;
    const hooks: Record<string, () => string | Promise<string>> = {
      throws() {
        throw new Error('down');
      },
      rejects: () => Promise.reject(undefined),
      hangs: () => new Promise(() => {}),
      late: () => new Promise((resolve) => (answer = resolve)),
      good: () => 'ada',
    };
    const server = await start({ authenticate: ({ token }) => hooks[token]() });
    for (const token of ['throws', 'rejects'])
      await expect(play(server.url, { token })).rejects.toThrow('authentication failed. (unavailable)');
    const leaver = await rawClient(server.url);
    leaver.socket.send(helloFrame({ token: 'late' }));
    await until(() => answer);
    leaver.socket.terminate();
    await until(async () => (await server.health()).connections === 0);
    answer?.('ghost');
    await delay(0);
    expect(await server.health()).toMatchObject({ rooms: 0, players: 0, connections: 0 });
    expect((await play(server.url, { token: 'good' })).player).toBe(1);

    const hasty = await start({ authenticate: hooks.hangs, limits: { handshakeTimeoutMs: 100 } });
    await expect(play(hasty.url)).rejects.toThrow('limits.handshakeTimeoutMs is 100');
    expect(await hasty.health()).toMatchObject({ rooms: 0, connections: 0 });
  });

  test('the bytes of a message are intact when its tick comes, many frames later', async () => {
    const server = await start();
    const client = await rawClient(server.url);
    await client.join({ room: 'a' });
    const note = (fill: number, tick: number) => {
      const { value } = Note({ bytes: new Uint8Array(3000).fill(fill) });
      client.socket.send(writeControl({ type: 'message', name: 'Note', tick, body: packValue(Note.spec, value) }));
    };
    const { world } = server.room();
    note(7, world.tick + 6);
    for (let count = 0; count < 20; count++) note(9, world.tick + 119);
    const seen: number[][] = [];
    onTestFinished(() => void delete probe.onTick);
    probe.onTick = () => world.resource(Diary).notes === 1 && seen.push([...world.resource(Diary).note]);
    await until(() => seen.length > 0);
    expect(seen[0]).toEqual(Array(3000).fill(7));
  });

  test('a second server on one port, and timeouts of 5, -1 and NaN, are clear errors', async () => {
    const { port, url } = await start();
    await expect(start({ port })).rejects.toThrow('the port is already in use');
    for (const handshakeTimeoutMs of [5, -1, Number.NaN])
      await expect(start({ limits: { handshakeTimeoutMs } })).rejects.toThrow('limits.handshakeTimeoutMs must be');
    expect((await play(url)).state).toBe('connected');
  });

  test('a seat that is resumed while its old socket looks open stays with the new one', async () => {
    const server = await start({ limits: { graceMs: 0 } });
    const old = await rawClient(server.url);
    const { resumeToken } = await old.join({ room: 'a' });
    old.socket.pause();
    const fresh = await play(server.url, { resumeToken });
    old.socket.send(writeControl({ type: 'goodbye', reason: 'left', detail: '' }));
    old.socket.resume();
    expect(await old.closed).toBe(4008);
    await server.ticks(6);
    expect([fresh.error, server.room().seats]).toMatchObject([undefined, [{ player: 1, isConnected: true }]]);
  });

  test('after a resume from a fresh client its first input acts, and those that the old one queued do not', async () => {
    const server = await start({ limits: { maxInputLeadMs: 10_000 } });
    const old = await rawClient(server.url);
    const { resumeToken } = await old.join({ room: 'a' });
    const { world } = server.room();
    const send = (client: typeof old, firstTick: number, codes: object) => {
      const inputs = [{ codes: blueprint.toInputCodes(codes), lateBy: 0, viewLag: 0 }];
      client.socket.send(writeInputs({ confirmedTick: 0, firstTick, inputs }, blueprint.input, false));
    };
    // The server and the resume share one thread, so this tick can only come early on a machine that is stalling.
    const queuedTick = world.tick + 45;
    send(old, queuedTick, { x: 1 });
    await until(async () => (await server.metric('inputs_total')) === 1);
    const fresh = await rawClient(server.url);
    await fresh.join({ resumeToken });
    const x = walkerOf(world, 1)?.x;
    send(fresh, world.tick + 2, { jump: true });
    await until(() => world.tick > queuedTick && walkerOf(world, 1)?.jumps);
    expect(walkerOf(world, 1)).toMatchObject({ jumps: 1, x });
  });

  test('each kind of bad frame closes only its sender, seated or not, and logs no warning', async () => {
    const server = await start();
    const other = await play(server.url, { room: 'a' });
    for (const [what, frame, reason] of BAD_FRAMES) {
      for (const isSeated of [false, true]) {
        const sender = await rawClient(server.url);
        if (isSeated) await sender.join({ room: 'a' });
        sender.socket.send(frame);
        expect([what, await sender.closed]).toEqual([what, CODES[reason]]);
        await until(() => server.room().seats.length === 1);
      }
    }
    expect(other.error).toBeUndefined();
    expect(server.lines.filter(({ level }) => Number(level) > 30)).toEqual([]);
  });
});
