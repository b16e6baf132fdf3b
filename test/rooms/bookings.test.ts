// Rooms that the server's code makes, locks, reserves and moves players between.
import { expect, test } from 'vitest';
import { until } from '../server/sockets.ts';
import { Branch, Left, Paid, pay, startBank, VirtualBank, visit } from './bank.ts';

const authenticate = ({ token }) => token;

test('a created room has its options, waits a minute for its first player, and then ends when empty', async () => {
  const server = new VirtualBank({ clientsOpenRooms: false });
  const { control, rooms } = server.host;
  await expect(server.seat()).rejects.toThrow('not open');
  await control.create({ name: 'main', roomOptions: { town: 'Ely' } });
  await control.create({ name: 'unwanted' });
  await control.create({ name: 'kept', keepEmptyMs: Infinity });
  server.advance(59_000);
  const ada = await server.seat({ roomOptions: { town: 'Hull' } });
  expect(ada.view.resource(Branch).town).toBe('Ely');
  ada.leave();
  server.advance(300);
  expect([...rooms.open.keys()]).toEqual(['unwanted', 'kept']);
  server.advance(1000);
  expect([...rooms.open.keys()]).toEqual(['kept']);
});

test('a lock keeps out newcomers and placement, but not a reservation or a seat that is resumed', async () => {
  const server = new VirtualBank({ authenticate });
  const ada = await server.seat({ room: undefined, token: 'ada' });
  const room = server.room(ada.room);
  room.lock();
  room.reserve(['bob']);
  await expect(server.seat({ room: ada.room, token: 'cy' })).rejects.toThrow('The room is locked. (room-full)');
  expect((await server.seat({ room: undefined, token: 'cy' })).room).not.toBe(ada.room);
  await server.seat({ room: ada.room, token: 'bob' });
  expect((await server.seat({ token: 'ada', resumeToken: ada.resumeToken })).player).toBe(ada.player);
  room.unlock();
  await server.seat({ room: ada.room, token: 'cy' });
});

test('seats are reserved all or none, are used once, and expire', async () => {
  const server = new VirtualBank({ authenticate });
  const handle = await server.host.control.create({ name: 'main', reserve: ['ada', 'bob'], expiresInMs: 2000 });
  await expect(handle.reserve(['cy', 'di'])).rejects.toThrow('seats for 1, and not for 2');
  await server.seat({ token: 'di' });
  await server.seat({ token: 'ada' });
  await expect(server.seat({ token: 'ada' })).rejects.toThrow('other seats are reserved');
  expect(server.host.rooms.list()).toEqual([{ name: 'main', players: 2, maxPlayers: 3, reserved: 1 }]);
  await server.wait(2000);
  await server.seat({ token: 'cy' });
  await expect(server.seat({ token: 'bob' })).rejects.toMatchObject({ reason: 'room-full' });
});

test.each([
  [{ name: 'no spaces' }, "A room's name must be"],
  [{ roomOptions: { city: 'Ely' } }, 'city'],
  [{ reserve: ['a', 'b', 'c', 'd'] }, '3 seats'],
  [{ reserve: 'ada' }, 'array of user ids'],
  [{ expiresInMs: 0 }, 'expiresInMs'],
  [{ details: { map: { name: 'fen' } } }, 'The detail "map"'],
  [{ details: { map: 'x'.repeat(65) } }, '64 characters'],
  [{ details: { score: Number.NaN } }, 'finite number'],
  [{ details: Object.fromEntries([...'abcdefghi'].map((key) => [key, 1])) }, 'at most 8'],
  [{ locked: true }, 'no option "locked"'],
])('createRoom refuses %j', async (options, cause) => {
  const { host } = new VirtualBank();
  await expect(host.control.create(options)).rejects.toThrow(cause);
  expect(host.rooms.open.size).toBe(0);
});

test('a move that finds too few seats moves no one', async () => {
  const server = new VirtualBank({ authenticate });
  const [ada, bob] = [await server.seat({ token: 'ada' }), await server.seat({ token: 'bob' })];
  await server.host.control.create({ name: 'match', reserve: ['cy', 'di'] });
  await expect(server.room('main').move([ada.player, bob.player], 'match')).rejects.toThrow('room-full');
  await server.wait(200);
  expect([ada.state, bob.state, ada.send(pay(1))]).toEqual(['connected', 'connected', true]);
});

test('a player whose connection is broken hears of the move on returning', async () => {
  const server = new VirtualBank();
  const ada = await server.seat();
  ada.wire.disconnect(3000);
  await server.wait(100);
  expect(await server.room('main').move(ada.player, 'match')).toEqual([ada.player]);
  await server.settle(() => ada.state === 'closed');
  expect(ada.error).toMatchObject({ reason: 'moved', room: 'match' });
});

test('players with no user id follow a move from a handler into a locked room', async () => {
  const heard = [];
  const server = await startBank({
    authenticate: undefined,
    onRoomOpen(room) {
      room.onMessage(Left, () => heard.push(`left ${room.name}`));
      room.onJoin(() => heard.push(`joined ${room.name}`));
      room.onMessage(Paid, async ({ player }) => {
        await server.createRoom({ name: 'match', isLocked: true });
        await room.move(player, 'match');
      });
    },
  });
  let next: ReturnType<typeof visit>;
  (await visit(server.url, { room: 'lobby', onMove: (client) => (next = client) })).send(pay(1));
  expect((await until(() => next)).room).toBe('match');
  await until(() => heard.length === 3);
  expect(heard).toEqual(['joined lobby', 'left lobby', 'joined match']);
  await expect(visit(server.url, { room: 'match' })).rejects.toThrow('locked');
  expect(server.lines.filter(({ level }) => level >= 50)).toEqual([]);
});
