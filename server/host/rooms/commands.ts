// What the server's code can ask of a room on any node. A command is plain data, so that it can travel between them.
import { checkPayload, type MessageType, type Payload } from '../../../shared/ecs/types/signals.ts';
import type { Blueprint } from '../../../shared/game/blueprint.ts';
import type { RoomDetails } from '../../../shared/protocol/control.ts';
import { checkFlags, checkKeys, checkNumber } from '../../../shared/schema/options.ts';
import { show } from '../../../shared/schema/spec.ts';
import { toPlain } from '../../../shared/schema/stored.ts';
import { checkDetails, type Reservation, toReservation } from './bookings.ts';
import { isRoomName, poolOf, ROOM_NAME_RULE } from './names.ts';
import type { CreateRoomOptions, RoomHandle } from './types.ts';

/** How the server's code wants a room to start. */
export interface RoomStart {
  readonly roomOptions?: Record<string, unknown>;
  readonly isLocked: boolean;
  readonly details: RoomDetails;
  readonly keepEmptyMs: number | undefined;
  readonly reservation: Reservation;
}

export type Command =
  | { readonly kind: 'create'; readonly roomStart: RoomStart }
  | { readonly kind: 'reserve'; readonly reservation: Reservation; readonly opensRoom?: boolean }
  | { readonly kind: 'lock' | 'unlock' }
  | { readonly kind: 'setDetails'; readonly details: RoomDetails }
  | { readonly kind: 'send'; readonly name: string; readonly values: unknown }
  | { readonly kind: 'close'; readonly detail: string };

/** Carries a command to the node that has the room, or is to open it. */
export type SendCommand = (room: string, command: Command) => Promise<void>;

export const opensRoom = (command: Command): boolean =>
  command.kind === 'create' || (command.kind === 'reserve' && command.opensRoom === true);

export function checkedName(name: string): string {
  if (typeof name === 'string' && isRoomName(name)) return name;
  throw new TypeError(`${ROOM_NAME_RULE} This one is ${show(name)}.`);
}

export const checkKeepEmpty = (durationMs: number): number => checkNumber('keepEmptyMs', durationMs, 0, Infinity);

export function checkMessageType(blueprint: Blueprint, type: MessageType): MessageType {
  if (type?.kind !== 'message') throw new TypeError(`Expected what message() returned, but got ${show(type)}.`);
  if (blueprint.signals.includes(type)) return type;
  throw new Error(`The game does not know ${type.name}. Add it to the messages of defineGame.`);
}

export function toRoomStart(blueprint: Blueprint, options: CreateRoomOptions): RoomStart {
  const keys = ['name', 'roomOptions', 'isLocked', 'reserve', 'expiresInMs', 'details', 'keepEmptyMs'];
  checkKeys('createRoom', options, keys);
  checkFlags('createRoom', options, ['isLocked']);
  const { name, roomOptions, isLocked = false, reserve = [], expiresInMs, details = {}, keepEmptyMs } = options;
  if (name !== undefined && poolOf(checkedName(name)))
    throw new TypeError(`${name} is the kind of name that placed rooms have. Choose another.`);
  const reservation = toReservation(reserve, { expiresInMs });
  const { maxPlayers } = blueprint.definition;
  if (reservation.guests.length > maxPlayers)
    throw new RangeError(`A room has ${maxPlayers} seats, so ${reservation.guests.length} cannot be reserved.`);
  return {
    roomOptions: toPlain(blueprint.roomOptions, blueprint.toRoomOptions(roomOptions)) as RoomStart['roomOptions'],
    isLocked,
    details: checkDetails(details),
    keepEmptyMs: keepEmptyMs === undefined ? undefined : checkKeepEmpty(keepEmptyMs),
    reservation,
  };
}

/** Arguments are checked here, where the mistake is. */
export function handleOf(blueprint: Blueprint, name: string, send: SendCommand): RoomHandle {
  checkedName(name);
  return {
    name,
    lock: () => send(name, { kind: 'lock' }),
    unlock: () => send(name, { kind: 'unlock' }),
    reserve: async (userIds, options) => send(name, { kind: 'reserve', reservation: toReservation(userIds, options) }),
    setDetails: async (details) => send(name, { kind: 'setDetails', details: checkDetails(details) }),
    close: (detail = '') => send(name, { kind: 'close', detail: String(detail) }),
    async send(message: Payload<'message'>) {
      const { type, value } = checkPayload('send', message, 'message');
      checkMessageType(blueprint, type);
      await send(name, { kind: 'send', name: type.name, values: toPlain(type.spec, value) });
    },
  };
}
