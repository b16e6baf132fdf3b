import { type Stored, show } from '../../schema/spec.ts';
import { toStored } from '../../schema/stored.ts';
import type { Entity, Fields, Plain, Schema } from '../../schema/types.ts';
import type { Layout, Row } from '../storage/layout.ts';
import type { Ref } from './handles.ts';

/** Any component, where it is only named. */
export interface ComponentType<F extends Fields = Fields> extends Schema<F> {
  /** Tells it from the other kinds of definition. */
  readonly kind: 'component';
  /** @internal */
  readonly layout: Layout;
}

/** A component with values, ready to be inserted. */
export interface ComponentValue {
  /** Tells it from the other kinds of definition. */
  readonly kind: 'value';
  /** @internal */
  readonly layout: Layout;
  /** @internal */
  readonly row: Row;
}

/** What `spawn` and `insert` take. A bare component stands for its default values. */
export type Insertable = ComponentValue | ComponentType;

/** A function returns the clone's values, or nothing to leave the component out. */
export type CloneHandler<F extends Fields = Fields> =
  'default' | 'ignore' | ((source: Ref<Schema<F>>, clone: Entity) => Partial<Plain<F>> | undefined);

/** What `cloneWith` returns, for the `handlers` of a clone. */
export interface CloneRule {
  /** Tells it from the other kinds of definition. */
  readonly kind: 'clone rule';
  /** @internal */
  readonly layout: Layout;
  /** @internal */
  readonly handler: CloneHandler;
}

/** Data that a world has exactly one of. */
export interface Resource<F extends Fields = Fields> extends Schema<F> {
  /** Tells it from the other kinds of definition. */
  readonly kind: 'resource';
  /** @internal */
  readonly layout: Layout;
}

export function toValue(layout: Layout, values: unknown): ComponentValue {
  return { kind: 'value', layout, row: layout.toRow(toStored(layout.spec, values, layout.name) as Stored[]) };
}

export function asValue(item: Insertable): ComponentValue {
  if (item?.kind === 'value') return item;
  const layout = layoutOf(item);
  return { kind: 'value', layout, row: layout.toRow() };
}

export function layoutOf(schema: ComponentType | Resource, kind: 'component' | 'resource' = 'component'): Layout {
  if (schema?.kind === kind) return schema.layout;
  const got = schema?.kind && schema.name ? `the ${schema.kind} ${schema.name}` : show(schema);
  throw new TypeError(`Expected a ${kind}, made with ${kind}(), but got ${got}.`);
}
