// The entry point `retick/local`, for browsers and Node: a room and its players in one page.
export { connectLocal } from './local-room.ts';
export type { LocalClient, LocalHost, LocalOptions, LocalPlayerOptions } from './types.ts';
