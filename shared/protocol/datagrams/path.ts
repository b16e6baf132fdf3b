/** What a packet adds to a datagram: the headers of SCTP, DTLS, UDP and IP. */
const PACKET_OVERHEAD_BYTES = 96;
/** A data channel queues what its congestion control will not send yet. No datagram is sent while this much is under way. */
const MAX_IN_FLIGHT_BYTES = 24_000;
/** A round trip that stays this far above the best is a queue. Less could be an acknowledgement that was held back. */
const QUEUE_MS = 80;
/** Jitter makes some round trips long, and a stall a few that end together. A queue makes all long, for at least this time. */
const STANDING_MS = 200;
/** While a queue stands, round trips this far apart are compared, and a change of `TREND_MS` is a trend. */
const COMPARE_MS = 750;
const TREND_MS = 25;
/** After a queue has drained, a path counts as narrow for a time, which doubles with each queue that soon follows. */
const FIRST_NARROW_MS = 5000;
const LAST_NARROW_MS = 120_000;
const SOON_MS = 15_000;
/** After a loss, a path counts as lossy for this long. */
const LOSSY_MS = 30_000;

/** What a sender knows of the way that its datagrams take, from their acknowledgements. */
export class Path {
  /** How many datagrams have been sent, which is the number of the last. */
  sent = 0;
  /** A queue stands on the path. */
  isQueueing = false;
  /** That queue keeps growing. */
  isOverloaded = false;
  /** Since when it has been asking for an acknowledgement in vain. */
  unansweredSinceMs = Infinity;
  private readonly inFlight: { readonly sentMs: number; readonly bytes: number }[] = [];
  private inFlightBytes = 0;
  /** Round trips, which include the time for which the peer held its acknowledgement. */
  private latestMs = 0;
  private smoothedMs = 0;
  private bestMs = Infinity;
  /** Since when every round trip has been far above the best. */
  private slowSinceMs = Infinity;
  private compared = { atMs: 0, roundTripMs: NaN };
  private narrowMs = 0;
  private narrowUntilMs = -Infinity;
  private lost = 0;
  private lossyUntilMs = -Infinity;

  get isFull(): boolean {
    return this.inFlightBytes >= MAX_IN_FLIGHT_BYTES;
  }

  /** What the next round trip may well take. */
  get roundTripMs(): number {
    return Math.max(this.latestMs, this.smoothedMs);
  }

  /** Whether it has lately had a queue. */
  isNarrow(nowMs: number): boolean {
    return nowMs < this.narrowUntilMs;
  }

  isLossy(nowMs: number): boolean {
    return nowMs < this.lossyUntilMs;
  }

  /** Forgets the round trips, and gives up on what is under way. */
  restart(): void {
    this.inFlight.length = this.inFlightBytes = 0;
    this.bestMs = this.unansweredSinceMs = Infinity;
    this.isQueueing = this.isOverloaded = false;
  }

  /** If there is a queue, it is over, and the path counts as narrow. The first `restMs` do not count towards that. */
  endQueue(nowMs: number, restMs = 0): void {
    if (!this.isQueueing) return;
    this.isQueueing = this.isOverloaded = false;
    const isSoon = nowMs - this.narrowUntilMs < SOON_MS;
    this.narrowMs = isSoon ? Math.min(LAST_NARROW_MS, 2 * this.narrowMs) : FIRST_NARROW_MS;
    this.narrowUntilMs = nowMs + restMs + this.narrowMs;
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
    this.latestMs = sampleMs;
    this.smoothedMs += (sampleMs - this.smoothedMs) / (this.bestMs === Infinity ? 1 : 8);
    this.bestMs = Math.min(sampleMs, this.bestMs);
    this.unansweredSinceMs = Infinity;
    this.slowSinceMs = sampleMs < this.bestMs + QUEUE_MS ? Infinity : Math.min(this.slowSinceMs, nowMs);
    if (nowMs - this.slowSinceMs >= STANDING_MS) this.noteQueue(nowMs);
    else this.endQueue(nowMs);
    return sampleMs;
  }

  /** Takes the peer's total of lost datagrams. Returns how many are news. */
  noteLost(total: number, nowMs: number): number {
    const news = Math.max(0, total - this.lost);
    this.lost += news;
    if (news > 0) this.lossyUntilMs = nowMs + LOSSY_MS;
    return news;
  }

  private noteQueue(nowMs: number): void {
    if (!this.isQueueing) this.compared = { atMs: nowMs, roundTripMs: NaN };
    this.isQueueing = true;
    if (nowMs - this.compared.atMs < COMPARE_MS) return;
    const changeMs = this.smoothedMs - this.compared.roundTripMs;
    this.compared = { atMs: nowMs, roundTripMs: this.smoothedMs };
    this.isOverloaded = changeMs >= TREND_MS;
    // A queue grows or drains. A delay that does neither is a longer route.
    if (Math.abs(changeMs) < TREND_MS)
      [this.bestMs, this.slowSinceMs, this.isQueueing] = [this.latestMs, Infinity, false];
  }
}
