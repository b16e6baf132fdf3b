import type { HostContext } from '../host/context.ts';
import { cite } from '../host/limits.ts';
import { attempt, inTime } from '../host/rooms/deadline.ts';
import { textResponse } from '../transport/reply.ts';
import type { HttpExchange, HttpRequest, HttpResponse } from '../transport/transport.ts';
import type { Fetch, RequestContext } from './types.ts';
import { fromWebResponse, toWebRequest } from './web.ts';

/** The bodies of all requests under way may together take this many times `limits.maxBodyBytes`. */
const BODIES_AT_ONCE = 64;

/** Hands requests to the studio's `fetch`, each with its whole body. */
export class FetchHandler {
  private readonly context: HostContext;
  private readonly fetch: Fetch;
  private readonly running = new Set<Promise<unknown>>();
  private heldBytes = 0;
  private isClosed = false;

  constructor(context: HostContext, fetch: Fetch) {
    this.context = context;
    this.fetch = fetch;
  }

  /** Unless the method is GET or HEAD, call it in the turn in which the request came. */
  async respond(request: HttpRequest, exchange: HttpExchange, about: RequestContext): Promise<HttpResponse> {
    const held = { bytes: 0 };
    try {
      const { method } = request;
      const body = method === 'GET' || method === 'HEAD' ? undefined : await this.read(request, exchange, held);
      if (body && 'status' in body) return body;
      if (this.isClosed) return textResponse(503, 'The server is stopping.');
      const webRequest = toWebRequest(request, exchange, body);
      return webRequest ? await this.call(webRequest, request.path, about) : textResponse(400, 'Bad request.');
    } finally {
      this.heldBytes -= held.bytes;
    }
  }

  /** Takes no more, and waits for the calls under way, so that a database can be closed after the server. */
  async close(): Promise<void> {
    this.isClosed = true;
    if (this.running.size > 0) await inTime(this.context, 'fetch', Promise.all(this.running)).catch(() => {});
  }

  private async call(request: Request, path: string, about: RequestContext): Promise<HttpResponse> {
    const { log, tally } = this.context;
    const answer = attempt(() => this.fetch(request, about))
      .then((response) => {
        if (typeof response?.status === 'number' && response.headers) return fromWebResponse(response);
        throw new TypeError('fetch must return a Response.');
      })
      .catch((err) => {
        // Without the query, which may hold a secret.
        if (!request.signal.aborted) log.error({ err, method: request.method, path }, 'fetch failed');
        tally.failedHooks += Number(!request.signal.aborted);
        return textResponse(500, 'Internal Server Error');
      });
    this.running.add(answer);
    return answer.finally(() => this.running.delete(answer));
  }

  /** Gives the body, or the refusal of it. What comes after a refusal is thrown away. */
  private read({ headers }: HttpRequest, exchange: HttpExchange, held: { bytes: number }) {
    const { limits } = this.context;
    const tooLarge = () => textResponse(413, `The body is too large: ${cite(limits, 'maxBodyBytes')}.`);
    if (Number(headers['content-length']) > limits.maxBodyBytes) return tooLarge();
    return new Promise<Uint8Array<ArrayBuffer> | HttpResponse | undefined>((resolve) => {
      let chunks: Buffer[] | undefined = [];
      const finish = (result: Parameters<typeof resolve>[0]) => {
        chunks = undefined;
        resolve(result);
      };
      exchange.signal.addEventListener('abort', () => finish(textResponse(400, 'The body was cut short.')));
      exchange.onBody((chunk, isLast) => {
        if (!chunks) return;
        held.bytes += chunk.length;
        this.heldBytes += chunk.length;
        if (held.bytes > limits.maxBodyBytes) return finish(tooLarge());
        if (this.heldBytes > BODIES_AT_ONCE * limits.maxBodyBytes)
          return finish(textResponse(503, 'Too many bodies are being received at once.'));
        chunks.push(Buffer.from(chunk));
        if (isLast) finish(held.bytes > 0 ? Buffer.concat(chunks) : undefined);
      });
    });
  }
}
