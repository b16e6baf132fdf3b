import type { Entity } from '../schema/types.ts';
import { handleAt, handlesOf } from './accessors.ts';
import type { ChangeTick } from './clock.ts';
import { generate } from './codegen.ts';
import { ALIVE, isGiven, NO_SLOT } from './entities.ts';
import { ANY_ENTITY, stamped } from './handle.ts';
import { Matcher } from './matcher.ts';
import type { SlotList } from './slots.ts';
import type { Store } from './store.ts';
import type { Table } from './table.ts';
import type { Fetch, Shape, SpawnDetails } from './terms.ts';

type Visitor = (...match: unknown[]) => void;
type Cursor = { $slot: number; $at?: number };
type Loop = (slots: Int32Array, count: number, ids: Float64Array, tables: readonly Table[], visit: Visitor) => void;

export class SpawnCursor implements SpawnDetails {
  $slot: number;
  private readonly $table: Table;

  constructor(table: Table, slot: number) {
    this.$table = stamped(table);
    this.$slot = slot;
  }

  get isSpawned(): boolean {
    return this.$table.clock.isNewer(this.$table.added[this.$slot]);
  }

  get spawnedAt(): ChangeTick {
    return this.$table.clock.clamp(this.$table.added[this.$slot]) as ChangeTick;
  }

  get spawnedBy(): string | undefined {
    return this.$table.clock.systemNames[this.$table.numbers[this.$slot]] ?? undefined;
  }

  /** A copy that does not move on with the loop. */
  toObject(): SpawnDetails {
    return { isSpawned: this.isSpawned, spawnedAt: this.spawnedAt, spawnedBy: this.spawnedBy };
  }
}

function cursorClass({ layout, isMut }: Fetch): new (table: Table, slot: number, entity: number) => Cursor {
  if (layout === ALIVE) return SpawnCursor;
  return isMut ? handlesOf(layout).mutCursor : handlesOf(layout).readCursor;
}

function portableLoop({ fetches }: Shape): Loop {
  return (slots, count, ids, tables, visit) => {
    const cursors = fetches.map((fetch, term) => new (cursorClass(fetch))(tables[term], 0, ANY_ENTITY));
    const match: unknown[] = [];
    for (let index = 0; index < count; index++) {
      const slot = slots[index];
      // A loop over a client's view may have removed a row that it has yet to come to.
      let isWhole = true;
      for (let term = 0; term < cursors.length; term++) {
        cursors[term].$slot = slot;
        cursors[term].$at = slot * tables[term].width;
        match[term] = tables[term].has(slot) ? cursors[term] : undefined;
        if (match[term] === undefined && !fetches[term].isOptional) isWhole = false;
      }
      match[cursors.length] = ids[slot];
      if (isWhole) visit(...match);
    }
  };
}

const generatedLoops = new WeakMap<Shape, Loop>();

/**
 * A loop of its own for each query of a system. It only ever calls one callback with one set of cursors, so the
 * optimiser inlines both, and all worlds share the result. Cursors are made for each call, so loops can nest.
 */
function generatedLoop(shape: Shape): Loop {
  const { fetches } = shape;
  const each = (line: (term: number, fetch: Fetch) => string) =>
    fetches.map((fetch, term) => line(term, fetch)).join(' ');
  const loop =
    generatedLoops.get(shape) ??
    generate<Loop>(
      Object.fromEntries(fetches.map((fetch, term) => [`Cursor${term}`, cursorClass(fetch)])),
      `return function each(slots, count, ids, tables, visit) {
        ${each((term) => `const table${term} = tables[${term}], cursor${term} = new Cursor${term}(table${term}, 0, ${ANY_ENTITY});`)}
        for (let index = 0; index < count; index++) {
          const slot = slots[index];
          ${each((term, { layout }) => `cursor${term}.$slot = slot; cursor${term}.$at = slot * ${layout.scalars.length};`)}
          visit(${each((term, { isOptional }) => (isOptional ? `table${term}.has(slot) ? cursor${term} : undefined,` : `cursor${term},`))} ids[slot]);
        }
      };`,
    ) ??
    portableLoop(shape);
  generatedLoops.set(shape, loop);
  return loop;
}

/** A query in one world. `Query` in terms.ts is its public face. */
export class BoundQuery {
  readonly matcher: Matcher;
  private readonly store: Store;
  private readonly fetches: readonly Fetch[];
  private readonly tables: readonly Table[];
  private readonly loop: Loop;
  private depth = 0;

  constructor(store: Store, shape: Shape, isInSystem: boolean) {
    this.store = store;
    this.fetches = shape.fetches;
    this.tables = shape.fetches.map(({ layout }) => store.table(layout));
    this.matcher = new Matcher(store, shape, isInSystem);
    this.loop = isInSystem ? generatedLoop(shape) : portableLoop(shape);
  }

  each(visit: Visitor): void {
    const { store } = this;
    const { items, length } = this.matches();
    store.locks++;
    this.depth++;
    try {
      this.loop(items, length, store.entities.ids, this.tables, visit);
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
    const names = this.fetches.map(({ layout }) => layout.name).join(', ');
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
    return this.matches()
      .toArray()
      .map((slot) => this.matchAt(slot))
      .values();
  }

  private matches(): SlotList {
    return this.matcher.matches(this.depth > 0);
  }

  private matchAt(slot: number): unknown[] {
    const match = this.tables.map((table, term): unknown => {
      if (table.layout === ALIVE) return new SpawnCursor(table, slot).toObject();
      return table.has(slot) ? handleAt(table, slot, this.fetches[term].isMut) : undefined;
    });
    match.push(this.store.idOf(slot));
    return match;
  }
}
