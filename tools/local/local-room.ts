import { bytesToHex } from '@noble/hashes/utils.js';
import { GameClient } from '../../client/game-client.ts';
import { CONNECT_KEYS, settle } from '../../client/options.ts';
import type { Environment } from '../../client/session/environment.ts';
import type { ConnectOptions } from '../../client/types.ts';
import { Connection } from '../../server/host/connection.ts';
import type { HostContext } from '../../server/host/context.ts';
import type { Identity } from '../../server/host/identify.ts';
import { settleLimits } from '../../server/host/limits.ts';
import { Load } from '../../server/host/load.ts';
import { HostedRoom, type RoomRegistry } from '../../server/host/rooms/hosted-room.ts';
import type { Applicant } from '../../server/host/rooms/leases.ts';
import { isRoomName, ROOM_NAME_RULE } from '../../server/host/rooms/names.ts';
import { ResumeTokens, readClaim } from '../../server/host/rooms/resume-token.ts';
import { emptyTally } from '../../server/room/seat.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import type { Game } from '../../shared/game/game.ts';
import { blueprintOf } from '../../shared/game/game.ts';
import { toProfile } from '../../shared/game/profile.ts';
import { ConnectionError } from '../../shared/protocol/close.ts';
import type { Hello } from '../../shared/protocol/control.ts';
import { platformTimers } from '../../shared/protocol/link.ts';
import { unpackValue } from '../../shared/protocol/values.ts';
import { loadWorld } from '../../shared/saves/load.ts';
import { checkFlags, checkFunction, checkInteger, checkKeys, checkText } from '../../shared/schema/options.ts';
import { show } from '../../shared/schema/spec.ts';
import type { Fields } from '../../shared/schema/types.ts';
import type { Seed } from '../../shared/sim/simulation.ts';
import { LocalBot } from './bots.ts';
import { GameClock } from './game-clock.ts';
import { MemoryRecording } from './memory-recording.ts';
import { consoleLogger, download, isHidden, onVisibilityChange } from './page.ts';
import { pipe } from './pipe.ts';
import type { LocalClient, LocalHost, LocalOptions, LocalPlayerOptions } from './types.ts';

const PLAYER_KEYS = [...CONNECT_KEYS, 'userId', 'profile'];
const ROOM_KEYS = ['bots', 'seed', 'save', 'record', 'onRoomOpen', 'onRoomClose'] as const;
const MAX_USER_ID_LENGTH = 256;
const LIMITS = {
  // How long the seats of a save wait for their players.
  graceMs: 5000,
  maxSpectators: 16,
  // A slow device plays slowly, and harms no other room by it.
  maxOverrunMs: 86_400_000,
};

const secret = () => bytesToHex(crypto.getRandomValues(new Uint8Array(16)));

/**
 * Starts a room in this page and joins it, with no server and no socket. It resolves with the first snapshot. It
 * rejects with what the game's `setup` throws, or with the reason why a save does not load.
 */
export async function connectLocal<I extends Fields, J extends Fields, P extends Fields>(
  game: Game<I, J, P>,
  options: LocalOptions<NoInfer<I>, NoInfer<J>, NoInfer<P>> = {},
): Promise<LocalClient<I, J, P>> {
  checkKeys('connectLocal', options, [...PLAYER_KEYS, ...ROOM_KEYS]);
  const { bots = 0, seed, save, record, onRoomOpen, onRoomClose, ...player } = options;
  const { userId, profile, ...connectOptions } = player;
  settle(connectOptions);
  options.signal?.throwIfAborted();
  const host = new LocalRoom(blueprintOf(game), options);
  try {
    const { opening } = host.room.lifecycle;
    if (opening) await untilOpen(opening, options.signal);
    const joining = host.join(player);
    // If the bots are refused, so is the player.
    joining.catch(() => {});
    host.bots = bots;
    return (await joining) as LocalClient as LocalClient<I, J, P>;
  } catch (error) {
    void host.close();
    throw error;
  }
}

/** Rejects with what `onRoomOpen` threw, or as soon as the signal is aborted. */
function untilOpen(opening: Promise<void>, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal?.reason);
    signal?.addEventListener('abort', abort);
    opening
      .then(resolve, (error) => reject(error.cause ?? error))
      .finally(() => signal?.removeEventListener('abort', abort));
  });
}

class LocalPlayer extends GameClient implements LocalClient {
  readonly host: LocalRoom;

  constructor(host: LocalRoom, options: ConnectOptions, identity: Identity) {
    super(host.blueprint.shared, 'the local room', options, host.environmentOf(identity));
    this.host = host;
  }

  override update(nowMs?: number): void {
    super.update(nowMs === undefined ? undefined : this.host.clock.at(nowMs));
  }
}

/** A server's own room, with a page's clock and pipes where a server has its host. */
export class LocalRoom implements LocalHost {
  readonly blueprint: Blueprint;
  readonly clock = new GameClock(platformTimers(globalThis));
  readonly room: HostedRoom;
  private readonly context: HostContext;
  private readonly seed: Seed;
  private readonly tokens: ResumeTokens;
  private readonly players = new Map<LocalPlayer, { userId: string; isSpectator: boolean }>();
  /** Each in its place, which is its `index`. */
  private readonly botSeats: LocalBot[] = [];
  private readonly stopWatchingPage: () => void;
  private recorded: MemoryRecording | undefined;
  private wantsPause = false;

  constructor(blueprint: Blueprint, options: LocalOptions) {
    const { room: name = 'local', seed = secret(), save, record, onRoomOpen, onRoomClose } = options;
    if (!isRoomName(name)) throw new TypeError(ROOM_NAME_RULE);
    if (typeof seed !== 'string' && !Number.isFinite(seed))
      throw new TypeError(`seed must be a number or a string, but is ${show(seed)}.`);
    checkFlags('connectLocal', options, ['record']);
    for (const [hook, given] of Object.entries({ onRoomOpen, onRoomClose }))
      if (given !== undefined) checkFunction(hook, given);
    const loaded = save === undefined || save === null ? undefined : loadWorld(blueprint, save);
    for (const warning of loaded?.warnings ?? []) console.warn(`Retick: the save was changed to fit. ${warning}`);
    const resumeKey = secret();
    this.blueprint = blueprint;
    this.seed = seed;
    this.tokens = new ResumeTokens(resumeKey, name, seed);
    this.context = {
      blueprint,
      limits: settleLimits(LIMITS),
      timers: this.clock,
      log: consoleLogger(),
      tally: emptyTally(),
      hooks: { onRoomOpen, onRoomClose },
      recorder: record ? (start) => (this.recorded = new MemoryRecording(start)) : undefined,
      resumeKey,
      secret,
    };
    this.room = new HostedRoom(this.context, registryOfOne(blueprint), {
      name,
      authority: { seed, roomOptions: blueprint.toRoomOptions(options.roomOptions), state: loaded?.state },
      seating: loaded?.seating,
      phase: 0,
      onEnding: () => {
        this.stopWatchingPage();
        this.clock.start();
      },
    });
    this.room.keepEmpty(Infinity);
    this.stopWatchingPage = onVisibilityChange(() => this.setClock());
    this.room.lifecycle.start();
  }

  get isPaused(): boolean {
    return this.wantsPause;
  }

  set isPaused(isPaused: boolean) {
    checkFlags('The local room', { isPaused }, ['isPaused']);
    this.wantsPause = isPaused;
    this.setClock();
  }

  get bots(): number {
    return this.botSeats.filter((bot) => !bot.hasLeft).length;
  }

  set bots(count: number) {
    const { blueprint, botSeats } = this;
    const playing = [...this.players.values()].filter(({ isSpectator }) => !isSpectator).length;
    checkInteger('bots', count, 0, Math.max(0, blueprint.definition.maxPlayers - playing));
    for (const bot of botSeats.splice(count)) bot.leave();
    for (let index = 0; index < count; index++) {
      if (botSeats[index] && !botSeats[index].hasLeft) continue;
      botSeats[index] = new LocalBot(blueprint, index, this.seed, this.environmentOf({ userId: `bot-${index}` }));
    }
  }

  join(options: LocalPlayerOptions = {}): Promise<LocalClient> {
    return new Promise((resolve, reject) => {
      checkKeys('join', options, PLAYER_KEYS);
      const { userId = this.freeUserId(), profile, ...connectOptions } = options;
      const { signal } = options;
      checkText('userId', userId, MAX_USER_ID_LENGTH);
      const identity = { userId, profile: toProfile(this.blueprint, profile ?? {}) };
      const client = new LocalPlayer(this, connectOptions, identity);
      signal?.throwIfAborted();
      const abort = () => {
        if (client.state === 'connected' && signal?.reason?.name === 'TimeoutError') return;
        reject(signal?.reason);
        client.leave();
      };
      client.onState((state, error) => {
        if (state === 'connected') {
          // Not before, or a page that loads in the background would not get its client until it was shown.
          this.setClock();
          resolve(client);
        }
        if (state !== 'closed') return;
        reject(error);
        signal?.removeEventListener('abort', abort);
        this.players.delete(client);
        // Its last messages and its goodbye are in the pipe, and go first.
        queueMicrotask(() => this.players.size === 0 && void this.close());
      });
      signal?.addEventListener('abort', abort);
      this.players.set(client, { userId, isSpectator: options.spectate ?? false });
      client.session.connection.open();
    });
  }

  save(): Uint8Array {
    return this.room.save();
  }

  recording(): Uint8Array {
    if (!this.recorded) throw new Error('This match is not being recorded. Give connectLocal { record: true }.');
    return this.recorded.toFile();
  }

  downloadRecording(fileName?: string): void {
    const time = new Date().toISOString().replace(/[-:]|\.\d+/g, '');
    download(this.recording(), fileName ?? `${this.blueprint.definition.name}-${time}.retick`);
  }

  close(): Promise<void> {
    this.room.close();
    return this.room.lifecycle.closed;
  }

  environmentOf(identity: Identity): Environment {
    const door = {
      admit: (hello: Hello, applicant: Applicant) => void this.admit(hello, applicant, identity),
      closed() {},
    };
    return {
      timers: this.clock,
      dial: (_, handlers) => pipe(handlers, (socket) => new Connection(socket, '', this.context, door)),
    };
  }

  private admit(hello: Hello, applicant: Applicant, identity: Identity): void {
    const { room, blueprint } = this;
    const { userId } = identity;
    if (room.lifecycle.isEnding) throw new ConnectionError('room-closed', 'The local room has closed.');
    // Only a save leaves a seat with no connection.
    const saved = [...room.room.seats.values()].find((seat) => seat.userId === userId && !seat.peer);
    const claim = saved && !hello.isSpectator ? readClaim(this.tokens.issue(saved, secret())) : undefined;
    if (claim && room.leases.resume(applicant, claim, userId, hello.confirmedTick)) return;
    // Someone who is here counts for more than someone who was.
    const absent = room.freeSeats === 0 && !hello.isSpectator && room.seats.findLast((seat) => !seat.isConnected);
    if (absent) room.kick(absent.player);
    room.join(applicant, unpackValue(blueprint.joinOptions, hello.joinOptions), identity, hello.isSpectator);
  }

  private freeUserId(): string {
    const taken = new Set(Array.from(this.players.values(), ({ userId }) => userId));
    let number = 1;
    while (taken.has(`player-${number}`)) number++;
    return `player-${number}`;
  }

  /** A hidden page's timers fire once a second at best, so a room that went on would lurch. */
  private setClock(): void {
    if ((this.wantsPause || isHidden()) && !this.room.lifecycle.isEnding) this.clock.stop();
    else this.clock.start();
  }
}

const registryOfOne = ({ tickMs }: Blueprint): RoomRegistry => ({
  seatQuota: { add() {} },
  load: new Load(tickMs),
  isDraining: false,
  command: () => Promise.reject(new Error('A local game has one room, so there is no other to move a player to.')),
  forward() {},
});
