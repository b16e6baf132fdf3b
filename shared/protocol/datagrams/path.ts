import { MAX_PAYLOAD_BYTES } from './format.ts';
import { QueueDetector } from './queue-detector.ts';

/** What a packet adds to a datagram: the headers of SCTP, DTLS, UDP and IP. */
const PACKET_OVERHEAD_BYTES = 96;
/** A data channel queues what its congestion control will not send yet. No datagram is sent while this much is under way. */
const MAX_IN_FLIGHT_BYTES = 24_000;
/**
 * Under loss, the data channel's congestion control lets little more than this be under way, and queues the rest.
 * So that is shared out among the datagrams of a round trip.
 */
const LOSSY_WINDOW_BYTES = 2048;
/** After a loss, a path counts as lossy for this long. */
const LOSSY_MS = 30_000;

/** What a sender knows of the way that its datagrams take, from their acknowledgements. */
export class Path {
  /** How many datagrams have been sent, which is the number of the last. */
  sent = 0;
  /** More is being sent than the path carries, in one direction or the other. */
  hasQueue = false;
  /** Until this time the load is new, and the first sign of a queue is taken for one. */
  waryUntilMs = -Infinity;
  /** Since when it has been asking for an acknowledgement in vain. */
  unansweredSinceMs = Infinity;
  private readonly inFlight: { readonly sentMs: number; readonly bytes: number }[] = [];
  private inFlightBytes = 0;
  /** The time to an acknowledgement, which includes that for which the peer held it. */
  private latestMs = 0;
  private smoothedMs = 0;
  private queue = new QueueDetector();
  private lost = 0;
  private lossyUntilMs = -Infinity;

  get isFull(): boolean {
    return this.inFlightBytes >= MAX_IN_FLIGHT_BYTES;
  }

  /** What the next acknowledgement may well take. */
  get roundTripMs(): number {
    return Math.max(this.latestMs, this.smoothedMs);
  }

  isLossy(nowMs: number): boolean {
    return nowMs < this.lossyUntilMs;
  }

  /** How many bytes of frames the next datagram may carry. */
  roomBytes(nowMs: number): number {
    if (this.isFull) return 0;
    return Math.min(MAX_PAYLOAD_BYTES, this.isLossy(nowMs) ? LOSSY_WINDOW_BYTES / this.inFlight.length : Infinity);
  }

  /** Gives up on what is under way, and judges the path by what is sent from now on. */
  restart(): void {
    this.inFlight.length = this.inFlightBytes = 0;
    this.unansweredSinceMs = Infinity;
    this.queue = new QueueDetector();
    this.hasQueue = false;
  }

  noteSent(length: number, wantsAck: boolean, nowMs: number): void {
    if (wantsAck) this.unansweredSinceMs = Math.min(this.unansweredSinceMs, nowMs);
    const bytes = length + PACKET_OVERHEAD_BYTES;
    this.sent++;
    this.inFlight.push({ sentMs: nowMs, bytes });
    this.inFlightBytes += bytes;
  }

  /** The peer's newest datagram settles all before it: they have come or are lost. If it is news, returns when it was sent. */
  noteAck(newest: number, ackDelayMs: number, nowMs: number): number | undefined {
    const { inFlight } = this;
    let sentMs: number | undefined;
    while (inFlight.length > this.sent - newest) {
      sentMs = inFlight[0].sentMs;
      this.inFlightBytes -= inFlight[0].bytes;
      inFlight.shift();
    }
    if (sentMs === undefined) return undefined;
    this.unansweredSinceMs = Infinity;
    this.latestMs = nowMs - sentMs;
    this.smoothedMs += (this.latestMs - this.smoothedMs) / (this.smoothedMs === 0 ? 1 : 8);
    // Without loss the socket is as good as datagrams. With it, a false alarm costs more than a short queue does.
    const isWary = nowMs < this.waryUntilMs && !this.isLossy(nowMs);
    this.hasQueue = this.queue.note(Math.max(0, this.latestMs - ackDelayMs), isWary, nowMs);
    return sentMs;
  }

  noteLoss(nowMs: number): void {
    this.lossyUntilMs = nowMs + LOSSY_MS;
  }

  /** Takes the peer's total of lost datagrams. Returns how many are news. */
  noteLostTotal(total: number, nowMs: number): number {
    const news = Math.max(0, total - this.lost);
    this.lost += news;
    if (news > 0) this.noteLoss(nowMs);
    return news;
  }
}
