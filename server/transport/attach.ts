import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket as TcpSocket } from 'node:net';
import { declineUpgrade, serveHttp, splitTarget } from './node-http.ts';
import type { ListenOptions } from './transport.ts';

/** Takes the connection and returns true, if the request is for the game's socket. */
export type TakeUpgrade = (request: IncomingMessage, tcp: TcpSocket, head: Buffer) => boolean;

/** The paths that games have on each server. */
const attached = new WeakMap<Server, Set<string>>();

/** Node emits `upgrade` only if it has a listener. With none of the studio's own, such requests stay plain ones. */
function keepPlain(this: Server, request: IncomingMessage, tcp: TcpSocket, head: Buffer): void {
  if (this.listenerCount('upgrade') === 1) declineUpgrade(this, request, tcp, head);
}

/**
 * Takes Retick's requests on a server that is not its own, and returns a function that stops this. It stands before
 * `emit`, since a listener could not keep the others from answering too, whether they were added earlier or later.
 */
export function attach(server: Server, options: ListenOptions, takeUpgrade: TakeUpgrade): () => void {
  const { base = '' } = options;
  const bases = attached.get(server) ?? new Set();
  if (bases.has(base)) throw new Error(`That server has a game at ${base || '/'} already. Give this one another path.`);
  if (bases.size === 0) server.on('upgrade', keepPlain);
  attached.set(server, bases.add(base));

  const emit = server.emit as (event: string, ...args: unknown[]) => boolean;
  let isAttached = true;
  const intercept = (event: string, ...args: unknown[]): boolean => {
    const passOn = () => emit.call(server, event, ...args);
    if (isAttached && event === 'upgrade') return takeUpgrade(...(args as Parameters<TakeUpgrade>)) || passOn();
    if (!isAttached || event !== 'request') return passOn();
    const [request, response] = args as [IncomingMessage, ServerResponse];
    if (!`${splitTarget(request).path}/`.startsWith(`${base}/`)) return passOn();
    serveHttp(request, response, options, passOn);
    return true;
  };
  server.emit = intercept;
  return () => {
    isAttached = false;
    if (server.emit === intercept) server.emit = emit;
    bases.delete(base);
    if (bases.size === 0) server.off('upgrade', keepPlain);
  };
}
