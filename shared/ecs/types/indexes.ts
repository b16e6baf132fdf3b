import type { Entity, Fields, Schema } from '../../schema/types.ts';
import type { Layout } from '../storage/layout.ts';
import type { Ref } from './handles.ts';

/** How an index keeps its structure in step with a component. */
export interface IndexMethods<T, F extends Fields> {
  /** Makes the empty structure. */
  create(): T;
  /** The entity has got the component, or its value may have changed. */
  set(target: T, entity: Entity, value: Ref<Schema<F>>): void;
  /** The entity no longer has the component. */
  delete(target: T, entity: Entity): void;
}

/** A structure outside the world that is kept in step with one component. */
export interface Index<T> {
  /** Tells it from the other kinds of definition. */
  readonly kind: 'index';
  /** @internal */
  readonly layout: Layout;
  /** @internal */
  readonly methods: IndexMethods<T, Fields>;
  /** Only carries the type. */
  readonly type?: T;
}
