import { randomInt } from 'node:crypto';
import { socketUrl } from '../../client/connect.ts';
import { settle as checkConnectOptions } from '../../client/options.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import { checkChoice, checkFunction, checkInteger, checkKeys, checkNumber } from '../../shared/schema/options.ts';
import { show } from '../../shared/schema/spec.ts';
import { toStored } from '../../shared/schema/stored.ts';
import type { BotKind } from '../testing/bot.ts';
import type { LoadtestMoment } from './measure/report.ts';
import { checkThresholds, defaultThresholds, type Thresholds } from './measure/thresholds.ts';

export const MAX_PLAYERS = 100_000;
export const MAX_SECONDS = 86_400;
export const MAX_WORKERS = 256;
const JOINS_PER_SECOND = 100;

/** The load to put on a server, and what it must bear. */
export interface LoadtestOptions {
  /** The server, like `ws://localhost:3000/ws`. */
  url: string;
  /** The default is 50. In a search it is the most to try, and the default is 2,000. */
  players?: number;
  /** How long all players are held, after the ramp. The default is 30, or 10 for each trial of a search. */
  seconds?: number;
  /** The time over which they join. The default is a second for each 100. */
  rampSeconds?: number;
  /** The room that every bot joins, such as a lobby. By default they fill new rooms of their own. */
  room?: string;
  /** The default is the game's `maxPlayers`. */
  roomSize?: number;
  /** Players who leave in a second, each replaced by a new one. The default is 0. */
  churnPerSecond?: number;
  /** The share of bots that predict and roll back. By default 2 in each process do. */
  predictPercent?: number;
  /**
   * The share of each room's bots that decode snapshots, compare states and choose their own inputs. The rest cost far
   * less, and repeat a room-mate's inputs. By default about 50 in each process decode, and at least 2 in a room.
   */
  decodePercent?: number;
  /** The game's own bot, which is the default if it has one, or inputs at random. */
  bot?: BotKind;
  /** How often in a second a thin bot asks the game's bot. The default is 10. */
  thinkRate?: number;
  /** A recording whose players' inputs are played instead. */
  recording?: string;
  /** Added to each bot's round trip. */
  latencyMs?: number;
  /** By how much a round trip varies either way. */
  jitterMs?: number;
  /** The share of each bot's packets to lose each way, as a client's `link` does. */
  lossPercent?: number;
  /** Makes that loss come in outages of this average length. */
  burstMs?: number;
  /** Whether bots move to datagrams. The server must take them. The default is false. */
  datagrams?: boolean;
  /** A function is asked once for each bot, which are counted from 0. */
  token?: string | ((bot: number, room: string) => string | Promise<string>);
  /** As for `connect`, for every bot. */
  joinOptions?: Record<string, unknown>;
  /** As for `connect`, for every room. */
  roomOptions?: Record<string, unknown>;
  /** Processes to run the bots in. The default, 0, runs them in this one. */
  workers?: number;
  /** The module that workers load the game from. */
  gameFile?: string;
  /** The default is `/metrics` beside the socket; false reads none. */
  metricsUrl?: string | false;
  /** The most that each figure of the report may be. They go on top of the defaults, which Infinity turns off. */
  thresholds?: Thresholds;
  /** The run is invalid if over 1% of the generator's frames are later than this. The default is 25. */
  maxLagMs?: number;
  /** The run is invalid if the generator ever stops for longer than this. The default is 250. */
  maxStallMs?: number;
  /** Runs trials to find the most players that meet the thresholds. */
  search?: boolean;
  /** Picks the bots' inputs. The default is random. */
  seed?: number;
  /** Ends the run early, with a report of what was measured. */
  signal?: AbortSignal;
  /** Called about once a second, with the players that this run or trial is to have. */
  onProgress?(moment: LoadtestMoment, players: number): void;
}

const KEYS: readonly (keyof LoadtestOptions)[] = [
  ...(['url', 'players', 'seconds', 'rampSeconds', 'roomSize', 'churnPerSecond', 'predictPercent', 'bot'] as const),
  ...(['thinkRate', 'recording', 'latencyMs', 'jitterMs', 'token', 'joinOptions', 'roomOptions', 'workers'] as const),
  ...(['gameFile', 'metricsUrl', 'thresholds', 'maxLagMs', 'maxStallMs', 'search', 'seed', 'signal'] as const),
  ...(['decodePercent', 'onProgress', 'lossPercent', 'burstMs', 'datagrams', 'room'] as const),
];

export type Settings = ReturnType<typeof settingsOf>;

const checkShare = (name: string, percent: number | undefined) =>
  percent === undefined ? undefined : checkNumber(name, percent, 0, 100);

function metricsUrlOf(given: LoadtestOptions['metricsUrl'], url: string): string | undefined {
  if (given === undefined) return new URL('metrics', url.replace('ws', 'http')).href;
  if (given === false) return undefined;
  if (/^https?:\/\//.test(given) && URL.canParse(given)) return given;
  throw new TypeError(`${show(given)} is no address for metrics. Give one like http://localhost:3000/metrics.`);
}

/** Checks the options, and fills in the defaults. */
export function settingsOf(blueprint: Blueprint, options: LoadtestOptions) {
  checkKeys('loadtest', options, KEYS);
  const { definition } = blueprint;
  const { search = false, token, recording, gameFile, joinOptions, roomOptions, rampSeconds } = options;
  if (options.url === undefined) throw new TypeError('loadtest needs a url, like ws://localhost:3000/ws.');
  const url = socketUrl(options.url);
  const { latencyMs = 0, jitterMs = 0, lossPercent = 0, burstMs = 0, datagrams = false } = options;
  const link = { latencyMs, jitterMs, lossPercent, burstMs, datagrams };
  checkConnectOptions({ link, room: options.room, token: typeof token === 'function' ? '' : token });
  toStored(blueprint.joinOptions, joinOptions ?? {}, 'joinOptions');
  blueprint.toRoomOptions(roomOptions);
  if (options.onProgress) checkFunction('onProgress', options.onProgress);
  if (rampSeconds !== undefined) checkNumber('rampSeconds', rampSeconds, 0, MAX_SECONDS);
  const workers = checkInteger('workers', options.workers ?? 0, 0, MAX_WORKERS);
  if (workers > 0 && !gameFile) throw new TypeError('Workers load the game themselves. Name its module in gameFile.');
  const bot = checkChoice('bot', options.bot ?? (definition.bot ? 'game' : 'random'), ['game', 'random']);
  if (bot === 'game' && !definition.bot)
    throw new TypeError(`${definition.name} has no bot. Give defineGame one, or use the random bot.`);
  if (recording !== undefined && options.bot) throw new TypeError('Inputs come from a bot or a recording. Choose one.');
  const { maxPlayers, snapshotRate } = definition;
  return {
    url,
    room: options.room,
    search,
    token,
    recording,
    gameFile,
    workers,
    bot,
    connect: { link, joinOptions, roomOptions },
    players: checkInteger('players', options.players ?? (search ? 2000 : 50), 1, MAX_PLAYERS),
    seconds: checkNumber('seconds', options.seconds ?? (search ? 10 : 30), 0.1, MAX_SECONDS),
    rampSecondsFor: (players: number) => rampSeconds ?? players / JOINS_PER_SECOND,
    roomSize: checkInteger(`The size of a room of ${definition.name}`, options.roomSize ?? maxPlayers, 1, maxPlayers),
    churnPerSecond: checkNumber('churnPerSecond', options.churnPerSecond ?? 0, 0, 10_000),
    predictPercent: checkShare('predictPercent', options.predictPercent),
    decodePercent: checkShare('decodePercent', options.decodePercent),
    thinkRate: checkNumber('thinkRate', options.thinkRate ?? 10, 0.1, 240),
    metricsUrl: metricsUrlOf(options.metricsUrl, url),
    thresholds: {
      ...defaultThresholds(1000 / snapshotRate, link.jitterMs, search),
      // Or a blocked port would pass for a test of datagrams.
      ...(datagrams && { webSocketPercent: 50 }),
      ...checkThresholds(options.thresholds ?? {}),
    },
    maxLagMs: checkNumber('maxLagMs', options.maxLagMs ?? 25, 1, 600_000),
    maxStallMs: checkNumber('maxStallMs', options.maxStallMs ?? 250, 10, 600_000),
    seed: checkInteger('seed', options.seed ?? randomInt(1e9), 0, Number.MAX_SAFE_INTEGER),
    signal: options.signal,
    onProgress: options.onProgress,
  };
}
