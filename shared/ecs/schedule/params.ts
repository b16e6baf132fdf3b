// What a system can ask for. Each parameter says what it uses, so that a game knows what to store and send, and binds
// itself to each world that the system runs in.
import { checkChoice, checkKeys } from '../../schema/options.ts';
import { type Spec, show } from '../../schema/spec.ts';
import { isEqual, toPlain, toStored } from '../../schema/stored.ts';
import type { Entity, Fields, Plain, Schema } from '../../schema/types.ts';
import { checkedLayout } from '../definitions/component.ts';
import { handleAt } from '../handles/accessors.ts';
import type { Candidates } from '../query/matcher.ts';
import { BoundQuery } from '../query/query.ts';
import { NEVER } from '../storage/clock.ts';
import { ALIVE, ROOT_SLOT } from '../storage/entities.ts';
import type { Layout } from '../storage/layout.ts';
import type { Log, LogEntry } from '../storage/log.ts';
import type { Store } from '../storage/store.ts';
import { type ComponentType, layoutOf, type Resource } from '../types/components.ts';
import type { Mut, Ref } from '../types/handles.ts';
import type { Misuse } from '../types/misuse.ts';
import type { EventType, MessageType, SignalType } from '../types/signals.ts';
import { isChangeTest, leavesOf, type MutTerm, type Query, type Term, toShape } from '../types/terms.ts';
import type { PlayerId } from '../types/world.ts';

/** What a system or a condition needs of its game. */
export interface Uses {
  readonly layouts?: readonly Layout[];
  /** Those whose change ticks it reads. */
  readonly watched?: readonly Layout[];
  /** Those whose removals it reads. */
  readonly removals?: readonly Layout[];
  readonly signals?: readonly SignalType[];
  /** Those whose past it reads. */
  readonly rewound?: readonly Layout[];
  /** Those whose edits it reads, each with where it keeps the values that it last saw. */
  readonly edited?: readonly { readonly layout: Layout; readonly seen: Layout }[];
}

/** One system's place in one world. */
export interface Binding {
  readonly store: Store;
  readonly system: number;
  readonly candidates: Candidates[];
  /** Run after the system, while its last run is still the old one. */
  readonly afterRun: (() => void)[];
  /** How many ticks behind a player saw the others, in this tick's input. */
  viewLagOf(player: PlayerId): number;
  isPredictedBy(player: PlayerId, slot: number): boolean;
}

export interface Attached<T = unknown> extends Uses {
  bind(binding: Binding): T;
}

/** A parameter of a system, which gives the system a `T`. */
export interface Param<T = unknown> {
  /** Tells it from the other kinds of definition. */
  readonly kind: 'param';
  /** @internal `label` names the system and the parameter. */
  attach(label: string): Attached<T>;
  /** Only carries the type. */
  readonly type?: T;
}

export const param = <T>(attach: (label: string) => Attached<T>): Param<T> => ({ kind: 'param', attach });

/** What was sent or removed since the system last ran, oldest first. Each entry is seen once. */
export interface Reader<Args extends unknown[]> {
  /** Calls `visit` with each entry. */
  each(visit: (...args: Args) => void): void;
  /** How many entries there are. */
  count(): number;
  /** True if the system waited so long that entries were dropped: over 262,144 had built up. */
  readonly hasLost: boolean;
}

/** All that a system can ask for. */
export type AnyParam = Param | Resource | EventType | MessageType | MutTerm<Resource | EventType>;

/** What `system` takes as a parameter, with advice for what is often given in place of one. */
export type GivenParam =
  | AnyParam
  | Misuse<'component', 'wrap the component in query()'>
  | Misuse<'filter' | 'optional', 'this is a term, so wrap it in query()'>
  | (Misuse<'mut', 'wrap mut() of a component in query()'> & { readonly of: ComponentType });

/** What a system is given for a parameter. */
export type Bound<P> =
  P extends Param<infer T>
    ? T
    : P extends Resource
      ? Ref<P>
      : P extends EventType<infer F>
        ? Reader<[event: Readonly<Plain<F>>]>
        : P extends MessageType<infer F>
          ? Reader<[message: Readonly<Plain<F>>, from: PlayerId | 'server']>
          : P extends MutTerm<EventType<infer F>>
            ? Reader<[event: Plain<F>]>
            : P extends MutTerm<infer R extends Resource>
              ? Mut<R>
              : never;

/** The entities that fit some terms, as a system's parameter. */
export function query<const T extends readonly Term[]>(...terms: T): Param<Query<T>> {
  const { fetches, tests } = toShape(terms);
  const leaves = tests.flatMap(leavesOf);
  const watched = [...leaves.filter(isChangeTest), ...fetches.filter(({ layout }) => layout === ALIVE)];
  return param(() => {
    // A shape for each system, so that each gets a loop of its own.
    const shape = { fetches, tests };
    return {
      layouts: [...fetches, ...leaves].map(({ layout }) => layout),
      watched: watched.map(({ layout }) => layout),
      bind({ store, candidates }) {
        const bound = new BoundQuery(store, shape, true);
        if (bound.matcher.candidates) candidates.push(bound.matcher.candidates);
        return bound as unknown as Query<T>;
      },
    };
  });
}

function reader<Args extends unknown[]>(
  { store, system }: Binding,
  { name, spec }: { name: string; spec?: Spec },
  present: (entry: LogEntry, visit: (...args: Args) => void, log: Log) => void,
): Reader<Args> {
  const log = store.log(name, spec);
  const { clock } = store;
  log.readers.push(system);
  return {
    each(visit) {
      for (let at = log.indexAfter(clock.lastRun); at < log.entries.length; at++) present(log.entries[at], visit, log);
    },
    count: () => log.entries.length - log.indexAfter(clock.lastRun),
    get hasLost() {
      return log.lostAt !== NEVER && clock.isNewer(log.lostAt);
    },
  };
}

/** The entities that lost a component, by removal or despawn, since the system last ran. */
export function Removed(type: ComponentType): Param<Reader<[entity: Entity]>> {
  const layout = layoutOf(type);
  return param(() => ({
    layouts: [layout],
    removals: [layout],
    bind: (binding) =>
      reader<[Entity]>(binding, { name: layout.name }, (entry, visit) => visit(entry.subject as Entity)),
  }));
}

/**
 * State of the system's own. Unlike a variable in a closure, it rolls back and is saved. It may hold a secret, so it is
 * not sent. With `{ sync: 'all' }` every client gets it, and is corrected in it, as in a resource.
 */
export function local<F extends Fields>(
  fields: F,
  options: {
    /** With `all`, it is sent to every client. The default is `server`. */
    sync?: 'all' | 'server';
  } = {},
): Param<Mut<Schema<F>>> {
  checkKeys('local', options, ['sync']);
  const sync = checkChoice('The sync of a local', options.sync ?? 'server', ['all', 'server']);
  return param((label) => {
    const layout = checkedLayout(label, fields, { isResource: true, sync });
    const watched = sync === 'all' ? [layout] : [];
    return { layouts: [layout], watched, bind: ({ store }) => handleAt(store.table(layout), ROOT_SLOT, true) };
  });
}

export function attach(label: string, given: AnyParam): Attached {
  if (given?.kind === 'param') return given.attach(label);
  const isMut = given?.kind === 'mut';
  const subject = isMut ? given.of : given;
  if (subject?.kind === 'resource') {
    const { layout } = subject;
    return {
      layouts: [layout],
      watched: [layout],
      bind: ({ store }) => handleAt(store.table(layout), ROOT_SLOT, isMut),
    };
  }
  if (subject?.kind !== 'event' && subject?.kind !== 'message') {
    const kind = (subject as { kind?: string })?.kind;
    const hint =
      kind === 'component'
        ? 'Wrap it in query().'
        : 'Use query(), a resource, an event, a message, Removed() or local().';
    throw new TypeError(`The parameter ${label} cannot be ${kind ? `a ${kind}` : show(subject)}. ${hint}`);
  }
  const { name, spec } = subject;
  return {
    signals: [subject],
    bind: (binding) =>
      reader<[unknown, PlayerId | 'server']>(binding, subject, (entry, visit, log) => {
        const plain = toPlain(spec, entry.value);
        try {
          visit(isMut ? plain : Object.freeze(plain), entry.subject || 'server');
        } catch (error) {
          if (!log.onError) throw error;
          log.onError(error, entry.subject);
        }
        const edited = isMut ? toStored(spec, plain, name) : entry.value;
        if (!isEqual(edited, entry.value)) log.edit(entry, edited);
      }),
  };
}
