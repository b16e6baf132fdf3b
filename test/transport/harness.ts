import { once } from 'node:events';
import { connect as connectTcp, type Socket as TcpSocket } from 'node:net';
import { describe, onTestFinished, test, vi } from 'vitest';
import { type ClientOptions, WebSocket } from 'ws';
import { chooseTransport } from '../../server/transport/choose.ts';
import type { ListenOptions, Socket, Transport, Upgrade } from '../../server/transport/transport.ts';

export const KIB = 1024;
export const MIB = 1024 * KIB;
export const LOOPBACK = '127.0.0.1';

const native = await chooseTransport('uws').catch((error: Error) => error);
const portable = await chooseTransport('ws');
/** Node 20 is the one version for which a native build installs from the registry. */
const nativeIsRequired = Boolean(process.env.CI) && process.versions.node.startsWith('20.');

/** Declares the same tests once for each adapter. */
export function onEachTransport(declare: (transport: Transport, preference: 'uws' | 'ws') => void): void {
  describe('on ws', () => declare(portable.transport, 'ws'));
  describe('on uWebSockets.js', () => {
    if (!(native instanceof Error)) return declare(native.transport, 'uws');
    test('the native library loads', ({ skip }) => {
      if (nativeIsRequired) throw native;
      skip(native.message);
    });
  });
}

/** The server's side of one connection, and everything that its handler was told. */
export interface Peer {
  readonly socket: Socket;
  readonly upgrade: Upgrade;
  readonly messages: { bytes: Buffer; isBinary: boolean }[];
  readonly causes: string[];
}

export interface Behaviour extends Partial<ListenOptions> {
  onAccept?(socket: Socket): void;
  onMessage?(socket: Socket, bytes: Uint8Array): void;
}

export const echo: Behaviour = { onMessage: (socket, bytes) => socket.send(bytes) };

/** Starts a server that records its connections, and stops when the test ends. */
export async function startServer(
  transport: Transport,
  behaviour: Behaviour = {},
  onEnd: (cleanUp: () => void) => void = onTestFinished,
) {
  const peers: Peer[] = [];
  const listener = await transport.listen({
    host: LOOPBACK,
    port: 0,
    maxFrameBytes: MIB,
    maxBufferedBytes: 8 * MIB,
    idleTimeoutSeconds: 0,
    respond: async (request) => ({ status: 200, headers: {}, body: JSON.stringify(request) }),
    accept(socket, upgrade) {
      const peer: Peer = { socket, upgrade, messages: [], causes: [] };
      peers.push(peer);
      behaviour.onAccept?.(socket);
      return {
        message(transient, isBinary) {
          const bytes = Buffer.from(transient);
          peer.messages.push({ bytes, isBinary });
          behaviour.onMessage?.(socket, bytes);
        },
        closed: (cause) => peer.causes.push(cause),
      };
    },
    ...behaviour,
  });
  onEnd(() => listener.close());
  const { port } = listener;

  /** Opens one connection and returns both of its ends. Await each before opening the next. */
  async function connect(options: ClientOptions = {}, url = `ws://${LOOPBACK}:${port}/ws`) {
    const index = peers.length;
    const client = new WebSocket(url, options);
    onEnd(() => client.terminate());
    const received: Buffer[] = [];
    client.on('message', (data: Buffer) => received.push(data));
    // A reset shows up in `closed`, as code 1006.
    client.on('error', () => {});
    const closed = new Promise<{ code: number; reason: string }>((resolve) => {
      client.on('close', (code, reason) => resolve({ code, reason: reason.toString() }));
    });
    await once(client, 'open');
    await until(() => peers.length > index);
    return { client, received, closed, peer: peers[index] };
  }

  /** Opens a bare TCP connection, for what a well-behaved client would never send. */
  async function connectRaw(): Promise<TcpSocket> {
    const tcp = connectTcp(port, LOOPBACK);
    onEnd(() => void tcp.destroy());
    tcp.on('error', () => {});
    await once(tcp, 'connect');
    return tcp;
  }

  return { listener, port, peers, connect, connectRaw };
}

export async function until(condition: () => boolean): Promise<void> {
  await vi.waitUntil(condition, { timeout: 30_000, interval: 5 });
}

/** Bytes that show any shift or swap, since their period divides no buffer size. */
export function pattern(length: number): Buffer {
  const period = Uint8Array.from({ length: 251 }, (_, index) => index);
  return Buffer.alloc(length, period);
}

export function numbered(number: number, length = 32 * KIB): Buffer {
  const bytes = Buffer.alloc(length);
  bytes.writeUInt32BE(number);
  return bytes;
}

export function numbersIn(messages: Buffer[]): number[] {
  return messages.map((bytes) => bytes.readUInt32BE());
}

/** Sends numbered messages to a peer that is not reading, until one drops. Returns the numbers accepted. */
export function fillQueue(socket: Socket): number[] {
  const accepted: number[] = [];
  while (socket.send(numbered(accepted.length))) {
    if (accepted.push(accepted.length) > 10_000) throw new Error('No send was ever dropped.');
  }
  return accepted;
}

export function upgradeRequest(path: string): string {
  const key = Buffer.alloc(16).toString('base64');
  const headers = ['Host: test', 'Connection: Upgrade', 'Upgrade: websocket', 'Sec-WebSocket-Version: 13'];
  return [`GET ${path} HTTP/1.1`, ...headers, `Sec-WebSocket-Key: ${key}`, '', ''].join('\r\n');
}
