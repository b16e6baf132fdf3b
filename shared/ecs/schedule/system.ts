import { checkChoice, checkFlags, checkFunction, checkKeys } from '../../schema/options.ts';
import { checkName } from '../../schema/spec.ts';
import type { Commands, DeferredWorld } from '../types/world.ts';
import type { Side } from '../world/observer.ts';
import type { Condition } from './conditions.ts';
import { type AnyParam, type Attached, attach, type Bound, type GivenParam } from './params.ts';

/** A system or a set, or the name of one. */
export type Target = System | SystemSet | string;

/** Where and when a system or a set runs. */
export interface Placement {
  /** It runs before these. */
  before?: Target | readonly Target[];
  /** It runs after these. */
  after?: Target | readonly Target[];
  /** A tick in which this is false skips the system, which later sees all that it missed. */
  runIf?: Condition;
  /** With `server`, clients do not predict it. The default is `both`. */
  on?: Side;
}

/** What every system gets, beside its own parameters. */
export interface SystemContext {
  /** The tick that is running. */
  readonly tick: number;
  /** The length of a tick, in seconds. */
  readonly dt: number;
  /** For look-ups, random numbers, events, effects and messages. */
  readonly world: DeferredWorld;
  /** Spawns, despawns and other changes of structure, which are applied when the system returns. */
  readonly commands: Commands;
}

/** Made with `system`. List it in the game. */
export interface System {
  /** Tells it from the other kinds of definition. */
  readonly kind: 'system';
  /** The name that errors, explanations and `before` and `after` use. */
  readonly name: string;
  /** @internal */
  readonly placement: Placement;
  /** @internal */
  readonly params: ReadonlyMap<string, Attached>;
  /** @internal */
  readonly run: (context: SystemContext) => void;
}

/** Made with `systemSet`. It can stand wherever a system can. */
export interface SystemSet {
  /** Tells it from the other kinds of definition. */
  readonly kind: 'set';
  /** The name that `before` and `after` can use. */
  readonly name: string;
  /** @internal */
  readonly placement: Placement;
  /** @internal */
  readonly members: readonly (System | SystemSet)[];
  /** @internal */
  readonly isChained: boolean;
}

const PLACEMENT_KEYS = ['before', 'after', 'runIf', 'on'];

function checkPlacement(what: string, placement: Placement, keys: readonly string[]): void {
  checkKeys(what, placement, keys);
  checkChoice(`${what}: on`, placement.on ?? 'both', ['both', 'server']);
  if (placement.runIf !== undefined) checkFunction(`${what}: runIf`, placement.runIf);
}

/** Defines a system: a function that runs once a tick, with the parameters that it asks for. */
export function system<P extends { readonly [name: string]: GivenParam }>(
  name: string,
  params: P,
  run: (context: SystemContext & { readonly [K in keyof P]: Bound<P[K]> }) => void,
  placement: Placement = {},
): System {
  checkName('a system', name);
  checkFunction(`The third argument of system ${name}, after its parameters ({} for none),`, run);
  checkPlacement(`System ${name}`, placement, PLACEMENT_KEYS);
  if (typeof params !== 'object' || params === null || Array.isArray(params) || typeof params.kind === 'string') {
    throw new TypeError(`System ${name} needs its parameters by name, as in { movers: query(Position) }, or {}.`);
  }
  const attached = Object.entries(params).map(([key, given]) => {
    if (['tick', 'dt', 'world', 'commands'].includes(key)) {
      throw new TypeError(`System ${name} cannot call a parameter "${key}", which every system gets. Rename it.`);
    }
    return [key, attach(`${name}.${key}`, given as AnyParam)] as const;
  });
  return { kind: 'system', name, placement, params: new Map(attached), run: run as System['run'] };
}

/** Groups systems, to place them or to make them conditional together. With `chain`, nothing can reorder them. */
export function systemSet(
  name: string,
  members: readonly (System | SystemSet)[],
  placement: Placement & {
    /** Whether its members keep their order, whatever pulls on them. */
    chain?: boolean;
  } = {},
): SystemSet {
  checkName('a set', name);
  checkPlacement(`Set ${name}`, placement, [...PLACEMENT_KEYS, 'chain']);
  checkFlags(`Set ${name}`, placement, ['chain']);
  if (!Array.isArray(members)) throw new TypeError(`Set ${name} needs an array of systems.`);
  return { kind: 'set', name, members, placement, isChained: placement.chain ?? false };
}
