import type { Game } from '../../shared/game/game.ts';
import { blueprintOf } from '../../shared/game/game.ts';
import { Random } from '../../shared/math/random.ts';
import { checkFunction, checkInteger, checkKeys, checkNumber } from '../../shared/schema/options.ts';
import type { Difference } from '../../shared/sim/difference.ts';
import { randomMessage } from './bot.ts';
import { warnOfIdleSystems } from './checks/coverage.ts';
import { DesyncError } from './checks/desync-error.ts';
import { type BotProfiles, Lineup } from './lineup.ts';
import { createMatch, type MatchOptions, type TestMatch } from './match.ts';
import type { TestPlayer } from './test-player.ts';

const STEP_MS = 100;
/** On average, how long each player goes between faults. */
const FAULT_INTERVAL_MS = 4000;
const HEALING_MS = 15_000;

/** Who plays in a soak, and for how long. */
export interface SoakOptions extends Pick<MatchOptions, 'seed' | 'startTick' | 'roomOptions' | 'record'> {
  /** The default is 4, or as many as a room holds. */
  players?: number;
  /** Values for the game's `profile`: for every bot, or from a function of its place. */
  profile?: BotProfiles;
  /** Virtual seconds of faults. The default is 60. */
  seconds?: number;
}

/** What `soak` found. The counts are over all players. */
export interface SoakReport {
  /** Every check held, and nothing threw. */
  ok: boolean;
  /** Give it again to repeat the run. */
  seed: number;
  /** How many ticks the server ran. */
  ticks: number;
  /** Snapshots that the clients received. */
  snapshots: number;
  /** Rollbacks on all clients. */
  rollbacks: number;
  /** Snapshots that showed a client to be wrong. They do not fail a run. */
  mispredictions: number;
  /** Those that were put on the links and clients. */
  faults: number;
  /** Systems that never ran, and messages whose handling threw. */
  warnings: string[];
  /** What went wrong. */
  error?: string;
  /** The value that was wrong, if one was. */
  difference?: Difference;
}

type Fault = (player: TestPlayer, random: Random, match: TestMatch) => void;

const randomLoss = (random: Random) => ({
  lossPercent: random.pick([0, 0, 1, 5, 15]),
  burstMs: random.pick([0, 0, 50, 300]),
  duplicatePercent: random.pick([0, 10]),
});

const FAULTS: readonly Fault[] = [
  ({ link }, random) => link.stall(random.range(50, 2500), random.pick(['up', 'down', undefined])),
  ({ link }, random) => link.dropSends(random.range(30, 1500)),
  ({ link }, random) => link.disconnect(random.range(0, 2000)),
  (player, random) => player.pause(random.range(50, 3000)),
  ({ link }, random) => Object.assign(link, { latencyMs: random.range(0, 400), jitterMs: random.range(0, 60) }),
  ({ link }, random) => Object.assign(link, randomLoss(random)),
  ({ link }, random) => link.blockDatagrams(random.range(50, 8000), random.pick(['up', 'down', undefined])),
  ({ client: { link } }) => Object.assign(link, { datagrams: !link.datagrams }),
  (_, random, match) => match.stall(random.range(20, 1000)),
];

/**
 * Plays a game with bots over links that stall, lose packets and break, on both transports, checking every snapshot, rollback, frame and press
 * against the server. Then it heals the links, and checks that every client catches up. The seed picks it all.
 */
export async function soak(game: Game, options: SoakOptions = {}): Promise<SoakReport> {
  checkKeys('soak', options, ['seed', 'startTick', 'roomOptions', 'players', 'profile', 'seconds', 'record']);
  const blueprint = blueprintOf(game);
  const { maxPlayers } = blueprint.definition;
  const { players: count = Math.min(4, maxPlayers), seconds = 60, profile, ...matchOptions } = options;
  const seed = checkInteger('seed', options.seed ?? 0, 0, Number.MAX_SAFE_INTEGER);
  checkInteger('startTick', options.startTick ?? 0, 0, 0xffff_ffff_ffff);
  checkInteger('players', count, 1, maxPlayers);
  checkNumber('seconds', seconds, 0, 1e7);
  if (options.record !== undefined) checkFunction('record', options.record);
  blueprint.toRoomOptions(options.roomOptions);
  const random = new Random(seed, 'soak');
  const lineup = new Lineup(blueprint, new Random(seed, 'joinOptions'), profile);
  const counts = { ticks: 0, snapshots: 0, rollbacks: 0, mispredictions: 0, faults: 0 };
  const report: SoakReport = { ok: true, seed, ...counts, warnings: [] };
  const players: TestPlayer[] = [];
  const retire = ({ client: { stats } }: TestPlayer) => {
    for (const key of ['snapshots', 'rollbacks', 'mispredictions'] as const) report[key] += stats[key];
  };
  const join = (match: TestMatch, index: number) => {
    const bot = random.pick(['game', 'random'] as const);
    return match.join({
      bot,
      ...lineup.next(index, bot, match.world),
      latencyMs: random.range(0, 250),
      jitterMs: random.range(0, 40),
      ...randomLoss(random),
      datagrams: random.chance(0.5),
      framesPerSecond: random.pick([30, 60, 60, 144]),
      clockRate: random.range(0.999, 1.001),
      inputDelayTicks: random.pick([0, 0, 2]),
    });
  };

  let match: TestMatch | undefined;
  try {
    match = createMatch(game, { ...matchOptions, timerLatenessMs: 3 });
    while (players.length < count) players.push(join(match, players.length));
    // Even a short run has a fault for each player.
    const { nowMs } = match;
    const faultsDueMs = players.map(() => nowMs + random.range(0, Math.min(FAULT_INTERVAL_MS, seconds * 500)));
    for (const endMs = nowMs + seconds * 1000; match.nowMs < endMs; match.advance(STEP_MS)) {
      for (const [at, player] of players.entries()) {
        const { client } = player;
        if (wasKicked(player)) {
          players[at] = join(match, at);
          retire(player);
          continue;
        }
        if (client.state === 'closed') throw new Error(`Player ${client.player} was closed: ${client.error?.message}`);
        const message = random.chance(0.02) && randomMessage(blueprint, random, client.view);
        if (message) client.send(message);
        if (match.nowMs < faultsDueMs[at]) continue;
        faultsDueMs[at] = match.nowMs + random.range(0, 2 * FAULT_INTERVAL_MS);
        report.faults++;
        if (random.chance(0.9) || client.state !== 'connected') {
          random.pick(FAULTS)(player, random, match);
          continue;
        }
        const { seats } = match.room;
        player.link.heal();
        client.leave();
        match.until(() => !seats.has(client.player), 60_000);
        players[at] = join(match, at);
        retire(player);
      }
    }
    converge(match, players);
    await match.close();
    report.warnings = [...warnOfIdleSystems(match.room.simulation), ...warnOfBadMessages(match)];
  } catch (error) {
    Object.assign(report, { ok: false, error: error instanceof Error ? error.message : String(error) });
    if (error instanceof DesyncError) report.difference = error.difference;
  }
  // The first failure is the one to report.
  await match?.close().catch(() => {});
  for (const player of players) retire(player);
  report.ticks = match?.stats.ticks ?? 0;
  return report;
}

/** By a message with `onError: 'kick'`, which is as the game means it. */
const wasKicked = ({ client }: TestPlayer) => client.error?.reason === 'kicked';

const warnOfBadMessages = ({ stats: { badMessages } }: TestMatch) =>
  badMessages > 0 ? [`The handling of ${badMessages} messages threw, and their onError kept the room going.`] : [];

/** Each snapshot is checked as it arrives, so a client that has a fresh one and has drawn it has the server's state. */
function converge(match: TestMatch, players: readonly TestPlayer[]): void {
  for (const player of players) {
    player.link.heal();
    player.pause(0);
  }
  const healedTick = match.world.tick;
  const isBehind = ({ client }: TestPlayer) =>
    client.state !== 'connected' || client.confirmed.tick <= healedTick || client.view.tick < client.confirmed.tick;
  // One that was kicked while its link was down comes back to no seat.
  const isAwaited = (player: TestPlayer) => !wasKicked(player) && isBehind(player);
  for (let waitedMs = 0; players.some(isAwaited); waitedMs += STEP_MS) {
    const { client } = players.find(isAwaited) as TestPlayer;
    if (waitedMs > HEALING_MS) {
      throw new Error(
        `Player ${client.player} is ${client.state} at tick ${client.confirmed.tick}, ${HEALING_MS} ms after its link healed.`,
      );
    }
    match.advance(STEP_MS);
  }
}
