import type { Logger } from 'pino';
import { ConnectionError } from '../../../shared/protocol/close.ts';
import { RATE_WINDOW_SECONDS, writeControl } from '../../../shared/protocol/control.ts';
import type { Seed } from '../../../shared/sim/simulation.ts';
import type { Room } from '../../room/room.ts';
import type { Peer, Seat } from '../../room/seat.ts';
import type { HostContext } from '../context.ts';
import type { Quota } from '../quota.ts';
import { type Claim, ResumeTokens } from './resume-token.ts';

/** A connection that has yet to get a seat. */
export interface Applicant extends Peer {
  readonly address: string;
  readonly isClosed: boolean;
  /** Whether it may ask for a data channel. */
  readonly hasDatagrams?: boolean;
  /** When its hello came. */
  readonly helloMs: number;
  sit(leases: Leases, seat: Seat): void;
}

/** A recovered seat has no nonce until its client returns, and never an address. */
interface Lease {
  nonce?: string;
  readonly address?: string;
  cancelGrace?: () => void;
  /** Set once its client has been told that the seat is ending: those who wait for the answer. */
  awaitingAnswer?: (() => void)[];
  hasAnswered?: boolean;
}

interface LeasesOptions {
  readonly seed: Seed;
  readonly isRecovered: boolean;
  /** With failover, the keys of this node and of those that have had the room. */
  readonly keys?: readonly string[];
  readonly seatQuota: Pick<Quota, 'add'>;
  readonly log: Logger;
  onRelease(seat: Seat, error: ConnectionError): void;
}

/** With failover, however short `graceMs` is: clients need this long to find the room's new node. */
const FOLLOW_MS = 5000;
const CLOSING = writeControl({ type: 'closing' });

/** Keeps a room's seats for their clients, from one connection to the next. */
export class Leases {
  players = 0;
  spectators = 0;
  waitsForClients = true;
  run: string;
  private readonly context: HostContext;
  private readonly room: Room;
  private readonly options: LeasesOptions;
  /** The first signs. */
  private readonly tokens: readonly ResumeTokens[];
  private readonly leases = new Map<Seat, Lease>();

  constructor(context: HostContext, room: Room, options: LeasesOptions) {
    this.context = context;
    this.room = room;
    this.options = options;
    const keys = options.keys ?? [context.resumeKey ?? context.secret()];
    this.tokens = keys.map((key) => new ResumeTokens(key, room.name, options.seed));
    this.run = options.isRecovered ? context.secret() : '';
    for (const seat of room.seats.values()) this.awaitReturn(seat);
  }

  /** For a seat that the room had before it came to this process. */
  awaitReturn(seat: Seat): Seat {
    this.keep(seat, {});
    this.detach(seat, Math.max(this.context.limits.graceMs, this.options.keys ? FOLLOW_MS : 0));
    return seat;
  }

  /** For a seat that the room has just made. */
  grant(seat: Seat, applicant: Applicant): void {
    this.keep(seat, { nonce: this.context.secret(), address: applicant.address });
    const fields = { player: seat.player, tick: this.room.tick, userId: seat.userId || undefined };
    this.options.log.info(fields, seat.isSpectator ? 'spectator joined' : 'player joined');
    this.attach(seat, applicant, -1);
  }

  /** Returns false if the claim is to no seat of this user's. */
  resume(applicant: Applicant, claim: Claim, userId: string, confirmedTick: number): boolean {
    const seat = this.room.seats.get(claim.player);
    const lease = seat && this.leases.get(seat);
    if (!lease || seat.userId !== userId || !this.tokens.some((each) => each.isFor(seat, claim))) return false;
    // A crash can lose a join, and the next player then gets that id. The nonce tells the two apart.
    if ((lease.nonce ?? claim.nonce) !== claim.nonce) return false;
    lease.nonce = claim.nonce;
    seat.peer?.close(new ConnectionError('replaced', 'The seat was resumed from another connection.'));
    this.options.log.info({ player: seat.player, tick: this.room.tick }, 'player resumed');
    this.attach(seat, applicant, confirmedTick);
    return true;
  }

  /** The resume token that a seat's client has. */
  tokenOf(seat: Seat): string | undefined {
    const nonce = this.leases.get(seat)?.nonce;
    return nonce && this.tokens[0].issue(seat, nonce);
  }

  /** Keeps the seat of a connection that broke, for the grace period. */
  detach(seat: Seat, graceMs = this.context.limits.graceMs): void {
    const lease = this.leases.get(seat);
    if (!lease) return;
    seat.peer = undefined;
    const expire = () => this.release(seat, new ConnectionError('connection-lost'));
    lease.cancelGrace = this.context.timers.after(graceMs, expire);
    stopWaiting(lease);
  }

  /** Closes the clients' connections, and keeps their seats for as long as they go on asking the nodes for them. */
  sendAway(error: ConnectionError): void {
    const { graceMs, leaseMs } = this.context.limits;
    for (const seat of this.leases.keys()) {
      if (!seat.peer) continue;
      seat.peer.close(error);
      this.detach(seat, graceMs + leaseMs + FOLLOW_MS);
    }
  }

  /** Gives up a seat. Doing so twice is harmless. */
  release(seat: Seat, error: ConnectionError): void {
    const { peer } = seat;
    const lease = this.leases.get(seat);
    if (!lease) return;
    this.leases.delete(seat);
    this.count(seat, lease, -1);
    lease.cancelGrace?.();
    this.room.leave(seat);
    seat.peer = undefined;
    peer?.close(error);
    this.options.log.info({ player: seat.player, tick: this.room.tick, reason: error.reason }, 'player left');
    this.options.onRelease(seat, error);
    stopWaiting(lease);
  }

  /** For a room that is another node's now. Its seats go on there, so the game hears nothing. */
  dismissAll(error: ConnectionError): void {
    for (const [seat, lease] of [...this.leases]) {
      this.leases.delete(seat);
      this.count(seat, lease, -1);
      lease.cancelGrace?.();
      seat.peer?.close(error);
      stopWaiting(lease);
    }
  }

  /**
   * Tells clients that their seats are ending, and calls `then` when each has answered, has gone or has had its time.
   * The answer travels behind a client's messages, so by then all that `send` took has arrived.
   */
  awaitLastMessages(seats: Iterable<Seat>, then: () => void): void {
    const { timers, limits } = this.context;
    let awaited = 0;
    const answered = () => {
      if (--awaited !== 0) return;
      cancel();
      then();
    };
    for (const seat of this.waitsForClients ? seats : []) {
      const lease = this.leases.get(seat);
      if (!lease || lease.hasAnswered || seat.isSpectator || !seat.peer?.knows('closing')) continue;
      if (!lease.awaitingAnswer && !seat.peer.send(CLOSING)) continue;
      lease.awaitingAnswer = [...(lease.awaitingAnswer ?? []), answered];
      awaited++;
    }
    if (awaited === 0) return then();
    const cancel = timers.after(limits.closeTimeoutMs, () => {
      awaited = 1;
      answered();
    });
  }

  /** Returns false if the client was not asked. */
  answer(seat: Seat): boolean {
    const lease = this.leases.get(seat);
    if (!lease) return true;
    if (!lease.awaitingAnswer) return false;
    lease.hasAnswered = true;
    stopWaiting(lease);
    return true;
  }

  private keep(seat: Seat, lease: Lease): void {
    this.leases.set(seat, lease);
    this.count(seat, lease, 1);
  }

  private count(seat: Seat, { address }: Lease, amount: 1 | -1): void {
    this[seat.isSpectator ? 'spectators' : 'players'] += amount;
    if (address) this.options.seatQuota.add(address, amount);
  }

  private attach(seat: Seat, applicant: Applicant, confirmedTick: number): void {
    const { room } = this;
    const { blueprint, limits, timers, failover } = this.context;
    const lease = this.leases.get(seat) as Lease;
    lease.cancelGrace?.();
    lease.hasAnswered = false;
    seat.attach(applicant, confirmedTick);
    applicant.sit(this, seat);
    applicant.send(
      writeControl({
        type: 'welcome',
        room: room.name,
        player: seat.player,
        resumeToken: this.tokens[0].issue(seat, lease.nonce as string),
        sharedSeed: room.simulation.sharedSeed,
        systemNames: blueprint.schedule.map(({ system, isPredicted }) => (isPredicted ? system.name : null)),
        snapshotRate: blueprint.definition.snapshotRate,
        time: room.pace.timeAt(timers.now()),
        heldMs: timers.now() - applicant.helloMs,
        run: this.run,
        hasViewLag: blueprint.trails.size > 0,
        graceMs: limits.graceMs,
        messagesReceived: seat.messagesReceived,
        hasDatagrams: applicant.hasDatagrams ?? false,
        messageLimits: [
          limits.maxFrameBytes,
          limits.maxMessagesPerSecond * RATE_WINDOW_SECONDS,
          limits.maxBytesPerSecond * RATE_WINDOW_SECONDS,
        ],
      }),
    );
    if (failover && applicant.knows('failover')) applicant.send(failover.nodesFrame);
    if (lease.awaitingAnswer && applicant.knows('closing')) applicant.send(CLOSING);
  }
}

function stopWaiting({ awaitingAnswer }: Lease): void {
  for (const answered of awaitingAnswer?.splice(0) ?? []) answered();
}
