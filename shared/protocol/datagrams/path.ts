/** What a packet adds to a datagram: the headers of SCTP, DTLS, UDP and IP. */
const PACKET_OVERHEAD_BYTES = 96;
/** A data channel queues what its congestion control will not send yet. No datagram is sent while this much is under way. */
const MAX_IN_FLIGHT_BYTES = 24_000;
/** A round trip that stays this far above the best is a queue. Less could be an acknowledgement that was held back. */
const QUEUE_MS = 80;
/** Jitter makes some round trips long. A queue makes all of them long, for at least this time. */
const STANDING_MS = 250;
/** The best round trip is forgotten at this rate, since routes change. */
const DRIFT = 0.005;
/** After a loss, a path counts as lossy for this long. */
const LOSSY_MS = 30_000;

/** What a sender knows of the way that its datagrams take, from their acknowledgements. */
export class Path {
  /** How many datagrams have been sent, which is the number of the last. */
  sent = 0;
  /** Smoothed. It includes the time for which the peer held its acknowledgement. */
  roundTripMs = 0;
  /** Since when it has been asking for an acknowledgement in vain. */
  unansweredSinceMs = Infinity;
  private readonly inFlight: { readonly sentMs: number; readonly bytes: number }[] = [];
  private inFlightBytes = 0;
  private bestMs = Infinity;
  private sampledMs = 0;
  /** When a round trip was last near the best. */
  private clearMs = 0;
  private lost = 0;
  private lossyUntilMs = -Infinity;

  get isFull(): boolean {
    return this.inFlightBytes >= MAX_IN_FLIGHT_BYTES;
  }

  /** For how long a queue has stood on the path; 0 if none does. */
  get queueingMs(): number {
    return Math.max(0, this.sampledMs - this.clearMs - STANDING_MS);
  }

  isLossy(nowMs: number): boolean {
    return nowMs < this.lossyUntilMs;
  }

  /** Forgets the round trips, and gives up on what is under way. */
  restart(): void {
    this.inFlight.length = this.inFlightBytes = 0;
    this.bestMs = this.unansweredSinceMs = Infinity;
    this.clearMs = this.sampledMs;
  }

  noteSent(length: number, wantsAck: boolean, nowMs: number): void {
    if (wantsAck) this.unansweredSinceMs = Math.min(this.unansweredSinceMs, nowMs);
    const bytes = length + PACKET_OVERHEAD_BYTES;
    this.sent++;
    this.inFlight.push({ sentMs: nowMs, bytes });
    this.inFlightBytes += bytes;
  }

  /** The peer's newest datagram settles all before it: they have come or are lost. Returns its round trip, if it is news. */
  noteAck(newest: number, nowMs: number): number | undefined {
    const { inFlight } = this;
    let sampleMs: number | undefined;
    while (inFlight.length > this.sent - newest) {
      sampleMs = nowMs - inFlight[0].sentMs;
      this.inFlightBytes -= inFlight[0].bytes;
      inFlight.shift();
    }
    if (sampleMs === undefined) return undefined;
    this.roundTripMs += (sampleMs - this.roundTripMs) / (this.bestMs === Infinity ? 1 : 8);
    this.bestMs = Math.min(sampleMs, this.bestMs + (nowMs - this.sampledMs) * DRIFT);
    this.sampledMs = nowMs;
    this.unansweredSinceMs = Infinity;
    if (sampleMs < this.bestMs + QUEUE_MS) this.clearMs = nowMs;
    return sampleMs;
  }

  /** Takes the peer's total of lost datagrams. Returns how many are news. */
  noteLost(total: number, nowMs: number): number {
    const news = Math.max(0, total - this.lost);
    this.lost += news;
    if (news > 0) this.lossyUntilMs = nowMs + LOSSY_MS;
    return news;
  }
}
