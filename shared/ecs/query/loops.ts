// The loops behind `each`.
import { handlesOf } from '../handles/accessors.ts';
import { ANY_ENTITY } from '../handles/handle.ts';
import { ALIVE, NO_SLOT } from '../storage/entities.ts';
import type { Journal } from '../storage/journal.ts';
import type { SlotList } from '../storage/slots.ts';
import type { Store } from '../storage/store.ts';
import type { Table, WritingCursor } from '../storage/table.ts';
import type { Shape } from '../types/terms.ts';
import { type Cursor, compileOwn, compileShared, type Stretch, type Visitor } from './loop-code.ts';
import { SpawnCursor } from './spawn-cursor.ts';

type CursorClass = new (table: Table, slot: number, entity: number) => Cursor;

/** Matches for one call of a loop. A function that runs long is optimised in mid-loop, which gives worse code. */
const STRETCH = 128;
/** A query gets a loop of its own once it has had this many matches so many times, with no array replaced meanwhile. */
export const OWN_LOOP = { matches: 256, calls: 16 };

/**
 * For loops outside systems, where rows may come and go meanwhile, and for pages that forbid generated code. It keeps
 * `place` on the slot that it is visiting.
 */
export function visitPortably(
  { fetches }: Shape,
  tables: readonly Table[],
  { items, length }: SlotList,
  ids: Float64Array,
  visit: Visitor,
  place: Cursor,
): void {
  const cursors = fetches.map(({ layout, isMut }, term): Cursor => {
    const Class: CursorClass = layout === ALIVE ? SpawnCursor : handlesOf(layout)[isMut ? 'mut' : 'read'];
    return new Class(tables[term], 0, ANY_ENTITY);
  });
  if (cursors.length === 1 && !fetches[0].isOptional) {
    const [cursor] = cursors;
    const { present } = tables[0];
    for (let index = 0; index < length; index++) {
      const slot = items[index];
      if (!present.has(slot)) continue;
      place.$slot = cursor.$slot = slot;
      cursor.$entity = ids[slot];
      visit(cursor, ids[slot]);
    }
    return;
  }
  const match: unknown[] = [];
  for (let index = 0; index < length; index++) {
    const slot = items[index];
    // A loop over a client's view may have removed a row that it has yet to come to.
    let isWhole = true;
    for (let term = 0; term < cursors.length; term++) {
      cursors[term].$slot = slot;
      cursors[term].$entity = ids[slot];
      match[term] = tables[term].has(slot) ? cursors[term] : undefined;
      if (match[term] === undefined && !fetches[term].isOptional) isWhole = false;
    }
    if (!isWhole) continue;
    place.$slot = slot;
    // A call with a spread costs more than all the rest of a turn.
    if (cursors.length === 2) visit(match[0], match[1], ids[slot]);
    else if (cursors.length === 3) visit(match[0], match[1], match[2], ids[slot]);
    else visit(...match, ids[slot]);
  }
}

const NO_WRITERS: readonly WritingCursor[] = [];
const isWriting = (cursor: Cursor): cursor is WritingCursor => '$rangeEnd' in cursor;

/** For worlds without a history, and for those with one. */
const sharedLoops = [new WeakMap<Shape, Stretch | undefined>(), new WeakMap<Shape, Stretch | undefined>()];

function sharedLoop(shape: Shape, isJournalled: boolean): Stretch | undefined {
  const loops = sharedLoops[+isJournalled];
  if (!loops.has(shape)) loops.set(shape, compileShared(shape.fetches, isJournalled));
  return loops.get(shape);
}

/**
 * Generated code for one query of a system. It only ever calls one callback with one kind of cursors, so the optimiser
 * inlines them all. Worlds share one loop, but a long query gets its own, in which the cursors and their arrays are
 * constants: the optimiser then knows their addresses and lengths, which halves the work.
 */
export class SystemLoop {
  private readonly store: Store;
  private readonly shape: Shape;
  private readonly tables: readonly Table[];
  private shared: Stretch | undefined = undefined;
  private own: Stretch | undefined = undefined;
  /** By depth of nesting. No array is replaced while a system runs, so they can hold on to their tables' own. */
  private readonly cursors: Cursor[][] = [];
  /** A world's arrays are only ever replaced by longer ones, so the sum of their lengths tells whether any has been. */
  private capacity = -1;
  private journal: Journal | undefined = undefined;
  private slots: Int32Array | undefined = undefined;
  private longCalls = 0;
  private readonly place: Cursor = { $slot: 0 };

  constructor(store: Store, shape: Shape, tables: readonly Table[]) {
    this.store = store;
    this.shape = shape;
    this.tables = tables;
  }

  /** The slot that its outermost run is visiting. */
  get visitedSlot(): number {
    return (this.shared === undefined ? this.place : this.cursors[0][0]).$slot;
  }

  run(matches: SlotList, visit: Visitor, depth: number): void {
    const { items, length } = matches;
    if (length === 0) return;
    const { ids } = this.store.entities;
    this.refresh(ids);
    if (this.shared === undefined)
      return visitPortably(this.shape, this.tables, matches, ids, visit, depth === 0 ? this.place : { $slot: 0 });
    this.cursors[depth] ??= this.makeCursors();
    const cursors = this.cursors[depth];
    const isLong = length >= OWN_LOOP.matches;
    const loop = (isLong && depth === 0 && this.ownLoop(items, ids)) || this.shared;
    // Entities that were spawned together have slots in a row, and a range is quicker to announce than each of them.
    const writers = isLong ? cursors.filter(isWriting) : NO_WRITERS;
    for (const cursor of writers) cursor.$rangeStart = cursor.$rangeEnd = items[0];
    try {
      for (let start = 0; start < length; start += STRETCH)
        loop(start, Math.min(length, start + STRETCH), visit, items, ids, cursors);
    } finally {
      for (const cursor of writers) {
        cursor.$table.announceRange(cursor);
        cursor.$rangeStart = cursor.$rangeEnd = NO_SLOT;
      }
    }
  }

  private refresh(ids: Float64Array): void {
    const { journal } = this.store.alive;
    let capacity = ids.length;
    for (const table of this.tables) capacity += table.changed.length;
    if (capacity === this.capacity && journal === this.journal) return;
    this.capacity = capacity;
    this.journal = journal;
    this.shared = sharedLoop(this.shape, journal !== undefined);
    this.cursors.length = 0;
    this.slots = this.own = undefined;
  }

  private makeCursors(): Cursor[] {
    if (this.shape.fetches.length === 0) return [this.place];
    return this.shape.fetches.map(({ layout, isMut }, term) => {
      const Class: CursorClass = layout === ALIVE ? SpawnCursor : handlesOf(layout)[isMut ? 'mutCursor' : 'readCursor'];
      return new Class(this.tables[term], 0, ANY_ENTITY);
    });
  }

  private ownLoop(slots: Int32Array, ids: Float64Array): Stretch | undefined {
    if (slots !== this.slots) {
      this.slots = slots;
      this.own = undefined;
      this.longCalls = 0;
    }
    if (this.own === undefined && ++this.longCalls > OWN_LOOP.calls)
      this.own = compileOwn(this.shape.fetches, this.journal !== undefined, slots, ids, this.cursors[0]);
    return this.own;
  }
}
