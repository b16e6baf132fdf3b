import type { Server as NodeServer } from 'node:http';
import type { RequestHeaders } from './headers.ts';

/** Where the WebSocket is served, after `ListenOptions.base`. */
export const SOCKET_PATH = '/ws';

/** One WebSocket connection. No member throws once it has closed. */
export interface Socket {
  /** The peer's IP address in its shortest form (`127.0.0.1`, `::1`); IPv4 is never shown as mapped IPv6. */
  readonly address: string;
  /** Bytes accepted by `send` that the operating system has not taken yet; 0 once closed. */
  readonly bufferedBytes: number;
  /**
   * Sends one binary message. Returns false if it was dropped, because more than `maxBufferedBytes` were already
   * queued or the socket is closed; a dropped message is never delivered. `bytes` can be reused once it returns.
   */
  send(bytes: Uint8Array): boolean;
  /**
   * Delivers what is queued, then closes with `code` and `reason` (cut to 123 bytes, at a character boundary).
   * A peer that does not read is cut off after three seconds. The handler's `closed` is called later, never from here.
   * A code that the WebSocket protocol forbids is sent as 1011.
   *
   * With `isPeerSending`, the connection is read until the peer has had time to stop. A write that meets a closed
   * connection resets it, and a proxy or the peer may then drop the last messages unread.
   */
  close(code: number, reason: string, isPeerSending?: boolean): void;
  /** For a test's link: is shown each frame once it has been handled, also those that came by datagram. */
  handled?(frame: Uint8Array): void;
}

/** Receives one socket's events. The transport does not catch what these methods, or `accept`, throw. */
export interface SocketHandler {
  /** `bytes` is valid only during the call. Never called after `Socket.close`. */
  message(bytes: Uint8Array, isBinary: boolean): void;
  /** Called exactly once, whichever side closed. `too-large`: the peer sent more than `maxFrameBytes` at once. */
  closed(cause: 'closed' | 'too-large'): void;
}

/** What the upgrade request claimed. Both values come from the client unless a trusted proxy set them. */
export interface Upgrade {
  readonly origin: string | undefined;
  /** Every `X-Forwarded-For` header, in order, joined with commas. */
  readonly forwardedFor: string | undefined;
}

export const upgradeOf = (headers: RequestHeaders): Upgrade => ({
  origin: headers.origin || undefined,
  forwardedFor: headers['x-forwarded-for'] || undefined,
});

export interface HttpRequest {
  /** In upper case. */
  readonly method: string;
  /** As sent: neither percent-decoded nor normalised. */
  readonly path: string;
  /** As sent, without the `?`; empty if there is none. */
  readonly query: string;
  /** The `Host` header; empty if there is none. */
  readonly host: string;
  readonly headers: RequestHeaders;
}

/** The connection that a request came on. */
export interface HttpExchange {
  /** As `Socket.address`. */
  readonly address: string;
  readonly isSecure: boolean;
  /** Aborts if the connection ends before the response has. */
  readonly signal: AbortSignal;
  /** Asks for the request's body. Call it before `respond` first waits. A chunk is valid only during its call. */
  onBody(take: (chunk: Uint8Array, isLast: boolean) => void): void;
}

/** The transport sets `Content-Length`, or sends a stream in chunks. It leaves the body out when answering `HEAD`. */
export interface HttpResponse {
  status: number;
  headers: Record<string, string | string[]>;
  body: Uint8Array | string | ReadableStream<Uint8Array>;
}

export interface ListenOptions {
  host: string;
  /** 0 picks a free port. */
  port: number;
  /**
   * The largest message a peer may send. A larger one closes that peer with code 1009, except that uWebSockets.js
   * gives no code for one over twice this plus 64 KiB.
   */
  maxFrameBytes: number;
  /** `send` drops while more than this is queued, so a queue holds at most this plus one message. */
  maxBufferedBytes: number;
  /** Closes a peer that neither sends nor answers pings for about this long: 8 to 960, or 0 for never. */
  idleTimeoutSeconds: number;
  /** Paths of PEM files. */
  tls?: { keyFile: string; certFile: string };
  /** What goes before `/ws`, such as `/game`. */
  base?: string;
  /** For `ws` only: a server to attach to, in place of listening. It keeps what `respond` answers with 404 or 405. */
  server?: NodeServer;
  /** Called for each WebSocket opened at `/ws`. The socket can be used at once. */
  accept(socket: Socket, upgrade: Upgrade): SocketHandler;
  /** Answers every other request. A rejection becomes status 500. */
  respond(request: HttpRequest, exchange: HttpExchange): Promise<HttpResponse>;
}

export interface Listener {
  readonly port: number;
  /**
   * Closes the sockets still open with code 1001 and abandons unanswered requests. Once it resolves, each handler
   * has seen `closed` and nothing keeps the process alive.
   */
  close(): Promise<void>;
}

/** A WebSocket and HTTP server library, behind the one interface that the host uses. */
export interface Transport {
  readonly name: string;
  /** Rejects, with a message fit for a user, if an option is invalid or the address cannot be bound. */
  listen(options: ListenOptions): Promise<Listener>;
}
