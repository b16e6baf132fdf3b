// Each framework's own client, on real sockets. Only the first in each room decodes, or this process would need a core.
import { fileURLToPath } from 'node:url';
import { BlindClient, TAPE_TICKS, Tape } from '../../../dist/tools/loadtest/bots/blind-client.js';
import { nodePlatform } from '../../../dist/tools/loadtest/bots/platform.js';
import { ThinClient } from '../../../dist/tools/loadtest/bots/thin-client.js';
import { startServer } from '../probed-server.js';
import game, { Position } from './retick-game.js';
import { ROOM_SIZE } from './rules.js';

const CLI = new URL('../../../dist/tools/cli/main.js', import.meta.url);

/** A player turns twice a second, and goes round in a square. */
const controlsAt = (tick) =>
  [
    [1, 1],
    [1, -1],
    [-1, -1],
    [-1, 1],
  ][Math.floor(tick / 30) % 4];

/** A player has `frame(nowMs)`, which is called 60 times a second, and if it decodes, `positions()`. */
export const retick = {
  start(transport) {
    const file = fileURLToPath(new URL('retick-game.js', import.meta.url));
    return startServer(CLI, ['serve', file, '--port', '0', '--transport', transport, '--limit', 'maxLoadPercent=100']);
  },

  async join(url, index, counts) {
    const blueprint = game.blueprint.shared;
    const dial = (to, handlers) => {
      const message = (bytes) => {
        counts.down++;
        handlers.message(bytes);
      };
      const wire = nodePlatform.dial(to, { ...handlers, message });
      return { ...wire, send: (bytes) => ++counts.up && wire.send(bytes) };
    };
    const tape = new Tape();
    for (let tick = 0; tick < TAPE_TICKS; tick++) tape.write(controlsAt(tick));
    const input = (tick) => ({ x: controlsAt(tick)[0], y: controlsAt(tick)[1] });
    const given = [blueprint, url, { room: `room-${Math.floor(index / ROOM_SIZE)}`, input }, { ...nodePlatform, dial }];
    const client = await new Promise((resolve, reject) => {
      const stateChanged = () => (made.connection.error ? reject(made.connection.error) : resolve(made));
      const made =
        index % ROOM_SIZE === 0
          ? new ThinClient(...given, stateChanged)
          : new BlindClient(...given, { tape, position: 7 * index, stateChanged });
      made.connection.open();
    });
    const positions = () => {
      const found = [];
      client.view.each(Position, ({ x, y }) => found.push(`${x} ${y}`));
      return found;
    };
    const leave = () => client.connection.close({ reason: 'left' });
    return { frame: (nowMs) => client.update(nowMs), leave, positions: client.view && positions };
  },
};

export const colyseus = {
  start: () => startServer(new URL('colyseus-server.js', import.meta.url), []),

  async join(url, index, counts) {
    const { Client } = await import('@colyseus/sdk');
    const room = await new Client(url.replace(/\/ws$/, '')).joinOrCreate('drones');
    const decodes = index % ROOM_SIZE === 0;
    const patch = room.serializer.patch.bind(room.serializer);
    room.serializer.patch = (...args) => ++counts.down && decodes && patch(...args);
    let tick = 7 * index;
    const frame = () => {
      if (tick++ % 2 === 0) return;
      counts.up++;
      room.sendBytes(
        0,
        Uint8Array.from(controlsAt(tick), (axis) => axis + 1),
      );
    };
    const positions = () => [...room.state.drones, ...room.state.players.values()].map(({ x, y }) => `${x} ${y}`);
    return { frame, leave: () => room.leave().catch(() => {}), positions: decodes ? positions : undefined };
  },
};
