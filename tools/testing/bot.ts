import { SystemError } from '../../shared/ecs/schedule/runner.ts';
import type { Payload } from '../../shared/ecs/types/signals.ts';
import type { PlayerId, ReadWorld } from '../../shared/ecs/types/world.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import type { BotContext } from '../../shared/game/types.ts';
import { Random } from '../../shared/math/random.ts';
import { checkSync } from '../../shared/schema/options.ts';
import { isScalar, isStruct, isText, isVector, type Spec } from '../../shared/schema/spec.ts';
import { toStored } from '../../shared/schema/stored.ts';

/** How long, on average, a random bot holds a control, and waits between presses. */
const HOLD_SECONDS = 0.5;
/** Numbers with no declared range stay within this. */
const PLAUSIBLE = 100;

/** A value that the field could hold. */
export function randomValue(spec: Spec, random: Random, view: ReadWorld): unknown {
  if (spec.kind === 'entity') return random.pick([null, ...view.query().entities().slice(0, 64)]);
  if (isScalar(spec)) {
    const isRanged = spec.bits > 0 && spec.bits < 32;
    return isRanged ? spec.decode(random.int(spec.min, spec.max)) : random.range(-PLAUSIBLE, PLAUSIBLE);
  }
  if (spec.kind === 'quat') return Object.fromEntries([...'xyzw'].map((name) => [name, random.range(-1, 1)]));
  if (isVector(spec))
    return Object.fromEntries(spec.names.map((name, at) => [name, randomValue(spec.parts[at], random, view)]));
  if (isStruct(spec))
    return Object.fromEntries(spec.names.map((name, at) => [name, randomValue(spec.specs[at], random, view)]));
  const length = random.int(0, Math.min(8, spec.maxLength));
  if (isText(spec)) {
    const codes = Array.from({ length }, () => random.int(32, 126));
    return spec.kind === 'string' ? String.fromCharCode(...codes) : Uint8Array.from(codes);
  }
  const items = Array.from({ length }, () => randomValue(spec.item, random, view));
  return spec.kind === 'list' ? items : new Map(items.map((item) => [randomValue(spec.key, random, view), item]));
}

/** The messages that a client may send, and that a system reads. */
function clientMessages({ signals, schedule }: Blueprint) {
  const read = schedule.flatMap(({ uses }) => uses.flatMap((use) => use.signals ?? []));
  return signals.filter((type) => type.kind === 'message' && type.from === 'anyone' && read.includes(type));
}

/** One of the messages that a client may send, if the game has any. */
export function randomMessage(blueprint: Blueprint, random: Random, view: ReadWorld): Payload<'message'> | undefined {
  const types = clientMessages(blueprint);
  if (types.length === 0) return undefined;
  const type = random.pick(types);
  return { type, value: toStored(type.spec, randomValue(type.spec, random, view), type.name) } as Payload<'message'>;
}

/** `game` is the game's own `bot`, and `random` works the controls at random. */
export type BotKind = 'game' | 'random';

export type Send = Required<BotContext>['send'];

/** Gives the controls for a tick. A press field that is true means one press. */
export type Bot = (view: ReadWorld, player: PlayerId) => Record<string, unknown>;

/** The game's own bot if it has one and that is asked for, or else one that works the controls at random. */
export function makeBot(blueprint: Blueprint, kind: BotKind, random: Random, send: Send): Bot {
  const { definition, input } = blueprint;
  const { bot, tickRate } = definition;
  let turn = 0;
  if (bot && kind === 'game') return (view, player) => bot({ view, player, random, turn: turn++, send });
  const controls: Record<string, unknown> = {};
  return (view) => {
    for (const { name, spec } of input?.columns ?? []) {
      const isDue = random.chance(Math.min(0.5, 1 / (HOLD_SECONDS * tickRate)));
      if (spec.kind === 'press') controls[name] = isDue;
      else if (isDue) controls[name] = randomValue(spec, random, view);
    }
    return { ...controls };
  };
}

/** As `makeBot`, but a random one also sends what the game's bot would, or a lobby would wait for it for ever. */
export function makeTestBot(blueprint: Blueprint, kind: BotKind, random: Random, send: Send): Bot {
  const decide = blamed(makeBot(blueprint, kind, random, send));
  if (kind === 'game' || !blueprint.definition.bot || clientMessages(blueprint).length === 0) return decide;
  const speak = makeBot(blueprint, 'game', new Random(random.float()), send);
  return (view, player) => {
    try {
      speak(view, player);
    } catch {
      // It was not written for a player with random join options. The players that it steers show its real faults.
    }
    return decide(view, player);
  };
}

/** A report keeps only an error's message, which by itself would not say that the bot is at fault. */
const blamed =
  (bot: Bot): Bot =>
  (view, player) => {
    try {
      return bot(view, player);
    } catch (error) {
      throw new SystemError('bot', view.tick, error);
    }
  };

/** What the game's bot joins with. */
export function botJoinOptions({ definition, joinOptions }: Blueprint, index: number, random: Random) {
  try {
    const chosen = checkSync('botJoinOptions', definition.botJoinOptions?.({ index, random })) ?? {};
    toStored(joinOptions, chosen, 'joinOptions');
    return chosen as Record<string, unknown>;
  } catch (error) {
    throw new SystemError('botJoinOptions', 0, error);
  }
}

/** Turns a bot into a client's `input`: it is asked once for each tick, and each of its presses acts. */
export function asInput(blueprint: Blueprint, decide: () => Record<string, unknown>, press: (name: string) => void) {
  const presses = blueprint.input?.scalars.filter(({ spec }) => spec.kind === 'press') ?? [];
  let decidedTick = -1;
  let controls: Record<string, unknown> = {};
  return (tick: number): Record<string, unknown> => {
    if (tick === decidedTick) return controls;
    decidedTick = tick;
    controls = { ...decide() };
    for (const { name } of presses) {
      if (controls[name] === true) press(name);
      controls[name] = false;
    }
    return controls;
  };
}
