// Plain requests on Node's HTTP server.
import { type IncomingMessage, type Server, ServerResponse } from 'node:http';
import type { Socket as TcpSocket } from 'node:net';
import { normaliseAddress } from './address.ts';
import { joinHeaders } from './headers.ts';
import { pump, type Reply, replyTo } from './reply.ts';
import type { HttpExchange, ListenOptions } from './transport.ts';

const isEncrypted = (tcp: TcpSocket) => 'encrypted' in tcp && tcp.encrypted === true;

/** A Unix socket has no address. Its peer is on this machine, and is usually a proxy that must be told from others. */
export const peerAddressOf = (tcp: TcpSocket, { server }: ListenOptions): string =>
  tcp.remoteAddress ?? (typeof server?.address() === 'string' ? '127.0.0.1' : '');

export function splitTarget({ url = '/' }: IncomingMessage): { path: string; query: string } {
  const mark = url.indexOf('?');
  return mark < 0 ? { path: url, query: '' } : { path: url.slice(0, mark), query: url.slice(mark + 1) };
}

/** `passOn` is for a server that has other routes. It takes the requests that `respond` knows nothing of. */
export function serveHttp(
  request: IncomingMessage,
  response: ServerResponse,
  options: ListenOptions,
  passOn?: () => void,
): void {
  const { method = 'GET', socket } = request;
  const headers = joinHeaders(request.rawHeaders);
  const gone = new AbortController();
  response.once('close', () => response.writableEnded || gone.abort());
  const exchange: HttpExchange = {
    address: normaliseAddress(peerAddressOf(socket, options)),
    isSecure: isEncrypted(socket),
    signal: gone.signal,
    onBody(take) {
      request.on('data', (chunk) => take(chunk, false)).on('end', () => take(new Uint8Array(0), true));
    },
  };
  void replyTo({ method, host: headers.host ?? '', headers, ...splitTarget(request) }, exchange, options).then(
    (reply) =>
      passOn && (reply.status === 404 || reply.status === 405) ? passOn() : write(response, reply, gone.signal),
  );
}

function write(response: ServerResponse, { status, headers, contentLength, body }: Reply, signal: AbortSignal): void {
  response.statusCode = status;
  for (const [name, value] of headers) response.appendHeader(name, value);
  if (contentLength !== undefined) response.setHeader('Content-Length', contentLength);
  if (body instanceof Uint8Array) return void response.end(body);
  response.flushHeaders();
  void pump(body, signal, {
    write: (chunk) => response.write(chunk),
    onDrain: (resume) => response.once('drain', resume),
    end: () => response.end(),
    cut: () => response.destroy(),
  });
}

/**
 * Has a server take a request with an `Upgrade` header as a plain one. Node gives up the connection of any such request,
 * even a health check that offers HTTP/2.
 */
export function declineUpgrade(server: Server, request: IncomingMessage, tcp: TcpSocket, head: Buffer): void {
  const { method, url, httpVersion, rawHeaders, headers } = request;
  tcp.on('error', () => tcp.destroy());
  const response = new ServerResponse(request);
  response.shouldKeepAlive = false;
  try {
    response.assignSocket(tcp);
  } catch {
    // The request was pipelined behind one that is still being answered.
    tcp.destroy();
    return;
  }
  if (Number(headers['content-length']) > 0 || headers['transfer-encoding']) {
    // Its parser has stopped before the body, so a new one reads it all again, less that header.
    const lines = rawHeaders.flatMap((name, at) =>
      at % 2 === 0 && name.toLowerCase() !== 'upgrade' ? `${name}: ${rawHeaders[at + 1]}\r\n` : [],
    );
    const start = `${method} ${url} HTTP/${httpVersion}\r\nConnection: close\r\n${lines.join('')}\r\n`;
    response.detachSocket(tcp);
    tcp.unshift(Buffer.concat([Buffer.from(start, 'latin1'), head]));
    server.emit(isEncrypted(tcp) ? 'secureConnection' : 'connection', tcp);
    return;
  }
  response.once('finish', () => tcp.destroySoon());
  server.emit('request', request, response);
}
