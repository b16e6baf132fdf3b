import { ENTRY_HEAD, type Journal } from '../../shared/ecs/journal.ts';
import type { Layout } from '../../shared/ecs/layout.ts';
import { FirstEntries, UNWRITTEN } from '../../shared/ecs/past.ts';
import type { Table } from '../../shared/ecs/table.ts';
import { isContinuous } from '../../shared/schema/spec.ts';
import { blendQuat } from '../../shared/schema/vectors/arcs.ts';
import type { Sample } from './timeline.ts';

/** In `turns`, for a number that is not blended. */
export const DISCRETE = -1;

/** The way from one code to another: the short way round, if `turn` codes make a circle. */
export const shortest = (step: number, turn: number): number =>
  turn === 0 ? step : step - turn * Math.round(step / turn);

/** Works out an interpolated component's numbers at a time between ticks. They are not rounded. */
export class Blender {
  /** For each number of a row: the codes in a circle if it is an angle, 0 for any other that is blended, or DISCRETE. */
  readonly turns: Float64Array;
  private readonly layout: Layout;
  private table!: Table;
  private from = new FirstEntries();
  private to = this.from;
  private fraction = 0.5;
  private isBaseTo = false;

  constructor(layout: Layout) {
    this.layout = layout;
    this.turns = Float64Array.from(layout.scalars, ({ spec }) =>
      spec.kind === 'angle' ? spec.max - spec.min + 1 : isContinuous(spec) ? 0 : DISCRETE,
    );
  }

  /** Sets the time that `blend` works at. */
  at(sample: Sample): this {
    this.table = sample.timeline.store.table(this.layout);
    this.from = sample.from.firstEntries(this.table);
    this.to = sample.to.firstEntries(this.table);
    this.fraction = sample.fraction;
    this.isBaseTo = sample.baseTick === sample.toTick;
    return this;
  }

  /** `slot` is in the sample's world. Returns false, and writes nothing, if it has no row at that time. */
  blend(slot: number, out: Float64Array, outAt: number): boolean {
    const { table, turns, fraction, isBaseTo } = this;
    const { width, numbers } = table;
    const { cells, size } = table.journal as Journal;
    const fromEntry = this.from.of(slot);
    const toEntry = this.to.of(slot);
    const hasFrom = fromEntry === UNWRITTEN ? table.has(slot) : cells[fromEntry * size] >= 0;
    const hasTo = toEntry === UNWRITTEN ? table.has(slot) : cells[toEntry * size] >= 0;
    if (!(isBaseTo ? hasTo : hasFrom)) return false;

    // A row that comes or goes between the two ticks stands still.
    const start = hasFrom ? fromEntry : toEntry;
    const end = hasTo ? toEntry : fromEntry;
    const from = start === UNWRITTEN ? numbers : cells;
    const to = end === UNWRITTEN ? numbers : cells;
    const fromAt = start === UNWRITTEN ? slot * width : start * size + ENTRY_HEAD;
    const toAt = end === UNWRITTEN ? slot * width : end * size + ENTRY_HEAD;
    for (let index = 0; index < width; index++) {
      const first = from[fromAt + index];
      const last = to[toAt + index];
      const turn = turns[index];
      const step = last - first;
      // The second test is false for an infinity, to or from which there is no way.
      const isBlended = turn !== DISCRETE && step - step === 0;
      out[outAt + index] = isBlended ? first + shortest(step, turn) * fraction : isBaseTo ? last : first;
    }
    const { quats } = this.layout;
    for (let at = 0; at < quats.length; at++) {
      const { spec, index } = quats[at];
      blendQuat(spec, from, fromAt + index, to, toAt + index, fraction, out, outAt + index);
    }
    return true;
  }
}
