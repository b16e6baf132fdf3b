// One ordered stream of frames, over a WebSocket and, while it works, an unreliable channel beside it.
//
// The codec needs every frame, in order. TCP gives that by making all later frames wait a round trip for a lost one.
// Here each datagram repeats the frames before it, so a loss costs only the time until the next datagram. The socket
// takes whatever datagrams are bad at: large frames, frames that are overdue, and everything on a congested path.
import { DecodeError } from '../bits.ts';
import type { Timers } from '../link.ts';
import { LENGTH_BYTES, MAX_PAYLOAD_BYTES, readDatagram, writeDatagram } from './format.ts';
import { Inbox, WINDOW_FRAMES } from './inbox.ts';
import { LossMeter } from './loss-meter.ts';
import { Outbox, type Redundancy } from './outbox.ts';
import { Path } from './path.ts';

const REDUNDANCY = {
  /** SCTP's congestion control holds large datagrams back under loss, so they are not filled. */
  lossy: { copies: Infinity, bytesWithOne: MAX_PAYLOAD_BYTES, bytesWithMore: 500 },
  /** Enough for the first loss, where that costs little. */
  clean: { copies: 2, bytesWithOne: 256, bytesWithMore: 256 },
  /** Only what is small beside a packet's headers. */
  narrow: { copies: Infinity, bytesWithOne: 64, bytesWithMore: 64 },
  /** Repeats would only make the queue longer. */
  queueing: { copies: 1, bytesWithOne: 0, bytesWithMore: 0 },
  socket: { copies: 0, bytesWithOne: 0, bytesWithMore: 0 },
} satisfies Record<string, Redundancy>;
/** How often the waits below are checked, and how long an acknowledgement may wait for a frame to go with. */
export const CHECK_MS = 50;
/** The time between an urgent frame's two datagrams. Any closer, and they would often share a fate. */
const SECOND_COPY_MS = 3;
/** A frame that is unacknowledged for this much more than a round trip goes on the socket too. */
const OVERDUE_MS = 100;
/** The use of datagrams ends when none is acknowledged for this long, or a frame for this much more than a round trip. */
const FALLBACK_MS = 700;
/** A path must be this quick to be used, or the next fallback would not be far off. */
const MAX_ROUND_TRIP_MS = 550;
/** The rest after a fallback. It grows with each one that comes within `SETTLED_MS` of a return. */
const REST = {
  silence: { firstMs: 1000, growth: 2, lastMs: 60_000 },
  /** Each try on a path that is too narrow makes the player lag, so there are few. */
  queue: { firstMs: 5000, growth: 8, lastMs: 600_000 },
};
const SETTLED_MS = 60_000;
const PROBE_MS = 100;
/** A channel whose probes fail for this long is given up. */
const MAX_PROBING_MS = 5000;

/** Running totals, which many streams may add to. */
export interface DatagramCounts {
  /** Datagrams received. */
  datagramsIn: number;
  /** Datagrams sent. */
  datagramsOut: number;
  /** Datagrams that never came. */
  lostDatagramsIn: number;
  /** Datagrams that the other end says never came. */
  lostDatagramsOut: number;
  /** Times that a frame went in a datagram again. */
  repeatedFrames: number;
  /** Moves from datagrams back to the WebSocket, because they stopped arriving or began to queue. */
  fallbacks: number;
}

export const emptyDatagramCounts = (): DatagramCounts => ({
  datagramsIn: 0,
  datagramsOut: 0,
  lostDatagramsIn: 0,
  lostDatagramsOut: 0,
  repeatedFrames: 0,
  fallbacks: 0,
});

/** What a stream is joined to. Bytes are only lent, in every call. */
export interface StreamEnds {
  /** Returns false if the socket refused them. */
  sendOnSocket(bytes: Uint8Array): boolean;
  sendDatagram(bytes: Uint8Array): void;
  deliver(frame: Uint8Array): void;
  /** Nothing gets through the channel. The stream has stopped using it. */
  channelFailed(): void;
}

/**
 * - `plain`: by datagram, if that is in use.
 * - `urgent`: on a lossy path in two datagrams, since the next one would be too late.
 * - `durable`: on the socket too, where it is delivered even if this process ends.
 */
export type Delivery = 'plain' | 'urgent' | 'durable';

export class FrameStream {
  /** With a channel it probes, then uses datagrams; after a fallback it rests, then probes again. */
  private state: 'no-channel' | 'probing' | 'datagrams' | 'resting' = 'no-channel';
  private stateSinceMs = 0;
  private restMs = 0;
  private readonly timers: Timers;
  private readonly ends: StreamEnds;
  private readonly counts: DatagramCounts;
  private readonly inbox: Inbox;
  private readonly outbox: Outbox;
  private readonly path = new Path();
  private readonly loss = new LossMeter();
  /**
   * Until this many frames are acknowledged, the socket has one that the receiver needs, and later frames follow it
   * there. TCP finds a loss quickly only by the packets that come after it.
   */
  private followUntil = 0;
  private framesAcked = 0;
  private sentMs = -Infinity;
  private cancelCheck: (() => void) | undefined = undefined;

  constructor(timers: Timers, ends: StreamEnds, counts: DatagramCounts) {
    this.timers = timers;
    this.ends = ends;
    this.counts = counts;
    this.inbox = new Inbox((frame) => ends.deliver(frame));
    this.outbox = new Outbox((frame) => ends.sendOnSocket(frame));
  }

  /** Whether this end's frames go by datagram. Each end decides that for itself. */
  get usesDatagrams(): boolean {
    return this.state === 'datagrams';
  }

  /** Of the datagrams that were lately sent to this end, from 0 to 1. */
  get lossShare(): number {
    return this.loss.share;
  }

  /** Returns false if the frame needed the socket, and that refused it. It is then as if it had not been sent. */
  send(frame: Uint8Array, delivery: Delivery = 'plain'): boolean {
    const { outbox, path } = this;
    if (this.usesDatagrams && outbox.length === WINDOW_FRAMES) this.fallBack();
    if (!this.usesDatagrams) {
      if (!outbox.sendOnSocket(frame)) return false;
      outbox.forget();
      return true;
    }
    const nowMs = this.timers.now();
    const isLossy = this.redundancyAt(nowMs) === REDUNDANCY.lossy;
    // A frame that could not be repeated when a loss calls for it is better off on TCP.
    const { bytesWithOne } = path.isNarrow(nowMs) ? REDUNDANCY.narrow : REDUNDANCY.lossy;
    const needsSocket = 2 * (LENGTH_BYTES + frame.length) > bytesWithOne || path.isFull;
    const takesSocket = needsSocket || delivery === 'durable' || this.framesAcked < this.followUntil;
    if (takesSocket && !outbox.sendOnSocket(frame)) return false;
    const takesDatagram = !needsSocket || (isLossy && !path.isFull && frame.length <= MAX_PAYLOAD_BYTES - LENGTH_BYTES);
    outbox.keep(takesDatagram ? new Uint8Array(frame) : undefined, nowMs);
    if (needsSocket) this.followUntil = outbox.count;
    if (takesDatagram) this.sendDatagram(nowMs);
    if (takesDatagram && delivery === 'urgent' && path.isLossy(nowMs) && !path.isQueueing)
      this.timers.after(SECOND_COPY_MS, () => this.usesDatagrams && this.sendDatagram(this.timers.now()));
    return true;
  }

  /** Throws a DecodeError for bad bytes, and whatever `deliver` throws. */
  receiveFromSocket(bytes: Uint8Array): void {
    this.inbox.fromSocket(bytes);
  }

  /** Throws as `receiveFromSocket` does. It keeps `bytes`, which must not change afterwards. */
  receiveDatagram(bytes: Uint8Array): void {
    if (this.state === 'no-channel') return;
    const { counts, path } = this;
    const datagram = readDatagram(bytes);
    const nowMs = this.timers.now();
    if (datagram.newestReceived > path.sent || datagram.datagramsLost > datagram.newestReceived)
      throw new DecodeError('A datagram tells of one that was never sent.');
    this.outbox.acknowledge(datagram.framesReceived);
    this.framesAcked = Math.max(this.framesAcked, datagram.framesReceived);
    counts.datagramsIn++;
    counts.lostDatagramsIn += this.loss.note(datagram.number);
    counts.lostDatagramsOut += path.noteLost(datagram.datagramsLost, nowMs);
    const roundTripMs = path.noteAck(datagram.newestReceived, nowMs) ?? Infinity;
    if (this.state === 'probing' && roundTripMs <= MAX_ROUND_TRIP_MS && this.outbox.flush()) this.useDatagrams();
    this.inbox.fromDatagram(datagram);
    // Not by a timer, which a hidden page would run only once a second.
    if (datagram.wantsAck && nowMs - this.sentMs >= CHECK_MS) this.sendDatagram(nowMs);
  }

  channelOpened(): void {
    this.cancelCheck?.();
    this.loss.restart();
    this.startProbing();
    this.scheduleCheck();
  }

  /** All goes on the socket from now on, starting with what is unacknowledged. `isFault` counts it as a fallback. */
  channelClosed(isFault = false): void {
    if (isFault && this.usesDatagrams) this.counts.fallbacks++;
    this.cancelCheck?.();
    this.enter('no-channel');
    this.outbox.flush();
  }

  /** Delivers nothing more of what it has. */
  close(): void {
    this.channelClosed();
    this.inbox.clear();
  }

  private useDatagrams(): void {
    this.enter('datagrams');
    this.outbox.clear();
    this.followUntil = this.outbox.count;
  }

  private startProbing(): void {
    this.enter('probing');
    this.path.restart();
    this.sendDatagram(this.timers.now(), true);
  }

  private fallBack(): void {
    const { firstMs, growth, lastMs } = this.path.isQueueing ? REST.queue : REST.silence;
    const wasSettled = this.timers.now() - this.stateSinceMs >= SETTLED_MS;
    this.restMs = wasSettled ? firstMs : Math.min(lastMs, Math.max(firstMs, growth * this.restMs));
    this.counts.fallbacks++;
    this.path.endQueue(this.timers.now(), this.restMs);
    this.enter('resting');
    this.outbox.flush();
  }

  private scheduleCheck(): void {
    // Waits are measured up to now, and judged later, so a process that has stalled first reads what came meanwhile.
    const asOfMs = this.timers.now();
    this.cancelCheck = this.timers.after(CHECK_MS, () => {
      this.scheduleCheck();
      this.check(asOfMs, this.timers.now());
    });
  }

  private check(asOfMs: number, nowMs: number): void {
    const { outbox, path, state } = this;
    const waitingSinceMs = Math.min(outbox.oldestMs + path.roundTripMs, path.unansweredSinceMs);
    if (state === 'resting') {
      // Acknowledgements are still sent, and nothing may come to settle them.
      path.restart();
      if (outbox.flush() && nowMs - this.stateSinceMs >= this.restMs) this.startProbing();
    } else if (state === 'probing') {
      if (asOfMs - this.stateSinceMs >= MAX_PROBING_MS) this.giveUp();
      else if (nowMs - this.sentMs >= PROBE_MS) this.sendDatagram(nowMs, true);
    } else if (asOfMs - waitingSinceMs >= FALLBACK_MS || path.isOverloaded) {
      this.fallBack();
    } else {
      const isOverdue = asOfMs - outbox.oldestOffSocketMs >= path.roundTripMs + OVERDUE_MS;
      if (isOverdue && outbox.flush()) this.followUntil = outbox.count;
      if (waitingSinceMs < Infinity && nowMs - this.sentMs >= CHECK_MS) this.sendDatagram(nowMs, true);
    }
  }

  private giveUp(): void {
    this.channelClosed();
    this.ends.channelFailed();
  }

  private sendDatagram(nowMs: number, isProbe = false): void {
    const { outbox, path, loss, counts, state } = this;
    if (state === 'no-channel' || path.isFull) return;
    const { frames, repeats } = outbox.pick(this.redundancyAt(nowMs));
    const wantsAck = isProbe || (this.usesDatagrams && outbox.length > 0);
    const bytes = writeDatagram({
      wantsAck,
      number: path.sent + 1,
      newestReceived: loss.newest,
      datagramsLost: loss.lost,
      framesReceived: this.inbox.delivered,
      firstFrame: outbox.count - frames.length,
      frames,
    });
    path.noteSent(bytes.length, wantsAck, nowMs);
    this.sentMs = nowMs;
    counts.datagramsOut++;
    counts.repeatedFrames += repeats;
    this.ends.sendDatagram(bytes);
  }

  private redundancyAt(nowMs: number): Redundancy {
    const { path } = this;
    if (!this.usesDatagrams) return REDUNDANCY.socket;
    if (path.isQueueing) return REDUNDANCY.queueing;
    if (path.isNarrow(nowMs)) return REDUNDANCY.narrow;
    return path.isLossy(nowMs) ? REDUNDANCY.lossy : REDUNDANCY.clean;
  }

  private enter(state: FrameStream['state']): void {
    this.state = state;
    this.stateSinceMs = this.timers.now();
  }
}
