import { Journal } from './journal.ts';
import { Past } from './past.ts';
import type { SlotSet } from './slots.ts';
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

  /** Adds to `slots` those that a table had writes to after the end of tick `from`, and up to the end of tick `to`. */
  addWritten({ journal, changed }: Table, from: number, to: number, slots: SlotSet): SlotSet {
    if (!journal) return slots;
    const start = this.marks[this.indexAt(from)].ends[journal.index];
    const end = to === Infinity ? journal.end : this.marks[this.indexAt(to)].ends[journal.index];
    if (start >= end) return slots;
    slots.reserve(changed.length);
    journal.addSlots(start, end, slots);
    return slots;
  }

  /** The two marked ticks that a time is between. Before the first, both are that one; from the last on, the last two. */
  ticksAround(time: number): [from: number, to: number] {
    const { marks } = this;
    const to = time < marks[0].tick ? 0 : Math.min(marks.length - 1, this.indexAt(time) + 1);
    return [marks[Math.max(0, to - 1)].tick, marks[to].tick];
  }

  /** The world as it was at the last mark at or before `tick`, without rewinding it. It can reuse an old `past`. */
  at(tick: number, past = new Past()): Past {
    return past.moveTo(this.marks[this.indexAt(tick)].ends);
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
