import type { Stored } from '../schema/spec.ts';
import type { StampedRow } from './layout.ts';
import { grown } from './slots.ts';

/** The part of a table that its journal reads and restores. */
interface Journalled {
  readonly width: number;
  readonly objectWidth: number;
  readonly numbers: Float64Array;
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
  private readonly table: Journalled;
  /** For each entry: its slot (inverted if the row was absent), added tick and changed tick. */
  private heads = new Int32Array(0);
  private numbers = new Float64Array(0);
  private readonly objects: Stored[] = [];
  private count = 0;
  private capacity = 0;
  /** The number of the first entry held. */
  private first = 0;

  constructor(table: Journalled) {
    this.table = table;
  }

  /** The number that the next entry will get. */
  get end(): number {
    return this.first + this.count;
  }

  save(slot: number): void {
    if (this.count === this.capacity) this.grow();
    const { table, heads, numbers } = this;
    const { width, objectWidth } = table;
    const entry = this.count++;
    heads[entry * HEAD] = slot;
    heads[entry * HEAD + 1] = table.added[slot];
    heads[entry * HEAD + 2] = table.changed[slot];
    const source = table.numbers;
    for (let index = 0; index < width; index++) numbers[entry * width + index] = source[slot * width + index];
    for (let index = 0; index < objectWidth; index++) this.objects.push(table.objects[slot * objectWidth + index]);
  }

  saveAbsence(slot: number): void {
    this.save(slot);
    this.heads[(this.count - 1) * HEAD] = ~slot;
  }

  /** Undoes the entries from `mark` on, newest first. */
  undoTo(mark: number): void {
    const { table, heads, numbers } = this;
    const { width, objectWidth, added, changed, isWatched, numbers: target } = table;
    const stop = mark - this.first;
    for (let entry = this.count - 1; entry >= stop; entry--) {
      const head = heads[entry * HEAD];
      const slot = head < 0 ? ~head : head;
      if (table.has(slot) !== head >= 0) table.setPresent(slot, head >= 0);
      else if (isWatched) table.announce(slot);
      added[slot] = heads[entry * HEAD + 1];
      changed[slot] = heads[entry * HEAD + 2];
      for (let index = 0; index < width; index++) target[slot * width + index] = numbers[entry * width + index];
      for (let index = objectWidth - 1; index >= 0; index--) {
        table.objects[slot * objectWidth + index] = this.objects.pop() as Stored;
      }
    }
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

  private grow(): void {
    this.capacity = Math.max(16, this.capacity * 2);
    this.heads = grown(this.heads, this.capacity * HEAD);
    this.numbers = grown(this.numbers, this.capacity * this.table.width);
  }
}
