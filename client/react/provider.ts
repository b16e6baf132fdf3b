import {
  createContext,
  createElement,
  type ReactElement,
  type ReactNode,
  useContext,
  useEffect,
  useInsertionEffect,
  useRef,
  useState,
  useSyncExternalStore,
} from 'react';
import type { Client, ConnectedClient } from '../types.ts';
import { ClientStore, type Connect } from './store.ts';

/** Give it `connect` or `client`. */
export interface RetickProviderProps {
  /**
   * Joins a room, as in `(options) => connect(game, 'ws', { ...options, input })`. It is called once the provider has
   * mounted, and the seat is given up when it unmounts. To join anew with other options, change the provider's `key`.
   */
  connect?: Connect;
  /** A client that the page has made itself, and will end itself. While it is null, the state is `connecting`. */
  client?: Client | null;
  /** Whether the provider calls `client.update` in each frame. The default is true with `connect`, and else false. */
  autoUpdate?: boolean;
  /** The components that may use the hooks. */
  children?: ReactNode;
}

const StoreContext = createContext<ClientStore | undefined>(undefined);

export function useStore(): ClientStore {
  const store = useContext(StoreContext);
  if (!store) throw new Error("Retick's hooks need a <RetickProvider> above the component that calls them.");
  return store;
}

export const useClientOf = (store: ClientStore): ConnectedClient | undefined =>
  useSyncExternalStore(
    store.subscribe,
    () => store.client,
    () => undefined,
  );

/** Holds what the last committed render gave, so that a new function at each render restarts no effect. */
export function useLatest<T>(value: T): { readonly current: T } {
  const latest = useRef(value);
  useInsertionEffect(() => {
    latest.current = value;
  });
  return latest;
}

/** Gives the components inside it a client. On a server it renders them as `connecting`, and connects to nothing. */
export function RetickProvider(props: RetickProviderProps): ReactElement {
  const { connect, client: given, autoUpdate = connect !== undefined, children } = props;
  const isOwner = connect !== undefined;
  if (isOwner ? typeof connect !== 'function' || given !== undefined : !('client' in props))
    throw new TypeError('<RetickProvider> takes either connect, a function that joins a room, or client.');
  const [store] = useState(() => new ClientStore());
  const latestConnect = useLatest(connect);
  const client = useClientOf(store);

  useEffect(() => {
    if (isOwner) return store.open((options) => (latestConnect.current as Connect)(options));
    store.follow((given ?? undefined) as ConnectedClient | undefined);
    return () => store.follow(undefined);
  }, [store, isOwner, given, latestConnect]);

  useEffect(() => {
    if (!client || !autoUpdate) return undefined;
    let request = requestAnimationFrame(function runFrame(nowMs) {
      // First, so that a handler that throws costs one frame and not the loop.
      request = requestAnimationFrame(runFrame);
      client.update(nowMs);
    });
    return () => cancelAnimationFrame(request);
  }, [client, autoUpdate]);

  return createElement(StoreContext.Provider, { value: store }, children);
}
