// The entry point `retick/server`, for Node.
export type { Limits } from './host/limits.ts';
export { type ServeOptions, type Server, serve } from './host/serve.ts';
