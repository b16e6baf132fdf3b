// The types that a schema gives its users. Nothing here exists at run time.
import type { Spec } from './spec.ts';

/** Exists only in types, to keep branded numbers apart. */
declare const brand: unique symbol;
/** A number that the compiler tells from other numbers. */
export type Branded<Name extends string> = number & { readonly [brand]: Name };

/** An entity's id: the same on the server, on every client and in a replay, and never given to another entity. */
export type Entity = Branded<'Entity'>;

/** One typed value of a schema. Make it with `field`. */
export interface Field<Plain = unknown, Reader = Plain, Writer = Reader> {
  /** @internal */
  readonly spec: Spec;
  /** Only carries types. */
  readonly types?: { plain: Plain; reader: Reader; writer: Writer };
  /** The same field with another value for when none is given. */
  default(value: Plain): this;
}

/** A field that is read and assigned whole. */
export interface LeafField<T> extends Field<T> {
  /** Tells it from a list, map, struct or timer. */
  readonly isLeaf: true;
  /** In the input component, a field that keeps its last value while no inputs come, as a cursor or an aim should. */
  sticky(): this;
}

/** The fields of a component, resource, event, message or effect, by name. */
export type Fields = { readonly [name: string]: Field };

/** The three forms in which a field's value is seen. */
type TypesOf<T extends Field> = NonNullable<T['types']>;
/** A field's value as plain data. */
export type PlainOf<T extends Field> = TypesOf<T>['plain'];
/** A field's value as read access gives it. */
export type ReaderOf<T extends Field> = TypesOf<T>['reader'];
/** A field's value as write access gives it. */
export type WriterOf<T extends Field> = TypesOf<T>['writer'];

/** Fields as an ordinary object, attached to no world. */
export type Plain<F extends Fields> = { -readonly [K in keyof F]: PlainOf<F[K]> };
/** Fields as a `Ref` or a nested struct shows them. */
export type ReadableFields<F extends Fields> = { readonly [K in keyof F]: ReaderOf<F[K]> };
/** Fields as a `Mut` shows them. Lists, maps, structs and timers are edited in place, not assigned. */
export type WritableFields<F extends Fields> = {
  -readonly [K in keyof F as F[K] extends { isLeaf: true } ? K : never]: WriterOf<F[K]>;
} & { readonly [K in keyof F as F[K] extends { isLeaf: true } ? never : K]: WriterOf<F[K]> };

/** A `field.list`, to read. */
export interface ListReader<Item, PlainItem> extends Iterable<Item> {
  /** How many items it has. */
  readonly length: number;
  /** A negative index counts from the end. */
  at(index: number): Item | undefined;
  /** A plain copy. */
  toArray(): PlainItem[];
}

/** A `field.list`, to edit in place. Each edit marks a change. */
export interface ListWriter<Item, PlainItem> extends ListReader<Item, PlainItem> {
  /** Replaces the item at an index. */
  set(index: number, item: PlainItem): void;
  /** Adds items at the end. */
  push(...items: PlainItem[]): void;
  /** Removes the last item, and returns it. */
  pop(): PlainItem | undefined;
  /** Removes `removeCount` items at `start`, and puts `items` there. */
  splice(start: number, removeCount: number, ...items: PlainItem[]): void;
  /** Replaces all items. */
  replace(items: readonly PlainItem[]): void;
}

/** A `field.map`, to read. It iterates in the order of its keys, whatever order they were added in. */
export interface MapReader<Key, Item, PlainItem> extends Iterable<[Key, Item]> {
  /** How many entries it has. */
  readonly size: number;
  /** The value for a key, if there is one. */
  get(key: Key): Item | undefined;
  /** Whether it has the key. */
  has(key: Key): boolean;
  /** A plain copy. */
  toMap(): Map<Key, PlainItem>;
}

/** A `field.map`, to edit in place. Each edit marks a change. */
export interface MapWriter<Key, Item, PlainItem> extends MapReader<Key, Item, PlainItem> {
  /** Adds an entry, or replaces its value. */
  set(key: Key, item: PlainItem): void;
  /** Removes an entry, and returns whether there was one. */
  delete(key: Key): boolean;
  /** Replaces all entries. */
  replace(entries: ReadonlyMap<Key, PlainItem>): void;
}

/** A `field.timer` as it is stored. */
export interface PlainTimer {
  /** A tick. While the timer is paused it is instead a number under -2⁵², which says how far it had got. */
  startedAt: number;
  /** How long it runs. */
  ticks: number;
  /** Whether it starts again each time that it ends. */
  repeats: boolean;
}

/** Counts ticks. It stores when it started, so a running timer writes and sends nothing. */
export interface TimerReader {
  /** True from its start to its end, also while it is paused. */
  readonly isRunning: boolean;
  /** True between `pause` and `resume`. */
  readonly isPaused: boolean;
  /** True on the one tick on which the timer ends or, if it repeats, comes round. */
  readonly justFinished: boolean;
  /** The ticks until it ends or comes round. */
  readonly remainingTicks: number;
  /** From 0 at the start to 1 at the end; 1 when not running. */
  readonly fraction: number;
}

/** A `field.timer` that can be started, stopped and paused. */
export interface TimerWriter extends TimerReader {
  /** Starts it, to end this many ticks from now. */
  start(
    ticks: number,
    options?: {
      /** Whether it starts again each time that it ends. */
      repeats?: boolean;
    },
  ): void;
  /** Stops it without finishing. */
  stop(): void;
  /** Holds a running timer where it is. Otherwise it does nothing, and marks no change. */
  pause(): void;
  /** Lets a paused timer go on with the ticks that it had left. */
  resume(): void;
}

/** Anything with a name and fields. */
export interface Schema<F extends Fields = Fields> {
  /** The name that it was defined with. */
  readonly name: string;
  /** Its fields, by name. */
  readonly fields: F;
}
