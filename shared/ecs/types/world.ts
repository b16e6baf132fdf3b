// The three views of a world: read it, write its values, or change its structure too.
import type { Random } from '../../math/random.ts';
import type { Entity, Field, Fields, Schema } from '../../schema/types.ts';
import type { ChangeTick } from '../storage/clock.ts';
import type { CloneRule, ComponentType, Insertable, Resource } from './components.ts';
import type { Mut, Ref } from './handles.ts';
import type { Index } from './indexes.ts';
import type { Misuse } from './misuse.ts';
import type { Payload } from './signals.ts';
import type { Match, Query, ReadTerm, SpawnDetails, Term } from './terms.ts';

/** A player's number in one room, from 1 up. It is never given to another player. */
export type PlayerId = number;

/** An event with its values. */
type GivenEvent = Payload<'event'> | Misuse<'event', 'call the event to make a payload'>;

/** Read access. A lookup takes null, undefined or an entity that has gone, and finds nothing. */
export interface ReadWorld {
  /** The tick that is running or, between ticks, the last that ran. */
  readonly tick: number;
  /** Whether this world has the entity. */
  exists(entity: Entity | null | undefined): entity is Entity;
  /** Whether the entity has the component. */
  has(entity: Entity | null | undefined, type: ComponentType): boolean;
  /** Read access to the entity's component, if it has one. The result is a live window, and not a copy. */
  get<F extends Fields>(entity: Entity | null | undefined, type: ComponentType<F>): Ref<Schema<F>> | undefined;
  /** Read access to a resource. */
  resource<F extends Fields>(type: Resource<F>): Ref<Schema<F>>;
  /** For occasional use: a system's own queries are several times faster. */
  query<const T extends readonly ReadTerm[]>(...terms: T): Query<T>;
  /** Short for `query(...terms).each(visit)`. */
  each<const T extends readonly ReadTerm[]>(...args: [...terms: T, visit: (...match: Match<T>) => void]): void;
  /** In spawn order. */
  children(entity: Entity | null | undefined): Entity[];
  /** The entities whose relation of this type points at `target`, in spawn order. */
  related<F extends { entity: Field<Entity | null> }>(
    target: Entity | null | undefined,
    type: ComponentType<F>,
  ): Entity[];
  /** In spawn order. */
  ownedBy(player: PlayerId): Entity[];
  /** The first entity that has this `Name`. */
  named(name: string): Entity | undefined;
  /** This world's own copy of an index, brought up to date. */
  index<T>(definition: Index<T>): T;
  /** When and by which system an entity was spawned. */
  spawnDetails(entity: Entity | null | undefined): SpawnDetails | undefined;
  /** When an entity was despawned, if that was within the last 256 ticks. */
  despawnedAt(entity: Entity): ChangeTick | undefined;
  /** A copy of all that an entity has, by component name. */
  inspect(entity: Entity | null | undefined): Record<string, Record<string, unknown>> | undefined;
}

/** What `clone` copies. By default: every component of one entity, but for its parent and its observers. */
export interface CloneOptions {
  /** Copy only these components, and those that they require. */
  allow?: readonly ComponentType[];
  /** Copy all but these. */
  deny?: readonly ComponentType[];
  /** Handlers for this call, made with `cloneWith`. */
  handlers?: readonly CloneRule[];
  /** Clone its descendants too. */
  recursive?: boolean;
  /** Give the clone the original's parent. */
  asSibling?: boolean;
  /** Attach the original's observers. */
  observers?: boolean;
  /** Insert the copies into this entity, in place of spawning one. It keeps what they do not replace. */
  onto?: Entity;
}

/** What `after` gives. Each waits with its entity, and is dropped if that goes first. */
export type DelayedCommands = Pick<Commands, 'despawn' | 'insert' | 'remove'>;

/** Changes of structure. As commands they wait until the system or hook has finished, and skip entities that have gone. */
export interface Commands {
  /** The id is good at once. In a predicted system, a client spawns only what it predicts. */
  spawn(...values: Insertable[]): Entity;
  /** Despawns its descendants too. */
  despawn(entity: Entity): void;
  /** Adds components, or replaces those that the entity has. */
  insert(entity: Entity, ...values: Insertable[]): void;
  /** Takes components off an entity. */
  remove(entity: Entity, ...types: ComponentType[]): void;
  /** References from one cloned entity to another point into the copy. */
  clone(entity: Entity, options?: CloneOptions): Entity;
  /** Runs the event's observers, for each target in turn. */
  trigger(event: GivenEvent, targets?: Entity | readonly Entity[]): void;
  /** Says that the entity jumped in this tick, with its descendants and riders. None is blended or rewound across the gap. */
  teleport(entity: Entity): void;
  /** Commands that take effect this many ticks from now, as in `after(90).despawn(shot)`. It needs the plugin `delayed`. */
  after(ticks: number): DelayedCommands;
}

/** What systems, hooks and observers get: values can be written, but structure changes only through `commands`. */
export interface DeferredWorld extends ReadWorld {
  /** Changes of structure, which wait until the running system returns. */
  readonly commands: Commands;
  /** Like `get`, with write access. */
  getMut<F extends Fields>(entity: Entity | null | undefined, type: ComponentType<F>): Mut<Schema<F>> | undefined;
  /** Like `resource`, with write access. */
  resourceMut<F extends Fields>(type: Resource<F>): Mut<Schema<F>>;
  /** Like a read-only world's `query`, but it also takes `mut` terms. */
  query<const T extends readonly Term[]>(...terms: T): Query<T>;
  /** Short for `query(...terms).each(visit)`. */
  each<const T extends readonly Term[]>(...args: [...terms: T, visit: (...match: Match<T>) => void]): void;
  /**
   * Random numbers that follow from the match's seed, the tick and the keys: the same keys in one tick give the same
   * numbers. Server-only code draws from a seed that clients are not told.
   */
  random(...keys: (number | string)[]): Random;
  /** Buffers an event for the systems that read it. */
  send(event: GivenEvent): void;
  /** Tells clients of an effect: those who see the entity, or all if none is given. */
  emit(effect: Payload<'effect'>, entity?: Entity): void;
  /** Sends a message to one player, to all, or to the server's `room.onMessage`. It does nothing in a client's prediction. */
  tell(to: PlayerId | 'everyone' | 'server', message: Payload<'message'>): void;
}

/** Full access, outside systems. Changes of structure happen at once. */
export interface World extends DeferredWorld, Commands {}
