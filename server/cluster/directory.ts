import { MAX_URL_LENGTH, socketUrl } from '../../shared/protocol/address.ts';
import type { RoomListing } from '../../shared/protocol/control.ts';
import type { Command } from '../host/rooms/commands.ts';

/** A room as its node reports it. */
export interface RoomSummary {
  readonly name: string;
  readonly players: number;
  readonly status?: Pick<RoomListing, 'reserved' | 'isLocked' | 'details'>;
}

export interface Route {
  readonly room: string;
  /** The node that has the room, or is to make it. None for this node. */
  readonly url?: string;
}

/** Which node of a cluster has which room. Each method rejects with a ConnectionError if that cannot be told. */
export interface Directory {
  /** The rooms of the other nodes, as last heard. */
  readonly elsewhere: readonly RoomSummary[];
  /** Undefined if no node has it. */
  find(room: string): Promise<Route | undefined>;
  /** The room's owner. If it has none, the least loaded node becomes that. */
  claim(room: string): Promise<Route>;
  /** Sets aside a seat in a room of the pool other than `full`, or else in a new one named `fresh`. */
  place(pool: string, fresh: string, full: string): Promise<Route>;
  /** Has another node carry out a command, and rejects as that does. */
  call(url: string, room: string, command: Command): Promise<void>;
}

export function settlePublicUrl(given: string): string {
  const url = URL.canParse(given) ? socketUrl(new URL(given)) : undefined;
  if (url && url.length <= MAX_URL_LENGTH) return url;
  throw new TypeError(
    `The public URL ${JSON.stringify(given)} is not a server's address. Give one like wss://a.example.com/ws.`,
  );
}
