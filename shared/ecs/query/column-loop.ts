// `Query.columns`. A run's values are copied out of the tables and back, and the callback never holds a table's own
// memory. That costs time, and is what keeps a stray write from changing the world with no stamp, history or check.
import { checkSync } from '../../schema/options.ts';
import { show } from '../../schema/spec.ts';
import type { Entity } from '../../schema/types.ts';
import { ALIVE } from '../storage/entities.ts';
import type { SlotList } from '../storage/slots.ts';
import type { Table } from '../storage/table.ts';
import type { Shape } from '../types/terms.ts';
import { type Fault, RUN_LENGTH, TermArrays } from './column-arrays.ts';
import { type Copier, compileCopier } from './column-code.ts';

export type RunVisitor = (...run: unknown[]) => unknown;

const loops = new WeakMap<Shape, ColumnLoop>();

/** The arrays and code of one query. All worlds share them, since nothing in them outlasts a run. */
export class ColumnLoop {
  private readonly terms: readonly TermArrays[];
  private readonly copier: Copier | undefined;
  /** By the length of a run: what the callback gets for each term. */
  private readonly presented = new Map<number, readonly object[]>();
  private readonly hasQuats: boolean;
  private isRunning = false;

  static of(shape: Shape): ColumnLoop {
    if (!loops.has(shape)) loops.set(shape, new ColumnLoop(shape));
    return loops.get(shape) as ColumnLoop;
  }

  private constructor({ fetches }: Shape) {
    for (const [at, { layout, isOptional }] of fetches.entries()) {
      if (isOptional || layout === ALIVE)
        throw new TypeError('columns has no array for optional() or SpawnDetails. Use each, or a query for each case.');
      if (fetches.findIndex((other) => other.layout === layout) !== at)
        throw new TypeError(`columns cannot give ${layout.name} twice. Name it once.`);
    }
    this.terms = fetches.map(({ layout, isMut }) => new TermArrays(layout, isMut));
    this.hasQuats = fetches.some(({ layout }) => layout.quats.length > 0);
    this.copier = compileCopier(this.terms, this.present(RUN_LENGTH));
  }

  run(
    tables: readonly Table[],
    { items, length }: SlotList,
    blocks: readonly boolean[],
    ids: Float64Array,
    visit: RunVisitor,
  ): void {
    const { terms, copier } = this;
    if (this.isRunning) throw new Error('columns cannot run inside itself. Give the inner loop a query of its own.');
    for (const [term, table] of tables.entries()) {
      table.checkAccess(terms[term].isMut);
      if (table.cursors.length > 0)
        throw new Error(
          `columns cannot take ${table.layout.name} inside a loop that writes it. Call it before or after.`,
        );
    }
    let start = 0;
    let count = 0;
    const entityAt = (row: number): Entity => {
      if (Number.isInteger(row) && row >= 0 && row < count) return ids[items[start + row]] as Entity;
      throw new RangeError(`This run has ${count} entities, so there is none at ${show(row)}.`);
    };
    this.isRunning = true;
    try {
      for (; start < length; start += count) {
        count = Math.min(RUN_LENGTH, length - start);
        const isBlock = blocks[start / RUN_LENGTH];
        this.fill(tables, items, start, count, isBlock);
        this.lendTo(visit, tables, count, entityAt);
        for (let term = 0; term < terms.length; term++) {
          if (!terms[term].isMut) continue;
          if (isBlock) tables[term].touchRange(items[start], count);
          else for (let at = start; at < start + count; at++) tables[term].touch(items[at]);
        }
        const isDone = isBlock ? copier?.emptyBlock(tables, items[start]) : copier?.empty(tables, items, start, count);
        if (!isDone || this.hasQuats) this.emptyPlainly(tables, items, start, count, !isDone, entityAt);
      }
    } finally {
      this.isRunning = false;
      count = 0;
    }
  }

  private present(count: number): readonly object[] {
    let columns = this.presented.get(count);
    if (!columns) {
      columns = this.terms.map((term) => term.present(count));
      this.presented.set(count, columns);
    }
    return columns;
  }

  private fill(tables: readonly Table[], slots: Int32Array, start: number, count: number, isBlock: boolean): void {
    const { terms, copier } = this;
    if (isBlock) copier?.fillBlock(tables, slots[start]);
    else copier?.fill(tables, slots, start, count);
    if (copier && !this.hasQuats) return;
    for (let term = 0; term < terms.length; term++) {
      if (!copier) terms[term].fillLanes(tables[term].numbers, slots, start, count);
      terms[term].fillQuats(tables[term].numbers, slots, start, count);
    }
  }

  private lendTo(visit: RunVisitor, tables: readonly Table[], count: number, entityAt: unknown): void {
    const { terms, copier } = this;
    for (let term = 0; term < terms.length; term++) tables[term].lend(terms[term].isMut, 1);
    try {
      const isFull = copier !== undefined && count === RUN_LENGTH;
      checkSync(
        'The callback of columns',
        isFull ? copier.visitFull(visit, entityAt) : visit(...this.present(count), count, entityAt),
      );
    } finally {
      for (let term = 0; term < terms.length; term++) tables[term].lend(terms[term].isMut, -1);
    }
  }

  private emptyPlainly(
    tables: readonly Table[],
    slots: Int32Array,
    start: number,
    count: number,
    withLanes: boolean,
    entityAt: (row: number) => Entity,
  ): void {
    for (let at = 0; at < this.terms.length; at++) {
      const term = this.terms[at];
      const { numbers } = tables[at];
      const fault =
        (withLanes ? term.emptyLanes(numbers, slots, start, count) : undefined) ??
        term.emptyQuats(numbers, slots, start, count);
      if (fault) refuse(term, fault, entityAt(fault.row));
    }
  }
}

function refuse({ layout, isMut }: TermArrays, { name }: Fault, entity: Entity): never {
  throw new TypeError(
    isMut
      ? `${layout.name}.${name} of entity ${entity} cannot be what columns left in it: NaN, an infinite angle or a zero rotation.`
      : `${layout.name}.${name} is read-only here, but was written for entity ${entity}. Ask for mut(${layout.name}).`,
  );
}
