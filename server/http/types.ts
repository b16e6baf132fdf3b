import type { Server as NodeServer } from 'node:http';

/** What a `Request` does not say of its client. */
export interface RequestContext {
  /** Its IP address, as told by `trustedProxies`. */
  readonly address: string;
}

/** Answers an HTTP request that is for none of Retick's routes and no static file. */
export type Fetch = (request: Request, context: RequestContext) => Response | Promise<Response>;

/** Whether a route is served: to all, to no one, or to the requests that a function returns true for. */
export type RouteAccess = boolean | ((request: Request, context: RequestContext) => boolean | Promise<boolean>);

/** How a server shares its port with the studio's own HTTP. */
export interface HttpOptions {
  /** Answers every request that is for none of Retick's routes or static files. Its body has `limits.maxBodyBytes`. */
  fetch?: Fetch;
  /** A server of Node's `http` or `https` to attach to, in place of listening. It keeps all other requests. */
  server?: NodeServer;
  /** What goes before Retick's own paths: with `/game`, the socket is at `/game/ws`. */
  path?: string;
  /** Who may read `/metrics` and `/rooms`. By default anyone may. */
  routes?: {
    /** The metrics, for Prometheus. */
    metrics?: RouteAccess;
    /** The list that `listRooms` reads. */
    rooms?: RouteAccess;
  };
}
