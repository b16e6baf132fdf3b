import { socketUrl as toSocketUrl } from '../shared/protocol/address.ts';
import { ConnectionError } from '../shared/protocol/close.ts';
import type { RoomListing } from '../shared/protocol/control.ts';
import { show } from '../shared/schema/spec.ts';
import type { Fields } from '../shared/schema/types.ts';
import { blueprintOf } from '../shared/sim/game.ts';
import type { Game } from '../shared/sim/game-types.ts';
import { GameClient } from './game-client.ts';
import { settle } from './options.ts';
import { rememberSeat, takeSeat } from './remembered-seats.ts';
import { realEnvironment } from './session/environment.ts';
import type { Client, ConnectOptions } from './types.ts';

const LIST_TIMEOUT_MS = 10_000;

/** A path is relative to the page, and `http` stands for `ws`. */
export function socketUrl(given: string): string {
  try {
    const url = toSocketUrl(new URL(given, globalThis.location?.href));
    if (url) return url;
  } catch {
    // The message below serves for both faults.
  }
  throw new TypeError(`${show(given)} is not a server's address. Give one like ws://localhost:3000/ws.`);
}

/** Joins a room. It resolves with the first snapshot, or rejects with a ConnectionError. */
export async function connect<I extends Fields, J extends Fields>(
  game: Game<I, J>,
  url: string,
  options: ConnectOptions<NoInfer<I>, NoInfer<J>> = {},
): Promise<Client<I>> {
  const blueprint = blueprintOf(game).shared;
  const address = socketUrl(url);
  settle(options);
  const environment = await realEnvironment();
  const { room, roomOptions, spectate, rememberSeat: remembers = true } = options;
  const key = `retick:${JSON.stringify([address, game.name, room, roomOptions, spectate])}`;

  const open = (resumeToken: string | undefined) =>
    new Promise<Client<I>>((resolve, reject) => {
      const client = new GameClient(blueprint, address, { ...options, resumeToken }, environment);
      const forget = remembers ? rememberSeat(key, () => client.resumeToken || resumeToken) : undefined;
      client.onState((state, error) => {
        if (state === 'connected') resolve(client);
        if (state !== 'closed') return;
        forget?.();
        reject(error);
      });
      client.session.connection.open();
    });

  const remembered = remembers && options.resumeToken === undefined ? takeSeat(key) : undefined;
  if (!remembered) return open(options.resumeToken);
  return open(remembered).catch((error) =>
    error?.reason === 'resume-failed' ? open(undefined) : Promise.reject(error),
  );
}

/** The rooms of a server or its cluster, the fullest first. `url` is the one that `connect` takes. */
export async function listRooms(url: string): Promise<RoomListing[]> {
  const address = new URL('rooms', socketUrl(url).replace('ws', 'http'));
  try {
    const response = await fetch(address, { signal: AbortSignal.timeout(LIST_TIMEOUT_MS) });
    const rooms = response.ok ? await response.json() : undefined;
    if (Array.isArray(rooms)) return rooms;
    throw new Error(`it answered with status ${response.status} and no list`);
  } catch (error) {
    throw new ConnectionError('unavailable', `Could not list the rooms at ${address}: ${(error as Error).message}.`);
  }
}
