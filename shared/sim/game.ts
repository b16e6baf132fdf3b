import { layoutOf } from '../ecs/component.ts';
import { checkChoice, checkFunction, checkInteger, checkKeys, checkNumber } from '../schema/options.ts';
import { isScalar, show } from '../schema/spec.ts';
import type { Fields } from '../schema/types.ts';
import { Blueprint, type Definition } from './blueprint.ts';
import type { Game, GameDefinition, Interest, Rules } from './game-types.ts';

const LISTS = ['components', 'systems', 'observers'];
const CALLBACKS = ['setup', 'onJoin', 'onLeave'];
const RULES = [...LISTS, ...CALLBACKS, 'interest'];
const SETTINGS = ['version', 'tickRate', 'snapshotRate', 'maxPlayers', 'predict', 'maxRewindMs', 'bot'];
const SCHEMAS = ['input', 'joinOptions', 'roomOptions', 'messages', 'effects'];

type None = Record<never, never>;

/** Defines a game. Every mistake that can be found without running it is thrown here. */
export function defineGame<I extends Fields = None, J extends Fields = None>(
  definition: GameDefinition<I, J>,
): Game<I, J> {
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
function toGame<I extends Fields, J extends Fields>(given: GameDefinition<I, J>, blueprint: Blueprint): Game<I, J> {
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

function checkRules(what: string, rules: { interest?: Interest }, keys: readonly string[]): void {
  checkKeys(what, rules, keys);
  for (const [key, value] of Object.entries(rules)) {
    if (value === undefined) continue;
    if ([...CALLBACKS, 'bot'].includes(key)) checkFunction(`${what}: ${key}`, value);
    if ([...LISTS, 'messages', 'effects'].includes(key) && !Array.isArray(value)) {
      throw new TypeError(`${what}: ${key} must be an array, but is ${show(value)}.`);
    }
  }
  if (rules.interest) checkInterest(rules.interest);
}

function checkInterest(interest: Interest): void {
  checkKeys('interest', interest, ['grid', 'reveal', 'hide', 'budgetBytes', 'priority']);
  for (const name of ['reveal', 'hide', 'priority'] as const) {
    if (interest[name] !== undefined) checkFunction(`interest.${name}`, interest[name]);
  }
  if (interest.budgetBytes !== undefined) checkInteger('interest.budgetBytes', interest.budgetBytes, 32, 1 << 24);
  const { grid } = interest;
  if (!grid) return;
  checkKeys('interest.grid', grid, ['position', 'radius', 'hysteresis']);
  checkNumber('interest.grid.radius', grid.radius, 1e-6, 1e12);
  checkNumber('interest.grid.hysteresis', grid.hysteresis ?? 0, 0, grid.radius);
  const layout = layoutOf(grid.position);
  if (layout.axis('x')?.name.includes('.')) return;
  const others = ['y', 'z'].filter((axis) => layout.spec.names.includes(axis));
  for (const axis of ['x', ...(others.length > 0 ? others : ['y'])]) {
    const { spec } = layout.column(axis);
    if (!isScalar(spec) || typeof spec.decode(0) !== 'number') {
      throw new TypeError(`interest.grid needs ${layout.name}.${axis} to be a number field, but it is a ${spec.kind}.`);
    }
  }
}
