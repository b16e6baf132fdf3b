// What rooms and sessions need of the outside. Real sockets and timers stand behind these, or virtual ones in tests.
import type { Random } from '../math/random.ts';
import { checkNumber } from '../schema/options.ts';

const MAX_DELAY_MS = 60_000;

export interface Timers {
  /** Milliseconds on a clock that never goes back. */
  now(): number;
  /** Returns a function that cancels the call. */
  after(delayMs: number, call: () => void): () => void;
}

/** The part of the global object, in Node or a browser, that real timers need. */
interface Platform<Handle> {
  readonly performance: { now(): number };
  setTimeout(call: () => void, delayMs: number): Handle;
  clearTimeout(handle: NoInfer<Handle>): void;
}

export const platformTimers = <Handle>(platform: Platform<Handle>): Timers => ({
  now: () => platform.performance.now(),
  after(delayMs, call) {
    const handle = platform.setTimeout(call, Math.max(0, Math.ceil(delayMs)));
    return () => platform.clearTimeout(handle);
  },
});

/** A made-up bad connection. */
export interface LinkConditions {
  /** The round trip. Each direction gets half. */
  latencyMs: number;
  /** The round trip varies evenly by up to this much either way. That reorders datagrams. */
  jitterMs: number;
  /** The share of packets that are lost each way, up to 50. On the WebSocket each holds up all until it is sent again. */
  lossPercent?: number;
  /** With 0, each packet is lost by its own chance. Otherwise the loss comes in outages that last this long on average. */
  burstMs?: number;
  /** The share of datagrams that arrive twice. */
  duplicatePercent?: number;
  /** With false, the client stays on the WebSocket although the server takes datagrams. */
  datagrams?: boolean;
}

/** The most that each number of a link may be. */
export const LINK_LIMITS = { latencyMs: 5000, jitterMs: 5000, lossPercent: 50, burstMs: 5000, duplicatePercent: 100 };

/** TCP learns of a loss from the packet after it, which in a game comes about this much later. */
const LOSS_NOTICED_MS = 35;
/** If what it sends again is lost too, it waits for a round trip and this, and twice as long each time after. */
const LEAST_TIMEOUT_MS = 200;
const MAX_RETRANSMISSIONS = 6;

/** Holds back what passes in one direction, as a network would. */
export class DelayLine {
  private readonly timers: Timers;
  private readonly conditions: LinkConditions;
  private readonly random: Random;
  /** The soonest first. */
  private readonly queue: { dueMs: number; deliver: () => void }[] = [];
  private lastOrderedMs = -Infinity;
  private stalledUntilMs = -Infinity;
  /** The present or next outage, and the conditions that it was drawn for. */
  private outage = { startMs: 0, endMs: 0, lossPercent: 0, burstMs: 0 };
  private cancel: (() => void) | undefined = undefined;

  /** `conditions` is read for each item, so it can be changed at any time. */
  constructor(timers: Timers, conditions: LinkConditions, random: Random) {
    this.timers = timers;
    this.conditions = conditions;
    this.random = random;
  }

  /**
   * As on TCP: nothing is lost or overtaken, and a slow item delays those behind it. With nothing to wait for and
   * `isEager`, the item is delivered before this returns.
   */
  push(deliver: () => void, isEager = false): void {
    const nowMs = this.timers.now();
    const { latencyMs } = this.conditions;
    let delayMs = this.drawDelay();
    for (let tries = 0, waitedMs = 0; tries < MAX_RETRANSMISSIONS && this.isLost(nowMs, waitedMs); tries++) {
      const waitMs = tries === 0 ? latencyMs + LOSS_NOTICED_MS : (latencyMs + LEAST_TIMEOUT_MS) * 2 ** (tries - 1);
      waitedMs += waitMs;
      delayMs += waitMs;
    }
    if (isEager && delayMs === 0 && this.queue.length === 0) return deliver();
    this.lastOrderedMs = Math.max(this.lastOrderedMs, nowMs + delayMs);
    this.insert(this.lastOrderedMs, deliver);
  }

  /** As on UDP: it may be lost, overtaken or delivered twice. */
  pushDatagram(deliver: () => void, isEager = false): void {
    const nowMs = this.timers.now();
    if (this.isLost(nowMs, 0)) return;
    for (let copies = this.happens('duplicatePercent') ? 2 : 1; copies > 0; copies--) {
      const delayMs = this.drawDelay();
      if (isEager && delayMs === 0) deliver();
      else this.insert(nowMs + delayMs, deliver);
    }
  }

  /** Lets nothing through for a while. A later call replaces an earlier one. */
  stall(durationMs: number): void {
    this.stalledUntilMs = this.timers.now() + durationMs;
    this.disarm();
    this.arm();
  }

  /** Delivers all that is held back, now. */
  flush(): void {
    while (this.queue.length > 0) this.queue.shift()?.deliver();
    this.clear();
  }

  clear(): void {
    this.queue.length = 0;
    this.lastOrderedMs = -Infinity;
    this.stall(0);
  }

  private read(key: 'lossPercent' | 'burstMs' | 'duplicatePercent'): number {
    const value = this.conditions[key] ?? 0;
    return value === 0 ? 0 : checkNumber(`link.${key}`, value, 0, LINK_LIMITS[key]);
  }

  private happens(key: 'lossPercent' | 'duplicatePercent'): boolean {
    const percent = this.read(key);
    return percent > 0 && this.random.chance(percent / 100);
  }

  private drawDelay(): number {
    const latencyMs = checkNumber('link.latencyMs', this.conditions.latencyMs, 0, MAX_DELAY_MS);
    const jitterMs = checkNumber('link.jitterMs', this.conditions.jitterMs, 0, MAX_DELAY_MS);
    return Math.max(0, latencyMs + (jitterMs > 0 ? this.random.range(-jitterMs, jitterMs) : 0)) / 2;
  }

  /** Whether a packet that is sent `laterMs` from now is lost. */
  private isLost(nowMs: number, laterMs: number): boolean {
    const [lossPercent, burstMs] = [this.read('lossPercent'), this.read('burstMs')];
    if (lossPercent === 0 || burstMs < 1) return this.happens('lossPercent');
    const around = (meanMs: number) => this.random.range(0, 2 * meanMs);
    const isStale = this.outage.lossPercent !== lossPercent || this.outage.burstMs !== burstMs;
    // After a long silence, the outages in it need not all be drawn.
    let endMs = isStale ? nowMs : Math.max(this.outage.endMs, nowMs - MAX_DELAY_MS);
    while (endMs <= nowMs) {
      const startMs = endMs + around((burstMs * (100 - lossPercent)) / lossPercent);
      endMs = startMs + around(burstMs);
      this.outage = { startMs, endMs, lossPercent, burstMs };
    }
    return nowMs + laterMs >= this.outage.startMs && nowMs + laterMs < this.outage.endMs;
  }

  private insert(dueMs: number, deliver: () => void): void {
    const { queue } = this;
    let at = queue.length;
    while (at > 0 && queue[at - 1].dueMs > dueMs) at--;
    queue.splice(at, 0, { dueMs, deliver });
    if (at === 0) this.disarm();
    this.arm();
  }

  private disarm(): void {
    this.cancel?.();
    this.cancel = undefined;
  }

  private arm(): void {
    if (this.cancel || this.queue.length === 0) return;
    const dueMs = Math.max(this.queue[0].dueMs, this.stalledUntilMs);
    this.cancel = this.timers.after(dueMs - this.timers.now(), () => {
      this.cancel = undefined;
      const nowMs = Math.max(dueMs, this.timers.now());
      try {
        while (this.queue.length > 0 && Math.max(this.queue[0].dueMs, this.stalledUntilMs) <= nowMs)
          this.queue.shift()?.deliver();
      } finally {
        this.arm();
      }
    });
  }
}
