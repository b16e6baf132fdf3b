import { layoutOf } from '../ecs/types/components.ts';
import { checkChoice, checkInteger, checkKeys, checkNumber } from '../schema/options.ts';
import { show } from '../schema/spec.ts';
import type { Fields } from '../schema/types.ts';
import { Blueprint, type Definition } from './blueprint.ts';
import { BOT, checkRules, RULES } from './rule-checks.ts';
import type { GameDefinition, Rules } from './types.ts';

/** A game: what the server, its clients and the tools all load. Make it with `defineGame`. */
export interface Game<I extends Fields = Fields, J extends Fields = Fields, P extends Fields = Fields> {
  /** Tells it from the other kinds of definition. */
  readonly kind: 'game';
  /** The name that it was defined with. */
  readonly name: string;
  /** Ticks a second. */
  readonly tickRate: number;
  /** Only carries types. */
  readonly types?: { input: I; joinOptions: J; profile: P };
  /** @internal */
  readonly blueprint: Blueprint;
  /**
   * The same game with more that only the server runs, for a module that the browser never imports. Clients go on
   * connecting with the original. Its callbacks run after the original's. Its `hide` and `reveal` add to theirs, and
   * the other parts of its `interest` replace those of the same name.
   */
  extend(rules: Rules<J, P>): Game<I, J, P>;
  /**
   * The same game, extensions and all, with other settings. Clients need the same `version`, `tickRate` and `predict`;
   * the rest may differ on the server alone.
   */
  withSettings(
    settings: Pick<
      GameDefinition<I, J, P>,
      'version' | 'tickRate' | 'snapshotRate' | 'maxPlayers' | 'predict' | 'maxRewindMs' | 'bot' | 'botJoinOptions'
    >,
  ): Game<I, J, P>;
}

const SETTINGS = ['version', 'tickRate', 'snapshotRate', 'maxPlayers', 'predict', 'maxRewindMs', ...BOT];
const SCHEMAS = ['input', 'joinOptions', 'profile', 'roomOptions', 'messages', 'effects'];

/** No fields. */
type None = Record<never, never>;

/** Defines a game. Every mistake that can be found without running it is thrown here. */
export function defineGame<I extends Fields = None, J extends Fields = None, P extends Fields = None>(
  definition: GameDefinition<I, J, P>,
): Game<I, J, P> {
  checkRules('defineGame', definition, ['name', ...SETTINGS, ...SCHEMAS, ...RULES]);
  const {
    name,
    version = '',
    tickRate = 60,
    maxPlayers = 64,
    predict = 'owned',
    maxRewindMs = 400,
    input,
  } = definition;
  if (typeof name !== 'string' || !/^[\w.-]{1,64}$/.test(name)) {
    throw new TypeError(
      `A game's name must be 1 to 64 letters, digits, dots, dashes or underscores, but is ${show(name)}.`,
    );
  }
  if (typeof version !== 'string' || version.length > 64) {
    throw new TypeError(`A game's version must be a string of up to 64 characters, but is ${show(version)}.`);
  }
  const settled = {
    ...definition,
    version,
    tickRate: checkInteger('tickRate', tickRate, 1, 240),
    snapshotRate: checkNumber('snapshotRate', definition.snapshotRate ?? Math.min(30, tickRate), 1, tickRate),
    maxPlayers: checkInteger('maxPlayers', maxPlayers, 1, 4096),
    predict: checkChoice('predict', predict, ['owned', 'all']),
    maxRewindMs: checkNumber('maxRewindMs', maxRewindMs, 0, 1000),
  };
  if (input) {
    const layout = layoutOf(input);
    const [unfit] = layout.objects;
    if (unfit)
      throw new TypeError(
        `The input field ${layout.name}.${unfit.name} is a ${unfit.spec.kind}. Send that in a message.`,
      );
    if (layout.traits.sync !== 'all')
      throw new TypeError(`The input ${layout.name} goes to whoever predicts its entity. Drop its sync option.`);
  }
  return toGame({ ...definition }, new Blueprint(settled as unknown as Definition, []));
}

/** `given` is the definition without its defaults, since one of those depends on another setting. */
function toGame<I extends Fields, J extends Fields, P extends Fields>(
  given: GameDefinition<I, J, P>,
  blueprint: Blueprint,
): Game<I, J, P> {
  const { definition, extensions } = blueprint;
  return {
    kind: 'game',
    name: definition.name,
    tickRate: definition.tickRate,
    blueprint,
    extend(rules) {
      checkRules('extend', rules, RULES);
      return toGame(given, new Blueprint(definition, [...extensions, rules as Rules], blueprint.shared));
    },
    withSettings(settings) {
      checkKeys('withSettings', settings, SETTINGS);
      const changed = Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined));
      return extensions.reduce((game, rules) => game.extend(rules), defineGame({ ...given, ...changed }));
    },
  };
}

export function blueprintOf(game: Game): Blueprint {
  if (game?.kind === 'game') return game.blueprint;
  throw new TypeError(`Expected a game, made with defineGame(), but got ${show(game)}.`);
}
