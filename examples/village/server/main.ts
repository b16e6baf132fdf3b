import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type ServerRoom, serve } from 'retick/server';
import game from '../game/game.ts';
import { Granary, Harvested, LOBBY, Travelling, TurnedBack } from '../game/state.ts';
import { identify } from './accounts.ts';
import { openDatabase } from './database.ts';
import { routesOf } from './routes.ts';

const beside = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const data = process.env.VILLAGE_DATA ?? beside('../data');
mkdirSync(data, { recursive: true });
const database = openDatabase(join(data, 'village.sqlite'));

function openVillage(room: ServerRoom): void {
  // Only a move leads in, since that reserves a seat.
  room.lock();
  const advertise = () => room.setDetails({ harvests: room.world.resource(Granary).harvests });
  advertise();
  room.onMessage(Harvested, ({ userId, number }, { id }) => {
    database.addHarvest(id, userId, room.name, number);
    advertise();
  });
}

const server = await serve(game, {
  port: Number(process.env.PORT ?? 3000),
  static: beside('../page'),
  fetch: routesOf(database).fetch,
  routes: { metrics: false },
  limits: { maxBodyBytes: 1024, maxMessagesPerSecond: 2 },
  // After a crash, the rooms that were open go on from their recordings.
  record: { folder: join(data, 'recordings'), maxAgeDays: 7 },
  clientsOpenRooms: false,
  authenticate: ({ token }) => identify(database, token),
  loadRoom: (name) => database.loadWorld(name),
  onRoomOpen(room) {
    if (room.name !== LOBBY) openVillage(room);
    room.onMessage(Travelling, ({ player, to }) =>
      room.move(player, to).catch(() => room.send(TurnedBack({ player }))),
    );
  },
  onRoomClose(room) {
    if (room.name !== LOBBY) database.saveWorld(room.name, room.save());
  },
});

// It is open already if it was recovered.
if (!server.rooms.has(LOBBY))
  await server.createRoom({ name: LOBBY, roomOptions: { isLobby: true }, keepEmptyMs: Infinity });

// `close` waits for the last results and saves.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => server.close().then(database.close));
