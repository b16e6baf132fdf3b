import type { Logger } from 'pino';
import { ConnectionError } from '../../shared/protocol/close.ts';
import { writeControl } from '../../shared/protocol/control.ts';
import type { Timers } from '../../shared/protocol/link.ts';
import type { Stored } from '../../shared/schema/spec.ts';
import type { Blueprint } from '../../shared/sim/blueprint.ts';
import type { Authority } from '../../shared/sim/simulation.ts';
import { Room } from '../room/room.ts';
import type { Peer, Seat, Tally } from '../room/seat.ts';
import type { WitnessFactory } from '../room/witness.ts';
import type { Limits } from './limits.ts';
import type { Metrics } from './metrics.ts';

/** What a host shares with its rooms and connections. */
export interface HostContext {
  readonly blueprint: Blueprint;
  readonly limits: Limits;
  readonly timers: Timers;
  readonly log: Logger;
  readonly tally: Tally;
  readonly metrics?: Pick<Metrics, 'updated' | 'closed'>;
  readonly witness?: WitnessFactory;
  /** Text that no one can guess, for seeds and tokens. */
  secret(): string;
}

interface Lease {
  readonly token: string;
  cancelGrace?: () => void;
}

/** A room with its timer, and the keeping of its seats across connections. It ends when its last seat is given up. */
export class HostedRoom {
  readonly room: Room;
  /** Whether it goes on with no one in it. */
  isKeptEmpty = false;
  private readonly context: HostContext;
  private readonly log: Logger;
  private readonly leases = new Map<Seat, Lease>();
  private readonly onEnd: (closed: Promise<void>) => void;
  private cancelTick: (() => void) | undefined = undefined;
  private hasEnded = false;

  constructor(context: HostContext, name: string, authority: Authority, onEnd: HostedRoom['onEnd']) {
    const { blueprint, limits, tally, witness, timers } = context;
    const expel = (seat: Seat, error: ConnectionError) => this.release(seat, error);
    this.context = context;
    this.log = context.log.child({ room: name });
    this.onEnd = onEnd;
    this.room = new Room(blueprint, { ...limits, name, authority, tally, witness, expel }, timers.now());
    this.log.info('room opened');
    this.scheduleTick();
  }

  join(peer: Peer, options: Stored, userId: string, isSpectator: boolean): Seat {
    const { room, context } = this;
    const most = isSpectator ? context.limits.maxSpectators : context.blueprint.definition.maxPlayers;
    if (most === 0)
      throw new ConnectionError('refused', 'This server takes no spectators. Set its limits.maxSpectators.');
    if ([...room.seats.values()].filter((seat) => seat.isSpectator === isSpectator).length >= most) {
      throw new ConnectionError('room-full', `The room has its ${most} ${isSpectator ? 'spectators' : 'players'}.`);
    }
    const seat = room.join(options, userId, isSpectator);
    this.leases.set(seat, { token: context.secret() });
    this.log.info({ player: seat.player, tick: room.tick, isSpectator }, 'player joined');
    this.attach(seat, peer, -1);
    return seat;
  }

  resume(peer: Peer, token: string, confirmedTick: number): Seat | undefined {
    const [seat] = [...this.leases].find(([, lease]) => lease.token === token) ?? [];
    if (!seat) return undefined;
    seat.peer?.close(new ConnectionError('replaced', 'The seat was resumed from another connection.'));
    this.log.info({ player: seat.player, tick: this.room.tick }, 'player resumed');
    this.attach(seat, peer, confirmedTick);
    return seat;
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
    lease.cancelGrace?.();
    this.room.leave(seat);
    seat.peer?.close(error);
    seat.peer = undefined;
    this.log.info({ player: seat.player, tick: this.room.tick, reason: error.reason }, 'player left');
  }

  end(error: ConnectionError, thrown?: unknown): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.cancelTick?.();
    for (const seat of [...this.leases.keys()]) this.release(seat, error);
    this.log.info({ tick: this.room.tick, reason: error.reason }, 'room closed');
    this.onEnd(this.room.close(thrown).catch((err) => this.log.error({ err }, 'room did not close cleanly')));
  }

  private attach(seat: Seat, peer: Peer, confirmedTick: number): void {
    const { room } = this;
    const { blueprint, limits, timers } = this.context;
    const lease = this.leases.get(seat) as Lease;
    lease.cancelGrace?.();
    seat.attach(peer, confirmedTick);
    peer.send(
      writeControl({
        type: 'welcome',
        room: room.name,
        player: seat.player,
        resumeToken: lease.token,
        sharedSeed: room.simulation.sharedSeed,
        systemNames: blueprint.schedule.map(({ system, isPredicted }) => (isPredicted ? system.name : null)),
        snapshotRate: blueprint.definition.snapshotRate,
        time: room.pace.timeAt(timers.now()),
        hasViewLag: blueprint.trails.size > 0,
        graceMs: limits.graceMs,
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
    const { timers, metrics } = this.context;
    const startMs = timers.now();
    try {
      room.update(startMs);
    } catch (err) {
      this.log.error({ err, tick: room.tick }, 'room failed');
      return this.end(new ConnectionError('room-failed', `The room's code threw at tick ${room.tick}.`), err);
    }
    // A timer that fired early ran nothing.
    if (room.tick > tick) metrics?.updated(timers.now() - startMs);
    // The last player's leaving has its tick, as every other does.
    if (wasEmpty && room.tick > tick) this.end(new ConnectionError('room-closed'));
    else if (!this.hasEnded) this.scheduleTick();
  }
}
