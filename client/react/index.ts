'use client';
// The entry point `retick/react`: a provider, and hooks that read a client's view.
export {
  useClient,
  useComponent,
  useConnection,
  useFrame,
  useGameEffect,
  useMessage,
  useQuery,
  useResource,
  useView,
} from './hooks.ts';
export { RetickProvider, type RetickProviderProps } from './provider.ts';
export type { ConnectionStatus } from './store.ts';
