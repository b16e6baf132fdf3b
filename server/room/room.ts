import { checkPayload, type Payload } from '../../shared/ecs/event.ts';
import type { PlayerId } from '../../shared/ecs/world-types.ts';
import { ConnectionError } from '../../shared/protocol/close.ts';
import type { Seating } from '../../shared/replay/roster.ts';
import type { Stored } from '../../shared/schema/spec.ts';
import { Authoritative } from '../../shared/sim/authoritative.ts';
import type { Blueprint } from '../../shared/sim/blueprint.ts';
import { EMPTY_FRAME, type Happening, type PlayerInput, SERVER } from '../../shared/sim/frame.ts';
import type { Authority } from '../../shared/sim/simulation.ts';
import { MAX_HELD_POSTS } from '../replication/feed.ts';
import { Replicator } from '../replication/replicator.ts';
import { Pace } from './pace.ts';
import { Seat, type SeatContext, type Tally } from './seat.ts';
import type { Witness, WitnessFactory } from './witness.ts';

const MAX_SERVER_MESSAGES = 65_536;

export interface RoomSettings {
  readonly name: string;
  readonly authority: Authority;
  /** Who is in it already, if it starts from `authority.state`. */
  readonly seating?: Seating;
  /** From 0 to 1: where in the time between two snapshots its own fall, so that a host's rooms take turns. */
  readonly phase?: number;
  /** How far ahead of the room an input may be. */
  readonly maxInputLeadMs: number;
  /** How long a client may stay behind in reading before it is closed. */
  readonly maxBehindMs: number;
  readonly tally: Tally;
  readonly witness?: WitnessFactory;
  /** Called for a seat that the room gives up on. For `connection-lost` it gives up only on the connection. */
  expel(seat: Seat, error: ConnectionError): void;
}

/** One match. It takes bytes and time in and gives bytes out; the host brings the sockets and timers. */
export class Room implements SeatContext {
  readonly name: string;
  readonly blueprint: Blueprint;
  readonly simulation: Authoritative;
  readonly replicator: Replicator;
  readonly pace: Pace;
  readonly tally: Tally;
  readonly maxLeadTicks: number;
  readonly seats = new Map<PlayerId, Seat>();

  private readonly settings: RoomSettings;
  private readonly witness: Witness | undefined;
  private happenings: Happening[] = [];
  /** Of the last tick to begin. */
  private frame = EMPTY_FRAME;
  /** Those of `frame`. Each tick overwrites the last one's. */
  private readonly inputs = new Map<PlayerId, PlayerInput>();
  private readonly snapshotShift: number;
  private lastPlayer: PlayerId;
  private publishedTick: number;

  constructor(blueprint: Blueprint, settings: RoomSettings, nowMs: number) {
    const { name, authority, seating, phase } = settings;
    const { tickMs, definition } = blueprint;
    this.name = name;
    this.blueprint = blueprint;
    this.settings = settings;
    this.tally = settings.tally;
    this.maxLeadTicks = Math.ceil(settings.maxInputLeadMs / blueprint.tickMs);
    this.simulation = new Authoritative(blueprint, authority);
    this.replicator = new Replicator(this.simulation);
    const periodMs = 1000 / definition.snapshotRate;
    const intoPeriodMs = phase === undefined ? 0 : (nowMs + phase * periodMs) % periodMs;
    this.pace = new Pace(tickMs, this.tick, nowMs - (intoPeriodMs % tickMs));
    this.snapshotShift = Math.floor(intoPeriodMs / tickMs);
    this.publishedTick = this.tick;
    this.lastPlayer = seating?.lastPlayer ?? 0;
    for (const { id, userId } of seating?.seats ?? []) this.seat(id, userId, false);
    this.witness = settings.witness?.({ room: name, simulation: this.simulation, authority, seating });
  }

  get tick(): number {
    return this.simulation.tick;
  }

  /** When `update` next has work. */
  get dueMs(): number {
    return this.pace.dueMs(this.tick + 1);
  }

  /** The game hears of a player in the next tick. It never hears of a spectator. */
  join(options: Stored, userId: string, isSpectator: boolean): Seat {
    const player = ++this.lastPlayer;
    if (!isSpectator) this.happenings.push({ kind: 'join', player, options, userId });
    return this.seat(player, userId, isSpectator);
  }

  leave(seat: Seat): void {
    if (!this.seats.delete(seat.player)) return;
    this.replicator.close(seat.feed);
    seat.takeMessages(Infinity, this.happenings);
    if (!seat.isSpectator) this.happenings.push({ kind: 'leave', player: seat.player });
  }

  /** Puts a message from the server's own code into the next tick. */
  send(message: Payload<'message'>): void {
    const { type, value } = checkPayload('send', message, 'message');
    if (!this.blueprint.signals.includes(type))
      throw new Error(`The game does not know ${type.name}. Add it to the messages of defineGame.`);
    if (this.happenings.length >= MAX_SERVER_MESSAGES)
      throw new RangeError(`${MAX_SERVER_MESSAGES} messages are already waiting for the room's next tick.`);
    this.happenings.push({ kind: 'message', player: SERVER, name: type.name, value });
  }

  /** Runs the ticks that are due, then sends snapshots if theirs is. Throws what the game throws. */
  update(nowMs: number, maxTicks = Infinity): void {
    const { tally, blueprint } = this;
    tally.lostMs += this.pace.forgiveStall(this.tick, nowMs);
    for (let left = maxTicks; left > 0 && this.dueMs <= nowMs; left--) {
      if (nowMs - this.dueMs > blueprint.tickMs) tally.lateTicks++;
      this.runTick();
    }
    const { snapshotRate, tickRate } = blueprint.definition;
    const periodOf = (tick: number) => Math.floor((tick + this.snapshotShift) / (tickRate / snapshotRate));
    if (periodOf(this.tick) > periodOf(this.publishedTick)) this.sendSnapshots(nowMs);
  }

  /** `error` is what `update` threw, if that is why. */
  async close(error?: unknown): Promise<void> {
    await this.witness?.close(error === undefined ? undefined : { frame: this.frame, error });
  }

  private seat(player: PlayerId, userId: string, isSpectator: boolean): Seat {
    const seat = new Seat(this, this.replicator.open(player, isSpectator), userId, isSpectator);
    this.seats.set(player, seat);
    return seat;
  }

  private runTick(): void {
    const tick = this.tick + 1;
    const { inputs } = this;
    const frame = { happenings: this.happenings, inputs };
    this.happenings = [];
    for (const { kind, player } of frame.happenings) if (kind === 'leave') inputs.delete(player);
    for (const seat of this.seats.values()) {
      if (seat.isSpectator) continue;
      seat.takeMessages(tick, frame.happenings);
      inputs.set(seat.player, seat.inputs.take(tick));
    }
    this.frame = frame;
    this.simulation.advance(frame);
    this.tally.ticks++;
    this.witness?.tick(frame);
    this.replicator.deliverPosts();
  }

  private sendSnapshots(nowMs: number): void {
    const { replicator, settings, tally } = this;
    this.publishedTick = this.tick;
    const timeMs = this.tick * this.blueprint.tickMs;
    replicator.publish();
    for (const feed of replicator.feeds) {
      const seat = this.seats.get(feed.player) as Seat;
      const { peer, backlog } = seat;
      if (feed.isOverfull) {
        settings.expel(
          seat,
          new ConnectionError('too-slow', `More than ${MAX_HELD_POSTS} messages were waiting for this client.`),
        );
        continue;
      }
      if (!peer) continue;
      const inputs = { newestInput: seat.inputs.newestTick, timing: seat.takeTiming(nowMs) };
      if (backlog.allows(timeMs) && !peer.isCongested && replicator.send(feed, inputs, peer)) {
        tally.snapshots++;
        backlog.sent(timeMs);
        seat.sendReceipt();
        if (!backlog.isBehind) seat.behindSinceMs = undefined;
        continue;
      }
      tally.skippedSnapshots++;
      seat.behindSinceMs ??= nowMs;
      if (nowMs - seat.behindSinceMs <= settings.maxBehindMs) continue;
      const limit = `limits.maxBehindMs is ${settings.maxBehindMs}`;
      settings.expel(
        seat,
        backlog.isSilent(timeMs) && !peer.isCongested
          ? new ConnectionError('connection-lost', `This client stopped answering: ${limit}.`)
          : new ConnectionError('too-slow', `This client stayed behind in reading: ${limit}.`),
      );
    }
  }
}
