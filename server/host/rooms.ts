import { ConnectionError } from '../../shared/protocol/close.ts';
import type { RoomListing } from '../../shared/protocol/control.ts';
import type { Seating } from '../../shared/replay/roster.ts';
import type { Authority } from '../../shared/sim/simulation.ts';
import type { HostContext } from './context.ts';
import { HostedRoom } from './hosted-room.ts';
import { cite } from './limits.ts';
import { Load } from './load.ts';
import { Quota } from './quota.ts';
import { isListed, poolOf } from './room-names.ts';

const MAX_LISTED_ROOMS = 1000;
/** Its multiples, less their whole parts, are spread evenly however many there are. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** The rooms of one process. */
export class Rooms {
  readonly open = new Map<string, HostedRoom>();
  readonly seatQuota: Quota;
  readonly load: Load;
  /** Whether the server is stopping, and so takes no new players. */
  isDraining = false;
  /** Called when the last room has ended. */
  onEmpty: (() => void) | undefined = undefined;
  private readonly context: HostContext;
  private readonly roomQuota: Quota;
  private readonly closing = new Set<Promise<void>>();
  private created = 0;

  constructor(context: HostContext) {
    this.context = context;
    this.load = new Load(context.blueprint.tickMs, context.threadBusyMs);
    this.seatQuota = new Quota(context.limits, 'maxConnectionsPerAddress', 'seats');
    this.roomQuota = new Quota(context.limits, 'maxRoomsPerAddress', 'rooms');
  }

  get takesRooms(): boolean {
    return !this.isDraining && this.open.size < this.context.limits.maxRooms && !this.isOverloaded;
  }

  private get isOverloaded(): boolean {
    return this.load.share * 100 > this.context.limits.maxLoadPercent;
  }

  /** `address` is of the client that asked for it; `seating` is who is in it already, after a crash. */
  create(name: string, authority: Authority, { address, seating }: { address?: string; seating?: Seating } = {}) {
    const { context, open, closing, roomQuota, seatQuota, load } = this;
    if (open.size >= context.limits.maxRooms)
      throw new ConnectionError('server-full', `The server has too many rooms: ${cite(context.limits, 'maxRooms')}.`);
    // A recovered match has as much right to the core as the others.
    if (!seating && this.isOverloaded)
      throw new ConnectionError(
        'server-full',
        `The server is too busy for a new room: ${cite(context.limits, 'maxLoadPercent')}.`,
      );
    if (address) roomQuota.check(address);
    const onEnd = (closed: Promise<void>) => {
      open.delete(name);
      load.count(open.size, context.timers.now());
      if (address) roomQuota.add(address, -1);
      closing.add(closed);
      void closed.then(() => closing.delete(closed));
      if (open.size === 0) this.onEmpty?.();
    };
    try {
      const phase = (this.created++ * GOLDEN_RATIO) % 1;
      const hosted = new HostedRoom(context, { name, authority, seating, phase, seatQuota, load, onEnd });
      open.set(name, hosted);
      load.count(open.size, context.timers.now());
      if (address) roomQuota.add(address, 1);
      return hosted;
    } catch (err) {
      context.log.error({ err, room: name }, 'room failed');
      throw new ConnectionError('room-failed', "The room's code threw while it was being set up.");
    }
  }

  /** The fullest, so that matches fill and the others can empty. */
  fullestWithSeat(pool: string): HostedRoom | undefined {
    let best: HostedRoom | undefined;
    for (const hosted of this.open.values()) {
      const { freeSeats } = hosted;
      if (freeSeats > 0 && freeSeats < (best?.freeSeats ?? Infinity) && poolOf(hosted.name) === pool) best = hosted;
    }
    return best;
  }

  /** What clients may know of the rooms of the whole cluster, the fullest first. */
  list(): RoomListing[] {
    const { blueprint, directory } = this.context;
    const { maxPlayers } = blueprint.definition;
    const own = this.isDraining ? [] : [...this.open.values()].map(({ name, players }) => [name, players] as const);
    return [...new Map([...(directory?.elsewhere ?? []), ...own])]
      .filter(([name]) => isListed(name))
      .sort((a, b) => b[1] - a[1])
      .slice(0, MAX_LISTED_ROOMS)
      .map(([name, players]) => ({ name, players, maxPlayers }));
  }

  /** Resolves when their recordings are on the disk. */
  async endAll(error: ConnectionError): Promise<void> {
    for (const hosted of [...this.open.values()]) hosted.end(error);
    // One that was asked from inside its own tick ends after it.
    await Promise.resolve();
    await Promise.all(this.closing);
  }
}
