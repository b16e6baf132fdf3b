import type { Stored } from '../../schema/spec.ts';
import { type Clock, MAX_CHANGE_AGE, NEVER } from './clock.ts';
import type { Entities } from './entities.ts';
import type { Journal } from './journal.ts';
import type { Layout, Row, StampedRow } from './layout.ts';
import { grown, resized, SlotList, SlotSet } from './slots.ts';

/** A loop's place in a table that it writes, and a range of slots that it has stamped and has yet to announce. */
export interface WritingCursor {
  readonly $table: Table;
  readonly $slot: number;
  $rangeStart: number;
  $rangeEnd: number;
}

/**
 * One component's values in one world: a row for each slot, with its added and changed ticks. All its scalars are
 * in one array, of integers if they fit, so history, replication and comparison are each one loop for all components.
 *
 * Every change journals the old row and announces the slot to the watchers: in `touch`, `beforeWrite` or a system's loop.
 */
export class Table {
  readonly layout: Layout;
  readonly clock: Clock;
  readonly entities: Entities;
  /** Numbers in a row. */
  readonly width: number;
  readonly objectWidth: number;
  numbers: Int32Array | Float64Array;
  readonly objects: Stored[] = [];
  added = new Uint32Array(0);
  changed = new Uint32Array(0);
  readonly present = new SlotSet();
  size = 0;
  /** Counts the writes that may have announced a row and left it with an old stamp. */
  untrackedWrites = 0;
  journal: Journal | undefined = undefined;
  /** Set on a client whose server does not send this component's change ticks. */
  lacksChangeTicks = false;
  /** Set in a client's view, whose own clock counts frames and whose entities are drawn at different ticks. */
  timerClockAt: ((slot: number) => { readonly tick: number }) | undefined = undefined;

  /** For a layout that `isVetted`: the code to store in place of one that a handle writes. */
  vet: (slot: number, code: number) => number = (_, code) => code;

  /** Slots written since the last flush. A write goes here once, however many watchers there are. */
  readonly announced = new SlotSet();
  /** Those of the loops that are running. A loop announces a row that its cursor has stamped only when it moves on. */
  readonly cursors: WritingCursor[] = [];

  /** How many runs of `columns` hold a copy of its rows, and how many of those will write theirs back. */
  private loans = 0;
  private writableLoans = 0;
  private readonly watchers: SlotSet[] = [];
  private readonly presenceWatchers: SlotSet[] = [];

  /** `isRounded` is false where values are blended, and so lie between codes. */
  constructor(layout: Layout, clock: Clock, entities: Entities, isRounded = true) {
    this.layout = layout;
    this.clock = clock;
    this.entities = entities;
    this.width = layout.scalars.length;
    this.objectWidth = layout.objects.length;
    this.numbers = isRounded && layout.isIntegral ? new Int32Array(0) : new Float64Array(0);
  }

  has(slot: number): boolean {
    return this.present.has(slot);
  }

  /** Whether a slot has a row with the same numbers as `row`. */
  hasNumbers(slot: number, row: Row): boolean {
    const { width, numbers } = this;
    if (!this.has(slot)) return false;
    for (let index = 0; index < width; index++)
      if (numbers[slot * width + index] !== row.numbers[row.numbersAt + index]) return false;
    return true;
  }

  /** Call before a tracked write. */
  touch(slot: number): void {
    if (this.loans > 0) this.checkAccess(true);
    if (this.changed[slot] === this.clock.gate) return;
    this.journal?.save(slot);
    this.announce(slot);
    this.changed[slot] = this.clock.now;
  }

  /** `touch` for `count` slots from `first` on. */
  touchRange(first: number, count: number): void {
    const { changed, clock, journal } = this;
    if (journal)
      for (let slot = first; slot < first + count; slot++) if (changed[slot] !== clock.gate) journal.save(slot);
    this.announced.addRange(first, count);
    changed.fill(clock.now, first, first + count);
  }

  lend(isMut: boolean, change: 1 | -1): void {
    this.loans += change;
    if (isMut) this.writableLoans += change;
  }

  /** What another way in would see or do during `columns` depends on where the runs end, which differs between worlds. */
  checkAccess(isWrite: boolean): void {
    if ((isWrite ? this.loans : this.writableLoans) === 0) return;
    throw new Error(
      `${this.layout.name} cannot be ${isWrite ? 'written' : 'read'} while columns has it in arrays. Use those, or wait until it returns.`,
    );
  }

  /** Call before any write. On its own it bypasses change detection, but never history. */
  beforeWrite(slot: number): void {
    if (this.loans > 0) this.checkAccess(true);
    this.untrackedWrites++;
    this.journal?.save(slot);
    this.announce(slot);
  }

  setLastChanged(slot: number, stamp: number): void {
    this.beforeWrite(slot);
    this.changed[slot] = this.clock.clamp(stamp);
  }

  /** Adds or replaces a row, and stamps it. */
  put(slot: number, row: Row): void {
    this.putBypassing(slot, row);
    this.changed[slot] = this.clock.now;
  }

  /** Adds or replaces a row. A row that was there keeps its stamps. */
  putBypassing(slot: number, row: Row): void {
    if (this.has(slot)) {
      this.beforeWrite(slot);
    } else {
      this.reserve(slot);
      this.journal?.savePresence(slot, false);
      this.setPresent(slot, true);
      this.added[slot] = this.changed[slot] = this.clock.now;
    }
    this.copyIn(slot, row);
  }

  /** Makes a row what it is elsewhere, stamps and all. */
  restore(slot: number, row: StampedRow): void {
    this.putBypassing(slot, row);
    this.setLastChanged(slot, row.changed);
    this.added[slot] = this.clock.clamp(row.added);
    for (const watcher of this.presenceWatchers) watcher.add(slot);
  }

  delete(slot: number): void {
    if (!this.has(slot)) return;
    this.journal?.savePresence(slot, true);
    this.setPresent(slot, false);
    for (let index = 0; index < this.objectWidth; index++) this.objects[slot * this.objectWidth + index] = 0;
  }

  /** Points `row` at a slot, or returns nothing if the slot has no row. */
  read(slot: number, row: StampedRow): StampedRow | undefined {
    if (!this.has(slot)) return undefined;
    row.numbers = this.numbers;
    row.numbersAt = slot * this.width;
    row.objects = this.objects;
    row.objectsAt = slot * this.objectWidth;
    row.added = this.added[slot];
    row.changed = this.changed[slot];
    return row;
  }

  /**
   * From now on `watcher` collects every slot whose row arrives, is written or is removed, by a rewind too. It starts
   * with all that are present. It is complete after `flush`.
   */
  watch(watcher = new SlotSet()): SlotSet {
    this.flush();
    return this.enlist(watcher, this.watchers);
  }

  /** The same for rows that arrive, are restored or are removed, but not for writes. It needs no `flush`. */
  watchPresence(watcher = new SlotSet()): SlotSet {
    return this.enlist(watcher, this.presenceWatchers);
  }

  flush(): void {
    const { announced } = this;
    if (this.cursors.length > 0) this.announceVisits();
    if (announced.isEmpty) return;
    for (const watcher of this.watchers) watcher.addAll(announced);
    announced.clear();
    // A row that was written in this run, and now has been reported, must be announced again by its next write.
    this.clock.gate = NEVER;
  }

  /** The periodic scan: no stamp is left old enough to wrap round and look new. */
  clampStamps(): void {
    const { clock, added, changed } = this;
    const slots = this.present.listInto(new SlotList());
    for (const slot of slots.items.subarray(0, slots.length)) {
      if (clock.age(added[slot]) < MAX_CHANGE_AGE && clock.age(changed[slot]) < MAX_CHANGE_AGE) continue;
      this.journal?.save(slot);
      added[slot] = clock.clamp(added[slot]);
      changed[slot] = clock.clamp(changed[slot]);
    }
  }

  get isWatched(): boolean {
    return this.watchers.length !== 0;
  }

  /** For the journal, which changes rows without journalling them again. */
  setPresent(slot: number, isPresent: boolean): void {
    if (isPresent) this.present.add(slot);
    else this.present.delete(slot);
    this.size += isPresent ? 1 : -1;
    for (const watcher of this.watchers) watcher.add(slot);
    for (const watcher of this.presenceWatchers) watcher.add(slot);
  }

  announce(slot: number): void {
    this.announced.addReserved(slot);
  }

  announceRange(cursor: WritingCursor): void {
    const { $rangeStart, $rangeEnd } = cursor;
    if ($rangeEnd > $rangeStart) this.announced.addRange($rangeStart, $rangeEnd - $rangeStart);
    cursor.$rangeStart = $rangeEnd;
  }

  private announceVisits(): void {
    for (const cursor of this.cursors) {
      const { $slot } = cursor;
      this.announceRange(cursor);
      if (this.has($slot) && this.changed[$slot] === this.clock.now) this.announce($slot);
    }
  }

  private enlist(watcher: SlotSet, among: SlotSet[]): SlotSet {
    among.push(watcher);
    watcher.addAll(this.present);
    return watcher;
  }

  private copyIn(slot: number, row: Row): void {
    const { width, objectWidth } = this;
    for (let index = 0; index < width; index++) this.numbers[slot * width + index] = row.numbers[row.numbersAt + index];
    for (let index = 0; index < objectWidth; index++) {
      this.objects[slot * objectWidth + index] = row.objects[row.objectsAt + index];
    }
  }

  private reserve(slot: number): void {
    if (slot < this.changed.length) return;
    this.layout.isUsed = true;
    this.added = grown(this.added, slot + 1);
    this.changed = grown(this.changed, slot + 1);
    this.announced.reserve(this.changed.length);
    this.numbers = resized(this.numbers, this.changed.length * this.width);
    // Filled in order, since an engine turns an array with gaps into a dictionary.
    while (this.objects.length < this.changed.length * this.objectWidth) this.objects.push(0);
  }
}
