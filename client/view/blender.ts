import { ENTRY_HEAD, type Journal } from '../../shared/ecs/storage/journal.ts';
import type { Layout } from '../../shared/ecs/storage/layout.ts';
import { UNWRITTEN } from '../../shared/ecs/storage/past.ts';
import type { SlotList } from '../../shared/ecs/storage/slots.ts';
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

  constructor(layout: Layout) {
    this.layout = layout;
    this.turns = Float64Array.from(layout.scalars, ({ spec }) =>
      spec.kind === 'angle' ? spec.max - spec.min + 1 : isContinuous(spec) ? 0 : DISCRETE,
    );
  }

  /**
   * `slots` are the view's, and `out` is laid out like the view's table. Those that have no row at that time are left
   * as they are in `out`, and listed in `absent`.
   */
  blend({ items, length }: SlotList, sample: Sample, out: Float64Array, absent: SlotList): void {
    const { turns } = this;
    const { quats } = this.layout;
    const { fraction, timeline } = sample;
    const { fromView } = timeline;
    const table = timeline.store.table(this.layout);
    const { width, numbers } = table;
    const { cells, size } = table.journal as Journal;
    const [fromEntries, toEntries] = [sample.from.firstEntries(table), sample.to.firstEntries(table)];
    const isBaseTo = sample.baseTick === sample.toTick;
    absent.clear();
    for (let at = 0; at < length; at++) {
      const slot = fromView.get(items[at]);
      const outAt = items[at] * width;
      let start = fromEntries.of(slot);
      let end = toEntries.of(slot);
      const hasFrom = start === UNWRITTEN ? table.has(slot) : cells[start * size] >= 0;
      const hasTo = end === UNWRITTEN ? table.has(slot) : cells[end * size] >= 0;
      if (!(isBaseTo ? hasTo : hasFrom)) {
        absent.push(items[at]);
        continue;
      }
      // A row that comes or goes between the two ticks stands still.
      if (!hasFrom) start = end;
      if (!hasTo) end = start;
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
      for (let quat = 0; quat < quats.length; quat++) {
        const { spec, index } = quats[quat];
        blendQuat(spec, from, fromAt + index, to, toAt + index, fraction, out, outAt + index);
      }
    }
  }
}
