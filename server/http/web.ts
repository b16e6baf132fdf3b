// Between a transport's requests and responses, and the standard `Request` and `Response` that a studio's code uses.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { HttpExchange, HttpRequest, HttpResponse } from '../transport/transport.ts';

/** They describe one connection, so only the transport can know them. */
const HOP_HEADERS = new Set(['connection', 'keep-alive', 'upgrade']);
const HOST = /^(\[[\da-f:.]+\]|[\w.-]+)(:\d{1,5})?$/i;

/** Undefined if no `Request` can stand for it, as for a bad `Host` or the method TRACE. */
export function toWebRequest(
  { method, host, path, query, headers }: HttpRequest,
  { isSecure, signal }: HttpExchange,
  body?: Uint8Array<ArrayBuffer>,
): Request | undefined {
  // A host with a slash in it would choose another path than the one that a proxy has checked.
  if ((host !== '' && !HOST.test(host)) || !path.startsWith('/')) return undefined;
  try {
    const url = `${isSecure ? 'https' : 'http'}://${host || 'localhost'}${path}${query && `?${query}`}`;
    return new Request(url, { method, headers: Object.entries(headers) as [string, string][], body, signal });
  } catch {
    return undefined;
  }
}

/** A body that is all there goes out with its length. Any other is sent as it comes. */
export async function fromWebResponse(response: Response): Promise<HttpResponse> {
  const headers: HttpResponse['headers'] = Object.create(null);
  for (const [name, value] of response.headers) if (!HOP_HEADERS.has(name)) headers[name] = value;
  if ('set-cookie' in headers) headers['set-cookie'] = response.headers.getSetCookie();
  const { status, body } = response;
  if (!body) return { status, headers, body: '' };

  const reader = body.getReader();
  const [first, second] = [reader.read(), reader.read()];
  const both = await Promise.race([Promise.all([first, second]), nextTurn()]);
  if (both?.[1].done) return { status, headers, body: both[0].value ?? '' };
  const begun = [first, second];
  const source: UnderlyingDefaultSource<Uint8Array> = {
    async pull(controller) {
      const { done, value } = await (begun.shift() ?? reader.read());
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: (reason) => reader.cancel(reason),
  };
  return { status, headers, body: new ReadableStream(source, { highWaterMark: 0 }) };
}
