import { STATUS_CODES } from 'node:http';
import { normaliseAddress } from './address.ts';
import { joinHeaders, type RequestHeaders } from './headers.ts';
import { pump, type Reply, replyTo } from './reply.ts';
import type { HttpExchange, ListenOptions } from './transport.ts';
import type { UwsRequest, UwsResponse } from './uws-types.ts';

export function headersOf(request: UwsRequest): RequestHeaders {
  const list: string[] = [];
  request.forEach((name, value) => void list.push(name, value));
  return joinHeaders(list);
}

/** Answers one plain HTTP request on uWebSockets.js. */
export function serveHttp(response: UwsResponse, request: UwsRequest, options: ListenOptions): void {
  const gone = new AbortController();
  // Returning with neither a response nor this handler aborts the process.
  response.onAborted(() => gone.abort());
  const exchange: HttpExchange = {
    address: normaliseAddress(Buffer.from(response.getRemoteAddressAsText()).toString()),
    isSecure: options.tls !== undefined,
    signal: gone.signal,
    onBody: (take) => response.onData((chunk, isLast) => take(new Uint8Array(chunk), isLast)),
  };
  const method = request.getCaseSensitiveMethod().toUpperCase();
  const headers = headersOf(request);
  const target = { path: request.getUrl(), query: request.getQuery() ?? '' };
  void replyTo({ method, host: headers.host ?? '', headers, ...target }, exchange, options).then((reply) => {
    if (!gone.signal.aborted) response.cork(() => write(response, reply));
    if (!(reply.body instanceof Uint8Array)) void stream(response, reply.body, gone.signal);
  });
}

function stream(response: UwsResponse, body: ReadableStream<Uint8Array>, signal: AbortSignal): Promise<void> {
  return pump(body, signal, {
    write(chunk) {
      let isSent = false;
      response.cork(() => {
        isSent = response.write(chunk);
      });
      return isSent;
    },
    onDrain: (resume) =>
      response.onWritable(() => {
        resume();
        return true;
      }),
    end: () => response.cork(() => response.end()),
    cut: () => response.close(),
  });
}

function write(response: UwsResponse, { status, headers, contentLength, body }: Reply): void {
  response.writeStatus(`${status} ${STATUS_CODES[status] ?? 'Unknown'}`);
  // Node sends header values as Latin-1; a string would go out here as UTF-8.
  for (const [name, value] of headers) response.writeHeader(name, Buffer.from(value, 'latin1'));

  if (!(body instanceof Uint8Array)) return;
  if (body.byteLength === 0) {
    // `endWithoutBody` accepts a length, but version 20.30 then waits for that many bytes and never finishes.
    if (contentLength !== undefined) response.writeHeader('Content-Length', String(contentLength));
    response.endWithoutBody();
    return;
  }

  // `end` would keep a native copy of the unsent body for each slow reader.
  const [, ended] = response.tryEnd(body, body.byteLength);
  if (!ended) response.onWritable((offset) => response.tryEnd(body.subarray(offset), body.byteLength)[0]);
}
