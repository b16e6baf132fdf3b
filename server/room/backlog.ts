/** How much longer than at its best a link may take over a snapshot, before the next ones are held back. */
const MAX_QUEUEING_MS = 500;
/** A client that draws no frames acknowledges only once a second, so saying nothing for this long is no delay. */
const QUIET_MS = 1500;
/** Stands for the round trip until one has been measured. */
const UNKNOWN_ROUND_TRIP_MS = 2000;
/** A client acknowledges only when something comes, so one that is behind is still sent a snapshot now and then. */
const FIRST_PROBE_MS = 1000;
const LAST_PROBE_MS = 4000;

/**
 * Whether a client has fallen behind in reading, judged by the age of its acknowledgements. The socket's own queue
 * cannot tell, since the buffers of the kernel and of proxies may hold minutes of snapshots.
 *
 * A client that is behind is sent no more until it has all that was sent, which empties every buffer on the way.
 * Times are the room's: a tick's number times its length. So a stall of the server is not held against a client.
 */
export class Backlog {
  isBehind = false;
  private readonly periodMs: number;
  private sentMs = -Infinity;
  private acknowledgedMs = -Infinity;
  /** The time of the oldest snapshot that is still on its way, or a little before. Infinity if none is. */
  private oldestMs = Infinity;
  private heardMs = -Infinity;
  /** When it last acknowledged something new. */
  private progressMs = -Infinity;
  private roundTripMs = UNKNOWN_ROUND_TRIP_MS;
  private probeMs = FIRST_PROBE_MS;

  /** `periodMs` is the time between two snapshots. */
  constructor(periodMs: number) {
    this.periodMs = periodMs;
  }

  /** Whether the snapshot that is due now should be sent. */
  allows(nowMs: number): boolean {
    const waitedMs = Math.max(this.heardMs, nowMs - QUIET_MS) - this.oldestMs;
    this.isBehind ||= waitedMs > this.roundTripMs + this.periodMs + MAX_QUEUEING_MS;
    return !this.isBehind || nowMs - Math.max(this.sentMs, this.progressMs) >= this.probeMs;
  }

  sent(snapshotMs: number): void {
    this.sentMs = snapshotMs;
    if (this.oldestMs === Infinity) this.oldestMs = snapshotMs;
    this.probeMs = this.isBehind ? Math.min(2 * this.probeMs, LAST_PROBE_MS) : FIRST_PROBE_MS;
  }

  acknowledged(snapshotMs: number, nowMs: number): void {
    this.heardMs = nowMs;
    if (snapshotMs < this.oldestMs || snapshotMs <= this.acknowledgedMs) return;
    this.acknowledgedMs = snapshotMs;
    this.progressMs = nowMs;
    this.roundTripMs = Math.min(this.roundTripMs, nowMs - snapshotMs);
    this.oldestMs = snapshotMs < this.sentMs ? snapshotMs : Infinity;
    if (!this.isBehind || this.oldestMs !== Infinity) return;
    this.isBehind = false;
    // The link may have become longer. The next snapshot meets no queue, and brings this down to the truth.
    this.roundTripMs = nowMs - snapshotMs;
  }

  /** Whether it has stopped answering altogether, as a frozen page or a dead link does. */
  isSilent(nowMs: number): boolean {
    return this.isBehind && nowMs - this.heardMs > QUIET_MS;
  }
}
