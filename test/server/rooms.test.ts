import { message } from 'retick';
import { describe, expect, test } from 'vitest';
import { concat } from '../../shared/replay/bytes.ts';
import { recordTo } from '../../shared/replay/recorder.ts';
import { Recording } from '../../shared/replay/recording.ts';
import { Diary, Note, probe, Rules, Throw, walkerOf } from './game.ts';
import { VirtualServer } from './virtual.ts';

describe('joining', () => {
  test('a name leads to one room, with the options of whoever made it, until it is full', () => {
    const server = new VirtualServer();
    const first = server.join({ room: 'a', roomOptions: { mode: 'wild' } });
    const second = server.join({ room: 'a', roomOptions: { mode: 'calm' } });
    expect([first.player, second.player, server.join({ room: 'b' }).player]).toEqual([1, 2, 1]);
    expect(second.confirmed.resource(Rules).mode).toBe('wild');
    server.join({ room: 'a' });
    expect(() => server.join({ room: 'a' })).toThrow(/its 3 players.*room-full/);
    first.leave();
    expect(server.join({ room: 'a' }).player).toBe(4);
  });

  test.each(['a/b', '..', 'a b', 'a:b', 'é', '<b>'])('the name %s is refused, and makes no room', (room) => {
    const server = new VirtualServer();
    expect(() => server.join({ room })).toThrow("A room's name must be");
    expect(server.host.rooms.open.size).toBe(0);
  });

  test('with no name, players fill the fullest room, and a freed seat is used again', () => {
    const server = new VirtualServer();
    const clients = Array.from({ length: 7 }, () => server.join());
    const names = [...new Set(clients.map(({ room }) => room))];
    expect(clients.map(({ room }) => names.indexOf(room))).toEqual([0, 0, 0, 1, 1, 1, 2]);
    clients[4].leave();
    expect(server.join().room).toBe(names[1]);
  });

  test('no one is placed in a named room, or in one with other options', () => {
    const server = new VirtualServer();
    const wild = { roomOptions: { mode: 'wild' } };
    const rooms = [{ room: 'friends' }, {}, wild, { roomOptions: { mode: 'calm' } }, wild].map(
      (each) => server.join(each).room,
    );
    expect(rooms.map((name) => rooms.indexOf(name))).toEqual([0, 1, 2, 1, 2]);
  });

  test('a placed room can be joined by its name, but not made again with other options', () => {
    const server = new VirtualServer();
    const { room } = server.join();
    const asked = { room, roomOptions: { mode: 'wild' } };
    expect(server.join(asked).player).toBe(2);
    server.room(room).close();
    expect(() => server.join(asked)).toThrow('room-closed');
  });

  test('a spectator takes no seat of a player, and with no name watches the fullest room', () => {
    const server = new VirtualServer({ limits: { maxSpectators: 1 } });
    for (const room of ['a', 'b', 'b', 'b']) server.join({ room });
    expect(server.join({ spectate: true }).room).toBe('b');
    expect(() => server.join({ spectate: true })).toThrow('limits.maxSpectators is 1');
    expect(server.host.census()).toEqual({ rooms: 2, players: 4, spectators: 1, connections: 5 });
  });

  test('the list has the fullest first, and no room whose name starts with an underscore', () => {
    const server = new VirtualServer();
    for (const room of ['a', '_secret', 'b', 'b']) server.join({ room });
    expect(server.host.rooms.list()).toEqual([
      { name: 'b', players: 2, maxPlayers: 3 },
      { name: 'a', players: 1, maxPlayers: 3 },
    ]);
  });
});

describe('ending', () => {
  test('a room ends with its last seat, and its name then gives a new match', () => {
    const server = new VirtualServer();
    const client = server.join({ room: 'a' });
    const old = server.room('a');
    server.advance(1000);
    client.leave();
    server.advance(50);
    expect([server.host.rooms.open.size, old.world.resource(Diary).leaves]).toEqual([0, 1]);
    expect(server.join({ room: 'a' }).confirmed.tick).toBeLessThan(5);
  });

  test('a room that throws ends alone, and the log has its name, tick and error', () => {
    const server = new VirtualServer();
    const [thrower, mate, other] = ['a', 'a', 'b'].map((room) => server.join({ room }));
    thrower.send(Throw({}));
    expect(() => server.join({ room: 'c', roomOptions: { mode: 'broken' } })).toThrow('room-failed');
    server.advance(500);
    expect([thrower.error?.reason, mate.error?.reason, other.state]).toEqual([
      'room-failed',
      'room-failed',
      'connected',
    ]);
    expect(mate.error?.message).not.toContain('As asked');
    expect([...server.host.rooms.open.keys()]).toEqual(['b']);
    expect(server.log.lines).toContainEqual(
      expect.objectContaining({
        room: 'a',
        tick: expect.any(Number),
        err: expect.objectContaining({ message: expect.stringContaining('As asked') }),
      }),
    );
  });

  test('a room that keeps overrunning ends alone, and does not hold the process to catch up', () => {
    const server = new VirtualServer();
    const [slow, other] = [server.join({ roomOptions: { mode: 'wild' } }), server.join()];
    const ticksAt = new Map<number, number>();
    probe.onTick = (world) => {
      if (world.resource(Rules).mode !== 'wild') return;
      server.busyMs += 400;
      ticksAt.set(server.clock.now(), (ticksAt.get(server.clock.now()) ?? 0) + 1);
    };
    server.until(() => slow.state === 'closed');
    expect(slow.error?.message).toMatch(/maxOverrunMs is 5000.*room-overran/);
    expect([other.state, Math.max(...ticksAt.values())]).toEqual(['connected', 1]);
  });

  test.each([
    ['one stall of a minute', (tick: number) => (tick === 30 ? 60_000 : 0)],
    ['every other tick over its time', (tick: number) => (tick % 2 ? 25 : 2)],
  ])('%s ends no room', (_, costMs) => {
    const server = new VirtualServer();
    const client = server.join();
    probe.onTick = ({ tick }) => {
      server.busyMs += costMs(tick);
    };
    server.until(() => client.state === 'closed' || client.confirmed.tick > 2000);
    expect(client.state).toBe('connected');
  });

  test('a drain refuses new players, lets seats be resumed, and ends when the rooms have', async () => {
    const server = new VirtualServer();
    const client = server.join({ room: 'a' });
    let isDrained = false;
    void server.host.drain(60_000).then(() => (isDrained = true));
    expect(() => server.join({ room: 'a' })).toThrow(/takes no new players.*shutdown/);
    client.wire.disconnect();
    await server.wait(1000);
    expect([client.state, isDrained]).toEqual(['connected', false]);
    client.leave();
    await server.wait(100);
    expect(isDrained).toBe(true);
  });
});

test('rooms that open together take turns to tick and to send', () => {
  const server = new VirtualServer();
  const periodMs = 1000 / 30;
  const snapshotsByEighth = Array(8).fill(0);
  const clients = Array.from({ length: 32 }, (_, index) => server.dial({ room: `r${index}` }));
  server.advance(100);
  for (const { wire } of clients)
    wire.onBytes(
      (_, direction) =>
        direction === 'down' && snapshotsByEighth[Math.floor(((server.clock.now() % periodMs) / periodMs) * 8)]++,
    );
  server.advance(periodMs);
  expect(Math.min(...snapshotsByEighth)).toBeGreaterThanOrEqual(3);
  expect(Math.max(...snapshotsByEighth)).toBeLessThanOrEqual(5);
});

describe("the server's own code", () => {
  test('sees the seats and the world, and sends messages in', () => {
    const server = new VirtualServer();
    const [stays, drops] = [server.join({ room: 'a' }), server.join({ room: 'a' })];
    const room = server.room('a');
    drops.wire.disconnect(1e9);
    room.send(Note({ bytes: Uint8Array.of(7) }));
    server.advance(100);
    expect(room.seats).toEqual([
      { player: 1, userId: '', isSpectator: false, isConnected: true },
      { player: 2, userId: '', isSpectator: false, isConnected: false },
    ]);
    expect(walkerOf(room.world, 2)).toBeDefined();
    expect([...stays.confirmed.resource(Diary).note]).toEqual([7]);
    expect(() => room.send(message('Stranger')({}))).toThrow('The game does not know Stranger');
  });

  test('kicks a player, who is told why and cannot resume', () => {
    const server = new VirtualServer();
    const [kicked] = [server.join({ room: 'a' }), server.join({ room: 'a' })];
    expect([server.room('a').kick(1, 'Be kind.'), server.room('a').kick(9)]).toEqual([true, false]);
    server.advance(50);
    expect(kicked.error).toMatchObject({ reason: 'kicked', detail: 'Be kind.' });
    expect(() => server.join({ resumeToken: kicked.resumeToken })).toThrow('resume-failed');
  });

  test('can close a room from inside its tick, and the recording still ends whole', async () => {
    const parts: Uint8Array[] = [];
    const server = new VirtualServer({ recorder: (start) => recordTo((bytes) => parts.push(bytes), start) });
    const client = server.join({ room: 'a' });
    probe.onTick = ({ tick }) => tick === 40 && server.room('a').close('Full time.');
    server.advance(1000);
    expect(client.error).toMatchObject({ reason: 'room-closed', detail: 'Full time.' });
    expect((await Recording.open(concat(parts))).info).toMatchObject({ ending: 'closed', lastTick: 41 });
  });
});
