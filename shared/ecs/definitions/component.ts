import { checkChoice, checkFlags, checkFunction, checkKeys } from '../../schema/options.ts';
import { checkName, isBlended, maker, type Spec, show } from '../../schema/spec.ts';
import type { Entity, Fields, Plain, Schema } from '../../schema/types.ts';
import { RESERVED_NAMES } from '../handles/handle.ts';
import { Layout, type Lifecycle, type Sync, type Traits } from '../storage/layout.ts';
import {
  asValue,
  type CloneHandler,
  type CloneRule,
  type ComponentType,
  type ComponentValue,
  type Insertable,
  type Resource,
  toValue,
} from '../types/components.ts';
import type { Mut } from '../types/handles.ts';
import type { DeferredWorld } from '../types/world.ts';
import { withRequired } from './required.ts';

export const MAX_FIELDS = 256;

/** Runs as a component comes or goes, with write access to its value. */
export type Hook<F extends Fields = Fields> = (value: Mut<Schema<F>>, entity: Entity, world: DeferredWorld) => void;

/** A kind of data that entities can have. Call it to make a value. */
export interface Component<F extends Fields = Fields> extends ComponentType<F> {
  /** Makes a value to spawn or insert. A field that is left out has its default. */
  (values?: Partial<Plain<F>>): ComponentValue;
  /** Runs when an entity that lacked the component gets it. */
  onAdd(hook: Hook<F>): this;
  /** Runs on every insert, after `onAdd`. */
  onInsert(hook: Hook<F>): this;
  /** Runs before the component is removed or its entity despawned. */
  onRemove(hook: Hook<F>): this;
  /** A handler for one call of `clone`, in place of the component's own. */
  cloneWith(handler: CloneHandler<F>): CloneRule;
}

/** The last argument of `component`. */
export interface ComponentOptions<F extends Fields> {
  /** Who has it: `all` who see the entity (the default), its `owner`, only the `server`, or only a `client`'s view. */
  sync?: Sync;
  /** The view blends its fixed, float, angle, vector and quat fields between ticks. */
  interpolate?: boolean;
  /** Lets predicted systems ask `isChanged` and the like. An `Added` or `Changed` filter turns this on by itself. */
  sendChangeTicks?: boolean;
  /** What a clone gets: a copy (the default), nothing, or what a function returns. */
  clone?: CloneHandler<F>;
  /** Components that come with it, unless the entity has them or is given them too. A value is the default to use. */
  requires?: readonly Insertable[];
}

export const COMPONENT_OPTIONS = ['sync', 'interpolate', 'sendChangeTicks', 'clone', 'requires'];

function define(what: string, name: string, fields: Fields, traits: Partial<Traits>): Layout {
  checkName(what, name);
  return checkedLayout(name, fields, traits);
}

const hasContinuousPart = (spec: Spec): boolean =>
  spec.kind === 'struct' && spec.specs.some((part) => isBlended(part) || hasContinuousPart(part));

/** The layout of fields that a user chose. */
export function checkedLayout(name: string, fields: Fields, traits: Partial<Traits>): Layout {
  const layout = new Layout(name, fields, traits);
  const { names, specs } = layout.spec;
  if (layout.scalars.length + layout.objects.length > MAX_FIELDS)
    throw new RangeError(`${name} has over ${MAX_FIELDS} fields, counting each part of a vector. Split it in two.`);
  const reserved = names.find((fieldName) => RESERVED_NAMES.has(fieldName));
  if (reserved) throw new TypeError(`${name}.${reserved} would hide the method of that name. Rename the field.`);
  const nested = traits.interpolate ? specs.findIndex(hasContinuousPart) : -1;
  if (nested !== -1) {
    throw new TypeError(
      `${name}.${names[nested]} is a struct, whose fields are not interpolated. Make them fields of ${name} itself, or move it to another component.`,
    );
  }
  if (traits.interpolate && !specs.some(isBlended)) {
    throw new TypeError(
      `${name} has nothing to interpolate. Give it a fixed, float or angle field, a vector of those or a quat, or drop the option.`,
    );
  }
  return layout;
}

function checkCloneHandler(name: string, handler: unknown): CloneHandler {
  if (typeof handler === 'function') return handler as CloneHandler;
  return checkChoice(`The clone handler of ${name}, if not a function,`, handler as 'default', ['default', 'ignore']);
}

/** A direct default comes before an inherited one, and so counts. None can require itself, as each is defined first. */
function checkRequired({ name, traits }: Layout, items: readonly Insertable[]): readonly ComponentValue[] {
  if (!Array.isArray(items))
    throw new TypeError(`Component ${name}: requires must be an array, but is ${show(items)}.`);
  const values = items.map(asValue);
  for (const [at, { layout }] of values.entries()) {
    if (values.findIndex((other) => other.layout === layout) !== at)
      throw new TypeError(`${name} requires ${layout.name} twice. List it once.`);
    if (traits.sync === 'client' || layout.traits.sync === 'client' || layout.traits.isObserver)
      throw new TypeError(
        `${name} cannot require ${layout.name}: that is not for observers or client-only components.`,
      );
  }
  return withRequired(values);
}

/** Defines a component. One with no fields is a tag. */
export function component<F extends Fields = Record<never, never>>(
  name: string,
  fields: F = {} as F,
  options: ComponentOptions<NoInfer<F>> = {},
): Component<F> {
  checkKeys(`Component ${name}`, options, COMPONENT_OPTIONS);
  checkFlags(`Component ${name}`, options, ['interpolate', 'sendChangeTicks']);
  const { sync = 'all', interpolate = false, sendChangeTicks = false, clone = 'default' } = options;
  checkChoice(`The sync of ${name}`, sync, ['all', 'owner', 'server', 'client']);
  const layout = define('a component', name, fields, { sync, interpolate, sendChangeTicks });
  layout.cloneHandler = checkCloneHandler(name, clone);
  layout.required = checkRequired(layout, options.requires ?? []);

  const make = maker(name, (values) => toValue(layout, values));
  const setter = (when: Lifecycle, method: string) => (hook: Hook) => {
    checkFunction(`The ${method} hook of ${name}`, hook);
    if (layout.hooks[when]) throw new Error(`${name} already has an ${method} hook. Use an observer for a second one.`);
    if (layout.isUsed) throw new Error(`${name} is already in use. Call ${method} where the component is defined.`);
    if (sync === 'client')
      throw new Error(`${name} is client-only, and the view runs no hooks. Use view.appeared and view.gone.`);
    layout.hooks[when] = hook;
    return make;
  };
  return Object.assign(make, {
    kind: 'component',
    fields,
    layout,
    onAdd: setter('add', 'onAdd'),
    onInsert: setter('insert', 'onInsert'),
    onRemove: setter('remove', 'onRemove'),
    cloneWith: (handler: unknown) => ({ kind: 'clone rule', layout, handler: checkCloneHandler(name, handler) }),
  }) as unknown as Component<F>;
}

/** Defines a resource. It starts with the defaults of its fields. */
export function resource<F extends Fields>(
  name: string,
  fields: F,
  options: {
    /** Who has it: `all` clients (the default), or only the `server`. */
    sync?: 'all' | 'server';
  } = {},
): Resource<F> {
  checkKeys(`Resource ${name}`, options, ['sync']);
  const sync = checkChoice(`The sync of ${name}`, options.sync ?? 'all', ['all', 'server']);
  return { kind: 'resource', name, fields, layout: define('a resource', name, fields, { isResource: true, sync }) };
}
