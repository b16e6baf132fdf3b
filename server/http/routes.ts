import type { HostContext } from '../host/context.ts';
import type { Host } from '../host/host.ts';
import type { Metrics } from '../host/metrics.ts';
import { attempt, inTime } from '../host/rooms/deadline.ts';
import type { StaticFiles } from '../static/static-files.ts';
import { textResponse } from '../transport/reply.ts';
import { type HttpExchange, type HttpRequest, type HttpResponse, upgradeOf } from '../transport/transport.ts';
import { FetchHandler } from './fetch-handler.ts';
import type { HttpOptions, RequestContext, RouteAccess } from './types.ts';
import { toWebRequest } from './web.ts';

interface Site extends Pick<HttpOptions, 'fetch' | 'routes'> {
  readonly host: Host;
  readonly metrics: Metrics;
  readonly files: StaticFiles | undefined;
  /** What goes before Retick's own paths. */
  readonly base: string;
  /** What `/healthz` says beside the host's own state. */
  facts(): object;
}

/** A page of any origin may list the rooms. */
const ANY_ORIGIN = { 'Access-Control-Allow-Origin': '*' };
/** A browser asks first, before it sends a token to another origin. */
const PREFLIGHT: HttpResponse = {
  status: 204,
  headers: { ...ANY_ORIGIN, 'Access-Control-Allow-Headers': 'Authorization' },
  body: '',
};

const json = (status: number, value: unknown): HttpResponse => ({
  status,
  headers: { 'Content-Type': 'application/json', 'Cache-Control': 'no-store' },
  body: JSON.stringify(value),
});

/** All that a server answers over plain HTTP: its own routes, then static files, then the studio's `fetch`. */
export class Routes {
  private readonly context: HostContext;
  private readonly site: Site;
  private readonly fetchHandler: FetchHandler | undefined;

  constructor(context: HostContext, site: Site) {
    this.context = context;
    this.site = site;
    this.fetchHandler = site.fetch && new FetchHandler(context, site.fetch);
  }

  async respond(request: HttpRequest, exchange: HttpExchange): Promise<HttpResponse> {
    const { site, fetchHandler } = this;
    const { method, path } = request;
    const about = { address: site.host.addressOf(exchange.address, upgradeOf(request.headers)) };
    const isRead = method === 'GET' || method === 'HEAD';
    if (method === 'OPTIONS' && path === `${site.base}/rooms` && typeof site.routes?.rooms === 'function')
      return PREFLIGHT;
    const own = isRead ? await this.own(request, exchange, about) : undefined;
    if (own && own.status !== 404) return own;
    if (fetchHandler) return fetchHandler.respond(request, exchange, about);
    return isRead ? textResponse(404, 'Not found.') : textResponse(405, 'Only GET and HEAD are served.');
  }

  async close(): Promise<void> {
    await this.fetchHandler?.close();
  }

  private async own(request: HttpRequest, exchange: HttpExchange, about: RequestContext) {
    const { host, metrics, files, base, routes = {}, facts } = this.site;
    const { query, headers } = request;
    if (!`${request.path}/`.startsWith(`${base}/`)) return undefined;
    const path = request.path.slice(base.length);
    const refusal = (access: RouteAccess = true) => this.refusal(access, request, exchange, about);
    if (path === '/metrics' && routes.metrics !== false) return (await refusal(routes.metrics)) ?? metrics.respond();
    if (path === '/rooms' && routes.rooms !== false) {
      const response = (await refusal(routes.rooms)) ?? json(200, host.rooms.list());
      return { ...response, headers: { ...response.headers, ...ANY_ORIGIN } };
    }
    // Losing Redis is no reason to fail: whatever restarted this server for it would end its matches.
    const ok = !host.rooms.isDraining;
    if (path === '/healthz') return json(ok ? 200 : 503, { ok, ...facts(), ...host.census() });
    // A page's relative addresses need the slash.
    if (path === '' && files)
      return { status: 308, headers: { Location: `${base}/${query && `?${query}`}` }, body: '' };
    return files?.respond({ path, headers });
  }

  /** Only true lets a request in: a guard that fails, or returns a `Response`, has not said yes. */
  private async refusal(access: RouteAccess, request: HttpRequest, exchange: HttpExchange, about: RequestContext) {
    if (typeof access !== 'function') return undefined;
    const { context } = this;
    const webRequest = toWebRequest(request, exchange);
    if (!webRequest) return textResponse(400, 'Bad request.');
    try {
      const asked = attempt(() => access(webRequest, about));
      return (await inTime(context, 'The guard', asked)) === true ? undefined : textResponse(403, 'Forbidden.');
    } catch (err) {
      context.tally.failedHooks++;
      context.log.error({ err, path: request.path }, 'the guard of a route failed');
      return textResponse(500, 'Internal Server Error');
    }
  }
}
