import { SystemError } from '../../shared/ecs/schedule/runner.ts';
import { ROOT } from '../../shared/ecs/storage/entities.ts';
import { checkPayload, type Payload } from '../../shared/ecs/types/signals.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import type { Game } from '../../shared/game/game.ts';
import { blueprintOf } from '../../shared/game/game.ts';
import { toProfile } from '../../shared/game/profile.ts';
import { math } from '../../shared/math/index.ts';
import { Random } from '../../shared/math/random.ts';
import { checkInteger, checkKeys } from '../../shared/schema/options.ts';
import type { Stored, StructSpec } from '../../shared/schema/spec.ts';
import { isEqual, toPlain, toStored } from '../../shared/schema/stored.ts';
import type { Entity } from '../../shared/schema/types.ts';
import { Authoritative } from '../../shared/sim/authoritative.ts';
import { Checksum } from '../../shared/sim/checksum.ts';
import { type Difference, explain, firstDifference } from '../../shared/sim/difference.ts';
import { type Frame, type PlayerInput, VIEW_LAG_STEPS } from '../../shared/sim/frame.ts';
import { Intake } from '../../shared/sim/intake.ts';
import type { Post } from '../../shared/sim/simulation.ts';
import { type Bot, makeTestBot, randomMessage } from './bot.ts';
import { warnOfIdleSystems } from './checks/coverage.ts';
import { NondeterminismWatch } from './checks/nondeterminism.ts';
import { RoundingWatch } from './checks/rounding.ts';
import { type BotProfiles, Lineup } from './lineup.ts';

/** No round number, so that a game that takes the clock modulo something still sees a difference. */
const CLOCK_SKEW_MS = 90_061_237;
const MAX_DEPTH = 7;

/** Who plays in a sync test, and for how long. */
export interface SynctestOptions {
  /** Picks the inputs, and the match's random numbers. The default is 0. */
  seed?: number;
  /** The first values of the game's `roomOptions` resource. */
  roomOptions?: Record<string, unknown>;
  /** The default is 1,800. */
  ticks?: number;
  /** The default is 4, or as many as a room holds. */
  players?: number;
  /** Values for the game's `profile`: for every bot, or from a function of its place. */
  profile?: BotProfiles;
}

/** What `synctest` found. */
export interface SynctestReport {
  /** Every tick came out the same, and nothing threw. */
  ok: boolean;
  /** Give it again to repeat the run. */
  seed: number;
  /** How many ticks both runs agreed on. */
  ticks: number;
  /** Calls that may differ on another run or engine, even if they did not here; fields that rounding bends; and systems that never ran. */
  warnings: string[];
  /** What went wrong, in words. */
  error?: string;
  /** The first value that came out otherwise, if one did. */
  difference?: Difference;
}

/** An event, effect or message. */
interface Sent {
  readonly name: string;
  readonly spec: StructSpec;
  readonly entity: Entity;
  readonly value: readonly Stored[];
}

class Run {
  readonly simulation: Authoritative;
  readonly checksum: Checksum;
  posts: Post[] = [];

  constructor(blueprint: Blueprint, seed: number, roomOptions: Stored) {
    this.simulation = new Authoritative(blueprint, { seed, roomOptions });
    this.checksum = new Checksum(this.simulation.store);
    this.simulation.onPost = (post) => this.posts.push(post);
  }

  /** What this tick has sent so far. None of it is in a component, where a checksum would see it. */
  sent(): Sent[] {
    const { logs, clock } = this.simulation.store;
    const events = [...logs].flatMap(([name, log]) => {
      const entries = log.spec ? log.entries.slice(log.indexAfter(clock.stampAt(clock.tick, -1))) : [];
      return entries.map(({ value }) => ({ name, spec: log.spec, entity: ROOT, value }));
    });
    const posts = this.posts.map(({ entity, payload: { type, value } }) => ({
      name: type.name,
      spec: type.spec,
      entity,
      value,
    }));
    return [...events, ...posts] as Sent[];
  }
}

/** Players who join, play, send messages, and now and then make way for another. */
function makeFrames(simulation: Authoritative, count: number, lineup: Lineup, random: Random): () => Frame {
  const { blueprint, world } = simulation;
  const intake = new Intake(simulation);
  const places: ({ player: number; bot: Bot } | undefined)[] = Array.from({ length: count });
  let lastPlayer = 0;
  const send = (player: number, message: Payload<'message'>) => {
    const { type, value } = checkPayload('send', message, 'message');
    if (!blueprint.signals.includes(type) || type.from === 'server')
      throw new Error(`${type.name} is not one of the game's messages that a client may send.`);
    intake.push({ kind: 'message', player, name: type.name, value });
    return true;
  };
  const join = (index: number) => {
    const player = ++lastPlayer;
    const kind = player % 2 ? 'game' : 'random';
    const { joinOptions, userId, profile } = lineup.next(index, kind, world);
    const options = toStored(blueprint.joinOptions, joinOptions, 'joinOptions');
    places[index] = { player, bot: makeTestBot(blueprint, kind, random, (message) => send(player, message)) };
    intake.push({ kind: 'join', player, options, userId, profile: toProfile(blueprint, profile) });
  };
  return () => {
    const inputs = new Map<number, PlayerInput>();
    for (const [index, place] of places.entries()) {
      if (!place || !intake.hasJoined(place.player)) continue;
      const { player, bot } = place;
      const isKicked = simulation.badMessages.some(({ type, sender }) => sender === player && type.onError === 'kick');
      const message = random.chance(0.005) && randomMessage(blueprint, random, world);
      if (message) send(player, message);
      const viewLag = random.int(0, blueprint.maxRewindTicks * VIEW_LAG_STEPS) / VIEW_LAG_STEPS;
      if (random.chance(0.0005) || isKicked) {
        places[index] = undefined;
        intake.push({ kind: 'leave', player });
      } else inputs.set(player, { codes: blueprint.toInputCodes(bot(world, player)), lateBy: 0, viewLag });
    }
    if (places.includes(undefined)) join(places.indexOf(undefined));
    return { happenings: intake.take(), inputs };
  };
}

/** The first event, effect or message that is not the same in both runs. */
function sentDifference(tick: number, expected: readonly Sent[], actual: readonly Sent[]): Difference | undefined {
  const plain = (sent?: Sent) => sent && (toPlain(sent.spec, sent.value) as Record<string, unknown>);
  for (let at = 0; at < Math.max(expected.length, actual.length); at++) {
    const [right, got] = [expected[at], actual[at]];
    const isAlike = right && got && right.name === got.name && right.entity === got.entity;
    if (isAlike && isEqual(right.value, got.value)) continue;
    const { name, entity, spec } = right ?? got;
    const field = (isAlike && spec.names.find((_, index) => !isEqual(right.value[index], got.value[index]))) || null;
    const [rightValue, gotValue] = [plain(right), plain(got)].map((values) => (field ? values?.[field] : values));
    return {
      tick,
      entity: entity || null,
      component: name,
      field,
      expected: rightValue,
      actual: gotValue,
      system: null,
    };
  }
  return undefined;
}

/**
 * Finds what in a game is not deterministic. It runs the game twice, side by side: once straight, and once rewinding and
 * resimulating every tick. The two are compared after each system, so the first difference names the one at fault.
 */
export function synctest(game: Game, options: SynctestOptions = {}): SynctestReport {
  checkKeys('synctest', options, ['seed', 'roomOptions', 'ticks', 'players', 'profile']);
  const blueprint = blueprintOf(game);
  const { maxPlayers } = blueprint.definition;
  const seed = checkInteger('seed', options.seed ?? 0, 0, Number.MAX_SAFE_INTEGER);
  const ticks = checkInteger('ticks', options.ticks ?? 1800, 1, Number.MAX_SAFE_INTEGER);
  const roomOptions = blueprint.toRoomOptions(options.roomOptions);
  const random = new Random(seed, 'synctest');
  const players = checkInteger('players', options.players ?? Math.min(4, maxPlayers), 1, maxPlayers);
  const lineup = new Lineup(blueprint, random, options.profile);
  const report: SynctestReport = { ok: true, seed, ticks: 0, warnings: [] };
  const nondeterminism = new NondeterminismWatch();
  const rounding = new RoundingWatch(blueprint.simulated);
  const runs: Run[] = [];

  /** Does one step in both runs, and returns whether they still agree. */
  const inBoth = (system: string, step: (at: number) => void, isThorough = false): boolean => {
    for (const at of [0, 1]) nondeterminism.watch(system, at * CLOCK_SKEW_MS, () => step(at));
    const [straight, rolled] = runs;
    const isSuspect = isThorough || straight.checksum.total() !== rolled.checksum.total();
    const found =
      (isSuspect && firstDifference(straight.simulation.store, rolled.simulation.store, { changeTicks: true })) ||
      sentDifference(straight.simulation.tick, straight.sent(), rolled.sent());
    if (found) report.difference = { ...found, system: isThorough ? found.system : system };
    return !found;
  };
  const runTick = (frame: Frame): boolean => {
    const { simulation } = runs[1];
    const { tick, store } = simulation;
    simulation.advance(frame);
    for (let depth = random.int(1, MAX_DEPTH); depth > 1; depth--)
      simulation.advance({ happenings: [], inputs: frame.inputs });
    store.rewindTo(tick);
    store.forgetBefore(tick);
    for (const run of runs) run.posts = [];
    return (
      inBoth('onJoin or onLeave', (at) => runs[at].simulation.beginTick(frame)) &&
      blueprint.schedule.every(({ system }, index) =>
        inBoth(system.name, (at) => runs[at].simulation.runSystem(index)),
      ) &&
      inBoth('', (at) => runs[at].simulation.endTick(), true)
    );
  };

  try {
    if (inBoth('setup', () => runs.push(new Run(blueprint, seed, roomOptions)))) {
      runs[1].simulation.store.keepHistory();
      rounding.store = runs[0].simulation.store;
      const nextFrame = makeFrames(runs[0].simulation, players, lineup, random);
      while (report.ticks < ticks && runTick(nextFrame())) report.ticks++;
    }
    if (report.difference) report.error = explain(report.difference);
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    report.error = error.message;
  } finally {
    nondeterminism.end();
    rounding.end();
  }
  const ok = report.error === undefined;
  return {
    ...report,
    ok,
    warnings: [
      ...nondeterminism.warnings(math),
      ...rounding.warnings(),
      ...(ok ? warnOfIdleSystems(runs[0].simulation) : []),
    ],
  };
}
