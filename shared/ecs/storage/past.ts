import type { Journal } from './journal.ts';
import type { StampedRow } from './layout.ts';
import { grown } from './slots.ts';
import type { Table } from './table.ts';

/** In place of a journal entry: the row has not been written since. */
export const UNWRITTEN = -1;

/** For one journal: each slot's first entry from a mark on. Finding them again makes no garbage, and wipes nothing. */
export class FirstEntries {
  isStale = true;
  /** By slot: `base` plus the entry's index in the journal. What is left from earlier uses is less than `base`. */
  private places = new Int32Array(0);
  private base = 0;
  private nextBase = 1;

  /** An index among the entries that the journal holds, or UNWRITTEN. */
  of(slot: number): number {
    const index = slot >>> 0 < this.places.length ? this.places[slot] - this.base : UNWRITTEN;
    return index < 0 ? UNWRITTEN : index;
  }

  find(journal: Journal, mark: number, slotCount: number): void {
    const { cells, size, count } = journal;
    const start = journal.indexOf(mark);
    if (this.nextBase + count > 0x3fff_ffff) {
      this.places.fill(0);
      this.nextBase = 1;
    }
    const base = this.nextBase;
    const places = start < count ? grown(this.places, slotCount) : this.places;
    for (let index = count - 1; index >= start; index--) {
      const head = cells[index * size] | 0;
      places[head ^ (head >> 31)] = base + index;
    }
    this.places = places;
    this.base = base;
    this.nextBase = base + count;
    this.isStale = false;
  }
}

const NONE = new FirstEntries();

/**
 * A world as it was at a mark of its history, read without rewinding it. A row's first journal entry after the mark is
 * what the row was then, and a row with none has not changed. It is good until the world is next written.
 */
export class Past {
  static readonly PRESENT = new Past();

  /** By journal: where the mark is in it, and the first entries from there, found when they are first needed. */
  private starts: readonly number[] = [];
  private readonly firsts: (FirstEntries | undefined)[] = [];

  /** Makes it the past of another mark. */
  moveTo(starts: readonly number[]): this {
    this.starts = starts;
    while (this.firsts.length < starts.length) this.firsts.push(undefined);
    for (const firsts of this.firsts) if (firsts) firsts.isStale = true;
    return this;
  }

  read(table: Table, slot: number, row: StampedRow): StampedRow | undefined {
    const index = this.firstEntries(table).of(slot);
    return index === UNWRITTEN ? table.read(slot, row) : table.journal?.read(index, row);
  }

  isWrittenSince(table: Table, slot: number): boolean {
    return this.firstEntries(table).of(slot) !== UNWRITTEN;
  }

  firstEntries({ journal, changed }: Table): FirstEntries {
    if (journal === undefined || journal.index >= this.starts.length) return NONE;
    const start = this.starts[journal.index];
    if (start >= journal.end) return NONE;
    const firsts = this.firsts[journal.index] ?? new FirstEntries();
    this.firsts[journal.index] = firsts;
    if (firsts.isStale) firsts.find(journal, start, changed.length);
    return firsts;
  }
}
