import type { Stored } from '../../schema/spec.ts';
import { generate } from './codegen.ts';
import type { StampedRow } from './layout.ts';
import { grown, type SlotSet } from './slots.ts';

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

/** An entry starts with its slot (inverted if the row was absent), its added tick and its changed tick. */
export const ENTRY_HEAD = 3;

type Cells = Journalled['numbers'];
type Undo = (cells: Cells, start: number, end: number, table: Journalled) => void;

const undoPortably: Undo = (cells, start, end, { width, added, changed, numbers }) => {
  for (let at = end - ENTRY_HEAD - width; at >= start; at -= ENTRY_HEAD + width) {
    const slot = cells[at] ^ (cells[at] >> 31);
    added[slot] = cells[at + 1];
    changed[slot] = cells[at + 2];
    for (let index = 0; index < width; index++) numbers[slot * width + index] = cells[at + ENTRY_HEAD + index];
  }
};

const undos = new Map<string, Undo>();

/** Most of a rewind's time is spent in this loop, so each kind of row has its own, with nothing nested in it. */
function undoFor({ width, numbers }: Journalled): Undo {
  const key = `${width} ${numbers.BYTES_PER_ELEMENT}`;
  const copies = Array.from(
    { length: width },
    (_, index) => `numbers[(to + ${index}) | 0] = cells[(at + ${ENTRY_HEAD + index}) | 0];`,
  );
  const undo =
    undos.get(key) ??
    generate<Undo>(
      {},
      `return function undo(cells, start, end, { added, changed, numbers }) {
        for (let at = (end - ${ENTRY_HEAD + width}) | 0; at >= start; at = (at - ${ENTRY_HEAD + width}) | 0) {
          const head = cells[at], slot = head ^ (head >> 31), to = (slot * ${width}) | 0;
          added[slot] = cells[(at + 1) | 0];
          changed[slot] = cells[(at + 2) | 0];
          ${copies.join(' ')}
        }
      };`,
    ) ??
    undoPortably;
  undos.set(key, undo);
  return undo;
}

/**
 * One table's undo log: each entry is a row as it was before a write. It costs as much as the writes made, whatever
 * the size of the world. Entries are numbered from the journal's start, and keep their numbers when old ones go.
 * A generated loop adds its own entries, so what `save` uses is not private.
 */
export class Journal {
  /** Its place among a history's journals. */
  readonly index: number;
  /** For each entry: its head, then the row's scalars. */
  cells: Cells;
  count = 0;
  capacity = 0;
  /** Cells in an entry. */
  readonly size: number;
  private readonly table: Journalled;
  private readonly objects: Stored[] = [];
  private undoCells: Undo | undefined = undefined;
  /** The number of the first entry held. */
  private first = 0;
  /** No entry from this number on is of a row that came or went. */
  private steadyFrom = 0;

  constructor(table: Journalled, index: number) {
    this.index = index;
    this.table = table;
    this.size = ENTRY_HEAD + table.width;
    this.cells = table.numbers.slice(0, 0);
  }

  /** The number that the next entry will get. */
  get end(): number {
    return this.first + this.count;
  }

  save(slot: number): void {
    if (this.count === this.capacity) this.grow();
    const { table, cells } = this;
    const { width, numbers } = table;
    const at = this.count++ * this.size;
    cells[at] = slot;
    cells[at + 1] = table.added[slot];
    cells[at + 2] = table.changed[slot];
    for (let from = slot * width, to = at + ENTRY_HEAD, end = to + width; to < end; ) cells[to++] = numbers[from++];
    if (table.objectWidth > 0) this.saveObjects(slot);
  }

  /** For a loop's entry, which must come before all that its callback has added. Its rows hold only scalars. */
  moveLastTo(index: number): void {
    const { cells, size } = this;
    const last = (this.count - 1) * size;
    for (let cell = 0; cell < size; cell++) {
      const value = cells[last + cell];
      for (let at = last + cell; at >= (index + 1) * size; at -= size) cells[at] = cells[at - size];
      cells[index * size + cell] = value;
    }
  }

  /** Before a row arrives or is removed. */
  savePresence(slot: number, isPresent: boolean): void {
    this.save(slot);
    if (!isPresent) this.cells[(this.count - 1) * this.size] = ~slot;
    this.steadyFrom = this.end;
  }

  /** Undoes the entries from `mark` on, newest first. */
  undoTo(mark: number): void {
    const stop = mark - this.first;
    if (stop === this.count) return;
    this.undoCells ??= undoFor(this.table);
    this.undoCells(this.cells, stop * this.size, this.count * this.size, this.table);
    if (mark < this.steadyFrom || this.table.isWatched || this.table.objectWidth > 0) this.undoTheRest(stop);
    this.steadyFrom = Math.min(this.steadyFrom, mark);
    this.count = stop;
  }

  /** Lets go of the entries before `mark`. They are moved out only once they are the majority, to keep it cheap. */
  forgetBefore(mark: number): void {
    const dropped = mark - this.first;
    if (dropped === 0 || dropped * 2 < this.count) return;
    const { objectWidth } = this.table;
    this.cells.copyWithin(0, dropped * this.size, this.count * this.size);
    if (objectWidth > 0) this.objects.splice(0, dropped * objectWidth);
    this.count -= dropped;
    this.first = mark;
  }

  /** Where the entry of some number is among those held. */
  indexOf(entry: number): number {
    return entry - this.first;
  }

  /** Adds to `slots` those of the entries from `start` up to `end`. It must have room for them. */
  addSlots(start: number, end: number, slots: SlotSet): void {
    const { cells, size } = this;
    for (let at = this.indexOf(start) * size, stop = this.indexOf(end) * size; at < stop; at += size) {
      const head = cells[at] | 0;
      slots.addReserved(head ^ (head >> 31));
    }
  }

  /** Points `row` at the entry at some index, or returns nothing if the row was absent. */
  read(index: number, row: StampedRow): StampedRow | undefined {
    if (this.cells[index * this.size] < 0) return undefined;
    row.numbers = this.cells;
    row.numbersAt = index * this.size + ENTRY_HEAD;
    row.objects = this.objects;
    row.objectsAt = index * this.table.objectWidth;
    row.added = this.cells[index * this.size + 1] >>> 0;
    row.changed = this.cells[index * this.size + 2] >>> 0;
    return row;
  }

  private undoTheRest(stop: number): void {
    const { table, cells, size, objects } = this;
    for (let entry = this.count - 1; entry >= stop; entry--) {
      const head = cells[entry * size] | 0;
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

  grow(): void {
    this.capacity = Math.max(16, this.capacity * 2);
    this.cells = grown(this.cells, this.capacity * this.size);
  }
}
