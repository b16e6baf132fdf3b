// The words of a query, and the types that they give its callback.
import { show } from '../../schema/spec.ts';
import type { Entity, Schema } from '../../schema/types.ts';
import type { ChangeTick } from '../storage/clock.ts';
import { ALIVE } from '../storage/entities.ts';
import type { Layout } from '../storage/layout.ts';
import type { Columns } from './columns.ts';
import { type ComponentType, layoutOf, type Resource } from './components.ts';
import type { Mut, Ref } from './handles.ts';
import type { Misuse } from './misuse.ts';
import type { EventType } from './signals.ts';

/** What `mut` returns. */
export interface MutTerm<S = ComponentType> {
  /** Tells it from the other kinds of definition. */
  readonly kind: 'mut';
  /** What may be written. */
  readonly of: S;
}

/** What `optional` returns. */
export interface OptionalTerm<T = ComponentType | MutTerm> {
  /** Tells it from the other kinds of definition. */
  readonly kind: 'optional';
  /** The term that an entity need not match. */
  readonly of: T;
}

export type Test =
  | { readonly test: 'with' | 'without' | 'added' | 'changed'; readonly layout: Layout }
  | { readonly test: 'or'; readonly branches: readonly Test[] };

/** Narrows a query without adding to its callback's arguments. */
export interface Filter {
  /** Tells it from the other kinds of definition. */
  readonly kind: 'filter';
  /** @internal */
  readonly test: Test;
}

/** The term that gives each entity's `SpawnDetails`. */
type SpawnDetailsTerm = { readonly kind: 'spawn details' };

/** When and by what an entity was spawned. */
export interface SpawnDetails {
  /** Whether that was since this system last ran. */
  readonly isSpawned: boolean;
  /** The change tick of the spawn. */
  readonly spawnedAt: ChangeTick;
  /** The system's name; none if it came from outside the schedule or, on a client, from a server-only system. */
  readonly spawnedBy: string | undefined;
}

/** The terms that write nothing. */
type Reading = ComponentType | OptionalTerm<ComponentType> | Filter | SpawnDetailsTerm;
/** Common mistakes in a query, each typed so that the compiler's message says what to do. */
type NoTerm =
  | Misuse<'resource', 'a resource is a parameter of the system, or use world.resource'>
  | Misuse<'value', 'a query takes the component itself, not called'>
  | Misuse<'param', 'this is a parameter of the system, and cannot be inside a query'>;

/** A term of a query on a world that is read-only. */
export type ReadTerm = Reading | NoTerm | (MutTerm & Misuse<'mut', 'this world is read-only, so leave out mut'>);
/** A term of a query: a component, `mut`, `optional` or a filter. */
export type Term = Reading | MutTerm | OptionalTerm | NoTerm;

/** What one term gives for each entity. */
type Item<T> = T extends SpawnDetailsTerm
  ? SpawnDetails
  : T extends OptionalTerm<infer Inner>
    ? Item<Inner> | undefined
    : T extends MutTerm<infer S extends Schema>
      ? Mut<S>
      : T extends Schema
        ? Ref<T>
        : never;

/** What a list of terms gives for each entity. Filters give nothing. */
export type Items<T extends readonly unknown[]> = T extends readonly [infer Head, ...infer Rest]
  ? Head extends Filter
    ? Items<Rest>
    : [Item<Head>, ...Items<Rest>]
  : [];

/** A handle for each term that is not a filter, then the entity. */
export type Match<T extends readonly unknown[]> = [...Items<T>, entity: Entity];

/** The columns that a list of terms gives. Filters give none. */
type ColumnItems<T extends readonly unknown[]> = T extends readonly [infer Head, ...infer Rest]
  ? Head extends Filter
    ? ColumnItems<Rest>
    : [ColumnItem<Head>, ...ColumnItems<Rest>]
  : [];

/** The columns that one term gives. */
type ColumnItem<T> =
  T extends MutTerm<infer S extends Schema>
    ? Columns<S['fields'], Float64Array>
    : T extends Schema
      ? Columns<T['fields'], Readonly<Float64Array>>
      : 'columns has no array for optional() or SpawnDetails';

/** The entities that fit some terms, always in the order in which they were spawned. */
export interface Query<T extends readonly unknown[]> extends Iterable<Match<T>> {
  /** The fast way through. The handles move on after each call, so do not keep them. */
  each(visit: (...match: Match<T>) => void): void;
  /**
   * For hot systems: the matches in runs, with an array of `count` values for each number. When a call returns, the
   * arrays of `mut` terms are rounded and stored, and all their entities count as changed. Do not keep the arrays.
   */
  columns(visit: (...run: [...ColumnItems<T>, count: number, entityAt: (index: number) => Entity]) => void): void;
  /** Each unordered pair, once. */
  pairs(visit: (first: Match<T>, second: Match<T>) => void): void;
  /** One entity's match, if it fits. */
  get(entity: Entity | null | undefined): Match<T> | undefined;
  /** The only match, or nothing if there is none. More than one is an error. */
  single(): Match<T> | undefined;
  /** How many entities match. */
  count(): number;
  /** The entities that match, in spawn order. */
  entities(): Entity[];
}

/** Asks for write access: to a component in a query, or to a resource or the events of a system. */
export const mut = <S extends ComponentType | Resource | EventType>(of: S): MutTerm<S> => ({ kind: 'mut', of });

/** A term that does not narrow the query, and is undefined where the entity lacks the component. */
export const optional = <T extends ComponentType | MutTerm>(of: T): OptionalTerm<T> => ({ kind: 'optional', of });

const filter = (test: Test): Filter => ({ kind: 'filter', test });

/** Entities that have the component. */
export const With = (type: ComponentType): Filter => filter({ test: 'with', layout: layoutOf(type) });
/** Entities that lack the component. */
export const Without = (type: ComponentType): Filter => filter({ test: 'without', layout: layoutOf(type) });
/** Entities that got the component since this system last ran. It costs as much as there are such entities. */
export const Added = (type: ComponentType): Filter => filter({ test: 'added', layout: layoutOf(type) });
/** Entities whose component was added or written since this system last ran. It costs as much as there were writes. */
export const Changed = (type: ComponentType): Filter => filter({ test: 'changed', layout: layoutOf(type) });
/** Entities spawned since this system last ran. */
export const Spawned: Filter = filter({ test: 'added', layout: ALIVE });
/** A term that tells when, and by which system, each entity was spawned. */
export const SpawnDetails: SpawnDetailsTerm = { kind: 'spawn details' };

/** Entities that pass any of the filters. */
export function Or(...filters: [Filter, ...Filter[]]): Filter {
  if (filters.length === 0 || filters.some((branch) => branch?.kind !== 'filter')) {
    throw new TypeError('Or takes one or more filters, as in Or(With(A), Changed(B)).');
  }
  return filter({ test: 'or', branches: filters.map((branch) => branch.test) });
}

export interface Fetch {
  /** ALIVE for spawn details. */
  readonly layout: Layout;
  readonly isMut: boolean;
  readonly isOptional: boolean;
}

/** Terms in the form that a query runs on. */
export interface Shape {
  readonly fetches: readonly Fetch[];
  readonly tests: readonly Test[];
  /** Whether it matches disabled entities without naming `Disabled`. */
  readonly includesDisabled?: boolean;
}

export function toShape(terms: readonly Term[]): Shape {
  const fetches: Fetch[] = [];
  const tests: Test[] = [];
  for (const term of terms) {
    if (term?.kind === 'filter') {
      tests.push(term.test);
    } else if (term?.kind === 'spawn details') {
      fetches.push({ layout: ALIVE, isMut: false, isOptional: false });
    } else if (term?.kind === 'param') {
      throw new TypeError('query() makes a parameter of a system. Elsewhere give its terms, as in each(A, B, visit).');
    } else if (term?.kind === undefined || term.kind === 'value') {
      throw new TypeError(`A query takes components, mut(), optional() and filters, but got ${show(term)}.`);
    } else {
      const inner = (term.kind === 'optional' ? term.of : term) as ComponentType | MutTerm;
      const layout = layoutOf(inner?.kind === 'mut' ? inner.of : inner);
      fetches.push({ layout, isMut: inner.kind === 'mut', isOptional: term !== inner });
    }
  }
  return { fetches, tests };
}

type Leaf = Exclude<Test, { test: 'or' }>;

export const leavesOf = (test: Test): Leaf[] => (test.test === 'or' ? test.branches.flatMap(leavesOf) : [test]);
export const isChangeTest = ({ test }: Leaf): boolean => test === 'added' || test === 'changed';

/** Equal for equal terms. */
export function keyOf({ fetches, tests }: Shape): string {
  const testKey = (test: Test): string =>
    test.test === 'or' ? `(${test.branches.map(testKey)})` : test.test + test.layout.serial;
  return `${fetches.map(({ layout, isMut, isOptional }) => `${layout.serial}${isMut ? 'm' : ''}${isOptional ? '?' : ''}`)};${tests.map(testKey)}`;
}
