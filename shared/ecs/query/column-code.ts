// `TermArrays.fillLanes` and `emptyLanes` again as generated code, with one loop for all the terms of a query.

import { decoding, scopeFor } from '../handles/scalar-code.ts';
import { generate } from '../storage/codegen.ts';
import { type Lane, RUN_LENGTH, SAMPLE_STEP, type TermArrays } from './column-arrays.ts';

type Tables = readonly { readonly numbers: Int32Array | Float64Array }[];

/** A block is a full run whose slots follow one another from `first`, which makes for much shorter code. */
export interface Copier {
  fill(tables: Tables, slots: Int32Array, start: number, count: number): void;
  fillBlock(tables: Tables, first: number): void;
  /** Calls `visit` with the arrays of a full run, which the optimiser then takes for constants. */
  visitFull(visit: unknown, entityAt: unknown): unknown;
  /** Returns false at the first sign of a fault, and leaves it to the plain code to say whether it is one. */
  empty(tables: Tables, slots: Int32Array, start: number, count: number): boolean;
  emptyBlock(tables: Tables, first: number): boolean;
}

/** Rows in one turn of a block's loop. It divides the length of a run. */
const UNROLLED = 4;

/** One number of one row, as code: its place in the callback's array, and in the table. */
interface Item {
  readonly spec: Lane['spec'];
  readonly key: string;
  readonly value: string;
  readonly cell: string;
}

/** Up to this whole scale, `reciprocalParts` gives the very result of a division. */
const MAX_SPLIT_SCALE = 1 << 16;

/**
 * `1 / scale` as a sum of two, so that `code * high + code * low` is `code / scale` with no division. The first has
 * 21 bits, so its product with a 32-bit code is exact, and the sum is within 2⁻⁷² of the quotient before it is rounded.
 * No quotient of such whole numbers is that near to the middle between two doubles.
 */
export function reciprocalParts(scale: number): [high: number, low: number] | undefined {
  if (!Number.isInteger(scale) || scale > MAX_SPLIT_SCALE || (scale & (scale - 1)) === 0) return undefined;
  const unit = 0x10_0000 * (1 << (32 - Math.clz32(scale)));
  const high = Math.floor(unit / scale) / unit;
  return [high, (1 - high * scale) / scale];
}

function decoded({ spec, key, cell }: Item): string {
  const parts = spec.kind === 'fixed' ? reciprocalParts(spec.scale as number) : undefined;
  return parts ? `(code = ${cell}) * ${parts[0]} + code * ${parts[1]}` : decoding(spec, key, cell);
}

const filling = (items: Item[]) => items.map((item) => `${item.value} = ${decoded(item)};`).join('\n');

const checking = (items: Item[]) =>
  items.map((item) => `if (${item.value} !== ${decoded(item)}) return false;`).join('\n');

const isFloat = ({ spec }: Item) => spec.kind === 'float64' || spec.kind === 'float32';

/** NaN makes any sum NaN, so one test serves for all. */
function storingFloats(items: Item[]): string {
  if (items.length === 0) return '';
  const coding = ({ spec, value }: Item, at: number) =>
    `const float${at} = ${spec.kind === 'float32' ? 'fround' : ''}(${value}) + 0;`;
  return `${items.map(coding).join('\n')}
    const sum = ${items.map((_, at) => `float${at}`).join(' + ')};
    if (sum !== sum) return false;
    ${items.map(({ cell }, at) => `${cell} = float${at};`).join('\n')}`;
}

/** All that must be clamped, wrapped or refused is a call. */
const storingRounded = ({ spec, key, value, cell }: Item) => `{
  const value = ${value};
  if (value >= least${key} && value <= most${key}) ${cell} = floor(value * ${spec.scale} + 0.5);
  else if ((code = encode${key}(value)) === code) ${cell} = code;
  else return false;
}`;

const storing = (items: Item[]) =>
  storingFloats(items.filter(isFloat)) +
  items
    .filter((item) => !isFloat(item))
    .map(storingRounded)
    .join('\n');

/** Nothing where generated code is forbidden. `full` is what the callback gets for a full run. */
export function compileCopier(terms: readonly TermArrays[], full: readonly object[]): Copier | undefined {
  const scope: Record<string, unknown> = {};
  for (const [term, { lanes }] of terms.entries()) {
    scope[`columns${term}`] = full[term];
    for (const { spec, index, values } of lanes)
      Object.assign(scope, scopeFor(spec, `${term}_${index}`), { [`values${term}_${index}`]: values });
  }
  /** The numbers of `rows` rows from `row` and `slot` on: those of all terms, or of those that are `mut` or not. */
  const items = (rows: number, wanted?: boolean): Item[] =>
    terms.flatMap(({ lanes, layout: { scalars }, isMut }, term) =>
      Array.from({ length: (wanted ?? isMut) === isMut ? rows : 0 }).flatMap((_, ahead) =>
        lanes.map(({ spec, index }) => ({
          spec,
          key: `${term}_${index}`,
          value: `values${term}_${index}[row + ${ahead}]`,
          cell: `numbers${term}[(slot * ${scalars.length} + ${ahead * scalars.length + index}) | 0]`,
        })),
      ),
    );
  const opening = `let code; ${terms.map((_, term) => `const numbers${term} = tables[${term}].numbers;`).join(' ')}`;
  // The masks tell the optimiser that no index overflows.
  const overRun = (step: string, body: string) =>
    body &&
    `for (let row = 0; row < count; row = (row + ${step}) | 0) {
      const slot = slots[(start + row) | 0] & 0xffffff; ${body}
    }`;
  const overBlock = (step: number, body: string) =>
    body && `for (let row = 0; row < ${RUN_LENGTH}; row += ${step}) { const slot = (first & 0xffffff) + row; ${body} }`;
  return generate(
    scope,
    `return {
      fill(tables, slots, start, count) { ${opening} ${overRun('1', filling(items(1)))} },
      fillBlock(tables, first) { ${opening} ${overBlock(UNROLLED, filling(items(UNROLLED)))} },
      visitFull: (visit, entityAt) => visit(${full.map((_, term) => `columns${term},`).join(' ')} ${RUN_LENGTH}, entityAt),
      empty(tables, slots, start, count) {
        ${opening}
        ${overRun(`(count < ${RUN_LENGTH} ? 1 : ${SAMPLE_STEP})`, checking(items(1, false)))}
        ${overRun('1', storing(items(1, true)))}
        return true;
      },
      emptyBlock(tables, first) {
        ${opening}
        ${overBlock(SAMPLE_STEP, checking(items(1, false)))}
        ${overBlock(UNROLLED, storing(items(UNROLLED, true)))}
        return true;
      },
    };`,
  );
}
