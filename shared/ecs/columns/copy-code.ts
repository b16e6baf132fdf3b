// `TermArrays.fillLanes` and `emptyLanes` again as generated code, with one loop for all the terms of a query.
import { generate } from '../codegen.ts';
import { decoding, encoding, scopeFor } from '../scalar-code.ts';
import { type Lane, RUN_LENGTH, SAMPLE_STEP, type TermArrays } from './arrays.ts';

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

const filling = (items: Item[]) =>
  items.map(({ spec, key, value, cell }) => `${value} = ${decoding(spec, key, cell)};`).join('\n');

const checking = (items: Item[]) =>
  items.map(({ spec, key, value, cell }) => `if (${value} !== ${decoding(spec, key, cell)}) return false;`).join('\n');

/** A refused value has the code NaN, so one test of their sum serves for all. */
function storing(items: Item[]): string {
  if (items.length === 0) return '';
  const coding = ({ spec, key, value }: Item, at: number) => {
    const code =
      spec.kind === 'float64' || spec.kind === 'float32'
        ? `${spec.kind === 'float32' ? 'fround' : ''}(value${at}) + 0`
        : encoding(spec, key, `value${at}`);
    return `const value${at} = ${value}, code${at} = ${code};`;
  };
  return `${items.map(coding).join('\n')}
    const sum = ${items.map((_, at) => `code${at}`).join(' + ')};
    if (sum !== sum) return false;
    ${items.map(({ cell }, at) => `${cell} = code${at};`).join('\n')}`;
}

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
  const opening = terms.map((_, term) => `const numbers${term} = tables[${term}].numbers;`).join(' ');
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
