// A scalar's `decode` and `encode`, spelled out for generated code. `key` tells apart the names that they need in scope.
import type { ScalarSpec } from '../../schema/spec.ts';

/** All that the code for one scalar needs in scope. `encode` is called for what is not spelled out. */
export const scopeFor = (spec: ScalarSpec, key: string | number, encode = spec.encode) => ({
  floor: Math.floor,
  fround: Math.fround,
  [`least${key}`]: spec.min / (spec.scale ?? 1),
  [`most${key}`]: spec.max / (spec.scale ?? 1),
  [`decode${key}`]: spec.decode,
  [`encode${key}`]: encode,
});

/** The value of `code`. */
export function decoding({ kind, scale }: ScalarSpec, key: string | number, code: string): string {
  if (scale === 1 || kind === 'float32' || kind === 'float64') return code;
  return scale === undefined ? `decode${key}(${code})` : `${code} / ${scale}`;
}

/** The code of a variable, for a number within range. All that must be clamped, wrapped or refused is a call, which
 * is also given the handle. */
export function encoding({ kind, scale }: ScalarSpec, key: string | number, value = 'value'): string {
  const slowly = `encode${key}(${value}, this)`;
  const isNumber = `typeof ${value} === 'number'`;
  if (kind === 'float32' || kind === 'float64')
    return `${isNumber} && ${value} === ${value} ? ${kind === 'float32' ? `fround(${value})` : value} + 0 : ${slowly}`;
  if (scale === undefined) return slowly;
  return `${isNumber} && ${value} >= least${key} && ${value} <= most${key} ? floor(${value} * ${scale} + 0.5) : ${slowly}`;
}
