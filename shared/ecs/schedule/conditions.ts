import { field } from '../../schema/field.ts';
import { checkChoice, checkFunction, checkInteger, checkSync } from '../../schema/options.ts';
import type { Field, LeafField } from '../../schema/types.ts';
import { resource } from '../definitions/component.ts';
import { ROOT_SLOT } from '../storage/entities.ts';
import type { Table } from '../storage/table.ts';
import { layoutOf, type Resource } from '../types/components.ts';
import type { ReadWorld } from '../types/world.ts';
import type { Uses } from './params.ts';

/** Decides whether a system runs in this tick. While it is asked, "changed" means since that system last ran. */
export interface Condition {
  /** Whether the system should run in this tick. */
  (world: ReadWorld): boolean;
  /** @internal */
  readonly uses?: readonly Uses[];
  /** @internal Systems with a lower stage come first: leaving a state, then entering one, then all else at 0. */
  readonly stage?: number;
}

export const holds = (condition: Condition, world: ReadWorld): boolean =>
  checkSync('A run condition', condition(world));

function combine(name: string, parts: readonly Condition[], test: Condition): Condition {
  for (const part of parts) checkFunction(`Each argument of when.${name}`, part);
  const stages = parts.map((part) => part.stage ?? 0);
  // It runs early only if it cannot hold without a state having been left or entered.
  const stage = name === 'and' ? Math.min(0, ...stages) : name === 'not' ? 0 : Math.max(...stages);
  return Object.assign(test, { uses: parts.flatMap((part) => part.uses ?? []), stage });
}

/** Run conditions, and ways to join them. Any function from a world to a boolean is one too. */
export const when = {
  /** If all of them hold. */
  and: (...parts: Condition[]): Condition =>
    combine('and', parts, (world) => parts.every((part) => holds(part, world))),
  /** If at least one of them holds. */
  or: (...parts: Condition[]): Condition => combine('or', parts, (world) => parts.some((part) => holds(part, world))),
  /** If it does not hold. */
  not: (part: Condition): Condition => combine('not', [part], (world) => !holds(part, world)),
  /** If exactly one of the two holds. */
  xor: (a: Condition, b: Condition): Condition =>
    combine('xor', [a, b], (world) => !holds(a, world) !== !holds(b, world)),

  /** On the ticks that are a multiple of `ticks`. */
  every(ticks: number): Condition {
    checkInteger('The ticks of when.every', ticks, 1, Number.MAX_SAFE_INTEGER);
    return (world) => world.tick % ticks === 0;
  },

  /** If the resource was written since the system last ran. */
  changed(type: Resource): Condition {
    const layouts = [layoutOf(type, 'resource')];
    return Object.assign((world: ReadWorld) => world.resource(type).isChanged(), {
      uses: [{ layouts, watched: layouts }],
    });
  },
};

/** Only a leaf can be assigned to. */
type StateFields<T> = {
  /** The state that it is in. */
  current: Field<T>;
  /** The state that it will be in from the next tick. */
  next: LeafField<T>;
  /** The state that it last left. */
  previous: Field<T>;
  /** The first tick of the current state. */
  enteredAt: Field<number>;
};

/** A resource that is in one of some states. Write its `next`, and `current` follows at the start of the next tick. */
export interface State<T extends string> extends Resource<StateFields<T>> {
  /** True while the current state is one of these. */
  is(...states: T[]): Condition;
  /** On the first tick in the state. Such systems run before all others but those for leaving one. */
  entering(state: T): Condition;
  /** On the first tick after the state. Such systems run first. */
  leaving(state: T): Condition;
}

const NOT_YET = -1;

/** Defines a set of game states. A world starts by entering the first. */
export function states<const T extends string>(name: string, choices: readonly T[]): State<T> {
  const choice = field.enum(choices);
  const type = resource(name, {
    current: choice,
    next: choice,
    previous: choice,
    enteredAt: field.float64().default(NOT_YET),
  });
  type.layout.isState = true;
  const condition = (stage: number, named: T[], test: Condition): Condition => {
    for (const state of named) checkChoice(`A state of ${name}`, state, choices);
    return Object.assign(test, { uses: [{ layouts: [type.layout] }], stage });
  };
  return {
    ...type,
    is: (...named) => condition(0, named, (world) => named.includes(world.resource(type).current)),
    entering: (state) =>
      condition(-1, [state], (world) => {
        const { current, enteredAt } = world.resource(type);
        return current === state && enteredAt === world.tick;
      }),
    leaving: (state) =>
      condition(-2, [state], (world) => {
        const { current, previous, enteredAt } = world.resource(type);
        return previous === state && current !== state && enteredAt === world.tick;
      }),
  };
}

export function applyTransition(table: Table): void {
  const { numbers } = table;
  const current = numbers[0];
  const next = numbers[1];
  const isFirst = numbers[3] === NOT_YET;
  if (next === current && !isFirst) return;
  table.touch(ROOT_SLOT);
  // A state that was never entered is not left.
  numbers.set([next, next, isFirst ? next : current, table.clock.tick]);
}
