import { pino } from 'pino';
import { Host } from '../../server/host/host.ts';
import { type Limits, settleLimits } from '../../server/host/limits.ts';
import type { MessageContext } from '../../server/host/rooms/types.ts';
import type { Room } from '../../server/room/room.ts';
import { emptyTally, type Tally } from '../../server/room/seat.ts';
import type { Socket } from '../../server/transport/transport.ts';
import type { MessageType, Payload } from '../../shared/ecs/types/signals.ts';
import type { ReadWorld } from '../../shared/ecs/types/world.ts';
import type { Game } from '../../shared/game/game.ts';
import { blueprintOf } from '../../shared/game/game.ts';
import { toProfile } from '../../shared/game/profile.ts';
import { Random } from '../../shared/math/random.ts';
import { recordTo } from '../../shared/replay/recorder.ts';
import { loadWorld } from '../../shared/saves/load.ts';
import { checkFunction, checkInteger, checkKeys, checkNumber } from '../../shared/schema/options.ts';
import { show } from '../../shared/schema/spec.ts';
import type { Fields, Plain } from '../../shared/schema/types.ts';
import { Judge } from './checks/judge.ts';
import { type TestPlayer, type TestPlayerOptions, VirtualPlayer } from './test-player.ts';
import { VirtualChannels } from './virtual-channels.ts';
import { checkDuration, PausableClock, VirtualClock } from './virtual-clock.ts';
import { VirtualLink } from './virtual-link.ts';

const ROOM = 'test';
const JOIN_TIMEOUT_MS = 60_000;

/** How a test match is set up. */
export interface MatchOptions {
  /** Picks the match's random numbers, and all jitter and loss. The default is 0. */
  seed?: number;
  /** The tick that the room starts from. The default is 0. */
  startTick?: number;
  /** The first values of the game's `roomOptions` resource. */
  roomOptions?: Record<string, unknown>;
  /** What `save` gave, to go on from, as a server's `loadRoom` would give it. */
  save?: Uint8Array;
  /** The server's limits to change from their defaults. */
  limits?: Partial<Limits>;
  /** Each of the server's timers fires up to this much late. */
  timerLatenessMs?: number;
  /** Whether every snapshot, rollback, frame and press is checked against the server, which takes time. The default is true. */
  check?: boolean;
  /** Is given the match's recording, a piece at a time. The last comes with `close`. */
  record?(bytes: Uint8Array): void;
}

/** The real server and real clients in this process, on a virtual clock. The same calls always give the same match. */
export interface TestMatch<I extends Fields = Fields, J extends Fields = Fields, P extends Fields = Fields> {
  /** The server's world. */
  readonly world: ReadWorld;
  /** The virtual time. */
  readonly nowMs: number;
  /** The server's totals. */
  readonly stats: Readonly<Tally>;
  /** @internal */
  readonly room: Room;
  /** @internal Stops the server for a while, as a long collection of garbage would: it runs no timer and reads nothing. */
  stall(durationMs: number): void;
  /** Connects a client, letting time pass until it has drawn its first frame. Throws a ConnectionError if it is refused. */
  join(options?: TestPlayerOptions<I, J, P>): TestPlayer<I>;
  /** Lets time pass. Throws what the game throws, on either end. */
  advance(durationMs: number): void;
  /** Lets time pass until a condition holds. Throws if it has not within the time given, 10 seconds by default. */
  until(condition: () => unknown, timeoutMs?: number): void;
  /** Puts a message from the server into the next tick. */
  send(message: Payload<'message'>): void;
  /** Hears `world.tell('server', …)`, as a room's `onMessage` does. Returns a function that removes the handler. */
  onMessage<F extends Fields>(
    type: MessageType<F>,
    handler: (message: Plain<F>, context: MessageContext) => void,
  ): () => void;
  /** The world as of the last tick, as a room's `save` gives it. */
  save(): Uint8Array;
  /** Stops the server, after last ticks that run `onLeave`. A recording is whole only after this. */
  close(): Promise<void>;
}

/** Starts a test match. */
export function createMatch<I extends Fields, J extends Fields, P extends Fields = Fields>(
  game: Game<I, J, P>,
  options: MatchOptions = {},
): TestMatch<I, J, P> {
  checkKeys('createMatch', options, [
    'seed',
    'startTick',
    'roomOptions',
    'save',
    'limits',
    'timerLatenessMs',
    'check',
    'record',
  ]);
  const blueprint = blueprintOf(game);
  const { seed = 0, startTick = 0, timerLatenessMs = 0, check = true, record } = options;
  checkInteger('seed', seed, 0, Number.MAX_SAFE_INTEGER);
  checkInteger('startTick', startTick, 0, 0xffff_ffff_ffff);
  checkNumber('timerLatenessMs', timerLatenessMs, 0, 10_000);
  if (record !== undefined) checkFunction('record', record);
  const clock = new VirtualClock();
  const serverClock = new PausableClock(clock);
  const links: VirtualLink[] = [];
  const channels = new VirtualChannels(clock);
  const random = new Random(seed, 'server');
  const tally = emptyTally();
  let judge: Judge | undefined;
  let failure: unknown;
  let joins = 0;
  // What a server would log as an error, a test should throw.
  const fail = (fields: unknown) => {
    failure ??= (fields as { err?: unknown }).err;
  };

  const host = new Host({
    blueprint,
    tally,
    channels,
    recorder: record && ((start) => recordTo(record, start)),
    limits: settleLimits({ maxSpectators: 16, ...options.limits }),
    secret: () => String(random.float()),
    log: pino({ level: 'error', hooks: { logMethod: ([fields]) => fail(fields) } }, { write() {} }),
    timers: {
      now: () => clock.now(),
      after: (delayMs, call) =>
        serverClock.after(Math.max(0, delayMs) + (timerLatenessMs && random.range(0, timerLatenessMs)), () => {
          call();
          judge?.observe();
          failure ??= judge?.failure;
        }),
    },
  });
  const run = (durationMs: number, isDone: () => unknown) => {
    const wasDone = clock.run(checkDuration(durationMs), () => failure !== undefined || Boolean(isDone()));
    if (failure !== undefined) throw failure;
    return wasDone;
  };
  const open = () => {
    try {
      const loaded = options.save === undefined ? undefined : loadWorld(blueprint, options.save);
      const authority = { seed, startTick, roomOptions: blueprint.toRoomOptions(options.roomOptions) };
      return host.rooms.create(ROOM, { ...authority, state: loaded?.state }, { departed: loaded?.seating });
    } catch (error) {
      throw failure ?? error;
    }
  };
  const hosted = open();
  const { room } = hosted;
  hosted.isKeptEmpty = true;
  if (check) judge = new Judge(room);

  return {
    room,
    world: room.simulation.world,
    stats: tally,
    get nowMs() {
      return clock.now();
    },
    join(joinOptions = {}) {
      const { userId = '', profile } = joinOptions;
      if (typeof userId !== 'string') throw new TypeError(`A userId must be a string, but is ${show(userId)}.`);
      const identity = { userId, profile: profile && toProfile(blueprint, profile) };
      const accept = (socket: Socket) => host.accept(socket, undefined, identity);
      const link = new VirtualLink(clock, new Random(seed, 'link', ++joins), accept, channels);
      // So that a misspelt setting throws.
      links.push(Object.seal(link));
      const player = new VirtualPlayer(blueprint, ROOM, joinOptions, clock, link, new Random(seed, 'player', joins));
      const { client } = player;
      judge?.watch(player);
      client.session.connection.open();
      run(JOIN_TIMEOUT_MS, () => client.state !== 'connecting');
      if (client.state !== 'connected') throw client.error;
      player.runFrame();
      return player as TestPlayer as TestPlayer<I>;
    },
    stall(durationMs) {
      serverClock.pause(durationMs);
      for (const link of links) link.stall(durationMs, 'up');
    },
    advance: (durationMs) => void run(durationMs, () => false),
    until(condition, timeoutMs = 10_000) {
      checkFunction('The condition of until', condition);
      const holds = () => {
        const result = condition();
        if (result instanceof Promise) throw new TypeError('The condition of until cannot be async.');
        return result;
      };
      if (!run(timeoutMs, holds)) throw new Error(`This did not come to hold within ${timeoutMs} ms: ${condition}`);
    },
    send: (message) => room.send(message),
    onMessage(type, handler) {
      checkFunction('A handler', handler);
      // Virtual time passes in one turn, in which no promise could settle.
      return hosted.onMessage(type, (...args: Parameters<typeof handler>) => void handler(...args));
    },
    save: () => hosted.save(),
    async close() {
      const before = failure;
      await host.close();
      if (failure !== before) throw failure;
    },
  };
}
