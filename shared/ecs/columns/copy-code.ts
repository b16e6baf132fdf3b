// `TermArrays.fillLanes` and `emptyLanes` again as generated code, with one loop for all the terms of a query.
import { generate } from '../codegen.ts';
import { decoding, encoding, scopeFor } from '../scalar-code.ts';
import { RUN_LENGTH, type TermArrays } from './arrays.ts';

type Tables = readonly { readonly numbers: Int32Array | Float64Array }[];

export interface Copier {
  /** Returns whether the slots follow one another. */
  fill(tables: Tables, slots: Int32Array, start: number, count: number): boolean;
  /** Calls `visit` with the arrays of a full run, which the optimiser then takes for constants. */
  visitFull(visit: unknown, entityAt: unknown): unknown;
  /** Returns false at the first fault, and leaves it to the plain code to say what that is. */
  empty(tables: Tables, slots: Int32Array, start: number, count: number): boolean;
}

/** Nothing where generated code is forbidden. `full` is what the callback gets for a full run. */
export function compileCopier(terms: readonly TermArrays[], full: readonly object[]): Copier | undefined {
  const scope: Record<string, unknown> = {};
  const lanes = terms.flatMap(({ lanes: own, layout, isMut }, term) =>
    own.map(({ values, index, spec }) => {
      const key = `${term}_${index}`;
      Object.assign(scope, scopeFor(spec, key), { [`values${key}`]: values });
      const cell = `numbers${term}[(slot * ${layout.scalars.length} + ${index}) | 0]`;
      return { spec, key, cell, isMut };
    }),
  );
  for (const [term, columns] of full.entries()) scope[`columns${term}`] = columns;
  const written = lanes.filter(({ isMut }) => isMut);
  const read = lanes.filter(({ isMut }) => !isMut);
  const opening = terms.map((_, term) => `const numbers${term} = tables[${term}].numbers;`).join(' ');
  const eachRow = (step: string, parts: string[]) =>
    parts.length === 0
      ? ''
      : `for (let row = 0; row < count; row = (row + ${step}) | 0) {
          const slot = slots[(start + row) | 0] & 0xffffff;
          ${parts.join('\n')}
        }`;
  const step = terms.find(({ isMut }) => !isMut)?.stepFor(RUN_LENGTH);
  return generate(
    scope,
    `return {
      fill(tables, slots, start, count) {
        ${opening}
        const first = slots[start];
        let gaps = 0;
        ${eachRow('1', [
          'gaps |= slot ^ (first + row);',
          ...lanes.map(({ spec, key, cell }) => `values${key}[row] = ${decoding(spec, key, cell)};`),
        ])}
        return gaps === 0;
      },
      visitFull: (visit, entityAt) => visit(${full.map((_, term) => `columns${term},`).join(' ')} ${RUN_LENGTH}, entityAt),
      empty(tables, slots, start, count) {
        ${opening}
        ${eachRow(
          `(count < ${RUN_LENGTH} ? 1 : ${step})`,
          read.map(({ spec, key, cell }) => `if (values${key}[row] !== ${decoding(spec, key, cell)}) return false;`),
        )}
        ${eachRow(
          '1',
          written.map(
            ({ spec, key, cell }) => `{
              const value = values${key}[row], code = ${encoding(spec, key)};
              if (code !== code) return false;
              ${cell} = code;
            }`,
          ),
        )}
        return true;
      },
    };`,
  );
}
