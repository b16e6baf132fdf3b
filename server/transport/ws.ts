import { once } from 'node:events';
import { createServer as createHttpServer, type Server } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import type { AddressInfo, Socket as TcpSocket } from 'node:net';
import { type WebSocket, WebSocketServer } from 'ws';
import { errorCode } from '../errors.ts';
import { attach, type TakeUpgrade } from './attach.ts';
import { joinHeaders } from './headers.ts';
import { ManagedSocket, SocketSet } from './managed-socket.ts';
import { declineUpgrade, peerAddressOf, serveHttp, splitTarget } from './node-http.ts';
import { listenError, prepareEndpoint } from './options.ts';
import { type Listener, type ListenOptions, SOCKET_PATH, type Transport, upgradeOf } from './transport.ts';
import { descriptorOf, readShortFrames, writeFrame } from './ws-shortcuts.ts';

const SWEEPS_PER_IDLE_TIMEOUT = 4;
const SILENT_SWEEPS_BEFORE_PING = SWEEPS_PER_IDLE_TIMEOUT / 2;
const OVERSIZE_ERRORS = new Set(['WS_ERR_UNSUPPORTED_MESSAGE_LENGTH', 'WS_ERR_UNSUPPORTED_DATA_PAYLOAD_LENGTH']);
const PROTOCOL_ERROR = 1002;

class WsSocket extends ManagedSocket {
  private readonly webSocket: WebSocket;
  private readonly tcp: TcpSocket;
  private readonly descriptor: number;
  private readonly maxBufferedBytes: number;
  private readonly maxFrameBytes: number;
  private bytesReadAtSweep = 0;
  private wasHeard = false;
  private silentSweeps = 0;

  constructor(webSocket: WebSocket, tcp: TcpSocket, options: ListenOptions) {
    super(peerAddressOf(tcp, options));
    const { maxBufferedBytes, maxFrameBytes } = options;
    this.webSocket = webSocket;
    this.tcp = tcp;
    this.descriptor = descriptorOf(tcp);
    this.maxBufferedBytes = maxBufferedBytes;
    this.maxFrameBytes = maxFrameBytes;
    // With the default `binaryType`, a message is always one Buffer.
    webSocket.on('message', (data: Buffer, isBinary) => this.receive(data, isBinary));
    readShortFrames(webSocket, tcp, this);
    webSocket.on('pong', () => {
      this.wasHeard = true;
    });
    webSocket.on('close', () => this.ended());
    // The library has sent its own close frame by now; closing here swaps its 30-second wait for the grace.
    webSocket.on('error', (error) => {
      if (OVERSIZE_ERRORS.has(errorCode(error))) this.refuseOversized();
      else this.close(PROTOCOL_ERROR, '');
    });
  }

  get bufferedBytes(): number {
    if (this.state === 'closed') return 0;
    return this.descriptor >= 0 ? this.tcp.writableLength : this.webSocket.bufferedAmount;
  }

  receive(data: Uint8Array, isBinary = true): void {
    this.wasHeard = true;
    // Bun puts its own library in the place of `ws`, and that ignores `maxPayload`.
    if (data.length > this.maxFrameBytes) this.refuseOversized();
    else this.deliver(data, isBinary);
  }

  send(bytes: Uint8Array): boolean {
    const { webSocket } = this;
    if (webSocket.readyState !== webSocket.OPEN) return false;
    if (writeFrame(this.tcp, this.descriptor, bytes)) return true;
    if (webSocket.bufferedAmount > this.maxBufferedBytes) return false;
    // It keeps what it is given until the operating system has taken it.
    webSocket.send(Buffer.from(bytes));
    return true;
  }

  /** Part of a message counts as a sign of life too, except on Bun, where `bytesRead` stays 0. */
  sweep(): void {
    if (this.state !== 'open') return;
    this.silentSweeps = this.wasHeard || this.tcp.bytesRead !== this.bytesReadAtSweep ? 0 : this.silentSweeps + 1;
    this.wasHeard = false;
    this.bytesReadAtSweep = this.tcp.bytesRead;
    if (this.silentSweeps >= SWEEPS_PER_IDLE_TIMEOUT) this.destroy();
    else if (this.silentSweeps === SILENT_SWEEPS_BEFORE_PING) this.webSocket.ping();
  }

  protected sendClose(code: number, reason: string): void {
    this.webSocket.close(code, reason);
  }

  protected destroy(): void {
    this.webSocket.terminate();
  }
}

/** The transport on `ws` and Node's HTTP server: slower than uWebSockets.js, but it runs wherever Node does. */
export const wsTransport: Transport = {
  name: 'ws',
  listen: async (options) => (options.server ? listenOn(options.server, options) : listen(options)),
};

/** The server is the studio's, so closing leaves it listening. */
function listenOn(server: Server, options: ListenOptions): Listener {
  const sockets = new SocketSet<WsSocket>();
  const detach = attach(server, options, upgradeTaker(sockets, options));
  const sweeper = startIdleSweeps(sockets, options.idleTimeoutSeconds);
  const shutDown = async () => {
    clearInterval(sweeper);
    await sockets.closeAll();
    detach();
  };
  let closed: Promise<void> | undefined;
  return {
    get port() {
      return (server.address() as AddressInfo | null)?.port ?? 0;
    },
    close: () => (closed ??= shutDown()),
  };
}

async function listen(options: ListenOptions): Promise<Listener> {
  const { ip, credentials } = await prepareEndpoint(options);
  const sockets = new SocketSet<WsSocket>();
  const server = credentials
    ? createHttpsServer({ key: credentials.key.pem, cert: credentials.cert.pem, noDelay: true })
    : createHttpServer();
  server.on('request', (request, response) => serveHttp(request, response, options));
  const take = upgradeTaker(sockets, options);
  server.on(
    'upgrade',
    (request, tcp: TcpSocket, head) => take(request, tcp, head) || declineUpgrade(server, request, tcp, head),
  );

  // `closeAllConnections` would miss upgraded connections and unfinished TLS handshakes.
  const connections = new Set<TcpSocket>();
  server.on('connection', (connection: TcpSocket) => {
    connections.add(connection);
    connection.once('close', () => connections.delete(connection));
  });

  try {
    await once(server.listen({ host: ip, port: options.port, exclusive: true }), 'listening');
  } catch (cause) {
    throw listenError(options, cause);
  }
  // From here an error is one failed accept, such as for want of file descriptors. It must not end the process.
  server.on('error', () => {});
  const sweeper = startIdleSweeps(sockets, options.idleTimeoutSeconds);

  const shutDown = async () => {
    clearInterval(sweeper);
    const stopped = new Promise((resolve) => server.close(resolve));
    await sockets.closeAll();
    for (const connection of connections) connection.destroy();
    // Bun never says that a server has stopped once it has had a WebSocket. Its port is free by now.
    if (!process.versions.bun) await stopped;
  };
  let closed: Promise<void> | undefined;
  return { port: (server.address() as AddressInfo).port, close: () => (closed ??= shutDown()) };
}

function upgradeTaker(sockets: SocketSet<WsSocket>, options: ListenOptions): TakeUpgrade {
  const upgrader = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    perMessageDeflate: false,
    maxPayload: options.maxFrameBytes,
    handleProtocols: () => false,
  });
  const path = `${options.base ?? ''}${SOCKET_PATH}`;
  return (request, tcp, head) => {
    const { method, headers, rawHeaders } = request;
    if (method !== 'GET' || splitTarget(request).path !== path || !('sec-websocket-key' in headers)) return false;
    const admit = (webSocket: WebSocket) =>
      sockets.admit(new WsSocket(webSocket, tcp, options), upgradeOf(joinHeaders(rawHeaders)), options);
    if (sockets.isAccepting) upgrader.handleUpgrade(request, tcp, head, admit);
    else tcp.destroy();
    return true;
  };
}

function startIdleSweeps(sockets: SocketSet<WsSocket>, idleTimeoutSeconds: number): NodeJS.Timeout | undefined {
  if (idleTimeoutSeconds === 0) return undefined;
  const intervalMs = (idleTimeoutSeconds * 1000) / SWEEPS_PER_IDLE_TIMEOUT;
  return setInterval(() => {
    for (const socket of sockets) socket.sweep();
  }, intervalMs);
}
