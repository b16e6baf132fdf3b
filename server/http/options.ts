import { once } from 'node:events';
import type { Server as NodeServer } from 'node:http';
import { checkFunction, checkKeys } from '../../shared/schema/options.ts';
import { show } from '../../shared/schema/spec.ts';
import type { ServeOptions } from '../host/types.ts';
import type { HttpOptions } from './types.ts';

const LISTEN_WAIT_MS = 2000;

/** Checks the options about HTTP, and returns `path` with no slash at its end. */
export function settleHttp(options: HttpOptions & Pick<ServeOptions, 'port' | 'host' | 'tls' | 'transport'>): string {
  const { fetch, server, path = '', routes = {}, transport } = options;
  if (fetch !== undefined) checkFunction('fetch', fetch);
  checkKeys('routes', routes, ['metrics', 'rooms']);
  for (const [name, access] of Object.entries(routes)) {
    if (!['undefined', 'boolean', 'function'].includes(typeof access))
      throw new TypeError(`routes.${name} must be true, false or a function, but is ${show(access)}.`);
  }
  if (typeof path !== 'string' || !/^(\/[\w~-][\w.~-]*)*\/?$/.test(path))
    throw new TypeError(`path must be like /game, but is ${show(path)}.`);
  if (server !== undefined) {
    if (typeof server?.address !== 'function')
      throw new TypeError(
        'server must be a server of node:http or node:https. With Express, give what listen returns.',
      );
    const [own] = (['port', 'host', 'tls', 'fetch'] as const).filter((name) => options[name] !== undefined);
    if (own) throw new TypeError(`The server that is given has its own port, host, TLS and routes. Drop ${own}.`);
    if (transport === 'uws') throw new TypeError("Only the 'ws' transport can attach to a server. Drop transport.");
  }
  return path.replace(/\/$/, '');
}

/** A cluster must be told this node's address, and a process that cannot have the port must not take up its rooms. */
export async function untilListening(server: NodeServer): Promise<void> {
  if (server.listening) return;
  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(), LISTEN_WAIT_MS);
  try {
    await once(server, 'listening', { signal: patience.signal });
  } catch (error) {
    if (!patience.signal.aborted) throw error;
    throw new Error("With record, redis or datagrams, call the server's listen before serve.");
  } finally {
    clearTimeout(timer);
  }
}
