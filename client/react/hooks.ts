import { useEffect, useMemo, useRef, useSyncExternalStore } from 'react';
import type { ComponentType, Resource } from '../../shared/ecs/types/components.ts';
import type { EffectType, MessageType } from '../../shared/ecs/types/signals.ts';
import type { Filter, OptionalTerm } from '../../shared/ecs/types/terms.ts';
import type { Entity, Fields, Plain, Schema } from '../../shared/schema/types.ts';
import type { Occurrence } from '../prediction/effects.ts';
import type { ConnectedClient } from '../types.ts';
import type { View } from '../view/view-world.ts';
import { useClientOf, useLatest, useStore } from './provider.ts';
import { share } from './share.ts';
import type { ConnectionStatus } from './store.ts';

/** What a hook can query: a component, an optional one, or a filter. */
type QueryTerm = ComponentType | OptionalTerm<ComponentType> | Filter;

/** A plain copy of what one term matches. */
type Value<T> =
  T extends OptionalTerm<infer Inner> ? Value<Inner> | undefined : T extends Schema ? Plain<T['fields']> : never;

/** The values of each term that is not a filter, then the entity. */
type Row<T extends readonly unknown[]> = T extends readonly [infer Head, ...infer Rest]
  ? Head extends Filter
    ? Row<Rest>
    : [Value<Head>, ...Row<Rest>]
  : [entity: Entity];

const NO_ROWS: readonly never[] = Object.freeze([]);
const byEntity = (row: readonly unknown[]): [unknown, unknown] => [row.at(-1), row];

/** The provider's client, once it has connected. It stays after it has closed, with its last view. */
export const useClient = <I extends Fields = Fields>(): ConnectedClient<I> | undefined =>
  useClientOf(useStore()) as ConnectedClient<I> | undefined;

/** The state of the provider's connection. */
export function useConnection(): ConnectionStatus {
  const store = useStore();
  return useSyncExternalStore(
    store.subscribe,
    () => store.status,
    () => store.firstStatus,
  );
}

/**
 * Anything that is worked out from the view, or undefined while there is no client. `read` is called in each frame, and
 * the component renders again only if its result is not deeply equal to the last. Parts that are equal keep their identity.
 */
export function useView<T>(read: (view: View, client: ConnectedClient) => T): T | undefined {
  const store = useStore();
  const last = useRef<unknown>(undefined);
  // React asks more than once for each change, and must get the very same value.
  let version = -1;
  let value: unknown;
  const current = () => {
    if (version !== store.version) {
      const { client } = store;
      last.current = value = client && share(last.current, read(client.view, client));
      version = store.version;
    }
    return value as T | undefined;
  };
  return useSyncExternalStore(store.subscribe, current, () => undefined);
}

/**
 * The entities that fit some terms, in spawn order, each as its values and then its id. With filters alone, such as
 * `With(Score)`, the component renders again only when one comes or goes.
 */
export function useQuery<const T extends readonly QueryTerm[]>(...terms: T): readonly Row<T>[] {
  // By entity, so that a row keeps its identity when one before it goes.
  const rows = useView((view) => new Map(Array.from(view.query<readonly QueryTerm[]>(...terms), byEntity)));
  return useMemo(() => (rows ? [...rows.values()] : NO_ROWS), [rows]) as readonly Row<T>[];
}

/** An entity's component, or undefined if it has none. With `select`, only a change in what that gives causes a render. */
export function useComponent<F extends Fields, T = Plain<F>>(
  entity: Entity | null | undefined,
  type: ComponentType<F>,
  select?: (values: Plain<F>) => T,
): T | undefined {
  return useView((view) => {
    const values = view.get(entity, type)?.toObject();
    return (values && select ? select(values) : values) as T | undefined;
  });
}

/** A resource, or undefined while there is no client. With `select`, only a change in what that gives causes a render. */
export function useResource<F extends Fields, T = Plain<F>>(
  type: Resource<F>,
  select?: (values: Plain<F>) => T,
): T | undefined {
  return useView((view) => {
    const values = view.resource(type).toObject();
    return (select ? select(values) : values) as T;
  });
}

/** Calls `handler` with each message of a type, while the component is mounted. It causes no render. */
export function useMessage<F extends Fields>(
  type: MessageType<F>,
  handler: (message: Plain<F>, tick: number) => void,
): void {
  const [client, latest] = [useClient(), useLatest(handler)];
  useEffect(() => client?.onMessage(type, (...args) => latest.current(...args)), [client, type, latest]);
}

/** Calls `handler` with each of the game's effects of a type, while the component is mounted. It causes no render. */
export function useGameEffect<F extends Fields>(
  type: EffectType<F>,
  handler: (effect: Plain<F>, occurrence: Occurrence) => void,
): void {
  const [client, latest] = [useClient(), useLatest(handler)];
  useEffect(() => client?.onEffect(type, (...args) => latest.current(...args)), [client, type, latest]);
}

/** Calls `draw` after each `client.update`, for a canvas or anything else that changes in every frame. It causes no render. */
export function useFrame(draw: (view: View, client: ConnectedClient) => void): void {
  const [client, latest] = [useClient(), useLatest(draw)];
  useEffect(() => client?.onUpdate?.(() => latest.current(client.view, client)), [client, latest]);
}
