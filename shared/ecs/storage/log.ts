import type { Spec, Stored } from '../../schema/spec.ts';
import { type Clock, NEVER } from './clock.ts';

/** A log keeps this many unread entries from earlier ticks, and drops the oldest beyond that. */
const MAX_LOG_ENTRIES = 262_144;

export interface LogEntry {
  stamp: number;
  /** The entity of a removal, or the player who sent a message. */
  readonly subject: number;
  /** The fields of an event or message. For a removal, the player who owned the entity, or 0. */
  value: Stored;
}

type OnUndo = (undo: () => void) => void;

/**
 * Events or removals in the order of their change ticks. A reader's cursor is its system's last run, so there is no
 * other cursor to rewind, and an entry stays until every reader has run past it.
 */
export class Log {
  entries: LogEntry[] = [];
  /** The schedule indices of the systems that read it. With none, nothing is kept. */
  readonly readers: number[] = [];
  /** The stamp of the newest entry that was dropped unread. */
  lostAt = NEVER;
  /** For a message: takes what a reader throws while visiting one, so that the reader goes on. */
  onError: ((error: unknown, sender: number) => void) | undefined = undefined;
  /** Of the values; removals have none. */
  readonly spec: Spec | undefined;
  private readonly clock: Clock;
  private readonly onUndo: OnUndo;

  constructor(spec: Spec | undefined, clock: Clock, onUndo: OnUndo) {
    this.spec = spec;
    this.clock = clock;
    this.onUndo = onUndo;
  }

  push(subject: number, value: Stored = 0): void {
    if (this.readers.length === 0) return;
    this.entries.push({ stamp: this.clock.now, subject, value });
    this.onUndo(() => this.entries.pop());
  }

  edit(entry: LogEntry, value: Stored): void {
    const old = entry.value;
    entry.value = value;
    this.onUndo(() => {
      entry.value = old;
    });
  }

  /** The index of the first entry newer than `stamp`. */
  indexAfter(stamp: number): number {
    let low = 0;
    let high = this.entries.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.clock.isNewer(this.entries[middle].stamp, stamp)) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** Drops what every reader has seen, and what is over the limit. */
  prune(lastRunOf: (system: number) => number): void {
    if (this.entries.length === 0) return;
    const { lostAt, clock } = this;
    let count = Math.min(...this.readers.map((reader) => this.indexAfter(lastRunOf(reader))));
    const overflow = this.indexAfter(clock.stampAt(clock.tick, -1)) - MAX_LOG_ENTRIES;
    if (overflow > count) {
      count = overflow;
      this.lostAt = this.entries[count - 1].stamp;
    }
    if (count === 0) return;
    const dropped = this.entries.splice(0, count);
    this.onUndo(() => {
      this.entries = dropped.concat(this.entries);
      this.lostAt = lostAt;
    });
  }

  clampStamps(): void {
    const { clock, entries, lostAt } = this;
    this.entries = entries.map((entry) => ({ ...entry, stamp: clock.clamp(entry.stamp) }));
    if (lostAt !== NEVER) this.lostAt = clock.clamp(lostAt);
    this.onUndo(() => {
      this.entries = entries;
      this.lostAt = lostAt;
    });
  }
}
