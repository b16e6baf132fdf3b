import type { Logger } from 'pino';
import type { MessageType, Payload } from '../../../shared/ecs/types/signals.ts';
import type { PlayerId, ReadWorld } from '../../../shared/ecs/types/world.ts';
import { WorldReader } from '../../../shared/ecs/world/world-reader.ts';
import { ConnectionError, Moved, Relocated } from '../../../shared/protocol/close.ts';
import type { RoomDetails, RoomListing } from '../../../shared/protocol/control.ts';
import type { MatchStart } from '../../../shared/replay/recorder.ts';
import type { Seating } from '../../../shared/replay/roster.ts';
import type { Stored } from '../../../shared/schema/spec.ts';
import type { Authority } from '../../../shared/sim/simulation.ts';
import type { RoomLease } from '../../recording/room-lease.ts';
import { Room } from '../../room/room.ts';
import type { Seat } from '../../room/seat.ts';
import type { HostContext } from '../context.ts';
import type { Identity } from '../identify.ts';
import { cite } from '../limits.ts';
import type { Load } from '../load.ts';
import type { Quota } from '../quota.ts';
import { Bookings, checkDetails, DEFAULT_RESERVATION_MS, type Reservation, toReservation } from './bookings.ts';
import { checkedName, checkKeepEmpty, checkMessageType, type RoomStart, type SendCommand } from './commands.ts';
import { Dispatcher, JOIN, LEAVE } from './dispatcher.ts';
import { Fence } from './fence.ts';
import { type Applicant, Leases } from './leases.ts';
import { Lifecycle } from './lifecycle.ts';
import type { ReserveOptions, RoomSeat, ServerRoom } from './types.ts';

/** How long a room that the server's code made waits for its first player. */
const FIRST_PLAYER_MS = 60_000;

/** What a room needs of the others. */
export interface RoomRegistry {
  readonly seatQuota: Pick<Quota, 'add'>;
  readonly load: Load;
  readonly isDraining: boolean;
  readonly command: SendCommand;
  /** Has whoever comes back with a token told where its seat went. */
  forward(token: string, userId: string, moved: Moved, durationMs: number): void;
}

export interface Opening {
  readonly name: string;
  readonly authority: Authority;
  readonly phase: number;
  /** Who is in it already, after a crash. */
  readonly seating?: Seating;
  /** Who was in its world when that was saved. */
  readonly departed?: Seating;
  readonly roomStart?: RoomStart;
  /** Why it must not be saved, if it must not. */
  readonly unsavable?: string;
  /** Of a room that comes from another node. */
  readonly roomLease?: RoomLease;
  onEnding(): void;
}

const describe = ({ player, userId, isSpectator, peer }: Seat): RoomSeat => ({
  player,
  userId,
  isSpectator,
  isConnected: peer !== undefined,
});

/** A room in a server: it joins the match to its clients' seats, to its lifecycle and to the server's own code. */
export class HostedRoom implements ServerRoom {
  readonly name: string;
  readonly room: Room;
  readonly world: ReadWorld;
  readonly isRecovered: boolean;
  readonly leases: Leases;
  readonly lifecycle: Lifecycle;
  readonly bookings: Bookings;
  readonly roomLease: RoomLease | undefined;
  awaitsFirstPlayer: boolean;
  /** For a handover, which must pass on who left while it went on. */
  onRelease: ((seat: Seat, error: ConnectionError) => void) | undefined = undefined;
  private readonly context: HostContext;
  private readonly registry: RoomRegistry;
  private readonly unsavable: string | undefined;
  private readonly dispatcher: Dispatcher;
  private readonly fence: Fence | undefined;
  /** Seats that are being kicked or moved. */
  private readonly leaving = new WeakSet<Seat>();
  private readonly gone = new AbortController();

  constructor(context: HostContext, registry: RoomRegistry, opening: Opening) {
    const { blueprint, limits, tally, recorder, timers } = context;
    const { name, authority, seating, departed, phase, roomStart } = opening;
    const log: Logger = context.log.child({ room: name });
    this.name = name;
    this.context = context;
    this.registry = registry;
    this.unsavable = opening.unsavable;
    this.isRecovered = seating !== undefined;
    const isUnvisited =
      opening.roomLease !== undefined && seating?.lastPlayer === 0 && !seating.notes?.bookings?.keepEmptyMs;
    this.awaitsFirstPlayer = roomStart ? roomStart.keepEmptyMs === undefined : isUnvisited;
    this.bookings = new Bookings(timers, seating?.notes?.bookings);
    if (roomStart) this.applyStart(roomStart);
    let { roomLease } = opening;
    // Only once the world has been set up, since that may throw.
    const record = (start: MatchStart) => {
      roomLease ??= context.failover?.protect(name);
      return (recorder as NonNullable<typeof recorder>)(start, roomLease);
    };
    this.room = new Room(
      blueprint,
      {
        ...limits,
        ...{ name, authority, seating, departed, phase, tally, recorder: recorder && record },
        bookings: () => this.bookings.notes,
        expel: (seat, error) => this.expel(seat, error),
        onBadMessage: (err, player) => log.warn({ err, player, tick: this.room.tick }, 'a message was refused'),
      },
      timers.now(),
    );
    const { room, isRecovered } = this;
    this.roomLease = roomLease;
    if (roomLease) roomLease.onTaken = (url) => this.lose(url, log);
    this.world = new WorldReader(room.simulation.store);
    this.dispatcher = new Dispatcher(context, room, log);
    this.leases = new Leases(context, room, {
      ...{ seed: authority.seed, isRecovered, keys: roomLease?.keys, seatQuota: registry.seatQuota, log },
      onRelease: (seat, error) => {
        this.dispatcher.announce(LEAVE, describe(seat), { reason: error.reason });
        this.onRelease?.(seat, error);
      },
    });
    for (const { userId } of room.seats.values()) this.bookings.claim({ userId });
    this.fence = roomLease && new Fence(room, this.leases, roomLease, log);
    this.lifecycle = new Lifecycle(context, {
      ...{
        room,
        leases: this.leases,
        dispatcher: this.dispatcher,
        roomLease,
        fence: this.fence,
        load: registry.load,
        log,
        facade: this,
      },
      mayBeEmptyMs: () => this.mayBeEmptyMs,
      onEnding: () => {
        opening.onEnding();
        // Listeners are the server's code, which never runs inside a tick.
        void Promise.resolve().then(() => this.gone.abort());
      },
    });
    log.info({ tick: room.tick, players: seating && this.players }, seating ? 'room recovered' : 'room opened');
  }

  /** For a test match, which goes on with no one in it and closes with no time passing. */
  set isKeptEmpty(isKept: boolean) {
    this.bookings.keepEmptyMs = isKept ? Infinity : 0;
    this.leases.waitsForClients = !isKept;
  }

  get signal(): AbortSignal {
    return this.gone.signal;
  }

  /** Whether a `move` is under way. */
  get isSendingPlayersOn(): boolean {
    return [...this.room.seats.values()].some((seat) => this.leaving.has(seat));
  }

  get players(): number {
    return this.leases.players;
  }

  /** For those with no reservation. */
  get freeSeats(): number {
    return this.isLocked || this.fence?.isContested ? 0 : Math.max(0, this.emptySeats - this.bookings.reserved);
  }

  /** Whether its server is stopping, and it will not go on at another node. */
  get isWindingDown(): boolean {
    return this.registry.isDraining && !this.context.failover?.canHandOver;
  }

  get isLocked(): boolean {
    return this.bookings.isLocked;
  }

  get seats(): RoomSeat[] {
    return this.lifecycle.isEnding ? [] : Array.from(this.room.seats.values(), describe);
  }

  /** What a listing says beside the name and the numbers of players. */
  get status(): Pick<RoomListing, 'reserved' | 'isLocked' | 'details'> {
    const { reserved, isLocked, details } = this.bookings;
    return {
      ...(reserved > 0 && { reserved }),
      ...(isLocked && { isLocked }),
      ...(Object.keys(details).length > 0 && { details }),
    };
  }

  private get emptySeats(): number {
    return this.context.blueprint.definition.maxPlayers - this.players;
  }

  private get mayBeEmptyMs(): number {
    if (this.bookings.reserved > 0) return Infinity;
    if (this.isWindingDown) return 0;
    return this.awaitsFirstPlayer ? FIRST_PLAYER_MS : this.bookings.keepEmptyMs;
  }

  join(applicant: Applicant, options: Stored, identity: Identity, isSpectator: boolean, ticket?: string): void {
    const { limits } = this.context;
    const { userId, profile } = identity;
    if (this.fence?.isContested) throw new ConnectionError('unavailable', "The room may be another node's by now.");
    if (isSpectator && this.leases.spectators >= limits.maxSpectators)
      throw new ConnectionError('room-full', `The room has its spectators: ${cite(limits, 'maxSpectators')}.`);
    const isExpected = !isSpectator && this.bookings.claim({ userId, ticket });
    if (!isSpectator && !isExpected && this.freeSeats === 0) throw new ConnectionError('room-full', this.whyFull());
    if (isExpected) this.room.recorder?.keyframeSoon?.();
    this.awaitsFirstPlayer &&= isSpectator;
    const seat = this.room.join(options, userId, isSpectator, profile);
    this.leases.grant(seat, applicant);
    this.dispatcher.announce(JOIN, describe(seat));
  }

  send(message: Payload<'message'>): void {
    if (!this.lifecycle.isEnding) this.room.send(message);
  }

  kick(player: PlayerId, detail = ''): boolean {
    const seat = this.room.seats.get(player);
    if (!seat || this.lifecycle.isEnding) return false;
    this.leaving.add(seat);
    this.lifecycle.betweenTicks(() => {
      this.room.sendLastSnapshot(this.context.timers.now(), [seat]);
      this.leases.release(seat, new ConnectionError('kicked', String(detail)));
    });
    return true;
  }

  close(detail = ''): void {
    this.lifecycle.end(new ConnectionError('room-closed', String(detail)));
  }

  save(): Uint8Array {
    if (this.unsavable) throw new Error(this.unsavable);
    if (this.lifecycle.hasDeparted)
      throw new Error(`${this.name} is another node's now, so this world is out of date.`);
    if (this.roomLease?.isInDoubt) throw new Error(`${this.name} may be another node's, since this one was paused.`);
    if (this.fence?.isContested) throw new Error(`${this.name} may be another node's, since this one is cut off.`);
    return this.room.save();
  }

  onMessage(type: MessageType, handler: (...args: never[]) => unknown): () => void {
    return this.dispatcher.listen(checkMessageType(this.context.blueprint, type).name, handler);
  }

  onJoin(handler: (...args: never[]) => unknown): () => void {
    return this.dispatcher.listen(JOIN, handler);
  }

  onLeave(handler: (...args: never[]) => unknown): () => void {
    return this.dispatcher.listen(LEAVE, handler);
  }

  lock(): void {
    this.book({ isLocked: true });
  }

  unlock(): void {
    this.book({ isLocked: false });
  }

  setDetails(details: RoomDetails): void {
    this.book({ details: checkDetails(details) });
  }

  keepEmpty(durationMs: number): void {
    this.book({ keepEmptyMs: checkKeepEmpty(durationMs) });
    this.awaitsFirstPlayer = false;
  }

  reserve(userIds: readonly string[], options?: ReserveOptions): void {
    this.hold(toReservation(userIds, options));
  }

  hold(reservation: Reservation): void {
    if (this.lifecycle.isEnding) return;
    if (this.isWindingDown) throw new ConnectionError('shutdown', 'The server is stopping, and takes no new players.');
    this.bookings.reserve(reservation, this.emptySeats);
    this.room.recorder?.keyframeSoon?.();
  }

  async move(players: PlayerId | readonly PlayerId[], to: string): Promise<PlayerId[]> {
    const { context, leaving, lifecycle, room } = this;
    if (checkedName(to) === this.name) throw new Error(`The players are in ${to} already.`);
    const named = [...new Set([players].flat())].flatMap((player) => room.seats.get(player) ?? []);
    if (named.some(({ isSpectator }) => isSpectator)) throw new Error('Only players can be moved, and not spectators.');
    const seats = lifecycle.isEnding ? [] : named.filter((seat) => !leaving.has(seat));
    if (seats.length === 0) return [];
    if (this.onRelease) throw new ConnectionError('unavailable', 'The room is moving to another node.');
    const guests = seats.map(({ userId }) => ({ userId, ticket: context.secret() }));
    // One whose connection is broken has as long to follow as they had to come back.
    const durationMs = Math.max(DEFAULT_RESERVATION_MS, context.limits.graceMs);
    for (const seat of seats) leaving.add(seat);
    try {
      await this.registry.command(to, { kind: 'reserve', reservation: { guests, durationMs }, opensRoom: true });
    } catch (error) {
      for (const seat of seats) leaving.delete(seat);
      throw error;
    }
    const went = seats.map((seat, at) => this.sendOn(seat, new Moved(to, guests[at].ticket), durationMs));
    return (await Promise.all(went)).flat();
  }

  /** The client goes only when the server's code has handled what its leaving told, so its next profile has that. */
  private sendOn(seat: Seat, moved: Moved, durationMs: number): Promise<PlayerId[]> {
    const { room, leases, lifecycle } = this;
    return new Promise((resolve) => {
      const leave = () => {
        room.sendLastSnapshot(this.context.timers.now(), [seat]);
        if (!room.seats.has(seat.player)) return;
        const [{ peer }, token] = [seat, leases.tokenOf(seat)];
        if (token) this.registry.forward(token, seat.userId, moved, durationMs);
        seat.peer = undefined;
        leases.release(seat, moved);
        room.notify(() => peer?.close(moved));
        resolve([seat.player]);
      };
      leases.awaitLastMessages([seat], () => lifecycle.betweenTicks(leave, () => resolve([])));
    });
  }

  private applyStart({ isLocked, details, keepEmptyMs = 0, reservation }: RoomStart): void {
    Object.assign(this.bookings, { isLocked, details, keepEmptyMs });
    this.bookings.reserve(reservation, this.context.blueprint.definition.maxPlayers);
  }

  private book(change: Partial<Pick<Bookings, 'isLocked' | 'details' | 'keepEmptyMs'>>): void {
    if (this.lifecycle.isEnding) return;
    Object.assign(this.bookings, change).revision++;
    this.room.recorder?.keyframeSoon?.();
  }

  private lose(url: string, log: Logger): void {
    if (this.lifecycle.hasDeparted) return;
    this.context.tally.roomsLost++;
    log.warn({ tick: this.room.tick, by: url }, 'room lost: another node took it while this one was silent');
    this.lifecycle.depart(new Relocated(url), 'taken');
  }

  private whyFull(): string {
    if (this.isLocked) return 'The room is locked.';
    if (this.emptySeats > 0) return "The room's other seats are reserved.";
    return `The room has its ${this.players} players, the game's maxPlayers.`;
  }

  private expel(seat: Seat, error: ConnectionError): void {
    if (error.reason !== 'connection-lost') return this.leases.release(seat, error);
    seat.peer?.close(error);
    this.leases.detach(seat);
  }
}
