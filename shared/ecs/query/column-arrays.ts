// The arrays that `columns` hands out, and the plain way to fill and empty them.
import { isNumber, isVector, type ScalarSpec, type VectorSpec } from '../../schema/spec.ts';
import type { Column, Layout } from '../storage/layout.ts';

/** The most entities in a run. Their arrays stay in the processor's nearest cache, and longer runs measure slower. */
export const RUN_LENGTH = 128;

/** A write to a term without `mut` cannot reach the world, so in a full run a sample is enough to tell of it. */
export const SAMPLE_STEP = 31;

type Numbers = Int32Array | Float64Array;

/** An array that holds one number of each row. */
export interface Lane {
  readonly values: Float64Array;
  /** Its place among a row's numbers. */
  readonly index: number;
  readonly spec: ScalarSpec;
  readonly name: string;
}

/** A rotation's four arrays, which are packed into its four codes together. */
interface QuatLanes extends Column<VectorSpec> {
  readonly arrays: Readonly<Record<'x' | 'y' | 'z' | 'w', Float64Array>>;
}

/** What was wrong with the arrays after a visit. */
export interface Fault {
  readonly row: number;
  readonly name: string;
}

const newArray = () => new Float64Array(RUN_LENGTH);

/** The arrays of one term. They hold values, not codes, and are never the world's own memory. */
export class TermArrays {
  readonly layout: Layout;
  readonly isMut: boolean;
  readonly lanes: readonly Lane[];
  private readonly quats: readonly QuatLanes[];

  constructor(layout: Layout, isMut: boolean) {
    const isOfQuat = (at: number) => layout.quats.some(({ index }) => at >= index && at < index + 4);
    this.layout = layout;
    this.isMut = isMut;
    this.lanes = layout.scalars
      .filter(({ spec, index }) => isNumber(spec) && !isOfQuat(index))
      .map(({ name, spec, index }) => ({ name, spec, index, values: newArray() }));
    this.quats = layout.quats.map((column) => ({
      ...column,
      arrays: { x: newArray(), y: newArray(), z: newArray(), w: newArray() },
    }));
    if (this.lanes.length + this.quats.length > 0) return;
    throw new TypeError(`${layout.name} has no numbers for columns to give. Put With(${layout.name}) in its place.`);
  }

  /** What the callback gets for a run of `count` entities. */
  present(count: number): object {
    const cut = (values: Float64Array) => (count === RUN_LENGTH ? values : values.subarray(0, count));
    const cutEach = (arrays: [string, Float64Array][]) =>
      Object.freeze(Object.fromEntries(arrays.map(([part, values]) => [part, cut(values)])));
    const valuesAt = (at: number) => this.lanes.find(({ index }) => index === at)?.values as Float64Array;
    const columns = this.layout.columns.flatMap(({ name, spec, index }): [string, object][] => {
      const quat = this.quats.find((each) => each.name === name);
      if (quat) return [[name, cutEach(Object.entries(quat.arrays))]];
      if (isVector(spec)) return [[name, cutEach(spec.names.map((part, at) => [part, valuesAt(index + at)]))]];
      return isNumber(spec) ? [[name, cut(valuesAt(index))]] : [];
    });
    return Object.freeze(Object.fromEntries(columns));
  }

  fillLanes(numbers: Numbers, slots: Int32Array, start: number, count: number): void {
    const width = this.layout.scalars.length;
    for (const { values, index, spec } of this.lanes) {
      for (let row = 0; row < count; row++)
        values[row] = spec.decode(numbers[slots[start + row] * width + index]) as number;
    }
  }

  fillQuats(numbers: Numbers, slots: Int32Array, start: number, count: number): void {
    const width = this.layout.scalars.length;
    for (const { arrays, index, spec } of this.quats) {
      for (let row = 0; row < count; row++) {
        const rotation = spec.decode(numbers, slots[start + row] * width + index) as Record<string, number>;
        ({ x: arrays.x[row], y: arrays.y[row], z: arrays.z[row], w: arrays.w[row] } = rotation);
      }
    }
  }

  /** Stores the values if the term is `mut`, up to the first that is refused. Otherwise it looks for one that was written. */
  emptyLanes(numbers: Numbers, slots: Int32Array, start: number, count: number): Fault | undefined {
    const width = this.layout.scalars.length;
    for (let row = 0; row < count; row += this.stepFor(count)) {
      for (const { values, index, spec, name } of this.lanes) {
        const cell = slots[start + row] * width + index;
        const code = spec.encode(values[row]);
        if (this.isMut ? Number.isNaN(code) : values[row] !== spec.decode(numbers[cell])) return { row, name };
        if (this.isMut) numbers[cell] = code;
      }
    }
    return undefined;
  }

  emptyQuats(numbers: Numbers, slots: Int32Array, start: number, count: number): Fault | undefined {
    const width = this.layout.scalars.length;
    for (const { arrays, index, spec, name } of this.quats) {
      for (let row = 0; row < count; row += this.stepFor(count)) {
        const cell = slots[start + row] * width + index;
        const { x, y, z, w } = spec.decode(numbers, cell) as Record<string, number>;
        const now = { x: arrays.x[row], y: arrays.y[row], z: arrays.z[row], w: arrays.w[row] };
        if (now.x === x && now.y === y && now.z === z && now.w === w) continue;
        const codes = this.isMut ? spec.encode(now) : undefined;
        if (!codes) return { row, name };
        numbers.set(codes, cell);
      }
    }
    return undefined;
  }

  private stepFor(count: number): number {
    return this.isMut || count < RUN_LENGTH ? 1 : SAMPLE_STEP;
  }
}
