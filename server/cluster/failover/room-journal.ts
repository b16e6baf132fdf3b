import type { Timers } from '../../../shared/protocol/link.ts';
import type { PlainRecord } from '../../../shared/replay/container.ts';
import { errorMessage } from '../../errors.ts';
import type { RoomLease } from '../../recording/room-lease.ts';
import { type FailoverSettings, MEMORY_MS } from './settings.ts';
import type { Appended, JournalStore, Ownership } from './store.ts';
import { MAX_JOURNAL_BYTES, Tail } from './tail.ts';

/** How long a room that is in doubt waits for the store, before it goes on unprotected. It allows for a new connection. */
const DOUBT_MS = 5000;
/** How long results and receipts wait for a store that fails. */
const PATIENCE_MS = 2000;
/** How long a record waits to be in the room's file first, so that the next node's file leaves no gap after that one. */
const FILE_WAIT_MS = 200;
const PROOF_SECONDS = 2;
const LEAST_SECONDS = 1;

/** What a node's journals share. */
export interface JournalContext {
  readonly store: JournalStore;
  readonly timers: Timers;
  readonly settings: FailoverSettings;
  readonly tickRate: number;
  /** Whether a node with these rules was there when the store last answered. */
  readonly hasSuccessor: boolean;
  readonly silentPeer: RoomLease['silentPeer'];
}

/**
 * Keeps the tail of one room's recording in the store, and so its lease. It has the tail in memory too, so whatever the
 * store has lost or missed is put right by one append.
 */
export class RoomJournal implements RoomLease {
  readonly ownership: Ownership;
  readonly keys: readonly string[];
  onTaken: RoomLease['onTaken'] = undefined;
  mustWait = () => false;
  /** Nothing is left to do for it. */
  isFinished = false;
  private readonly context: JournalContext;
  private readonly tail: Tail;
  private header: Uint8Array | undefined = undefined;
  private firstTick: number | undefined = undefined;
  private interruption = '';
  /** The last record that the store is known to have. Without one, the next append replaces the journal. */
  private storedSequence: number | undefined = undefined;
  private lastStoredTick = -1;
  private failure: { readonly sinceMs: number; readonly cause: string } | undefined = undefined;
  private written: Promise<void> | undefined = undefined;
  private sending: Promise<boolean> | undefined = undefined;
  private waiting: { readonly sequence: number; resolve(): void }[] = [];
  private offeredTo = '';
  private sentMs: number;
  /** By this node's clock, and so no later than by the store's. */
  private leaseEndsMs: number;
  private awakeMs: number;
  private doubtEndsMs = -Infinity;
  private releasedMs: number | undefined = undefined;
  private isTaken = false;
  private isForgotten = false;

  constructor(context: JournalContext, ownership: Ownership, keys: readonly string[], leasedMs: number) {
    this.context = context;
    this.ownership = ownership;
    this.keys = keys;
    this.tail = new Tail(LEAST_SECONDS * context.tickRate);
    this.sentMs = this.awakeMs = leasedMs;
    this.leaseEndsMs = leasedMs + context.settings.leaseMs;
  }

  get storedTick(): number {
    return this.isHopeless ? Infinity : this.lastStoredTick;
  }

  get isInDoubt(): boolean {
    const nowMs = this.notePause();
    return !this.isTaken && nowMs >= this.leaseEndsMs && nowMs < this.doubtEndsMs;
  }

  get isExposed(): boolean {
    return this.context.hasSuccessor && this.lastStoredTick >= 0 && this.context.timers.now() >= this.leaseEndsMs;
  }

  get silentPeer(): string | undefined {
    return this.lastStoredTick >= 0 ? this.context.silentPeer : undefined;
  }

  get wantsKeyframe(): boolean {
    return this.tail.bytes > MAX_JOURNAL_BYTES / 2;
  }

  get isReleased(): boolean {
    return this.releasedMs !== undefined;
  }

  /** Why no other node could go on from where the room is, or nothing if one could. */
  get trouble(): string | undefined {
    if (this.isTaken || this.isFinished) return undefined;
    if (this.failure) return this.failure.cause;
    if (this.context.timers.now() >= this.leaseEndsMs) return 'Its lease has run out.';
    if (this.isReleased || this.tail.records.length > 0) return undefined;
    return this.interruption || `Its journal would be over ${MAX_JOURNAL_BYTES} bytes.`;
  }

  /** Whether waiting for the journal is pointless. */
  private get isHopeless(): boolean {
    const { failure, context } = this;
    const patienceMs = Math.min(PATIENCE_MS, context.settings.leaseMs);
    if (this.tail.records.length === 0) return true;
    return failure !== undefined && context.timers.now() - failure.sinceMs >= patienceMs && !this.mustWait();
  }

  append(record: PlainRecord, written?: Promise<void>): void {
    if (record.kind === 'ending' || this.isReleased) return;
    if (record.kind === 'header') {
      this.restart(record.body, '');
      this.firstTick ??= record.tick;
      return;
    }
    this.tail.add(record);
    this.written = written;
    void this.send();
  }

  interrupt(error: unknown): void {
    this.restart(this.header, errorMessage(error));
    void this.send();
  }

  flush(): Promise<void> {
    return new Promise((resolve) => {
      this.waiting.push({ sequence: this.tail.sequence, resolve });
      this.wake();
    });
  }

  async offer(url: string): Promise<boolean> {
    while (this.sending) await this.sending;
    this.offeredTo = url;
    const isStored = await this.send();
    // The other node may have the room, for all that this one can tell.
    if (!isStored && url === '')
      [this.leaseEndsMs, this.doubtEndsMs] = [-Infinity, this.context.timers.now() + DOUBT_MS];
    return isStored;
  }

  async release(): Promise<void> {
    this.releasedMs ??= this.context.timers.now();
    this.tail.clear();
    this.wake();
    while (this.sending) await this.sending;
    await this.send();
  }

  /** Call often. It renews the lease of a room that is making no records, and tries again what has failed. */
  maintain(): void {
    const { settings } = this.context;
    const nowMs = this.notePause();
    if (nowMs - (this.releasedMs ?? nowMs) > settings.leaseMs + settings.keepMs) this.isFinished = true;
    if (this.isForgotten) this.lose('');
    if (this.failure || nowMs - this.sentMs >= settings.renewMs) void this.send();
    this.wake();
  }

  private restart(header: Uint8Array | undefined, interruption: string): void {
    this.header = header;
    this.interruption = interruption;
    this.storedSequence = undefined;
    this.tail.clear();
  }

  /** Returns the time. A lease that ran out while the process was running is no cause for doubt: the store was away. */
  private notePause(): number {
    const nowMs = this.context.timers.now();
    const pausedMs = nowMs - this.awakeMs;
    this.awakeMs = nowMs;
    if (pausedMs > this.context.settings.leaseMs / 2) this.doubtEndsMs = nowMs + DOUBT_MS;
    // The store would no longer remember that the room was taken.
    this.isForgotten ||= pausedMs > MEMORY_MS;
    return nowMs;
  }

  /** One append is under way at a time. Resolves with whether the store took it. */
  private send(): Promise<boolean> {
    if (this.isFinished) return Promise.resolve(false);
    this.sending ??= this.exchange().then((isStored) => {
      this.sending = undefined;
      this.wake();
      if (isStored && !this.isFinished && this.storedSequence !== this.tail.sequence) void this.send();
      return isStored;
    });
    return this.sending;
  }

  private async exchange(): Promise<boolean> {
    const { store, timers } = this.context;
    try {
      // A keyframe follows its ticks at once, and goes with them.
      await undefined;
      if (this.written) await this.awaitFile();
      if (this.isTaken || this.isReleased) {
        await store.remove(this.ownership);
        this.isFinished = true;
        return false;
      }
      let answer = await this.write();
      if (answer === 'out-of-step') answer = await this.write();
      if (answer === 'stored') return true;
      if (typeof answer === 'string') throw new Error('Another match of this name has a journal.');
      this.lose(answer.takenBy);
    } catch (error) {
      this.storedSequence = undefined;
      this.failure = { sinceMs: this.failure?.sinceMs ?? timers.now(), cause: errorMessage(error) };
    }
    return false;
  }

  private async awaitFile(): Promise<void> {
    let cancel = () => {};
    const late = new Promise<void>((resolve) => {
      cancel = this.context.timers.after(FILE_WAIT_MS, () => {
        this.written = undefined;
        resolve();
      });
    });
    while (this.written) {
      const { written } = this;
      await Promise.race([written, late]);
      if (this.written === written) this.written = undefined;
    }
    cancel();
  }

  private async write(): Promise<Appended> {
    const { store, timers, settings, tickRate } = this.context;
    const { header = new Uint8Array(0), keys, offeredTo } = this;
    const { records, sequence } = this.tail;
    const unsent = sequence - (this.storedSequence ?? -Infinity);
    const isWhole = unsent >= records.length;
    const tick = records.at(-1)?.tick ?? -1;
    const sentMs = timers.now();
    this.sentMs = sentMs;
    const answer = await store.append(this.ownership, {
      head: isWhole ? { header, keys } : undefined,
      records: records.slice(isWhole ? 0 : records.length - unsent),
      keep: records.length,
      isProven: tick - (this.firstTick ?? tick) >= PROOF_SECONDS * tickRate,
      ...{ sequence, offeredTo },
    });
    this.storedSequence = answer === 'stored' ? sequence : undefined;
    if (answer !== 'stored') return answer;
    this.lastStoredTick = Math.max(this.lastStoredTick, tick);
    this.leaseEndsMs = sentMs + settings.leaseMs;
    this.failure = undefined;
    return answer;
  }

  private lose(url: string): void {
    if (this.isTaken) return;
    this.isTaken = true;
    this.onTaken?.(url);
  }

  private wake(): void {
    if (this.waiting.length === 0 || this.isInDoubt) return;
    const through = this.isTaken || this.isHopeless ? Infinity : (this.storedSequence ?? -1);
    for (const { sequence, resolve } of this.waiting) if (sequence <= through) resolve();
    this.waiting = this.waiting.filter(({ sequence }) => sequence > through);
  }
}
