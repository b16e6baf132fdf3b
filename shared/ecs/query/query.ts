import { checkFunction } from '../../schema/options.ts';
import type { Entity } from '../../schema/types.ts';
import { handleAt } from '../handles/accessors.ts';
import { ALIVE, isGiven, NO_SLOT } from '../storage/entities.ts';
import type { SlotList } from '../storage/slots.ts';
import type { Store } from '../storage/store.ts';
import type { Table } from '../storage/table.ts';
import type { Shape } from '../types/terms.ts';
import { Blocks } from './column-blocks.ts';
import { ColumnLoop, type RunVisitor } from './column-loop.ts';
import type { Visitor } from './loop-code.ts';
import { SystemLoop, visitPortably } from './loops.ts';
import { Matcher } from './matcher.ts';
import { SpawnCursor } from './spawn-cursor.ts';

/** A query in one world. `Query` in terms.ts is its public face. */
export class BoundQuery {
  readonly matcher: Matcher;
  private readonly store: Store;
  private readonly shape: Shape;
  private readonly tables: readonly Table[];
  private readonly loop: SystemLoop | undefined;
  private blocks: Blocks | undefined = undefined;
  private depth = 0;
  private readonly place = { $slot: 0 };

  constructor(store: Store, shape: Shape, isInSystem: boolean) {
    this.store = store;
    this.shape = shape;
    this.tables = shape.fetches.map(({ layout }) => store.table(layout));
    this.matcher = new Matcher(store, shape, isInSystem);
    this.loop = isInSystem ? new SystemLoop(store, shape, this.tables) : undefined;
  }

  /** The slot that its outermost `each` is visiting. */
  get visitedSlot(): number {
    return this.loop ? this.loop.visitedSlot : this.place.$slot;
  }

  each(visit: Visitor): void {
    const { store, depth } = this;
    for (let term = 0; term < this.tables.length; term++) this.tables[term].checkAccess(this.shape.fetches[term].isMut);
    const matches = this.matches();
    store.locks++;
    const outerLoops = store.loops.length;
    if (this.depth++ === 0) store.loops.push(this);
    try {
      if (this.loop) this.loop.run(matches, visit, depth);
      else
        visitPortably(this.shape, this.tables, matches, store.entities.ids, visit, depth ? { $slot: 0 } : this.place);
    } finally {
      while (store.loops.length > outerLoops) store.loops.pop();
      this.depth--;
      store.locks--;
    }
  }

  columns(visit: RunVisitor): void {
    const { store } = this;
    checkFunction('The argument of columns', visit);
    const loop = ColumnLoop.of(this.shape);
    const matches = this.matches();
    this.blocks ??= new Blocks();
    const blocks = this.blocks.among(matches, this.matcher.version);
    store.locks++;
    this.depth++;
    try {
      loop.run(this.tables, matches, blocks, store.entities.ids, visit);
    } finally {
      this.depth--;
      store.locks--;
    }
  }

  pairs(visit: (first: unknown[], second: unknown[]) => void): void {
    const all = [...this];
    for (let first = 0; first < all.length; first++) {
      for (let second = first + 1; second < all.length; second++) visit(all[first], all[second]);
    }
  }

  get(entity: Entity | null | undefined): unknown[] | undefined {
    const slot = isGiven(entity) ? this.store.slotOf(entity) : NO_SLOT;
    return this.matcher.fits(slot) ? this.matchAt(slot) : undefined;
  }

  single(): unknown[] | undefined {
    const { items, length } = this.matches();
    if (length <= 1) return length === 1 ? this.matchAt(items[0]) : undefined;
    const names = this.shape.fetches.map(({ layout }) => layout.name).join(', ');
    throw new Error(`Expected one entity for query(${names}), but ${length} match. Narrow the query, or use each.`);
  }

  count(): number {
    return this.matches().length;
  }

  entities(): Entity[] {
    return this.matches()
      .toArray()
      .map((slot) => this.store.idOf(slot));
  }

  /** Slower than `each`, but its handles can be kept, and the loop can be left early. */
  [Symbol.iterator](): Iterator<unknown[]> {
    const slots = this.matches().toArray();
    const matches = slots.map((slot) => this.matchAt(slot));
    return this.store.locks > 0 ? walk(this.store.loops, slots, matches) : matches.values();
  }

  private matches(): SlotList {
    return this.matcher.matches(this.depth > 0);
  }

  private matchAt(slot: number): unknown[] {
    const match = this.tables.map((table, term): unknown => {
      if (table.layout === ALIVE) return new SpawnCursor(table, slot).toObject();
      return table.has(slot) ? handleAt(table, slot, this.shape.fetches[term].isMut) : undefined;
    });
    match.push(this.store.idOf(slot));
    return match;
  }
}

/** Gives the matches one by one, and counts as a running loop meanwhile. */
function* walk(loops: Store['loops'], slots: readonly number[], matches: readonly unknown[][]): Generator<unknown[]> {
  const loop = { visitedSlot: NO_SLOT };
  loops.push(loop);
  try {
    for (const [at, match] of matches.entries()) {
      loop.visitedSlot = slots[at];
      yield match;
    }
  } finally {
    if (loops.includes(loop)) loops.splice(loops.indexOf(loop), 1);
  }
}
