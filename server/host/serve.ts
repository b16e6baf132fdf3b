import { randomBytes } from 'node:crypto';
import { type Logger, pino } from 'pino';
import { platformTimers } from '../../shared/protocol/link.ts';
import { checkKeys } from '../../shared/schema/options.ts';
import { blueprintOf } from '../../shared/sim/game.ts';
import type { Game } from '../../shared/sim/game-types.ts';
import { type RecordOptions, recordRooms } from '../recording/folder.ts';
import { emptyTally } from '../room/seat.ts';
import { chooseTransport, type TransportPreference } from '../transport/choose.ts';
import { type HttpRequest, type HttpResponse, SOCKET_PATH } from '../transport/transport.ts';
import { Host } from './host.ts';
import { type Limits, settleLimits } from './limits.ts';
import { Metrics } from './metrics.ts';
import { StaticFiles, textResponse } from './static-files.ts';

export interface ServeOptions {
  /** The default is 3000; 0 takes any free port. */
  port?: number;
  /** The default is 127.0.0.1, which only this machine can reach. */
  host?: string;
  /** A folder to serve beside the socket. Its `.ts` files are bundled when asked for as `.js`. */
  static?: string;
  /** The socket library. The default, `auto`, takes uWebSockets.js where it loads and `ws` elsewhere. */
  transport?: TransportPreference;
  limits?: Partial<Limits>;
  /** Records every room into a folder. */
  record?: string | RecordOptions;
  /** A pino logger, or false for silence. The default writes JSON lines to standard output. */
  logger?: Logger | false;
}

/** A running server. */
export interface Server {
  readonly port: number;
  /** The address to give to `connect`. */
  readonly url: string;
  /** The name of the socket library in use. */
  readonly transport: string;
  /** Tells the clients why, closes every room, and frees the port. */
  close(): Promise<void>;
}

/** Starts a server for a game. */
export async function serve(game: Game, options: ServeOptions = {}): Promise<Server> {
  const blueprint = blueprintOf(game);
  checkKeys('serve', options, ['port', 'host', 'static', 'transport', 'limits', 'record', 'logger']);
  const { port = 3000, host: address = '127.0.0.1' } = options;
  const limits = settleLimits(options.limits);
  const log = options.logger || pino({ enabled: options.logger !== false });
  const files =
    options.static === undefined
      ? undefined
      : await StaticFiles.open(options.static, (err) => log.error({ err }, 'a script could not be built'));
  const { transport, advice } = await chooseTransport(options.transport ?? 'auto');
  const secret = () => randomBytes(16).toString('base64url');
  const tally = emptyTally();
  const witness = options.record === undefined ? undefined : await recordRooms(options.record, log, tally);
  const metrics = new Metrics(tally, () => host.census());
  const host: Host = new Host({
    blueprint,
    limits,
    timers: platformTimers(globalThis),
    log,
    tally,
    metrics,
    witness,
    secret,
  });

  async function respond({ method, path }: HttpRequest): Promise<HttpResponse> {
    if (method !== 'GET' && method !== 'HEAD') return textResponse(405, 'Only GET and HEAD are served.');
    if (path === '/metrics') return metrics.respond();
    if (path !== '/healthz') return files?.respond(path) ?? textResponse(404, 'Not found.');
    const health = { ok: true, game: game.name, transport: transport.name, rooms: host.rooms.size };
    return { status: 200, headers: { 'Content-Type': 'application/json' }, body: JSON.stringify(health) };
  }

  const listener = await transport.listen({
    host: address,
    port,
    maxFrameBytes: limits.maxFrameBytes,
    // Twice the level at which snapshots are skipped, which leaves room for a goodbye.
    maxBufferedBytes: limits.maxBufferedBytes * 2,
    idleTimeoutSeconds: 120,
    accept: (socket) => host.accept(socket),
    respond,
  });
  const authority = `${address.includes(':') ? `[${address}]` : address}:${listener.port}`;
  if (advice) log.warn(advice);
  log.info({ transport: transport.name }, `Serving ${game.name} at http://${authority}`);
  return {
    port: listener.port,
    url: `ws://${authority}${SOCKET_PATH}`,
    transport: transport.name,
    async close() {
      await host.close();
      await listener.close();
    },
  };
}
