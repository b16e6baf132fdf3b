import type { Payload } from '../../../shared/ecs/types/signals.ts';
import { ConnectionError } from '../../../shared/protocol/close.ts';
import { toStored } from '../../../shared/schema/stored.ts';
import type { HostContext } from '../context.ts';
import { type Command, handleOf, opensRoom, type RoomStart, toRoomStart } from './commands.ts';
import type { HostedRoom } from './hosted-room.ts';
import { newRoomName } from './names.ts';
import { Rooms } from './rooms.ts';
import type { CreateRoomOptions, RoomHandle } from './types.ts';

/** Carries out what the server's code asks of rooms, here or on the node that has them. */
export class RoomControl {
  readonly rooms: Rooms;
  private readonly context: HostContext;

  constructor(context: HostContext) {
    this.context = context;
    this.rooms = new Rooms(context, (name, command) => this.route(name, command));
  }

  async create(options: CreateRoomOptions = {}): Promise<RoomHandle> {
    const roomStart = toRoomStart(this.context.blueprint, options);
    const name = options.name ?? newRoomName('room-', this.context.secret());
    await this.route(name, { kind: 'create', roomStart });
    return this.handle(name);
  }

  handle(name: string): RoomHandle {
    return handleOf(this.context.blueprint, name, this.rooms.command);
  }

  /** For a command that is this node's to carry out. */
  private async execute(name: string, command: Command): Promise<void> {
    const { open, pending } = this.rooms;
    const settling = this.rooms.settling(name);
    if (settling) return settling.then(() => this.route(name, command));
    // A room that is in `onRoomOpen` takes commands, since that hook may be the one that gives them.
    if (opensRoom(command) && pending.has(name) && !open.has(name)) {
      await pending.get(name);
      return this.route(name, command);
    }
    if (command.kind === 'create') return this.openRoom(name, command.roomStart);
    if (command.kind === 'reserve' && command.opensRoom && !open.has(name))
      return this.openRoom(name, { isLocked: false, details: {}, keepEmptyMs: 0, reservation: command.reservation });
    const hosted = open.get(name);
    if (!hosted) throw new ConnectionError('room-closed', `No room named ${name} is open.`);
    this.apply(hosted, command);
  }

  /** Also for a command from another node, since the room may have closed or moved while that was on its way. */
  private async route(name: string, command: Command): Promise<void> {
    const { directory } = this.context;
    const { open, pending } = this.rooms;
    if (!directory || open.has(name) || pending.has(name)) return this.execute(name, command);
    const route = await (opensRoom(command) ? directory.claim(name) : directory.find(name));
    return route?.url ? directory.call(route.url, name, command) : this.execute(name, command);
  }

  private openRoom(name: string, roomStart: RoomStart): Promise<void> {
    const { rooms, context } = this;
    const { maxPlayers } = context.blueprint.definition;
    if (rooms.open.has(name)) throw new ConnectionError('refused', `A room named ${name} is open already.`);
    if (rooms.isDraining) throw new ConnectionError('shutdown', 'The server is stopping, and opens no new rooms.');
    if (roomStart.reservation.guests.length > maxPlayers)
      throw new ConnectionError('room-full', `A room has seats for ${maxPlayers}, the game's maxPlayers.`);
    return rooms.loadAndCreate(name, context.blueprint.toRoomOptions(roomStart.roomOptions), { roomStart });
  }

  private apply(hosted: HostedRoom, command: Exclude<Command, { kind: 'create' }>): void {
    switch (command.kind) {
      case 'reserve':
        return hosted.hold(command.reservation);
      case 'setDetails':
        return hosted.setDetails(command.details);
      case 'close':
        return hosted.close(command.detail);
      case 'send': {
        const type = this.context.blueprint.signals.find(({ name }) => name === command.name);
        if (!type) throw new Error(`The game on the room's node does not know ${command.name}.`);
        return hosted.send({ type, value: toStored(type.spec, command.values, type.name) } as Payload<'message'>);
      }
      default:
        return hosted[command.kind]();
    }
  }
}
