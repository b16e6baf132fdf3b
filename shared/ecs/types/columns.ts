import type { Vec2 } from '../../math/vector.ts';
import type { Fields, PlainOf } from '../../schema/types.ts';

/** Whether a field is stored as numbers, and so can be read as a column. */
type HasColumn<T extends Fields[string]> = T extends { isLeaf: true }
  ? PlainOf<T> extends number | Vec2
    ? true
    : false
  : false;

/** One component over a run of entities: an array for each number field, and for each part of a vector or rotation. */
export type Columns<F extends Fields, Numbers> = {
  readonly [K in keyof F as HasColumn<F[K]> extends true ? K : never]: PlainOf<F[K]> extends number
    ? Numbers
    : { readonly [Part in keyof PlainOf<F[K]>]: Numbers };
};
