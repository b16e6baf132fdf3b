import { ConnectionError } from '../../shared/protocol/close.ts';
import { gameMismatch, type Hello } from '../../shared/protocol/control.ts';
import { unpackValue } from '../../shared/protocol/values.ts';
import type { Authority } from '../../shared/sim/simulation.ts';
import type { Peer } from '../room/seat.ts';
import type { Socket, SocketHandler } from '../transport/transport.ts';
import { Connection, type Door, type Place } from './connection.ts';
import { type HostContext, HostedRoom } from './hosted-room.ts';
import type { Census } from './metrics.ts';

const ROOM_NAME = /^[\w-][\w.-]{0,63}$/;
const DEFAULT_ROOM = 'main';

/** The rooms and connections of one process. It knows no socket library and no real clock, so tests run it as it is. */
export class Host implements Door {
  readonly rooms = new Map<string, HostedRoom>();
  private readonly context: HostContext;
  private readonly description: ReadonlyMap<string, string>;
  private readonly connections = new Set<Connection>();
  private readonly closing = new Set<Promise<void>>();

  constructor(context: HostContext) {
    this.context = context;
    this.description = context.blueprint.shared.describe();
  }

  accept(socket: Socket): SocketHandler {
    const connection = new Connection(socket, this.context, this);
    this.connections.add(connection);
    return connection;
  }

  admit(hello: Hello, peer: Peer): Place {
    const { blueprint } = this.context;
    const mismatch = gameMismatch(this.description, hello.game);
    if (mismatch) throw new ConnectionError('game-mismatch', mismatch);
    const name = hello.room || DEFAULT_ROOM;
    if (!ROOM_NAME.test(name)) {
      throw new ConnectionError(
        'refused',
        "A room's name must be 1 to 64 letters, digits, dots, dashes or underscores.",
      );
    }
    let hosted = this.rooms.get(name);
    if (hello.resumeToken) {
      const seat = hosted?.resume(peer, hello.resumeToken, hello.confirmedTick);
      if (hosted && seat) return { hosted, seat };
      throw new ConnectionError('resume-failed', 'The seat is no longer kept.');
    }
    const options = unpackValue(blueprint.joinOptions, hello.joinOptions);
    hosted ??= this.open(name, {
      seed: this.context.secret(),
      roomOptions: unpackValue(blueprint.roomOptions, hello.roomOptions),
    });
    return { hosted, seat: hosted.join(peer, options, '', hello.isSpectator) };
  }

  closed(connection: Connection, { reason, detail }: ConnectionError): void {
    this.connections.delete(connection);
    this.context.metrics?.closed(reason);
    // Not at a level that shows by default, or anyone could flood the log.
    this.context.log.debug({ reason, detail }, 'connection closed');
  }

  open(name: string, authority: Authority): HostedRoom {
    const { limits, log } = this.context;
    if (this.rooms.size >= limits.maxRooms)
      throw new ConnectionError('server-full', `The server has its ${limits.maxRooms} rooms (limits.maxRooms).`);
    try {
      const hosted = new HostedRoom(this.context, name, authority, (closed) => {
        this.rooms.delete(name);
        this.closing.add(closed);
        void closed.then(() => this.closing.delete(closed));
      });
      this.rooms.set(name, hosted);
      return hosted;
    } catch (err) {
      log.error({ err, room: name }, 'room failed');
      throw new ConnectionError('room-failed', "The room's code threw while it was being set up.");
    }
  }

  census(): Census {
    const seats = [...this.rooms.values()].flatMap(({ room }) => [...room.seats.values()]);
    const spectators = seats.filter((seat) => seat.isSpectator).length;
    return {
      rooms: this.rooms.size,
      players: seats.length - spectators,
      spectators,
      connections: this.connections.size,
    };
  }

  async close(): Promise<void> {
    const error = new ConnectionError('shutdown', 'The server is stopping.');
    for (const hosted of [...this.rooms.values()]) hosted.end(error);
    for (const connection of [...this.connections]) connection.close(error);
    await Promise.all(this.closing);
  }
}
