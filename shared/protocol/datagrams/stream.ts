// One ordered stream of frames, over a WebSocket and, while it works, an unreliable channel beside it.
//
// The codec needs every frame, in order. TCP gives that by making all later frames wait a round trip for a lost one.
// Here, on a path that loses packets, each datagram repeats the frames before it, so a loss costs only the time until
// the next datagram. The socket takes whatever datagrams are bad at: large frames, frames that are overdue, and
// everything on a path that has no room for them.
import { DecodeError } from '../bits.ts';
import type { Timers } from '../link.ts';
import { LENGTH_BYTES, MAX_PAYLOAD_BYTES, readDatagram, writeDatagram } from './format.ts';
import { Inbox, WINDOW_FRAMES } from './inbox.ts';
import { LossMeter } from './loss-meter.ts';
import { Outbox } from './outbox.ts';
import { Path } from './path.ts';
import { type Cause, Retreat } from './retreat.ts';

/** A queue that a move to datagrams makes shows within this time. */
const WARY_MS = 4000;
/** The longer a queue has made the round trip, the more a try costs. Where even probes make one, there is little hope. */
const REST_ROUND_TRIPS = 20;
const PROBED_REST_ROUND_TRIPS = 200;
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
/** Without loss, a sender waits this long for an acknowledgement to come with a frame, before it asks for one. */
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
  /** Latency that this end makes up. It counts as time for which acknowledgements were held, so raising it is no queue. */
  readonly link?: { readonly latencyMs: number };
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
  private giveUpMs = 0;
  private readonly timers: Timers;
  private readonly ends: StreamEnds;
  private readonly counts: DatagramCounts;
  private readonly inbox: Inbox;
  private readonly outbox: Outbox;
  private readonly path = new Path();
  private readonly retreat = new Retreat();
  private readonly loss = new LossMeter();
  /**
   * Until this many frames are acknowledged, the socket has one that the receiver needs, and later frames follow it
   * there. TCP finds a loss quickly only by the packets that come after it.
   */
  private followUntil = 0;
  private framesAcked = 0;
  private sentMs = -Infinity;
  /** When the newest datagram came. */
  private receivedMs = 0;
  private cancelCheck: (() => void) | undefined = undefined;

  constructor(timers: Timers, ends: StreamEnds, counts: DatagramCounts) {
    this.timers = timers;
    this.ends = ends;
    this.counts = counts;
    this.inbox = new Inbox((frame) => ends.deliver(frame));
    this.outbox = new Outbox((frame) => ends.sendOnSocket(frame));
  }

  /** Whether this end's frames go by datagram. Each end moves to them by itself. */
  get usesDatagrams(): boolean {
    return this.state === 'datagrams';
  }

  /** Of the datagrams that were lately sent to this end, from 0 to 1. */
  get lossShare(): number {
    return this.loss.share;
  }

  private get madeUpMs(): number {
    return this.ends.link?.latencyMs ?? 0;
  }

  /** Returns false if the frame needed the socket, and that refused it. It is then as if it had not been sent. */
  send(frame: Uint8Array, delivery: Delivery = 'plain'): boolean {
    const { outbox, path } = this;
    const isWindowFull = outbox.length >= WINDOW_FRAMES;
    if (isWindowFull && this.usesDatagrams) this.fallBack('silence');
    // Any other frame may pass those that went by datagram, and wait for them at the receiver.
    const goesBehindAll =
      delivery === 'durable' || frame.length > MAX_PAYLOAD_BYTES || isWindowFull || this.state === 'no-channel';
    if (goesBehindAll && !outbox.flush()) return false;
    if (!this.usesDatagrams) {
      if (!outbox.sendOnSocket(frame)) return false;
      if (outbox.oldestOffSocketMs === Infinity) outbox.forget();
      else outbox.keep(undefined, true, this.timers.now());
      return true;
    }
    const nowMs = this.timers.now();
    const isLossy = path.isLossy(nowMs);
    const [bytes, roomBytes] = [LENGTH_BYTES + frame.length, path.roomBytes(nowMs)];
    // A frame that could not be repeated when a loss calls for it is better off on TCP.
    const needsSocket = 2 * bytes > roomBytes;
    const takesSocket = needsSocket || delivery === 'durable' || this.framesAcked < this.followUntil;
    const takesDatagram = isLossy ? bytes <= roomBytes : !takesSocket;
    if (takesSocket && !outbox.sendOnSocket(frame)) return false;
    outbox.keep(takesDatagram ? new Uint8Array(frame) : undefined, takesSocket, nowMs);
    if (needsSocket) this.followUntil = outbox.count;
    if (takesDatagram) this.sendDatagram(nowMs);
    if (delivery === 'urgent' && isLossy)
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
    if (datagram.number > this.loss.newest) this.receivedMs = nowMs;
    counts.lostDatagramsIn += this.loss.note(datagram.number);
    counts.lostDatagramsOut += path.noteLostTotal(datagram.datagramsLost, nowMs);
    const ackedSentMs = path.noteAck(datagram.newestReceived, datagram.ackDelayMs + this.madeUpMs, nowMs);
    // One end's datagrams load both directions, with their acknowledgements, so both ends leave together.
    if ((path.hasQueue || datagram.sawQueue) && this.state !== 'resting') {
      const wasRepeating = this.usesDatagrams ? path.isLossy(nowMs) : this.retreat.cause === 'repeats';
      const roundTrips = this.usesDatagrams ? REST_ROUND_TRIPS : PROBED_REST_ROUND_TRIPS;
      this.fallBack(wasRepeating ? 'repeats' : 'queue', roundTrips * path.roundTripMs);
    }
    if (ackedSentMs !== undefined) this.noteArrival(ackedSentMs, nowMs);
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

  /** All goes on the socket from now on, starting with what is unacknowledged. */
  channelClosed(): void {
    this.cancelCheck?.();
    this.state = 'no-channel';
    this.outbox.flush();
  }

  /** Delivers nothing more of what it has. */
  close(): void {
    this.channelClosed();
    this.inbox.clear();
  }

  /** The peer has had the datagram that was sent at `ackedSentMs`. */
  private noteArrival(ackedSentMs: number, nowMs: number): void {
    const { outbox, path, retreat, state } = this;
    const isFit = nowMs - ackedSentMs <= MAX_ROUND_TRIP_MS && ackedSentMs >= retreat.rampEndsMs;
    if (state === 'probing' && isFit && outbox.flush()) {
      this.state = 'datagrams';
      path.waryUntilMs = nowMs + WARY_MS;
      outbox.clear();
      this.followUntil = outbox.count;
    }
    const { oldest } = outbox;
    if (oldest && !oldest.isOnSocket && oldest.sentMs < ackedSentMs) {
      // A later datagram has come, and did not make up for this frame's.
      path.noteLoss(nowMs);
      this.resendOnSocket();
    }
  }

  private resendOnSocket(): void {
    if (this.outbox.flush()) this.followUntil = this.outbox.count;
  }

  private startProbing(): void {
    this.state = 'probing';
    const nowMs = this.timers.now();
    this.giveUpMs = Math.max(nowMs, this.retreat.rampEndsMs) + MAX_PROBING_MS;
    this.path.waryUntilMs = Infinity;
    this.path.restart();
    this.sendDatagram(nowMs, true);
  }

  /** What is under way is sent again only once it is overdue. Any sooner, it would add to a queue. */
  private fallBack(cause: Cause, leastRestMs = 0): void {
    this.retreat.start(cause, leastRestMs, this.timers.now());
    if (this.usesDatagrams) this.counts.fallbacks++;
    this.state = 'resting';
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
    const { outbox, path, retreat, state } = this;
    // In a queue, frames are slow and not lost.
    const overdueMs = state === 'resting' && retreat.cause !== 'silence' ? FALLBACK_MS : OVERDUE_MS;
    if (asOfMs - outbox.oldestOffSocketMs >= path.roundTripMs + overdueMs) this.resendOnSocket();
    const waitingSinceMs = Math.min((outbox.oldest?.sentMs ?? Infinity) + path.roundTripMs, path.unansweredSinceMs);
    if (state === 'resting') {
      // Acknowledgements are still sent, and nothing may come to settle them.
      path.restart();
      if (nowMs >= retreat.restEndsMs) this.startProbing();
    } else if (state === 'probing') {
      if (asOfMs >= this.giveUpMs) this.giveUp();
      else if ((nowMs - this.sentMs) * retreat.probeRate(nowMs) >= CHECK_MS - 1) this.sendDatagram(nowMs, true);
    } else if (asOfMs - waitingSinceMs >= FALLBACK_MS) {
      this.fallBack('silence');
    } else if (waitingSinceMs < Infinity && nowMs - this.sentMs >= (path.isLossy(nowMs) ? CHECK_MS : PROBE_MS)) {
      this.sendDatagram(nowMs, true);
    }
  }

  private giveUp(): void {
    this.channelClosed();
    this.ends.channelFailed();
  }

  private sendDatagram(nowMs: number, isProbe = false): void {
    const { outbox, path, loss, counts, state } = this;
    if (state === 'no-channel' || path.isFull) return;
    const { frames, repeats } = outbox.pick(this.usesDatagrams && path.isLossy(nowMs) ? path.roomBytes(nowMs) : 0);
    const wantsAck = isProbe || (this.usesDatagrams && outbox.length > 0);
    const datagram = {
      wantsAck,
      sawQueue: this.retreat.isNews(nowMs),
      number: path.sent + 1,
      newestReceived: loss.newest,
      ackDelayMs: Math.round(Math.min(nowMs - this.receivedMs + this.madeUpMs, MAX_PROBING_MS)),
      datagramsLost: loss.lost,
      framesReceived: this.inbox.delivered,
      firstFrame: outbox.count - frames.length,
      frames,
    };
    const bytes = writeDatagram(datagram, state === 'probing' ? this.retreat.paddingBytes(nowMs) : 0);
    path.noteSent(bytes.length, wantsAck, nowMs);
    this.sentMs = nowMs;
    counts.datagramsOut++;
    counts.repeatedFrames += repeats;
    this.ends.sendDatagram(bytes);
  }
}
