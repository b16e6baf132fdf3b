import type { Server } from 'node:http';
import type { Logger } from 'pino';
import { errorMessage } from '../../errors.ts';
import { UdpListener } from './listener.ts';
import type { DatagramOptions } from './options.ts';

/** What a server's datagrams take from the rest of it. */
interface Beside {
  readonly host: string;
  readonly port: number;
  /** An HTTP server that is listening, whose address stands in for those two. */
  readonly server: Server | undefined;
  readonly isProxied: boolean;
}

const isLoopback = (address: string) => address === '::1' || address.startsWith('127.');

/** Opens the UDP port. Returns undefined, with a warning, if that fails and datagrams are optional. */
export async function startDatagrams(options: DatagramOptions, beside: Beside, log: Logger) {
  try {
    const bound = beside.server?.address() ?? { address: beside.host, port: beside.port };
    if (typeof bound === 'string' && options.port === undefined)
      throw new Error('The server that is given listens on a path, so it has no port to share. Set datagrams.port.');
    const { address, port } = typeof bound === 'string' ? { address: beside.host, port: 0 } : bound;
    const listener = await UdpListener.open(
      { ...options, host: options.host ?? address, port: options.port ?? port },
      log,
    );
    const isNamedElsewhere = !listener.endpoint.addresses.every(isLoopback);
    if (isLoopback(listener.ip) && (beside.isProxied || isNamedElsewhere)) {
      log.warn(
        `Datagrams listen on ${listener.ip}, where other machines cannot reach them, and an HTTP proxy does not pass them on. Set datagrams.host (--datagram-host).`,
      );
    }
    return listener;
  } catch (error) {
    if (!options.isOptional) throw error;
    log.warn(`${errorMessage(error).split('\n')[0]} (Players will use the WebSocket only.)`);
    return undefined;
  }
}
