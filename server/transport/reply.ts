import { validateHeaderName, validateHeaderValue } from 'node:http';
import type { HttpExchange, HttpRequest, HttpResponse, ListenOptions } from './transport.ts';

/** A response that is safe to write as it stands. */
export interface Reply {
  readonly status: number;
  readonly headers: readonly (readonly [name: string, value: string])[];
  /** Undefined for the statuses that never have a body, and where it is not known. */
  readonly contentLength: number | undefined;
  /** Empty in answer to `HEAD`, whatever `contentLength` says. */
  readonly body: Uint8Array | ReadableStream<Uint8Array>;
}

/** A response that is being sent in chunks. */
interface Sink {
  /** Returns false if no more should be written until `onDrain` calls back. */
  write(chunk: Uint8Array): boolean;
  onDrain(resume: () => void): void;
  end(): void;
  /** Drops the connection, so that the client cannot take a part for the whole. */
  cut(): void;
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
export async function replyTo(
  request: HttpRequest,
  exchange: HttpExchange,
  options: Pick<ListenOptions, 'respond'>,
): Promise<Reply> {
  try {
    return toReply(await options.respond(request, exchange), request.method);
  } catch {
    return toReply(FAILURE, request.method);
  }
}

/** Sends a stream no faster than the client reads it, and cancels it when `signal` says that the client has gone. */
export async function pump(stream: ReadableStream<Uint8Array>, signal: AbortSignal, sink: Sink): Promise<void> {
  const reader = stream.getReader();
  let resume = () => {};
  const stop = () => {
    reader.cancel().catch(() => {});
    resume();
  };
  if (signal.aborted) return stop();
  signal.addEventListener('abort', stop);
  try {
    for (let next = await reader.read(); !next.done && !signal.aborted; next = await reader.read()) {
      if (next.value.length === 0 || sink.write(next.value)) continue;
      await new Promise<void>((drained) => {
        resume = drained;
        sink.onDrain(drained);
      });
    }
    if (!signal.aborted) sink.end();
  } catch {
    stop();
    if (!signal.aborted) sink.cut();
  }
}

function toReply(response: HttpResponse, method: string): Reply {
  const { status } = response;
  if (!Number.isInteger(status) || status < 200 || status > 599) throw new RangeError(`Bad HTTP status ${status}.`);

  const headers = Object.entries(response.headers)
    .filter(([name]) => !FRAMING_HEADERS.has(name.toLowerCase()))
    .flatMap(([name, values]) => [values].flat().map((value) => [name, value] as const));
  for (const [name, value] of headers) {
    // uWebSockets.js writes headers unchecked, line breaks included.
    validateHeaderName(name);
    validateHeaderValue(name, value);
  }

  if (BODILESS_STATUSES.has(status)) return { status, headers, contentLength: undefined, body: NO_BODY };
  const body = typeof response.body === 'string' ? Buffer.from(response.body) : response.body;
  const contentLength = body instanceof Uint8Array ? body.byteLength : undefined;
  if (method !== 'HEAD') return { status, headers, contentLength, body };
  if (!(body instanceof Uint8Array)) body.cancel().catch(() => {});
  // A handler may have left the body out already, and then only it knows the length.
  const told = String(response.headers['content-length']);
  const length = contentLength || (/^\d{1,15}$/.test(told) ? Number(told) : undefined);
  return { status, headers, contentLength: length, body: NO_BODY };
}
