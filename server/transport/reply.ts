import { validateHeaderName, validateHeaderValue } from 'node:http';
import type { HttpRequest, HttpResponse, ListenOptions } from './transport.ts';

/** A response that is safe to write as it stands. */
export interface Reply {
  readonly status: number;
  readonly headers: readonly (readonly [name: string, value: string])[];
  /** Undefined for the statuses that never have a body. */
  readonly contentLength: number | undefined;
  /** Empty in answer to `HEAD`, whatever `contentLength` says. */
  readonly body: Uint8Array;
}

const NO_BODY = new Uint8Array(0);
const BODILESS_STATUSES = new Set([204, 304]);
/** Left to the transport: a second copy of either would make the end of the body ambiguous. */
const FRAMING_HEADERS = new Set(['content-length', 'transfer-encoding']);
const FAILURE: HttpResponse = {
  status: 500,
  headers: { 'Content-Type': 'text/plain; charset=utf-8' },
  body: 'Internal Server Error\n',
};

export const textResponse = (status: number, body: string): HttpResponse => ({
  status,
  headers: { 'Content-Type': 'text/plain; charset=utf-8', 'X-Content-Type-Options': 'nosniff' },
  body,
});

/** Asks the host for its response. Never rejects: a failure or a malformed response becomes status 500. */
export async function replyTo(request: HttpRequest, options: Pick<ListenOptions, 'respond'>): Promise<Reply> {
  try {
    return toReply(await options.respond(request), request.method);
  } catch {
    return toReply(FAILURE, request.method);
  }
}

function toReply(response: HttpResponse, method: string): Reply {
  const { status } = response;
  if (!Number.isInteger(status) || status < 200 || status > 599) throw new RangeError(`Bad HTTP status ${status}.`);

  const headers = Object.entries(response.headers).filter(([name]) => !FRAMING_HEADERS.has(name.toLowerCase()));
  for (const [name, value] of headers) {
    // uWebSockets.js writes headers unchecked, line breaks included.
    validateHeaderName(name);
    validateHeaderValue(name, value);
  }

  if (BODILESS_STATUSES.has(status)) return { status, headers, contentLength: undefined, body: NO_BODY };
  const body = typeof response.body === 'string' ? Buffer.from(response.body) : response.body;
  return { status, headers, contentLength: body.byteLength, body: method === 'HEAD' ? NO_BODY : body };
}
