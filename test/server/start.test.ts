import { connect } from 'retick/client';
import { expect, test } from 'vitest';
import game from './game.ts';
import { freePort, start } from './sockets.ts';

test('onStart opens rooms before serve resolves', async () => {
  const server = await start({ clientsOpenRooms: false, onStart: (started) => started.createRoom({ name: 'lobby' }) });
  const client = await connect(game, server.url, { room: 'lobby' });
  expect(server.listRooms()).toMatchObject([{ name: 'lobby', players: 1 }]);
  client.leave();
});

test('if onStart fails, so does serve, and the port is free again', async () => {
  const port = await freePort();
  await expect(start({ port, onStart: () => Promise.reject(new Error('No database.')) })).rejects.toThrow(
    'No database.',
  );
  expect((await start({ port })).port).toBe(port);
  await expect(start({ onStart: 1 })).rejects.toThrow('onStart');
});
