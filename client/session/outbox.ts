import { RATE_WINDOW_SECONDS, type Welcome } from '../../shared/protocol/control.ts';

/** Messages that may be under way at once. */
const MAX_UNRECEIPTED = 256;
/** The server's window, and a little for a clock that runs fast. */
const WINDOW_MS = RATE_WINDOW_SECONDS * 1020;
const NO_LIMITS = [Infinity, Infinity, Infinity];

/**
 * Keeps each message until the server says that it has it, so that a connection that breaks loses none. It takes only
 * what the server's limits allow. A message counts against them until a window after its receipt: however the link
 * bunches messages up, the server then never sees too many in one window.
 */
export class Outbox {
  private readonly frames: Uint8Array[] = [];
  /** How many messages of this seat's came before those. */
  private receipted = 0;
  /** Messages with a receipt that still count. */
  private readonly recent: { untilMs: number; bytes: number }[] = [];
  /** Of `frames` and `recent`. */
  private bytes = 0;
  private limits: readonly number[] = NO_LIMITS;
  private isCountKept = false;

  get isEmpty(): boolean {
    return this.frames.length === 0;
  }

  /** The largest frame that could ever be taken. */
  get maxFrameBytes(): number {
    const [frameBytes, , windowBytes] = this.limits;
    return Math.min(frameBytes, windowBytes);
  }

  /** Returns false if there is no room for now. */
  add(frame: Uint8Array, nowMs: number): boolean {
    const { frames, recent } = this;
    const [, windowFrames, windowBytes] = this.limits;
    while (recent.length > 0 && recent[0].untilMs <= nowMs) this.bytes -= recent.shift()?.bytes ?? 0;
    const isFull = frames.length === MAX_UNRECEIPTED || frames.length + recent.length >= windowFrames;
    if (isFull || this.bytes + frame.length > windowBytes) return false;
    frames.push(frame);
    this.bytes += frame.length;
    return true;
  }

  acknowledge(received: number, nowMs: number): void {
    for (const { length } of this.frames.splice(0, received - this.receipted))
      this.recent.push({ untilMs: nowMs + WINDOW_MS, bytes: length });
    this.receipted = Math.max(this.receipted, received);
  }

  /** Returns the frames to send again. Those that the server has stay here too, since a crash could still lose them. */
  resume({ messagesReceived, messageLimits }: Welcome, isSameRun: boolean, nowMs: number): readonly Uint8Array[] {
    const wasCountKept = this.isCountKept;
    this.isCountKept = messageLimits !== undefined;
    this.limits = messageLimits ?? NO_LIMITS;
    // If a recovered room counts afresh, what it had cannot be told.
    if (!isSameRun && !(wasCountKept && this.isCountKept)) this.acknowledge(Infinity, nowMs);
    if (!this.isCountKept) this.acknowledge(messagesReceived, nowMs);
    if (this.isEmpty || messagesReceived < this.receipted) this.receipted = messagesReceived;
    return this.frames.slice(messagesReceived - this.receipted);
  }
}
