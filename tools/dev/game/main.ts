// The process that runs one build of a game. Node never frees a module, and a game can loop for ever or exit, so each
// save gets a new process. It is started ahead of time, and has loaded all of the server by then.
import { pino } from 'pino';
import { serveUnder } from '../../../server/host/serve.ts';
import type { ServeOptions, Server } from '../../../server/host/types.ts';
import { chooseTransport } from '../../../server/transport/choose.ts';
import { blueprintOf } from '../../../shared/game/game.ts';
import { importBundle } from '../../cli/import-source.ts';
import { gameOf } from '../../cli/load-game.ts';
import type { FromGame, GameModule, Problem, ToGame } from '../messages.ts';
import { printable, problemOf } from '../problem.ts';
import { RoomCarrier } from './room-carrier.ts';
import { ViteModules } from './vite-modules.ts';

const HEARTBEAT_MS = 500;
/** Checkpoints of a large world are spaced out to take no more of the time than this. */
const CHECKPOINT_SHARE = 0.05;
/** The options that say where and how a server is deployed, which the development server decides. */
const DEPLOYMENT = /^(port|host|static|server|tls|origins|trustedProxies|record|redis|failover|publicUrl)$/;

const send = (message: FromGame, then?: () => void) => process.connected && process.send?.(message, () => then?.());
const vite = new ViteModules((id, json) => send({ type: 'vite-question', id, json }));
let loaded: ReturnType<typeof gameOf>;
let carrier: RoomCarrier | undefined;
let server: Server | undefined;

const logger = pino(
  {
    level: 'warn',
    hooks: {
      logMethod([first, second]) {
        const [fields, title] = (typeof first === 'string' ? [{}, first] : [first, second]) as [object, string];
        const { err, room, ...rest } = { ...this.bindings(), ...fields } as { err?: unknown; room?: string };
        // Pages that wait for a save are refused all the time, and the cause has been shown.
        if (title === 'refusing connections') return;
        const hasHalted = title === 'room failed';
        if (hasHalted && room !== undefined) carrier?.halt(room);
        const details = Object.keys(rest).length > 0 ? ` ${JSON.stringify(rest)}` : '';
        if (err === undefined) send({ type: 'warning', text: printable(title + details) });
        else send({ type: 'problem', problem: problemOf(title, err), hasHalted });
      },
    },
  },
  { write() {} },
);

async function load({ from, path, name }: GameModule): Promise<void> {
  loaded = gameOf(await (from === 'vite' ? vite.import(path) : importBundle(path)), name);
  send({ type: 'loaded' });
}

async function start({ rooms, keepsWorlds, resumeKey }: ToGame & { type: 'serve' }): Promise<void> {
  const { game, serveOptions } = loaded;
  // A new world would be stored over the one that the user has.
  const refuse =
    serveOptions.loadRoom && ((problem: Problem) => void send({ type: 'problem', problem, hasHalted: true }));
  const ownCarrier = new RoomCarrier(blueprintOf(game), resumeKey, refuse);
  let notes: string[] = [];
  const options: ServeOptions = {
    ...Object.fromEntries(Object.entries(serveOptions).filter(([name]) => !DEPLOYMENT.test(name))),
    port: 0,
    transport: 'ws',
    datagrams: Boolean(serveOptions.datagrams) && { isOptional: true },
    logger,
    // A busy laptop is no reason to refuse a room.
    limits: { maxLoadPercent: 100, ...serveOptions.limits },
    // The game's own hook finds the rooms that were carried over, as it would recovered ones.
    onStart(started) {
      notes = ownCarrier.restore(rooms, keepsWorlds);
      return serveOptions.onStart?.(started);
    },
  };
  const { onRoomClose } = serveOptions;
  // A halted room goes on after the next save. The error of saving it would also hide the one that halted it.
  if (typeof onRoomClose === 'function')
    options.onRoomClose = (room, context) => (ownCarrier.isHalted(room.name) ? undefined : onRoomClose(room, context));
  carrier = ownCarrier;
  server = await serveUnder(carrier, game, options);
  send({ type: 'serving', port: server.port, notes });
  scheduleHeartbeat(carrier, 0);
}

function scheduleHeartbeat(carrier: RoomCarrier, checkpointDueMs: number): void {
  setTimeout(() => {
    const startMs = performance.now();
    const rooms = startMs >= checkpointDueMs ? carrier.checkpoint() : undefined;
    scheduleHeartbeat(carrier, rooms ? startMs + (performance.now() - startMs) / CHECKPOINT_SHARE : checkpointDueMs);
    send({ type: 'heartbeat', rooms, times: carrier.systemTimes() });
  }, HEARTBEAT_MS);
}

const failAs = (title: string) => (error: unknown) =>
  send({ type: 'failed', problem: vite.problemOf(title, error) ?? problemOf(title, error) });

// Now, and not when a save is waiting for it.
void chooseTransport('ws');
Error.stackTraceLimit = 50;
process.on('message', (message: ToGame) => {
  if (message.type === 'load') load(message.module).catch(failAs('The game could not be loaded'));
  if (message.type === 'serve') start(message).catch(failAs('The server could not start'));
  if (message.type === 'vite-answer') vite.answered(message.id, message.json);
  // Its clients get no goodbye, and so keep their seats.
  if (message.type === 'hand-over') send({ type: 'handed-over', rooms: carrier?.checkpoint() ?? [] }, process.exit);
});
process.on('uncaughtException', (error) =>
  send({ type: 'problem', problem: problemOf('An error was not caught', error), hasHalted: false }),
);
// A terminal sends Ctrl-C to both processes. This one stops when the other lets go of it.
process.on('SIGINT', () => {});
process.on('disconnect', () => void Promise.resolve(server?.close()).finally(() => process.exit()));
// It may have let go while the modules above were loading.
if (!process.connected) process.exit();
