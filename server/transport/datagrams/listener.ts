import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread } from 'node:worker_threads';
import type { Logger } from 'pino';
import {
  type ChannelHandlers,
  type Credentials,
  type Endpoint,
  writeDescription,
} from '../../../shared/protocol/datagrams/channel.ts';
import { NativeChannel, type NativeLibrary } from '../../../shared/protocol/datagrams/native-channel.ts';
import { errorMessage } from '../../errors.ts';
import { explainListenError } from '../options.ts';
import { type DatagramOptions, publicAddresses } from './options.ts';
import type { ChannelListener } from './peer.ts';

const PACKAGE = 'node-datachannel';
/** How long closing waits for the port. A channel first tries to say goodbye to its peer, which may have gone. */
const RELEASE_MS = 2000;
const WARNING_INTERVAL_MS = 10_000;

/** One UDP port, which all of a server's WebRTC data channels share. */
export class UdpListener implements ChannelListener {
  readonly ip: string;
  readonly port: number;
  readonly endpoint: Endpoint;
  private readonly library: NativeLibrary;
  private readonly log: Logger;
  private readonly settings: object;
  /**
   * A channel to no one, which keeps the port while there is no other. The library's `IceUdpMuxListener` is meant for
   * that, but often keeps the port after it is stopped.
   */
  private readonly holder: NativeChannel;
  private warnedMs = -Infinity;

  private constructor(library: NativeLibrary, ip: string, port: number, endpoint: Endpoint, log: Logger) {
    this.library = library;
    this.ip = ip;
    this.port = port;
    this.endpoint = endpoint;
    this.log = log;
    this.settings = { enableIceUdpMux: true, bindAddress: ip, portRangeBegin: port, portRangeEnd: port };
    this.holder = new NativeChannel(library, this.settings, { opened() {}, message() {}, closed() {} });
  }

  /** Rejects, with a message fit for a user, if the package does not load or the port cannot be bound. */
  static async open(options: DatagramOptions & { host: string; port: number }, log: Logger): Promise<UdpListener> {
    const { host, publicAddress, publicPort } = options;
    const library = await loadLibrary();
    const refuse = (cause: unknown): never => {
      throw new Error(`Cannot take datagrams on ${host} UDP port ${options.port}: ${explainListenError(cause)}`, {
        cause,
      });
    };
    const { address: ip } = await lookup(host).catch(refuse);
    const addresses = await publicAddresses(ip, publicAddress);
    const port = await tryPort(ip, options.port).catch(refuse);
    try {
      return new UdpListener(library, ip, port, { addresses, port: publicPort ?? port }, log);
    } catch (cause) {
      return refuse(cause);
    }
  }

  accept(offer: Credentials, handlers: ChannelHandlers): NativeChannel | undefined {
    try {
      return new NativeChannel(this.library, this.settings, handlers, writeDescription(offer));
    } catch (error) {
      if (performance.now() - this.warnedMs >= WARNING_INTERVAL_MS) {
        this.warnedMs = performance.now();
        this.log.warn({ detail: errorMessage(error) }, 'a data channel could not be made');
      }
      return undefined;
    }
  }

  /** Call it after the channels have been closed. Resolves when the library's threads have let go of the port. */
  async close(): Promise<void> {
    this.holder.close();
    const isFree = () => tryPort(this.ip, this.port).then(Boolean, () => false);
    for (let waitedMs = 0; waitedMs < RELEASE_MS && !(await isFree()); waitedMs += 10) await sleep(10);
  }
}

async function loadLibrary(): Promise<NativeLibrary> {
  if (!isMainThread) throw new Error(`Datagrams need the main thread: ${PACKAGE} is not safe in a worker.`);
  try {
    return (await import(PACKAGE)).default;
  } catch (cause) {
    const remedy = `Install it with: npm install ${PACKAGE}@0.33.4`;
    throw new Error(`Datagrams need ${PACKAGE}, which did not load. ${remedy}\n${errorMessage(cause)}`, { cause });
  }
}

/** The library neither says why it cannot bind a port, nor which it was given for 0. */
async function tryPort(ip: string, port: number): Promise<number> {
  const socket = createSocket(isIPv6(ip) ? 'udp6' : 'udp4');
  try {
    await once(socket.bind({ address: ip, port, exclusive: true }), 'listening');
    return socket.address().port;
  } finally {
    await new Promise<void>((resolve) => socket.close(resolve));
  }
}
