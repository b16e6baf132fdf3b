import type { PlayerId } from '../../shared/ecs/types/world.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import { DecodeError } from '../../shared/protocol/bits.ts';
import { ConnectionError } from '../../shared/protocol/close.ts';
import { type Feature, type GameMessage, writeControl } from '../../shared/protocol/control.ts';
import { type DatagramCounts, emptyDatagramCounts } from '../../shared/protocol/datagrams/stream.ts';
import { readInputs } from '../../shared/protocol/inputs.ts';
import { type InputTiming, NO_TICK } from '../../shared/protocol/snapshot.ts';
import { unpackValue } from '../../shared/protocol/values.ts';
import { type Happening, type PlayerInput, VIEW_LAG_STEPS } from '../../shared/sim/frame.ts';
import type { Feed } from '../replication/clients/feed.ts';
import { Backlog } from './backlog.ts';
import { InputQueue } from './input-queue.ts';
import type { Pace } from './pace.ts';

/** Messages from one player that may wait for their ticks. */
const MAX_WAITING_MESSAGES = 256;
/** Beyond its round trip and two snapshots, a client may claim this much more delay in what it was seeing. */
const VIEW_LAG_ALLOWANCE_MS = 100;

/** A connection, as a room sees it. */
export interface Peer {
  /** While this is true its snapshots are skipped, and the next one catches it up. */
  readonly isCongested: boolean;
  /** Returns false if the bytes were dropped. They are only lent: copy what must outlast the call. */
  send(bytes: Uint8Array): boolean;
  close(error: ConnectionError): void;
  knows(feature: Feature): boolean;
}

/** Running totals, which a host's rooms add to. */
export interface Tally extends DatagramCounts {
  /** Ticks that have run. */
  ticks: number;
  /** Ticks that started more than a tick's length after they were due. */
  lateTicks: number;
  /** Time that was given up after stalls. */
  lostMs: number;
  /** Inputs from players. */
  inputs: number;
  /** Inputs that missed their tick. */
  lateInputs: number;
  /** Snapshots sent. */
  snapshots: number;
  /** Snapshots that were not sent, because their reader was behind. */
  skippedSnapshots: number;
  /** Bytes received from clients. */
  bytesIn: number;
  /** Bytes sent to clients. */
  bytesOut: number;
  /** Recordings that stopped before their match did, as on a full disk. */
  failedRecordings: number;
  /** Messages that rooms have told the server's code. */
  serverMessages: number;
  /** Hooks and handlers of the server's code that threw, rejected or ran out of time, and unfit saves and profiles. */
  failedHooks: number;
  /** Messages whose handling threw, and that cost no more than their sender. */
  badMessages: number;
  /** Rooms that this node gave to another, took from a silent one, and found that another had taken. */
  roomsHandedOver: number;
  /** Rooms that this node took from a silent one. */
  roomsTakenOver: number;
  /** Rooms that another node was found to have taken from this one. */
  roomsLost: number;
  /** Data channels that have opened. */
  channels: number;
}

export const emptyTally = (): Tally => ({
  ticks: 0,
  lateTicks: 0,
  lostMs: 0,
  inputs: 0,
  lateInputs: 0,
  snapshots: 0,
  skippedSnapshots: 0,
  bytesIn: 0,
  bytesOut: 0,
  failedRecordings: 0,
  serverMessages: 0,
  failedHooks: 0,
  badMessages: 0,
  roomsHandedOver: 0,
  roomsTakenOver: 0,
  roomsLost: 0,
  channels: 0,
  ...emptyDatagramCounts(),
});

export interface SeatContext {
  readonly blueprint: Blueprint;
  readonly pace: Pace;
  readonly tally: Tally;
  readonly maxLeadTicks: number;
  /** The last tick that ran. */
  readonly tick: number;
  readonly storedTick: number;
}

/** A player's or spectator's place in a room, which outlasts a connection. All that a client sends comes in here. */
export class Seat {
  readonly player: PlayerId;
  readonly userId: string;
  readonly isSpectator: boolean;
  readonly feed: Feed;
  readonly inputs: InputQueue;
  peer: Peer | undefined = undefined;
  backlog: Backlog;
  /** When it began to miss snapshots, if it has not caught up since. */
  behindSinceMs: number | undefined = undefined;
  /** The one that the last tick ran with. */
  currentInput: PlayerInput | undefined = undefined;
  messagesReceived = 0;
  /** Those that have left for their ticks. */
  messagesTaken = 0;

  private readonly room: SeatContext;
  /** Those whose ticks a crash would not take back. Only they get receipts, so the client keeps the rest. */
  private messagesStored = 0;
  private messagesReceipted = 0;
  /** The ticks of those between `messagesStored` and `messagesTaken`. */
  private readonly takenAt: number[] = [];
  private readonly messages: { tick: number; happening: Happening }[] = [];
  /** The newest tick of the last batch of inputs, until the client has been told how that fared. */
  private batchTick = NO_TICK;
  private batchEarlyMs = 0;
  private batchArrivedMs = 0;
  /** How old, in ticks, the snapshots that it acknowledges are: the server's own measure of its round trip. */
  private acknowledgementAge = NaN;
  private lastInput: PlayerInput | undefined = undefined;
  /** From a resume until its first inputs. */
  private isResending = false;

  /** `controls` are the ones that the player last had, in a recovered room. */
  constructor(room: SeatContext, feed: Feed, userId: string, isSpectator: boolean, controls?: number[]) {
    this.room = room;
    this.feed = feed;
    this.player = feed.player;
    this.userId = userId;
    this.isSpectator = isSpectator;
    this.inputs = new InputQueue(room.blueprint, room.maxLeadTicks, controls);
    this.backlog = new Backlog(1000 / room.blueprint.definition.snapshotRate);
  }

  /** For a recovered seat. */
  countFrom(messages: number): void {
    this.messagesReceived = this.messagesTaken = this.messagesStored = this.messagesReceipted = messages;
  }

  /** `confirmedTick` is the last snapshot that the client has. */
  attach(peer: Peer, confirmedTick: number): void {
    this.peer = peer;
    this.behindSinceMs = undefined;
    this.batchTick = NO_TICK;
    this.acknowledgementAge = NaN;
    this.backlog = new Backlog(1000 / this.room.blueprint.definition.snapshotRate);
    this.isResending = confirmedTick >= 0;
    this.inputs.clear();
    this.feed.resumeFrom(confirmedTick);
    // The inputs that they were waiting for have gone, and a new client will not count them against its limit.
    for (const message of this.messages) message.tick = 0;
    // A client that lacks the feature takes the welcome's count as a receipt, and must never be given a lower one.
    if (this.messagesReceived > 0) this.messagesReceipted = peer.knows('closing') ? 0 : this.messagesReceived;
  }

  receiveInputs(bytes: Uint8Array, nowMs: number): void {
    const { blueprint, pace, tally, tick: lastTick } = this.room;
    const { confirmedTick, firstTick, inputs } = readInputs(
      bytes,
      blueprint.input,
      blueprint.trails.size > 0,
      this.lastInput,
    );
    if (confirmedTick > this.feed.baseline.tick)
      throw new DecodeError('An input acknowledges a snapshot that was never sent.');
    this.feed.acknowledge(confirmedTick);
    const time = pace.timeAt(nowMs);
    this.backlog.acknowledged(confirmedTick * blueprint.tickMs, time * blueprint.tickMs);
    if (inputs.length === 0) return;

    this.isResending = false;
    this.lastInput = inputs[inputs.length - 1];
    const oldestSeen = blueprint.trails.size > 0 ? this.oldestSeen(time, confirmedTick) : -Infinity;
    for (let at = 0; at < inputs.length && !this.isSpectator; at++) {
      const tick = firstTick + at;
      const mostLag = Math.max(0, Math.floor((tick - oldestSeen) * VIEW_LAG_STEPS) / VIEW_LAG_STEPS);
      const input = inputs[at].viewLag > mostLag ? { ...inputs[at], viewLag: mostLag } : inputs[at];
      tally.inputs++;
      if (this.inputs.accept(tick, input, lastTick) === 'late') tally.lateInputs++;
    }
    this.batchTick = firstTick + inputs.length - 1;
    this.batchEarlyMs = Math.round(pace.dueMs(this.batchTick) - nowMs);
    this.batchArrivedMs = nowMs;
  }

  receiveMessage({ name, tick, body }: GameMessage): void {
    const { blueprint, maxLeadTicks, tick: lastTick } = this.room;
    const type = blueprint.signals.find((signal) => signal.name === name && signal.kind === 'message');
    if (!type) throw new DecodeError('A message is of no type that the game has.');
    if (type.from === 'server') throw new ConnectionError('refused', `Only the server may send ${type.name}.`);
    if (this.isSpectator) throw new ConnectionError('refused', 'A spectator cannot send messages.');
    if (this.messages.length === MAX_WAITING_MESSAGES) {
      throw new ConnectionError(
        'rate-limited',
        `More than ${MAX_WAITING_MESSAGES} messages were waiting for their ticks.`,
      );
    }
    const happening: Happening = { kind: 'message', player: this.player, name, value: unpackValue(type.spec, body) };
    // One that is sent again was meant for an input that has gone, and perhaps for a tick that a crash took back.
    this.messages.push({ tick: this.isResending ? 0 : Math.min(tick, lastTick + maxLeadTicks), happening });
    this.messagesReceived++;
  }

  /** Call with each snapshot. Most have no receipt to go with them. */
  sendReceipt(): void {
    if (this.messagesReceipted >= this.messagesTaken) return;
    const { takenAt } = this;
    for (; takenAt.length > 0 && takenAt[0] <= this.room.storedTick; takenAt.shift()) this.messagesStored++;
    const stored = this.messagesStored;
    if (this.messagesReceipted >= stored) return;
    if (this.peer?.send(writeControl({ type: 'receipt', messagesReceived: stored }))) this.messagesReceipted = stored;
  }

  /** Moves the messages whose tick has come into `happenings`, in the order in which they were sent. */
  takeMessages(tick: number, happenings: { push(happening: Happening): void }): void {
    const { messages, takenAt } = this;
    while (this.messagesTaken < this.messagesReceived && messages[0].tick <= tick) {
      happenings.push(messages.splice(0, 1)[0].happening);
      this.messagesTaken++;
      // Only a client that does not wait for receipts gets this far ahead of the journal.
      if (takenAt.push(this.room.tick + 1) > MAX_WAITING_MESSAGES && takenAt.shift()) this.messagesStored++;
    }
  }

  /** How the last batch of inputs fared, if that has not been told yet. */
  takeTiming(nowMs: number): InputTiming | undefined {
    const tick = this.batchTick;
    this.batchTick = NO_TICK;
    return tick === NO_TICK ? undefined : { tick, earlyMs: this.batchEarlyMs, heldMs: nowMs - this.batchArrivedMs };
  }

  /** The earliest time, in ticks, that the client may claim to have been seeing. */
  private oldestSeen(time: number, confirmedTick: number): number {
    const { tickMs, definition } = this.room.blueprint;
    const age = time - confirmedTick;
    const usual = Number.isNaN(this.acknowledgementAge) ? age : this.acknowledgementAge;
    this.acknowledgementAge = usual + (age - usual) / 16;
    const snapshotTicks = definition.tickRate / definition.snapshotRate;
    return time - this.acknowledgementAge - 2 * snapshotTicks - VIEW_LAG_ALLOWANCE_MS / tickMs;
  }
}
