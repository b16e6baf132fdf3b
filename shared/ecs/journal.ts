import type { Stored } from '../schema/spec.ts';
import type { StampedRow } from './layout.ts';
import { grown } from './slots.ts';

/** The part of a table that its journal reads and restores. */
interface Journalled {
  readonly width: number;
  readonly objectWidth: number;
  readonly numbers: Int32Array | Float64Array;
  readonly objects: Stored[];
  readonly added: Uint32Array;
  readonly changed: Uint32Array;
  readonly isWatched: boolean;
  has(slot: number): boolean;
  setPresent(slot: number, isPresent: boolean): void;
  announce(slot: number): void;
}

const HEAD = 3;

/**
 * One table's undo log: each entry is a row as it was before a write. It costs as much as the writes made, whatever
 * the size of the world. Entries are numbered from the journal's start, and keep their numbers when old ones go.
 */
export class Journal {
  /** Its place among a history's journals. */
  readonly index: number;
  private readonly table: Journalled;
  /** For each entry: its slot (inverted if the row was absent), added tick and changed tick. */
  private heads = new Int32Array(0);
  private numbers: Journalled['numbers'];
  private readonly objects: Stored[] = [];
  private count = 0;
  private capacity = 0;
  /** The number of the first entry held. */
  private first = 0;
  /** No entry from this number on is of a row that came or went. */
  private steadyFrom = 0;

  constructor(table: Journalled, index: number) {
    this.index = index;
    this.table = table;
    this.numbers = table.numbers.slice(0, 0);
  }

  /** The number that the next entry will get. */
  get end(): number {
    return this.first + this.count;
  }

  save(slot: number): void {
    if (this.count === this.capacity) this.grow();
    const { table, heads, numbers } = this;
    const { width, numbers: source } = table;
    const entry = this.count++;
    heads[entry * HEAD] = slot;
    heads[entry * HEAD + 1] = table.added[slot];
    heads[entry * HEAD + 2] = table.changed[slot];
    for (let from = slot * width, to = entry * width, end = to + width; to < end; ) numbers[to++] = source[from++];
    if (table.objectWidth > 0) this.saveObjects(slot);
  }

  /** Before a row arrives or is removed. */
  savePresence(slot: number, isPresent: boolean): void {
    this.save(slot);
    if (!isPresent) this.heads[(this.count - 1) * HEAD] = ~slot;
    this.steadyFrom = this.end;
  }

  /** Undoes the entries from `mark` on, newest first. */
  undoTo(mark: number): void {
    const stop = mark - this.first;
    if (stop === this.count) return;
    this.undoNumbers(stop);
    if (mark < this.steadyFrom || this.table.isWatched || this.table.objectWidth > 0) this.undoTheRest(stop);
    this.steadyFrom = Math.min(this.steadyFrom, mark);
    this.count = stop;
  }

  /** Lets go of the entries before `mark`. They are moved out only once they are the majority, to keep it cheap. */
  forgetBefore(mark: number): void {
    const dropped = mark - this.first;
    if (dropped === 0 || dropped * 2 < this.count) return;
    const { width, objectWidth } = this.table;
    this.heads.copyWithin(0, dropped * HEAD, this.count * HEAD);
    this.numbers.copyWithin(0, dropped * width, this.count * width);
    if (objectWidth > 0) this.objects.splice(0, dropped * objectWidth);
    this.count -= dropped;
    this.first = mark;
  }

  slotOf(entry: number): number {
    const head = this.heads[(entry - this.first) * HEAD];
    return head < 0 ? ~head : head;
  }

  /** By slot: its first entry from `mark` on. */
  firstEntries(mark: number): Map<number, number> {
    const firsts = new Map<number, number>();
    for (let entry = this.end - 1; entry >= mark; entry--) firsts.set(this.slotOf(entry), entry);
    return firsts;
  }

  /** Points `row` at an entry, or returns nothing if the row was absent. */
  read(entry: number, row: StampedRow): StampedRow | undefined {
    const index = entry - this.first;
    if (this.heads[index * HEAD] < 0) return undefined;
    row.numbers = this.numbers;
    row.numbersAt = index * this.table.width;
    row.objects = this.objects;
    row.objectsAt = index * this.table.objectWidth;
    row.added = this.heads[index * HEAD + 1] >>> 0;
    row.changed = this.heads[index * HEAD + 2] >>> 0;
    return row;
  }

  /** Most of a rewind's time is spent here, so it is a loop of its own, with no calls. */
  private undoNumbers(stop: number): void {
    const { heads, numbers } = this;
    const { width, added, changed, numbers: target } = this.table;
    for (let at = (this.count - 1) * HEAD, from = this.count * width; at >= stop * HEAD; at -= HEAD) {
      const slot = heads[at] ^ (heads[at] >> 31);
      added[slot] = heads[at + 1];
      changed[slot] = heads[at + 2];
      for (let first = slot * width, to = first + width; to > first; ) target[--to] = numbers[--from];
    }
  }

  private undoTheRest(stop: number): void {
    const { table, heads, objects } = this;
    for (let entry = this.count - 1; entry >= stop; entry--) {
      const head = heads[entry * HEAD];
      const slot = head < 0 ? ~head : head;
      if (table.has(slot) !== head >= 0) table.setPresent(slot, head >= 0);
      else table.announce(slot);
      for (let index = table.objectWidth - 1; index >= 0; index--) {
        table.objects[slot * table.objectWidth + index] = objects.pop() as Stored;
      }
    }
  }

  private saveObjects(slot: number): void {
    const { objects, objectWidth } = this.table;
    for (let index = 0; index < objectWidth; index++) this.objects.push(objects[slot * objectWidth + index]);
  }

  private grow(): void {
    this.capacity = Math.max(16, this.capacity * 2);
    this.heads = grown(this.heads, this.capacity * HEAD);
    this.numbers = grown(this.numbers, this.capacity * this.table.width);
  }
}
