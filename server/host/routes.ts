import type { StaticFiles } from '../static/static-files.ts';
import { textResponse } from '../transport/reply.ts';
import type { HttpRequest, HttpResponse } from '../transport/transport.ts';
import type { Host } from './host.ts';
import type { Metrics } from './metrics.ts';

interface Site {
  readonly host: Host;
  readonly metrics: Metrics;
  readonly files: StaticFiles | undefined;
  /** What `/healthz` says beside the host's own state. */
  facts(): object;
}

const json = (status: number, value: unknown, headers = {}): HttpResponse => ({
  status,
  headers: { 'Content-Type': 'application/json', 'Cache-Control': 'no-store', ...headers },
  body: JSON.stringify(value),
});

/** All that a server answers over plain HTTP. */
export async function respond(
  { method, path, headers }: HttpRequest,
  { host, metrics, files, facts }: Site,
): Promise<HttpResponse> {
  if (method !== 'GET' && method !== 'HEAD') return textResponse(405, 'Only GET and HEAD are served.');
  if (path === '/metrics') return metrics.respond();
  if (path === '/rooms') return json(200, host.rooms.list(), { 'Access-Control-Allow-Origin': '*' });
  if (path !== '/healthz') return files?.respond({ path, headers }) ?? textResponse(404, 'Not found.');
  // Losing Redis is no reason to fail: whatever restarted this server for it would end its matches.
  const ok = !host.rooms.isDraining;
  return json(ok ? 200 : 503, { ok, ...facts(), ...host.census() });
}
