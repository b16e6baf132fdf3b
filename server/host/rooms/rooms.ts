import { ConnectionError, type Moved } from '../../../shared/protocol/close.ts';
import type { RoomListing } from '../../../shared/protocol/control.ts';
import { SaveError } from '../../../shared/saves/format.ts';
import { type LoadedWorld, loadWorld } from '../../../shared/saves/load.ts';
import type { Stored } from '../../../shared/schema/spec.ts';
import type { Authority } from '../../../shared/sim/simulation.ts';
import type { HostContext } from '../context.ts';
import { cite } from '../limits.ts';
import { Load } from '../load.ts';
import { Quota } from '../quota.ts';
import type { SendCommand } from './commands.ts';
import { attempt, inTime } from './deadline.ts';
import { HostedRoom, type Opening, type RoomRegistry } from './hosted-room.ts';
import { isListed, poolOf } from './names.ts';

const MAX_LISTED_ROOMS = 1000;
const MAX_FORWARDINGS = 65_536;
/** Its multiples, less their whole parts, are spread evenly however many there are. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** `address` is of the client that asked for the room. */
type Origin = Pick<Opening, 'seating' | 'departed' | 'roomStart' | 'unsavable' | 'roomLease'> & {
  readonly address?: string;
};

/** The rooms of one process. */
export class Rooms implements RoomRegistry {
  readonly open = new Map<string, HostedRoom>();
  /** Names whose hooks are running: the room is being loaded, opened or closed. Each has what a newcomer must wait for. */
  readonly pending = new Map<string, Promise<unknown>>();
  readonly seatQuota: Quota;
  readonly load: Load;
  readonly command: SendCommand;
  /** Whether the server is stopping, and so takes no new players. */
  isDraining = false;
  /** Called when the last room has ended. */
  onEmpty: (() => void) | undefined = undefined;
  private readonly context: HostContext;
  private readonly roomQuota: Quota;
  private readonly closing = new Set<Promise<void>>();
  /** Rooms on their way to or from another node. */
  private readonly transfers = new Map<string, Promise<unknown>>();
  /** By resume token, oldest first. */
  private readonly forwardings = new Map<string, { userId: string; moved: Moved; untilMs: number }>();
  private created = 0;
  private loading = 0;

  constructor(context: HostContext, command: SendCommand) {
    this.context = context;
    this.command = command;
    this.load = new Load(context.blueprint.tickMs, context.threadBusyMs);
    this.seatQuota = new Quota(context.limits, 'maxConnectionsPerAddress', 'seats');
    this.roomQuota = new Quota(context.limits, 'maxRoomsPerAddress', 'rooms');
  }

  get takesRooms(): boolean {
    return !this.isDraining && !this.isFull && !this.isOverloaded;
  }

  /** What the nodes of a cluster are compared by. */
  get weight(): number {
    let weight = this.load.weight + this.loading;
    for (const { players } of this.open.values()) weight += 1 + players;
    return weight;
  }

  get isFull(): boolean {
    const arriving = [...this.transfers.keys()].filter((name) => !this.open.has(name)).length;
    return this.open.size + this.loading + arriving >= this.context.limits.maxRooms;
  }

  private get isOverloaded(): boolean {
    return this.load.share * 100 > this.context.limits.maxLoadPercent;
  }

  /** Opens a room from its save, if it has one, and resolves when it can be joined. The name must be free. */
  async loadAndCreate(name: string, roomOptions: Stored, origin: Origin): Promise<void> {
    const { context, roomQuota } = this;
    const { address } = origin;
    this.checkSpace(origin);
    const count = (amount: 1 | -1) => {
      this.loading += amount;
      if (address) roomQuota.add(address, amount);
    };
    count(1);
    const created = this.loadSave(name)
      .finally(() => count(-1))
      .then((loaded) => {
        if (this.isDraining) throw new ConnectionError('shutdown', 'The server is stopping, and opens no new rooms.');
        const authority = { seed: context.secret(), roomOptions, state: loaded?.state };
        return this.create(name, authority, { ...origin, departed: loaded?.seating }).lifecycle.opening;
      });
    this.holdName(name, created);
    await created;
  }

  create(name: string, authority: Authority, origin: Origin = {}): HostedRoom {
    const { context, open, roomQuota, load } = this;
    const { address } = origin;
    this.checkSpace(origin);
    let hosted: HostedRoom;
    try {
      const phase = (this.created++ * GOLDEN_RATIO) % 1;
      const onEnding = () => this.remove(hosted, address);
      hosted = new HostedRoom(context, this, { ...origin, name, authority, phase, onEnding });
    } catch (err) {
      context.log.error({ err, room: name }, 'room failed');
      const error = new ConnectionError('room-failed', "The room's code threw while it was being set up.");
      throw Object.assign(error, { cause: err });
    }
    open.set(name, hosted);
    load.count(open.size, context.timers.now());
    if (address) roomQuota.add(address, 1);
    hosted.lifecycle.start();
    if (hosted.lifecycle.opening) this.holdName(name, hosted.lifecycle.opening);
    return hosted;
  }

  /** Keeps clients and commands waiting while `work` decides which node has a room. */
  transfer<T>(name: string, work: () => Promise<T>): Promise<T> {
    const { transfers } = this;
    const done = work().finally(() => transfers.delete(name));
    const settled = done.catch(() => {});
    transfers.set(name, settled);
    this.holdName(name, done, settled);
    return done;
  }

  /** What to wait for while it is not known which node has a room. It never rejects. */
  settling(name: string): Promise<unknown> | undefined {
    const roomLease = this.open.get(name)?.roomLease;
    return this.transfers.get(name) ?? (roomLease?.isInDoubt ? roomLease.flush() : undefined);
  }

  /** The fullest, so that matches fill and the others can empty. */
  fullestWithSeat(pool: string): HostedRoom | undefined {
    let best: HostedRoom | undefined;
    for (const hosted of this.open.values()) {
      const { freeSeats, name } = hosted;
      const isBetter = freeSeats > 0 && freeSeats < (best?.freeSeats ?? Infinity);
      if (isBetter && poolOf(name) === pool && !this.pending.has(name)) best = hosted;
    }
    return best;
  }

  /** What clients may know of the rooms of the whole cluster, the fullest first. */
  list(): RoomListing[] {
    const { blueprint, directory } = this.context;
    const { maxPlayers } = blueprint.definition;
    const own = this.isDraining ? [] : [...this.open.values()];
    return [...new Map([...(directory?.elsewhere ?? []), ...own].map((room) => [room.name, room])).values()]
      .filter(({ name }) => isListed(name))
      .sort((a, b) => b.players - a.players)
      .slice(0, MAX_LISTED_ROOMS)
      .map(({ name, players, status }) => ({ name, players, maxPlayers, ...status }));
  }

  forward(token: string, userId: string, moved: Moved, durationMs: number): void {
    const { forwardings } = this;
    const nowMs = this.context.timers.now();
    for (const [oldToken, { untilMs }] of forwardings) {
      if (untilMs > nowMs && forwardings.size < MAX_FORWARDINGS) break;
      forwardings.delete(oldToken);
    }
    forwardings.set(token, { userId, moved, untilMs: nowMs + durationMs });
  }

  /** Where the player with this resume token was sent, if they were, and their seat there may still be held. */
  forwardingOf(token: string, userId: string): Moved | undefined {
    const found = this.forwardings.get(token);
    return found?.userId === userId && found.untilMs > this.context.timers.now() ? found.moved : undefined;
  }

  /** Resolves when their hooks have finished or run out of time, and their recordings are on the disk. */
  async endAll(error: ConnectionError): Promise<void> {
    for (const { lifecycle } of [...this.open.values()]) lifecycle.end(error);
    await Promise.all(this.closing);
  }

  private checkSpace({ address, seating, roomLease }: Origin): void {
    const { limits } = this.context;
    // Its place was set aside when its transfer began, and no other node can have it now.
    if (roomLease) return;
    if (this.isFull)
      throw new ConnectionError('server-full', `The server has too many rooms: ${cite(limits, 'maxRooms')}.`);
    // A recovered match has as much right to the core as the others.
    if (!seating && this.isOverloaded)
      throw new ConnectionError(
        'server-full',
        `The server is too busy for a new room: ${cite(limits, 'maxLoadPercent')}.`,
      );
    if (address) this.roomQuota.check(address);
  }

  /** Whatever goes wrong refuses the room. An empty world in its place would be saved over the old one. */
  private async loadSave(room: string): Promise<LoadedWorld | undefined> {
    const { context } = this;
    const { blueprint, hooks, log, tally } = context;
    if (!hooks?.loadRoom) return undefined;
    try {
      const asked = attempt(() => hooks.loadRoom?.(room));
      const bytes = await inTime(context, 'loadRoom', asked);
      if (bytes === undefined || bytes === null) return undefined;
      const loaded = loadWorld(blueprint, bytes);
      for (const detail of loaded.warnings) log.warn({ room, detail }, 'a save was changed to fit the game');
      return loaded;
    } catch (err) {
      if (err instanceof ConnectionError) throw err;
      tally.failedHooks++;
      log.error({ err, room }, 'room not loaded');
      // The errors of a database can say more than a client should know.
      const error =
        err instanceof SaveError
          ? new ConnectionError('room-failed', `The room's save cannot be loaded. ${err.summary}`)
          : new ConnectionError('unavailable', "The server's loadRoom failed.");
      throw Object.assign(error, { cause: err });
    }
  }

  private remove({ name, lifecycle }: HostedRoom, address: string | undefined): void {
    const { context, open, closing } = this;
    open.delete(name);
    this.load.count(open.size, context.timers.now());
    if (address) this.roomQuota.add(address, -1);
    closing.add(lifecycle.closed);
    void lifecycle.closed.then(() => closing.delete(lifecycle.closed));
    if (context.hooks?.onRoomClose) {
      const late = lifecycle.closed.then(() => {
        throw new ConnectionError('unavailable', 'The last room of this name is still being saved.');
      });
      this.holdName(name, lifecycle.saved, Promise.race([lifecycle.saved, late]));
    }
    if (open.size === 0) this.onEmpty?.();
  }

  /** Keeps a name until `work` has settled. Newcomers wait for `waited`, which may give up sooner. */
  private holdName(name: string, work: Promise<unknown>, waited = work): void {
    const { pending } = this;
    const release = () => pending.get(name) === waited && pending.delete(name);
    pending.set(name, waited);
    work.then(release, release);
    waited.catch(() => {});
  }
}
