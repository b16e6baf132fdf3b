import { Journal } from './journal.ts';
import type { StampedRow } from './layout.ts';
import type { Table } from './table.ts';

/** The end of a tick, as a position in every journal. */
interface Mark {
  readonly tick: number;
  readonly ends: readonly number[];
  /** How to undo what happened after this mark outside the tables: to event logs, watchers and the like. */
  readonly undos: (() => void)[];
}

/** What a world needs to go back to the end of an earlier tick. Change ticks and last runs are rows like any other. */
export class History {
  private readonly tables: readonly Table[];
  private readonly journals: readonly Journal[];
  private readonly marks: Mark[] = [];
  private isPaused = false;

  constructor(tables: readonly Table[], tick: number) {
    this.tables = tables;
    this.journals = tables.map((table, index) => new Journal(table, index));
    this.attach(true);
    this.mark(tick);
  }

  get oldestTick(): number {
    return this.marks[0].tick;
  }

  /** The marked ticks, oldest first. */
  get ticks(): number[] {
    return this.marks.map((mark) => mark.tick);
  }

  mark(tick: number): void {
    this.marks.push({ tick, ends: this.journals.map((journal) => journal.end), undos: [] });
  }

  onUndo(undo: () => void): void {
    if (!this.isPaused) this.marks[this.marks.length - 1].undos.push(undo);
  }

  undoTo(tick: number): void {
    const index = this.indexAt(tick);
    const { ends, tick: found } = this.marks[index];
    if (found !== tick)
      throw new RangeError(
        `Cannot rewind to tick ${tick}: history holds ticks ${this.oldestTick} to ${this.ticks.at(-1)}.`,
      );
    for (let table = 0; table < ends.length; table++) this.journals[table].undoTo(ends[table]);
    for (let at = this.marks.length - 1; at >= index; at--) {
      const { undos } = this.marks[at];
      while (undos.length > 0) undos.pop()?.();
    }
    this.marks.length = index + 1;
  }

  /** Gives up the ability to go back before `tick`. */
  forgetBefore(tick: number): void {
    const index = this.indexAt(tick);
    if (index === 0) return;
    this.marks.splice(0, index);
    for (const [table, end] of this.marks[0].ends.entries()) this.journals[table].forgetBefore(end);
  }

  /** Forgets everything, and calls the present state the end of `tick`. */
  restart(tick: number): void {
    this.marks.length = 0;
    for (const journal of this.journals) journal.forgetBefore(journal.end);
    this.mark(tick);
  }

  /** Makes changes that count as having been there all along: no rewind undoes them. */
  unrecorded(change: () => void): void {
    this.attach(false);
    try {
      change();
    } finally {
      this.attach(true);
    }
  }

  /** Visits the journal entries made after the end of tick `from` and up to the end of tick `to`, oldest first. */
  eachEntry(from: number, to: number, visit: (table: Table, slot: number, entry: number) => void): void {
    const starts = this.marks[this.indexAt(from)].ends;
    const ends = to === Infinity ? undefined : this.marks[this.indexAt(to)].ends;
    this.journals.forEach((journal, table) => {
      const end = ends ? ends[table] : journal.end;
      for (let entry = starts[table]; entry < end; entry++) visit(this.tables[table], journal.slotOf(entry), entry);
    });
  }

  /** The world as it was at the last mark at or before `tick`, without rewinding it. Good until the next write. */
  at(tick: number): Past {
    return new Past(this.marks[this.indexAt(tick)].ends);
  }

  private indexAt(tick: number): number {
    let index = this.marks.length - 1;
    while (index > 0 && this.marks[index].tick > tick) index--;
    return index;
  }

  private attach(isRecording: boolean): void {
    this.isPaused = !isRecording;
    this.tables.forEach((table, index) => {
      table.journal = isRecording ? this.journals[index] : undefined;
    });
  }
}

/** A row's first journal entry after a mark is what the row was at that mark. A row with none has not changed. */
export class Past {
  static readonly PRESENT = new Past([]);

  /** By journal: where the mark is in it, and each slot's first entry from there, found when it is first needed. */
  private readonly starts: readonly number[];
  private readonly firsts: (ReadonlyMap<number, number> | undefined)[];

  constructor(starts: readonly number[]) {
    this.starts = starts;
    this.firsts = starts.map(() => undefined);
  }

  read(table: Table, slot: number, row: StampedRow): StampedRow | undefined {
    const entry = this.firstEntry(table, slot);
    return entry === undefined ? table.read(slot, row) : table.journal?.read(entry, row);
  }

  isWrittenSince(table: Table, slot: number): boolean {
    return this.firstEntry(table, slot) !== undefined;
  }

  private firstEntry({ journal }: Table, slot: number): number | undefined {
    if (journal === undefined || journal.index >= this.starts.length) return undefined;
    const start = this.starts[journal.index];
    if (start === journal.end) return undefined;
    const firsts = this.firsts[journal.index] ?? journal.firstEntries(start);
    this.firsts[journal.index] = firsts;
    return firsts.get(slot);
  }
}
