import type { Logger } from 'pino';
import type { Payload } from '../../shared/ecs/event.ts';
import { WorldReader } from '../../shared/ecs/world-reader.ts';
import type { PlayerId, ReadWorld } from '../../shared/ecs/world-types.ts';
import { ConnectionError } from '../../shared/protocol/close.ts';
import { writeControl } from '../../shared/protocol/control.ts';
import type { Seating } from '../../shared/replay/roster.ts';
import type { Stored } from '../../shared/schema/spec.ts';
import type { Authority } from '../../shared/sim/simulation.ts';
import { Room } from '../room/room.ts';
import type { Seat } from '../room/seat.ts';
import type { Applicant } from './admission.ts';
import type { HostContext } from './context.ts';
import { cite } from './limits.ts';
import type { Load } from './load.ts';
import type { Quota } from './quota.ts';
import { type Claim, ResumeTokens } from './resume-token.ts';
import type { ServerRoom } from './types.ts';

/** One update counts for no more than this, so that a paused process or a breakpoint does not end a room. */
const MAX_COUNTED_UPDATE_MS = 1000;

interface Opening {
  readonly name: string;
  readonly authority: Authority;
  readonly seating: Seating | undefined;
  readonly phase: number;
  readonly seatQuota: Quota;
  readonly load: Load;
  onEnd(closed: Promise<void>): void;
}

/** A recovered seat has no nonce until its client returns, and never an address. */
interface Lease {
  nonce?: string;
  readonly address?: string;
  cancelGrace?: () => void;
}

/** A room with its timer, and the keeping of its seats across connections. It ends when its last seat is given up. */
export class HostedRoom implements ServerRoom {
  readonly name: string;
  readonly room: Room;
  readonly world: ReadWorld;
  players = 0;
  spectators = 0;
  /** Whether it goes on with no one in it. */
  isKeptEmpty = false;
  private readonly context: HostContext;
  private readonly seatQuota: Quota;
  private readonly load: Load;
  private readonly onEnd: Opening['onEnd'];
  private readonly log: Logger;
  private readonly tokens: ResumeTokens;
  private readonly leases = new Map<Seat, Lease>();
  private readonly run: string;
  private cancelTick: (() => void) | undefined = undefined;
  /** How much longer its updates have taken than the game time that they ran, since they last kept up. */
  private overrunMs = 0;
  private isUpdating = false;
  private ending: ConnectionError | undefined = undefined;

  constructor(context: HostContext, { name, authority, seating, phase, seatQuota, load, onEnd }: Opening) {
    const { blueprint, limits, tally, witness, timers } = context;
    const expel = (seat: Seat, error: ConnectionError) => {
      if (error.reason !== 'connection-lost') return this.release(seat, error);
      seat.peer?.close(error);
      this.detach(seat);
    };
    this.name = name;
    this.context = context;
    this.seatQuota = seatQuota;
    this.load = load;
    this.onEnd = onEnd;
    this.log = context.log.child({ room: name });
    this.tokens = new ResumeTokens(context.resumeKey ?? context.secret(), name, authority.seed);
    const settings = { ...limits, name, authority, seating, phase, tally, witness, expel };
    this.room = new Room(blueprint, settings, timers.now());
    this.world = new WorldReader(this.room.simulation.store);
    this.run = seating ? context.secret() : '';
    for (const seat of this.room.seats.values()) {
      this.keep(seat, {});
      this.detach(seat);
    }
    this.log.info(
      { tick: this.room.tick, players: seating && this.players },
      seating ? 'room recovered' : 'room opened',
    );
    this.scheduleTick();
  }

  get freeSeats(): number {
    return Math.max(0, this.context.blueprint.definition.maxPlayers - this.players);
  }

  get seats(): ServerRoom['seats'] {
    return [...this.leases.keys()].map(({ player, userId, isSpectator, peer }) => ({
      player,
      userId,
      isSpectator,
      isConnected: peer !== undefined,
    }));
  }

  send(message: Payload<'message'>): void {
    if (!this.ending) this.room.send(message);
  }

  kick(player: PlayerId, detail = ''): boolean {
    const seat = this.room.seats.get(player);
    if (seat) this.release(seat, new ConnectionError('kicked', String(detail)));
    return seat !== undefined;
  }

  close(detail = ''): void {
    this.end(new ConnectionError('room-closed', String(detail)));
  }

  join(applicant: Applicant, options: Stored, userId: string, isSpectator: boolean): void {
    const { room, context } = this;
    if (isSpectator && this.spectators >= context.limits.maxSpectators)
      throw new ConnectionError('room-full', `The room has its spectators: ${cite(context.limits, 'maxSpectators')}.`);
    if (!isSpectator && this.freeSeats === 0)
      throw new ConnectionError('room-full', `The room has its ${this.players} players, the game's maxPlayers.`);
    const seat = room.join(options, userId, isSpectator);
    this.keep(seat, { nonce: context.secret(), address: applicant.address });
    const fields = { player: seat.player, tick: room.tick, userId: userId || undefined };
    this.log.info(fields, isSpectator ? 'spectator joined' : 'player joined');
    this.attach(seat, applicant, -1);
  }

  /** Returns false if the claim is to no seat of this user's. */
  resume(applicant: Applicant, claim: Claim, userId: string, confirmedTick: number): boolean {
    const seat = this.room.seats.get(claim.player);
    const lease = seat && this.leases.get(seat);
    if (!lease || seat.userId !== userId || !this.tokens.isFor(seat, claim)) return false;
    // A crash can lose a join, and the next player then gets that id. The nonce tells the two apart.
    if ((lease.nonce ?? claim.nonce) !== claim.nonce) return false;
    lease.nonce = claim.nonce;
    seat.peer?.close(new ConnectionError('replaced', 'The seat was resumed from another connection.'));
    this.log.info({ player: seat.player, tick: this.room.tick }, 'player resumed');
    this.attach(seat, applicant, confirmedTick);
    return true;
  }

  /** Keeps the seat of a connection that broke, for the grace period. */
  detach(seat: Seat): void {
    const lease = this.leases.get(seat);
    if (!lease) return;
    seat.peer = undefined;
    const expire = () => this.release(seat, new ConnectionError('connection-lost'));
    lease.cancelGrace = this.context.timers.after(this.context.limits.graceMs, expire);
  }

  /** Gives up a seat. Doing so twice is harmless. */
  release(seat: Seat, error: ConnectionError): void {
    const lease = this.leases.get(seat);
    if (!lease) return;
    this.leases.delete(seat);
    this.count(seat, lease, -1);
    lease.cancelGrace?.();
    this.room.leave(seat);
    seat.peer?.close(error);
    seat.peer = undefined;
    this.log.info({ player: seat.player, tick: this.room.tick, reason: error.reason }, 'player left');
  }

  end(error: ConnectionError): void {
    if (this.ending) return;
    this.ending = error;
    // The game's own code can ask for this, and its recording must not end half way through a tick.
    if (!this.isUpdating) this.dispose(error);
  }

  private dispose(error: ConnectionError, thrown?: unknown): void {
    this.ending = error;
    this.cancelTick?.();
    for (const seat of [...this.leases.keys()]) this.release(seat, error);
    this.log.info({ tick: this.room.tick, reason: error.reason }, 'room closed');
    this.onEnd(this.room.close(thrown).catch((err) => this.log.error({ err }, 'room did not close cleanly')));
  }

  private keep(seat: Seat, lease: Lease): void {
    this.leases.set(seat, lease);
    this.count(seat, lease, 1);
  }

  private count(seat: Seat, { address }: Lease, amount: 1 | -1): void {
    this[seat.isSpectator ? 'spectators' : 'players'] += amount;
    if (address) this.seatQuota.add(address, amount);
  }

  private attach(seat: Seat, applicant: Applicant, confirmedTick: number): void {
    const { room } = this;
    const { blueprint, limits, timers } = this.context;
    const lease = this.leases.get(seat) as Lease;
    lease.cancelGrace?.();
    seat.attach(applicant, confirmedTick);
    applicant.sit(this, seat);
    applicant.send(
      writeControl({
        type: 'welcome',
        room: room.name,
        player: seat.player,
        resumeToken: this.tokens.issue(seat, lease.nonce as string),
        sharedSeed: room.simulation.sharedSeed,
        systemNames: blueprint.schedule.map(({ system, isPredicted }) => (isPredicted ? system.name : null)),
        snapshotRate: blueprint.definition.snapshotRate,
        time: room.pace.timeAt(timers.now()),
        run: this.run,
        hasViewLag: blueprint.trails.size > 0,
        graceMs: limits.graceMs,
        messagesReceived: seat.messagesReceived,
      }),
    );
  }

  private scheduleTick(): void {
    const { timers } = this.context;
    this.cancelTick = timers.after(this.room.dueMs - timers.now(), () => this.tick());
  }

  private tick(): void {
    const { room } = this;
    const [tick, wasEmpty] = [room.tick, room.seats.size === 0 && !this.isKeptEmpty];
    const startMs = this.context.timers.now();
    this.isUpdating = true;
    try {
      // A room that is itself the cause of its lateness does not hold up the others by catching up.
      room.update(startMs, this.overrunMs > MAX_COUNTED_UPDATE_MS / 4 ? 1 : Infinity);
      // A timer that fired early ran nothing.
      if (room.tick > tick) this.noteCost(this.context.timers.now() - startMs, room.tick - tick);
    } catch (err) {
      this.log.error({ err, tick: room.tick }, 'room failed');
      return this.dispose(new ConnectionError('room-failed', `The room's code threw at tick ${room.tick}.`), err);
    } finally {
      this.isUpdating = false;
    }
    if (this.ending) this.dispose(this.ending);
    // The last player's leaving has its tick, as every other does.
    else if (wasEmpty && room.tick > tick) this.close();
    else this.scheduleTick();
  }

  private noteCost(durationMs: number, ticks: number): void {
    const { blueprint, limits, metrics, timers } = this.context;
    metrics?.updated(durationMs);
    this.load.updated(durationMs, ticks, timers.now());
    this.overrunMs = Math.max(
      0,
      this.overrunMs + Math.min(durationMs - ticks * blueprint.tickMs, MAX_COUNTED_UPDATE_MS),
    );
    if (this.overrunMs <= limits.maxOverrunMs) return;
    const detail = `The room's ticks kept taking longer than ${blueprint.tickMs.toFixed(1)} ms: ${cite(limits, 'maxOverrunMs')}.`;
    this.log.error({ tick: this.room.tick, detail }, 'room overran');
    this.end(new ConnectionError('room-overran', detail));
  }
}
