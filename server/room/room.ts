import { checkPayload, type Payload } from '../../shared/ecs/types/signals.ts';
import type { PlayerId } from '../../shared/ecs/types/world.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import { ConnectionError } from '../../shared/protocol/close.ts';
import { type BookingNotes, type Notes, toldBy } from '../../shared/replay/notes.ts';
import type { Seating } from '../../shared/replay/roster.ts';
import { saveWorld } from '../../shared/saves/save.ts';
import type { Stored } from '../../shared/schema/spec.ts';
import { Authoritative, type BadMessage } from '../../shared/sim/authoritative.ts';
import { EMPTY_FRAME, type PlayerInput, SERVER } from '../../shared/sim/frame.ts';
import { Intake } from '../../shared/sim/intake.ts';
import type { Authority } from '../../shared/sim/simulation.ts';
import { MAX_HELD_POSTS } from '../replication/clients/feed.ts';
import { Replicator } from '../replication/replicator.ts';
import { Notices } from './notices.ts';
import { Pace } from './pace.ts';
import type { RecorderFactory, RoomRecorder } from './recorder.ts';
import { Seat, type SeatContext, type Tally } from './seat.ts';

const MAX_SERVER_MESSAGES = 65_536;

export interface RoomSettings {
  readonly name: string;
  readonly authority: Authority;
  /** Who is in it already, if it starts from `authority.state`. */
  readonly seating?: Seating;
  /** Who was in `authority.state` and is not coming back. They leave in the first tick. */
  readonly departed?: Seating;
  /** From 0 to 1: where in the time between two snapshots its own fall, so that a host's rooms take turns. */
  readonly phase?: number;
  /** How far ahead of the room an input may be. */
  readonly maxInputLeadMs: number;
  /** How long a client may stay behind in reading before it is closed. */
  readonly maxBehindMs: number;
  readonly tally: Tally;
  readonly recorder?: RecorderFactory;
  /** For the recording, so that a recovered room has them. */
  bookings?(): BookingNotes | undefined;
  /** Called with what the handling of a message threw, if that does not end the room. */
  onBadMessage?(error: unknown, sender: PlayerId): void;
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
  readonly notices = new Notices();
  readonly recorder: RoomRecorder | undefined;
  readonly intake: Intake;
  /** The highest id that a player or spectator has had. */
  lastPlayer: PlayerId;

  private readonly settings: RoomSettings;
  /** Calls that join the notices once this many happenings have been taken in. */
  private readonly promised: { readonly after: number; readonly isEarly: boolean; readonly call: () => unknown }[] = [];
  /** Of the last tick to begin. */
  private frame = EMPTY_FRAME;
  /** Those of `frame`. Each tick overwrites the last one's. */
  private readonly inputs = new Map<PlayerId, PlayerInput>();
  private readonly snapshotShift: number;
  private publishedTick: number;

  constructor(blueprint: Blueprint, settings: RoomSettings, nowMs: number) {
    const { name, authority, seating, departed, phase } = settings;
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
    const start = seating ?? departed;
    this.lastPlayer = start?.lastPlayer ?? 0;
    this.intake = new Intake(this.simulation, start?.seats);
    for (const { id } of departed?.seats ?? []) this.intake.push({ kind: 'leave', player: id });
    for (const { id, userId } of seating?.seats ?? [])
      this.seat(id, userId, false, this.simulation.steering?.heldBy(id)).countFrom(
        seating?.notes?.messageCounts.get(id) ?? 0,
      );
    this.notices.addTold([...(seating?.notes?.unhandled ?? []), ...toldBy(this.simulation, authority.seed)]);
    const notes = () => this.notes();
    this.recorder = settings.recorder?.({ room: name, simulation: this.simulation, authority, seating: start, notes });
  }

  get tick(): number {
    return this.simulation.tick;
  }

  /** When `update` next has work. */
  get dueMs(): number {
    return this.pace.dueMs(this.tick + 1);
  }

  /** The last tick that a crash would not take back. */
  get storedTick(): number {
    return this.recorder?.storedTick ?? Infinity;
  }

  /** The game hears of a player in the next tick. It never hears of a spectator. */
  join(options: Stored, userId: string, isSpectator: boolean, profile?: Stored): Seat {
    const player = ++this.lastPlayer;
    if (!isSpectator) this.intake.push({ kind: 'join', player, options, userId, profile });
    return this.seat(player, userId, isSpectator);
  }

  /** For a seat that outlasts its world: the new world hears of its player in the next tick. */
  joinAgain({ player, userId }: Seat, options: Stored, profile: Stored): void {
    this.intake.push({ kind: 'join', player, options, userId, profile });
  }

  /** The game hears of it once it has read the player's last messages. */
  leave(seat: Seat): void {
    if (!this.seats.delete(seat.player)) return;
    this.replicator.close(seat.feed);
    this.inputs.delete(seat.player);
    seat.takeMessages(Infinity, this.intake);
    if (!seat.isSpectator) this.intake.push({ kind: 'leave', player: seat.player });
  }

  /** Adds a notice once all that has been put in so far has had its tick: after that tick's messages, or before. */
  notify(call: () => unknown, isEarly = false): void {
    const { intake } = this;
    if (intake.length === 0) this.notices.add({ tick: this.tick, call });
    else this.promised.push({ after: intake.takenCount + intake.length, isEarly, call });
  }

  /** Puts a message from the server's own code into the next tick. */
  send(message: Payload<'message'>): void {
    const { type, value } = checkPayload('send', message, 'message');
    if (!this.blueprint.signals.includes(type))
      throw new Error(`The game does not know ${type.name}. Add it to the messages of defineGame.`);
    if (this.intake.length >= MAX_SERVER_MESSAGES)
      throw new RangeError(`${MAX_SERVER_MESSAGES} messages are already waiting for the room's next tick.`);
    this.intake.push({ kind: 'message', player: SERVER, name: type.name, value });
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

  /** For a room that is ending. Runs ticks, ahead of their time, until every message that has arrived has been read. */
  readLastMessages(): void {
    for (const seat of this.seats.values()) seat.takeMessages(Infinity, this.intake);
    while (this.intake.length > 0 || this.intake.hasUnread()) this.runTick();
  }

  /** Runs ticks, ahead of their time, until no join, leave or message is waiting for one. */
  runUntilIdle(): void {
    while (this.intake.length > 0) this.runTick();
  }

  /** Brings seats that are about to end up to the last tick, even those that are behind in reading. */
  sendLastSnapshot(nowMs: number, seats: Iterable<Seat> = this.seats.values()): void {
    if (this.tick > this.publishedTick) this.sendSnapshots(nowMs);
    for (const { peer, feed, inputs, behindSinceMs, player } of seats) {
      const wasSkipped = behindSinceMs !== undefined && feed.baseline.tick < this.tick;
      if (peer && wasSkipped && this.seats.has(player))
        this.replicator.send(feed, { newestInput: inputs.newestTick, timing: undefined }, peer);
    }
  }

  /** For a room that will run no more ticks. */
  abandon(): void {
    for (const { call } of this.promised.splice(0)) this.notices.add({ tick: -Infinity, call });
  }

  save(): Uint8Array {
    return saveWorld(this.simulation, { seats: this.intake.seats, lastPlayer: this.lastPlayer });
  }

  /** `error` is what `update` threw, if that is why. */
  async close(error?: unknown): Promise<void> {
    await this.recorder?.close(error === undefined ? undefined : { frame: this.frame, error });
  }

  /** Only a seat: the game hears nothing of it. */
  seat(player: PlayerId, userId: string, isSpectator: boolean, controls?: number[]): Seat {
    const seat = new Seat(this, this.replicator.open(player, isSpectator), userId, isSpectator, controls);
    this.seats.set(player, seat);
    return seat;
  }

  private runTick(): void {
    const tick = this.tick + 1;
    const { inputs, intake, simulation } = this;
    const frame = { happenings: intake.take(), inputs };
    for (const seat of this.seats.values()) {
      if (seat.isSpectator || (intake.length > 0 && !intake.hasJoined(seat.player))) continue;
      seat.takeMessages(tick, frame.happenings);
      const input = seat.inputs.take(tick);
      if (input === seat.currentInput) continue;
      seat.currentInput = input;
      inputs.set(seat.player, input);
    }
    this.frame = frame;
    simulation.advance(frame);
    this.tally.ticks++;
    if (simulation.toServer.length + this.promised.length > 0) this.addNotices();
    this.recorder?.tick(frame);
    this.replicator.deliverPosts();
    for (const message of simulation.badMessages) this.refuse(message);
  }

  private addNotices(): void {
    const { notices, promised, tick } = this;
    const firstWaiting = promised.findIndex(({ after }) => after > this.intake.takenCount);
    const due = promised.splice(0, firstWaiting === -1 ? promised.length : firstWaiting);
    // Joins and leaves keep their order, so only the joins before the first leave go ahead.
    while (due[0]?.isEarly) notices.add({ tick, call: due.splice(0, 1)[0].call });
    notices.addTold(toldBy(this.simulation, this.settings.authority.seed));
    for (const { call } of due) notices.add({ tick, call });
  }

  private refuse({ type, sender, error }: BadMessage): void {
    const seat = this.seats.get(sender);
    this.tally.badMessages++;
    this.settings.onBadMessage?.(error, sender);
    if (seat && type.onError === 'kick')
      this.settings.expel(seat, new ConnectionError('kicked', `The game could not handle this client's ${type.name}.`));
  }

  notes(): Notes {
    const messageCounts = new Map<PlayerId, number>();
    for (const { player, messagesTaken } of this.seats.values())
      if (messagesTaken > 0) messageCounts.set(player, messagesTaken);
    return { unhandled: this.notices.unhandled, messageCounts, bookings: this.settings.bookings?.() };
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
