import { randomBytes } from 'node:crypto';
import type { AddressInfo } from 'node:net';
import { performance } from 'node:perf_hooks';
import type { Logger } from 'pino';
import type { Game } from '../../shared/game/game.ts';
import { blueprintOf } from '../../shared/game/game.ts';
import { ConnectionError } from '../../shared/protocol/close.ts';
import { platformTimers } from '../../shared/protocol/link.ts';
import { checkFlags, checkFunction, checkKeys, checkNumber } from '../../shared/schema/options.ts';
import type { Fields } from '../../shared/schema/types.ts';
import type { Execute } from '../cluster/calls.ts';
import { settlePublicUrl } from '../cluster/directory.ts';
import type { RedisFailover } from '../cluster/failover/start.ts';
import type { RedisDirectory } from '../cluster/redis-directory.ts';
import { settleHttp, untilListening } from '../http/options.ts';
import { Routes } from '../http/routes.ts';
import { settleLogger } from '../log/logger.ts';
import { RecordingFolder } from '../recording/folder.ts';
import { RoomRecording } from '../recording/room-recording.ts';
import { emptyTally } from '../room/seat.ts';
import { startEsbuild } from '../static/esbuild.ts';
import { StaticFiles } from '../static/static-files.ts';
import { chooseTransport } from '../transport/choose.ts';
import { isWildcard, settleDatagrams } from '../transport/datagrams/options.ts';
import { startDatagrams } from '../transport/datagrams/start.ts';
import { SOCKET_PATH } from '../transport/transport.ts';
import type { HostContext } from './context.ts';
import { settlePolicy } from './gate.ts';
import { Host } from './host.ts';
import { settleLimits } from './limits.ts';
import { Metrics } from './metrics.ts';
import { findRecoverable, loadResumeKey, type RecoverableRoom, recoveryWindowMs } from './recovery.ts';
import { isHandoverCall } from './rooms/host-state.ts';
import type { ServeOptions, Server } from './types.ts';

const HOOKS = ['loadRoom', 'onRoomOpen', 'onRoomClose'] as const;
const OPTIONS: readonly (keyof ServeOptions)[] = [
  'port',
  'host',
  'static',
  'fetch',
  'server',
  'path',
  'routes',
  'tls',
  'authenticate',
  'onStart',
  ...HOOKS,
  'clientsOpenRooms',
  'origins',
  'trustedProxies',
  'limits',
  'record',
  'redis',
  'failover',
  'publicUrl',
  'transport',
  'datagrams',
  'logger',
];
const MAX_DRAIN_MS = 86_400_000;
/** Long enough for a hidden tab, which still answers pings. */
const IDLE_TIMEOUT_SECONDS = 32;

const shown = (address: string) =>
  isWildcard(address) ? 'localhost' : address.includes(':') ? `[${address}]` : address;

/** How `retick dev` follows a server's rooms, and gives it those of the server before. */
export interface Supervisor {
  readonly context: Pick<HostContext, 'resumeKey' | 'recorder'>;
  adopt(host: Host): void;
}

/** Starts a server for a game. */
export function serve<P extends Fields>(
  game: Game<Fields, Fields, P>,
  options: ServeOptions<NoInfer<P>> = {},
): Promise<Server> {
  return serveUnder(undefined, game, options);
}

export async function serveUnder(
  supervisor: Supervisor | undefined,
  game: Game,
  options: ServeOptions<Fields>,
): Promise<Server> {
  checkKeys('serve', options, OPTIONS);
  const { port = 3000, host: givenHost = '127.0.0.1', tls, server } = options;
  const base = settleHttp(options);
  const datagrams = settleDatagrams(options.datagrams);
  if (server && (options.record !== undefined || options.redis !== undefined || datagrams))
    await untilListening(server);
  // A server that was given may listen later, or on a path, and then has no address to tell.
  const address = () => (server ? ((server.address() as AddressInfo | null)?.address ?? '::') : givenHost);
  if (tls !== undefined) checkKeys('tls', tls, ['keyFile', 'certFile']);
  const publicUrl = options.publicUrl === undefined ? undefined : settlePublicUrl(options.publicUrl);
  if (options.redis !== undefined && !publicUrl && isWildcard(address()))
    throw new Error(`Other nodes cannot send clients to ${address()}. Give this node's own address as its public URL.`);
  const log = settleLogger(options.logger);
  const files =
    options.static === undefined
      ? undefined
      : await StaticFiles.open(options.static, log, { hasFailover: options.failover });
  const { transport, advice } = await chooseTransport(server ? 'ws' : (options.transport ?? 'auto'));
  const { context, recoverable, directory, failover, recordings } = await prepare(game, options, log);
  const { limits } = context;
  const beside = { host: givenHost, port, server, isProxied: options.trustedProxies !== undefined };
  // A child process inherits the UDP socket, and would keep the port after this server has closed.
  if (datagrams && files) await startEsbuild();
  const channels = datagrams && (await startDatagrams(datagrams, beside, log));
  const levels = () => ({
    ...host.census(),
    load: host.rooms.load.share,
    channels: host.openChannels,
    unprotected_rooms: failover?.unprotectedRooms ?? 0,
  });
  const metrics: Metrics = new Metrics(context.tally, levels);
  const host = new Host({ ...context, metrics, channels, failover, ...supervisor?.context });
  supervisor?.adopt(host);
  const facts = () => ({
    game: game.name,
    transport: transport.name,
    redis: directory && (directory.isUp ? 'up' : 'down'),
    ...failover?.facts,
  });
  const routes = new Routes(context, {
    host,
    metrics,
    files,
    base,
    facts,
    fetch: options.fetch,
    routes: options.routes,
  });

  const listening = transport.listen({
    server,
    base,
    host: givenHost,
    port,
    tls,
    maxFrameBytes: limits.maxFrameBytes,
    // Twice the level at which snapshots are skipped, which leaves room for a goodbye.
    maxBufferedBytes: limits.maxBufferedBytes * 2,
    idleTimeoutSeconds: IDLE_TIMEOUT_SECONDS,
    accept: (socket, upgrade) => host.accept(socket, upgrade),
    respond: (request, exchange) => routes.respond(request, exchange),
  });
  const listener = await listening.catch(async (error) => {
    await channels?.close();
    throw error;
  });
  // Only now, so that a second server started by mistake has failed first; and at once, before a client can ask.
  for (const room of recoverable) recover(host, room, log);

  const isSecure = server ? 'setSecureContext' in server : tls !== undefined;
  let place = '';
  /** It is kept, since a server that has closed no longer knows its port. */
  const placeNow = () => {
    if (listener.port || !place) place = `${isSecure ? 's' : ''}://${shown(address())}:${listener.port}${base}`;
    return place;
  };
  const url = () => publicUrl ?? `ws${placeNow()}${SOCKET_PATH}`;
  let closed: Promise<void> | undefined;
  const shutDown = async () => {
    recordings?.close();
    await failover?.handOverAll();
    await host.close();
    await failover?.stop();
    await routes.close();
    await Promise.all([directory?.stop(), listener.close(), channels?.close()]);
  };
  const execute: Execute = async (room, call) => {
    if (!isHandoverCall(call)) return host.rooms.command(room, call);
    // It may have been started at the address of a node that had it.
    if (!failover) throw new ConnectionError('refused', 'This node has no failover.');
    return failover.answer(room, call);
  };
  await directory?.start(url(), host.rooms, execute).catch(async (error) => {
    // Recovered matches go on without Redis, as running ones would have.
    if (host.rooms.open.size > 0) return log.warn(error.message);
    await shutDown();
    throw error;
  });
  await failover?.start(url(), host.rooms);
  void recordings?.keepPruned(recoveryWindowMs(limits.graceMs));
  if (advice) log.warn(advice);
  const announce = () =>
    log.info(
      { transport: transport.name, datagramPort: channels?.port, url: url() },
      `Serving ${game.name} at http${placeNow()}`,
    );
  if (server?.listening === false) server.once('listening', announce);
  else announce();

  const running: Server = {
    get port() {
      return listener.port;
    },
    get url() {
      return url();
    },
    datagramPort: channels?.port,
    transport: transport.name,
    rooms: host.rooms.open,
    createRoom: (creating) => host.control.create(creating),
    room: (name) => host.control.handle(name),
    listRooms: () => host.rooms.list(),
    async close(closing = {}) {
      checkKeys('close', closing, ['drainMs']);
      const drainMs = checkNumber('drainMs', closing.drainMs ?? 0, 0, MAX_DRAIN_MS);
      if (!closed) log.info({ drainMs, ...host.census() }, 'stopping');
      const drained = host.drain(drainMs);
      directory?.report();
      void failover?.handOverAll();
      closed ??= drained.then(shutDown);
      await closed;
    },
  };
  try {
    await options.onStart?.(running);
  } catch (error) {
    await running.close();
    throw error;
  }
  return running;
}

/** Checks the options that the host works by, and loads what they name. Nothing that it makes needs closing yet. */
async function prepare(game: Game, options: ServeOptions<Fields>, log: Logger) {
  const { authenticate, clientsOpenRooms, record, redis } = options;
  const blueprint = blueprintOf(game);
  const limits = settleLimits(options.limits);
  const policy = settlePolicy(options.origins, options.trustedProxies);
  if (authenticate !== undefined) checkFunction('authenticate', authenticate);
  if (options.onStart !== undefined) checkFunction('onStart', options.onStart);
  checkFlags('serve', options, ['clientsOpenRooms', 'failover']);
  if (options.failover && redis === undefined)
    throw new TypeError('failover keeps journals in Redis. Give the URL of one as redis.');
  const given = HOOKS.filter((name) => options[name] !== undefined);
  for (const name of given) checkFunction(name, options[name]);
  const hooks = given.length > 0 ? Object.fromEntries(given.map((name) => [name, options[name]])) : undefined;
  let directory: RedisDirectory | undefined;
  if (redis !== undefined) {
    const cluster = await import('../cluster/redis-directory.ts');
    directory = new cluster.RedisDirectory(redis, blueprint.definition, limits, log);
  }
  const tally = emptyTally();
  const recordings = record === undefined ? undefined : await RecordingFolder.open(record, log);
  const context: HostContext = {
    blueprint,
    limits,
    policy,
    authenticate,
    hooks,
    clientsOpenRooms,
    directory,
    log,
    tally,
    recorder:
      recordings || options.failover
        ? (start, roomLease) => new RoomRecording(start, { destination: recordings, roomLease }, log, tally)
        : undefined,
    timers: platformTimers(globalThis),
    threadBusyMs:
      process.versions.bun || process.versions.deno ? undefined : () => performance.eventLoopUtilization().active,
    resumeKey: recordings && (await loadResumeKey(recordings.options.folder)),
    secret: () => randomBytes(16).toString('base64url'),
  };
  let failover: RedisFailover | undefined;
  if (options.failover && redis && directory) {
    const cluster = await import('../cluster/failover/start.ts');
    failover = new cluster.RedisFailover(context, redis, directory);
  }
  // With failover only Redis knows whether a room that was live here has gone on elsewhere.
  const recoverable = recordings && !failover ? await findRecoverable(context, recordings) : [];
  return { context, directory, failover, recoverable, recordings };
}

function recover(host: Host, { name, authority, ...origin }: RecoverableRoom, log: Logger): void {
  try {
    host.rooms.create(name, authority, origin);
  } catch (error) {
    log.warn({ room: name, detail: String(error) }, 'room not recovered');
  }
}
