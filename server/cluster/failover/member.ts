import type { Timers } from '../../../shared/protocol/link.ts';
import type { HostContext } from '../../host/context.ts';
import type { HandoverCall } from '../../host/rooms/host-state.ts';
import type { Rooms } from '../../host/rooms/rooms.ts';
import type { RoomLease } from '../../recording/room-lease.ts';
import type { Journal, JournalStore } from './store.ts';

/** What a node's `/healthz` tells the others. */
export interface Health {
  /** Tells its process from others that have had its URL. */
  readonly instance: string;
  readonly unprotectedRooms: number;
}

/** How a node reaches the rest of its cluster. */
export interface Cluster {
  readonly store: JournalStore;
  call(url: string, room: string, call: HandoverCall): Promise<void>;
  /** Asks a node without the store. It gives nothing if no answer comes, and never rejects. */
  healthOf(url: string): Promise<Health | undefined>;
}

/** A node, as the code that gives and takes rooms sees it. */
export interface Member extends Cluster {
  readonly context: HostContext;
  readonly rooms: Rooms;
  /** Of rooms that are standing still until this node has them. They never reject. */
  readonly adoptions: Set<Promise<unknown>>;
  /** For a journal that this node took no earlier than `takenMs`. */
  inherit(journal: Journal, takenMs: number): RoomLease;
}

export const sleep = (timers: Timers, delayMs: number): Promise<void> =>
  new Promise((resolve) => timers.after(delayMs, resolve));

/** Works through a list, a few items at a time. */
export async function inParallel<T>(
  items: Iterable<T>,
  concurrency: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const queue = [...items];
  const worker = async () => {
    while (queue.length > 0) await work(queue.shift() as T);
  };
  await Promise.all(Array.from({ length: concurrency }, worker));
}
