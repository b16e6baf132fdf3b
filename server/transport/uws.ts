import { setTimeout as delay } from 'node:timers/promises';
import { withPlainFiles } from './credentials.ts';
import { ManagedSocket, SocketSet } from './managed-socket.ts';
import { listenError, prepareEndpoint } from './options.ts';
import {
  type Listener,
  type ListenOptions,
  SOCKET_PATH,
  type Transport,
  type Upgrade,
  upgradeOf,
} from './transport.ts';
import { bind } from './uws-bind.ts';
import { headersOf, serveHttp } from './uws-http.ts';
import type { UwsBehavior, UwsModule, UwsWebSocket } from './uws-types.ts';

const SEND_DONE = 1;
const SEND_DROPPED = 2;
const NO_COMPRESSION = 0;
const ABNORMAL_CLOSURE = 1006;
/** The library's only sign that it dropped a connection for exceeding `maxPayloadLength`. */
const TOO_BIG_REASON = 'Received too big message';
/**
 * The library reports a socket closed as soon as its close frame is written. Dropping the connection straight
 * after would reset a peer that is still sending, before it has read why.
 */
const SHUTDOWN_LINGER_MS = 100;
/**
 * Nor does it wait for the peer's close frame before it ends its side, at which a proxy drops both. So the close frame
 * waits this long, in which a client that has read a goodbye closes by itself.
 */
const CLOSE_LINGER_MS = 250;

interface SocketData {
  /** From version 20.66 a socket no longer knows it after the upgrade. */
  readonly address: string;
  readonly upgrade: Upgrade;
  socket: UwsSocket | undefined;
}

class UwsSocket extends ManagedSocket {
  private readonly native: UwsWebSocket<SocketData>;
  private pendingClose: { code: number; reason: string } | undefined;
  /** The last send left nothing queued, so the library need not be asked. */
  private isDrained = true;

  constructor(native: UwsWebSocket<SocketData>) {
    super(native.address);
    this.native = native;
  }

  get bufferedBytes(): number {
    return this.isDrained || this.state === 'closed' ? 0 : this.native.getBufferedAmount();
  }

  send(bytes: Uint8Array): boolean {
    if (this.state !== 'open') return false;
    const status = this.native.send(bytes, true);
    this.isDrained = status === SEND_DONE;
    return status !== SEND_DROPPED;
  }

  /** Holds the close frame until the queue is empty: over the limit it would be dropped like any message. */
  closeIfDrained(): void {
    if (this.state !== 'closing' || !this.pendingClose || this.native.getBufferedAmount() > 0) return;
    this.native.end(this.pendingClose.code, this.pendingClose.reason);
  }

  protected sendClose(code: number, reason: string, isPeerSending: boolean): void {
    const close = () => {
      this.pendingClose = { code, reason };
      this.closeIfDrained();
    };
    if (isPeerSending) setTimeout(close, CLOSE_LINGER_MS).unref();
    else close();
  }

  protected destroy(): void {
    this.native.close();
  }
}

/** The transport on a loaded build of uWebSockets.js. */
export function uwsTransport(uws: UwsModule, name: string): Transport {
  return { name, listen: (options) => listen(uws, options) };
}

async function listen(uws: UwsModule, options: ListenOptions): Promise<Listener> {
  const { ip, credentials } = await prepareEndpoint(options);
  const sockets = new SocketSet<UwsSocket>();
  const app = credentials
    ? await withPlainFiles(credentials, (key, cert) => uws.SSLApp({ key_file_name: key, cert_file_name: cert }))
    : uws.App();
  app.ws(`${options.base ?? ''}${SOCKET_PATH}`, socketBehavior(sockets, options));
  app.any('/*', (response, request) => serveHttp(response, request, options));

  const listenSocket = await bind(app, ip, options.port).catch((cause) => {
    throw listenError(options, cause);
  });

  const shutDown = async () => {
    uws.us_listen_socket_close(listenSocket);
    await sockets.closeAll();
    await delay(SHUTDOWN_LINGER_MS);
    app.close();
  };
  let closed: Promise<void> | undefined;
  return { port: uws.us_socket_local_port(listenSocket), close: () => (closed ??= shutDown()) };
}

function socketBehavior(sockets: SocketSet<UwsSocket>, options: ListenOptions): UwsBehavior<SocketData> {
  const { maxFrameBytes } = options;
  return {
    compression: NO_COMPRESSION,
    // Past its own limit the library drops the connection with no close frame. The margin lets a sender that
    // overshoots by mistake be told why, and still bounds what a hostile one can make the server hold.
    maxPayloadLength: 2 * maxFrameBytes + 64 * 1024,
    maxBackpressure: options.maxBufferedBytes,
    idleTimeout: options.idleTimeoutSeconds,
    sendPingsAutomatically: true,

    upgrade(response, request, context) {
      if (!sockets.isAccepting) return response.close();
      const address = Buffer.from(response.getRemoteAddressAsText()).toString();
      const data: SocketData = { address, upgrade: upgradeOf(headersOf(request)), socket: undefined };
      response.upgrade(data, request.getHeader('sec-websocket-key'), '', '', context);
    },
    open(native) {
      native.socket = new UwsSocket(native);
      sockets.admit(native.socket, native.upgrade, options);
    },
    message({ socket }, message, isBinary) {
      if (message.byteLength > maxFrameBytes) socket?.refuseOversized();
      else socket?.deliver(new Uint8Array(message), isBinary);
    },
    drain({ socket }) {
      socket?.closeIfDrained();
    },
    close({ socket }, code, reason) {
      const tooLarge = code === ABNORMAL_CLOSURE && Buffer.from(reason).toString() === TOO_BIG_REASON;
      socket?.ended(tooLarge ? 'too-large' : 'closed');
    },
  };
}
