import type { Stored } from './spec.ts';

/** Node's name for the method that says what `console.log` shows. */
export const INSPECT = Symbol.for('nodejs.util.inspect.custom');

/** Where a list, map, struct or timer is kept. */
export interface Place {
  readonly path: string;
  readonly clock: { readonly tick: number };
  get(): Stored;
  set(value: Stored): void;
}
