import type { Game } from '../shared/game/game.ts';
import { blueprintOf } from '../shared/game/game.ts';
import { socketUrl as toSocketUrl } from '../shared/protocol/address.ts';
import { ConnectionError, Moved } from '../shared/protocol/close.ts';
import type { RoomListing } from '../shared/protocol/control.ts';
import { show } from '../shared/schema/spec.ts';
import type { Fields } from '../shared/schema/types.ts';
import { GameClient } from './game-client.ts';
import { settle } from './options.ts';
import { followSleep, SeatMemory } from './page.ts';
import { RETRIED } from './session/connection.ts';
import { realEnvironment } from './session/environment.ts';
import type { ConnectedClient, ConnectOptions } from './types.ts';

const LIST_TIMEOUT_MS = 10_000;
/** A player who is between two rooms has no seat to fall back on, so that connection is always retried. */
const MOVE_RETRY_MS = 10_000;

/** One attempt at a seat. */
interface Attempt {
  readonly address: string;
  readonly resumeToken?: string;
  /** Where the player was sent, and the token of the seat that they had, which leads there too. */
  readonly move?: { readonly to: Moved; readonly oldToken: string | undefined };
}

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
): Promise<ConnectedClient<I>> {
  const blueprint = blueprintOf(game).shared;
  const address = socketUrl(url);
  settle(options);
  const environment = await realEnvironment();
  const { room, roomOptions, spectate, rememberSeat = true, onMove } = options;
  let { signal } = options;
  signal?.throwIfAborted();
  const key = `retick:${JSON.stringify([address, game.name, room, roomOptions, spectate])}`;
  const memory = new SeatMemory(rememberSeat ? key : undefined);
  const remembered = options.resumeToken === undefined ? memory.take() : undefined;

  const open = ({ address, resumeToken, move }: Attempt) =>
    new Promise<ConnectedClient<I>>((resolve, reject) => {
      const moving = move && { room: move.to.room, retryMs: Math.max(options.retryMs ?? 0, MOVE_RETRY_MS) };
      const client = new GameClient(blueprint, address, { ...options, resumeToken, ...moving }, environment);
      const { connection } = client.session;
      const token = () => client.resumeToken || resumeToken || move?.oldToken;
      const stopFollowing = followSleep(connection, () => Boolean(client.resumeToken || resumeToken));
      let hasConnected = false;
      const abort = () => {
        if (hasConnected && signal?.reason?.name === 'TimeoutError') return;
        reject(signal?.reason);
        // A seat that was there before this attempt is left as it was found.
        if (resumeToken && !hasConnected) connection.abandon(new ConnectionError('connection-lost'));
        else client.leave();
      };
      client.onState((state, error) => {
        if (state === 'connected') {
          hasConnected = true;
          memory.hold(token);
          resolve(client);
        }
        if (state !== 'closed' || !error) return;
        stopFollowing();
        signal?.removeEventListener('abort', abort);
        memory.release();
        if (remembered && resumeToken && !hasConnected && RETRIED.includes(error.reason)) memory.giveBack(remembered);
        if (!(error instanceof Moved) || (hasConnected && !onMove)) return reject(error);
        // It can only have timed out, and its time was for the first room.
        if (signal?.aborted) signal = undefined;
        const next = open({ address: connection.url, move: { to: error, oldToken: token() } });
        if (hasConnected) onMove?.(next);
        else resolve(next);
      });
      signal?.addEventListener('abort', abort);
      memory.hold(token);
      client.session.ticket = move?.to.ticket ?? '';
      connection.open();
    });

  if (!remembered) return open({ address, resumeToken: options.resumeToken });
  return open({ address, resumeToken: remembered }).catch((error) =>
    ['resume-failed', 'room-closed'].includes(error?.reason) ? open({ address }) : Promise.reject(error),
  );
}

/** The rooms of a server or its cluster, the fullest first. `url` is the one that `connect` takes. */
export function listRooms(url: string): Promise<RoomListing[]>;
/** The same, for a server that guards the route. */
export function listRooms(
  url: string,
  options?: {
    /** It is sent as `Authorization: Bearer …`. */
    token?: string;
  },
): Promise<RoomListing[]>;
export async function listRooms(url: string, { token }: { token?: string } = {}): Promise<RoomListing[]> {
  const address = new URL('rooms', socketUrl(url).replace('ws', 'http'));
  try {
    const headers = token ? { Authorization: `Bearer ${token}` } : undefined;
    const response = await fetch(address, { headers, signal: AbortSignal.timeout(LIST_TIMEOUT_MS) });
    const rooms = response.ok ? await response.json() : undefined;
    if (Array.isArray(rooms)) return rooms;
    throw new Error(`it answered with status ${response.status} and no list`);
  } catch (error) {
    throw new ConnectionError('unavailable', `Could not list the rooms at ${address}: ${(error as Error).message}.`);
  }
}
