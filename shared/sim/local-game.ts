import { checkPayload, type Payload, type SignalType } from '../ecs/types/signals.ts';
import type { PlayerId, World } from '../ecs/types/world.ts';
import type { Game } from '../game/game.ts';
import { blueprintOf } from '../game/game.ts';
import { toProfile } from '../game/profile.ts';
import { loadWorld } from '../saves/load.ts';
import { saveWorld } from '../saves/save.ts';
import { checkFunction, checkInteger, checkKeys } from '../schema/options.ts';
import { show } from '../schema/spec.ts';
import { toPlain, toStored } from '../schema/stored.ts';
import type { Fields, Plain } from '../schema/types.ts';
import { Authoritative } from './authoritative.ts';
import { Checksum } from './checksum.ts';
import { type Frame, neutralCodes, type PlayerInput, SERVER } from './frame.ts';
import { Intake } from './intake.ts';
import type { Post, Seed } from './simulation.ts';
import { Stepper, type Stepping } from './stepper.ts';

/** How `simulate` starts a game. */
export interface SimulateOptions {
  /** Of `world.random`. The default is 0. */
  seed?: Seed;
  /** The tick that counts as the last to have run. The default is 0. */
  startTick?: number;
  /** The first values of the game's `roomOptions` resource. */
  roomOptions?: Record<string, unknown>;
  /** What `save` gave, to go on from. `setup` does not run, and those who were playing leave in the first tick. */
  save?: Uint8Array;
  /** How many ticks `rewindTo` can go back. The default is 0, which keeps no history. */
  historyTicks?: number;
  /** A clock in milliseconds, such as `() => performance.now()`. With one, `timings` is filled. */
  timer?: () => number;
}

/** A game run by hand, with no network: for tests, tools and single-player. */
export interface LocalGame<I extends Fields = Fields, J extends Fields = Fields, P extends Fields = Fields> {
  /** The server's world, with full access. */
  readonly world: World;
  /** Takes a tick one system at a time. */
  readonly stepping: Stepping;
  /** For each system that has run: how often, and for how long in all. */
  readonly timings: ReadonlyMap<string, { readonly runs: number; readonly totalMs: number }>;
  /** What was dropped or rounded to make the `save` fit this game. */
  readonly loadWarnings: readonly string[];
  /** Joins, leaves and messages take effect in the next tick. */
  join(options?: Partial<Plain<J>>): PlayerId;
  /** `user` is what a server's `authenticate` would say. */
  join(
    options?: Partial<Plain<J>>,
    user?: {
      /** What `onJoin` sees as `player.userId`. */
      userId?: string;
      /** Values for the game's `profile`. */
      profile?: Partial<Plain<P>>;
    },
  ): PlayerId;
  /** If a message was sent just before, that is read first, and the player leaves a tick later. */
  leave(player: PlayerId): void;
  /** Sends a message from a player, or else from the server. */
  send(message: Payload<'message'>, from?: PlayerId): void;
  /** Sets a player's controls until they are set again. A press lasts one tick. */
  input(player: PlayerId, controls: Partial<Plain<I>>): void;
  /** Runs one tick, or as many as given. */
  advance(ticks?: number): void;
  /** Goes back to the end of an earlier tick, undoing the joins and inputs since then too. No hook or observer runs. */
  rewindTo(tick: number): void;
  /** The effects or messages of one type that the last tick sent out. */
  posted<F extends Fields>(type: SignalType<'effect' | 'message', F>): Plain<F>[];
  /** A hash of every entity and value. */
  checksum(): number;
  /** The world as of the last tick, for the `save` option or a server's `loadRoom`. */
  save(): Uint8Array;
}

/** Starts a game in this process, as a server would run it. */
export function simulate<I extends Fields, J extends Fields, P extends Fields = Fields>(
  game: Game<I, J, P>,
  options: SimulateOptions = {},
): LocalGame<I, J, P> {
  checkKeys('simulate', options, ['seed', 'startTick', 'roomOptions', 'save', 'historyTicks', 'timer']);
  const blueprint = blueprintOf(game);
  if (options.timer !== undefined) checkFunction('simulate: timer', options.timer);
  const historyTicks = checkInteger('historyTicks', options.historyTicks ?? 0, 0, 1 << 20);
  const loaded = options.save === undefined ? undefined : loadWorld(blueprint, options.save);
  const simulation = new Authoritative(blueprint, {
    state: loaded?.state,
    seed: options.seed ?? 0,
    startTick: checkInteger('startTick', options.startTick ?? 0, 0, 0xffff_ffff_ffff),
    roomOptions: blueprint.toRoomOptions(options.roomOptions),
  });
  const { store, world } = simulation;
  const { presses } = blueprint;
  let inputs = new Map<PlayerId, PlayerInput>();
  let intake = new Intake(simulation, loaded?.seating.seats);
  let posts: Post[] = [];
  let lastPlayer = loaded?.seating.lastPlayer ?? 0;
  let checksum: Checksum | undefined;
  simulation.timer = options.timer;
  simulation.onPost = (post) => posts.push(post);
  for (const { id } of intake.seats) intake.push({ kind: 'leave', player: id });
  if (historyTicks > 0) store.keepHistory();

  const setInput = (player: PlayerId, codes: readonly number[]) => inputs.set(player, { codes, lateBy: 0, viewLag: 0 });
  const nextFrame = (): Frame => {
    const frame = { happenings: intake.take(), inputs: new Map(inputs) };
    posts = posts.filter(({ tick }) => tick > simulation.tick);
    for (const [player, { codes }] of inputs)
      setInput(
        player,
        codes.map((code, index) => (presses.includes(index) ? 0 : code)),
      );
    return frame;
  };
  /** Puts what is kept here, outside the world, into the history of the tick that has just ended. */
  const remember = () => {
    if (!store.history) return;
    const then = { inputs: new Map(inputs), intake: intake.copy(), posts: [...posts], lastPlayer };
    store.history.onUndo(() => {
      ({ inputs, intake, posts, lastPlayer } = then);
    });
    store.forgetBefore(simulation.tick - historyTicks);
  };
  const leave = (player: PlayerId) => inputs.delete(player) && intake.push({ kind: 'leave', player });
  const afterTick = () => {
    for (const { type, sender } of simulation.badMessages) if (type.onError === 'kick') leave(sender);
    remember();
  };
  remember();
  const stepping = new Stepper(simulation, nextFrame, afterTick);
  const checkPlayer = (player: PlayerId) => {
    if (!inputs.has(player)) throw new Error(`There is no player ${show(player)}. Use an id that join returned.`);
    return player;
  };
  const checkIdle = (method: string) => {
    if (store.locks > 0) throw new Error(`${method} cannot be called from inside a system, hook or loop.`);
    if (stepping.next !== undefined)
      throw new Error(`${method} cannot be called in the middle of a stepped tick. Call stepping.continue() first.`);
  };

  return {
    world,
    stepping,
    timings: simulation.timings,
    loadWarnings: loaded?.warnings ?? [],
    join(joinOptions = {}, second: { userId?: string; profile?: object } | number = {}) {
      // As the callback of `map`, it is given an index.
      const user = typeof second === 'number' ? {} : second;
      checkKeys('The user of join', user, ['userId', 'profile']);
      const { userId = '', profile } = user;
      if (typeof userId !== 'string') throw new TypeError(`A userId must be a string, but is ${show(userId)}.`);
      intake.push({
        kind: 'join',
        player: lastPlayer + 1,
        options: toStored(blueprint.joinOptions, joinOptions, 'joinOptions'),
        userId,
        profile: toProfile(blueprint, profile),
      });
      setInput(++lastPlayer, neutralCodes(blueprint.input));
      return lastPlayer;
    },
    leave: (player) => void leave(checkPlayer(player)),
    send(message, from = SERVER) {
      const { type, value } = checkPayload('send', message, 'message');
      if (!blueprint.signals.includes(type))
        throw new Error(`The game does not know ${type.name}. Add it to the messages of defineGame.`);
      if (from !== SERVER && checkPlayer(from) && type.from === 'server')
        throw new Error(`Only the server may send ${type.name}. Leave the sender out.`);
      intake.push({ kind: 'message', player: from, name: type.name, value });
    },
    input: (player, controls) => void setInput(checkPlayer(player), blueprint.toInputCodes(controls)),
    advance(ticks = 1) {
      checkIdle('advance');
      if (stepping.isEnabled)
        throw new Error('Stepping is on. Use stepping.continue(), or call stepping.disable() first.');
      for (let left = checkInteger('The ticks to advance', ticks, 0, Number.MAX_SAFE_INTEGER); left > 0; left--) {
        simulation.advance(nextFrame());
        afterTick();
      }
    },
    rewindTo(tick) {
      checkIdle('rewindTo');
      if (historyTicks === 0) throw new Error('This game keeps no history. Pass historyTicks to simulate.');
      store.rewindTo(tick);
      world.structure.discard();
      remember();
    },
    posted: <F extends Fields>(type: SignalType) => {
      if (!blueprint.signals.includes(type))
        throw new TypeError(`posted takes one of the game's effects or messages, but got ${type?.name ?? show(type)}.`);
      return posts
        .filter(({ payload }) => payload.type === type)
        .map(({ payload }) => toPlain(type.spec, payload.value) as Plain<F>);
    },
    checksum() {
      checksum ??= new Checksum(store);
      return checksum.total();
    },
    save() {
      checkIdle('save');
      return saveWorld(simulation, { seats: intake.seats, lastPlayer });
    },
  };
}
