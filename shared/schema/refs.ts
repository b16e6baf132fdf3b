// Lists, maps, structs and timers as systems see them. Each ref is a window on a `Place`: an edit builds the next
// immutable version and writes it there, so it is stamped and journalled like any other write.
import { checkInteger } from './options.ts';
import { partAt, withPart } from './patch.ts';
import { INSPECT, type Place } from './place.ts';
import type { Sequence } from './sequence.ts';
import {
  type Entry,
  isLeaf,
  isVector,
  type ListSpec,
  type MapSpec,
  type Spec,
  type Stored,
  type StructSpec,
  show,
} from './spec.ts';
import { findKey, toPlain, toStored } from './stored.ts';
import { TimerRef } from './timer.ts';
import type { ListWriter, MapWriter } from './types.ts';

/** What reading a leaf gives. A vector is frozen, so that a write to one of its parts throws and is not lost. */
export const readLeaf = (spec: Spec, stored: Stored): unknown =>
  isVector(spec) ? Object.freeze(toPlain(spec, stored)) : toPlain(spec, stored);

/** What reading the field at `place` gives: the value of a leaf, or a ref. */
export function open(spec: Spec, place: Place): unknown {
  if (isLeaf(spec)) return readLeaf(spec, place.get());
  if (spec.kind === 'list') return new ListRef(spec, place);
  if (spec.kind === 'map') return new MapRef(spec, place);
  return spec.kind === 'timer' ? new TimerRef(place) : structRef(spec, place);
}

/** `locate` is asked on each use, since items move while a ref is held. */
function inside(spec: Spec, place: Place, step: string, locate: () => number): Place {
  return {
    path: place.path + step,
    clock: place.clock,
    get: () => partAt(spec, place.get(), locate())[1],
    set: (part) => place.set(withPart(spec, place.get(), locate(), part)),
  };
}

function structRef(spec: StructSpec, place: Place): object {
  const ref = {};
  spec.names.forEach((name, index) => {
    const part = inside(spec, place, `.${name}`, () => index);
    Object.defineProperty(ref, name, {
      enumerable: true,
      get: () => open(spec.specs[index], part),
      set: (value) => part.set(toStored(spec.specs[index], value, part.path)),
    });
  });
  return Object.defineProperty(ref, INSPECT, { value: () => toPlain(spec, place.get()) });
}

abstract class Collection<S extends ListSpec | MapSpec> {
  protected readonly spec: S;
  protected readonly place: Place;

  constructor(spec: S, place: Place) {
    this.spec = spec;
    this.place = place;
  }

  protected get items(): Sequence<Stored> {
    return this.place.get() as Sequence<Stored>;
  }

  replace(value: unknown): void {
    this.place.set(toStored(this.spec, value, this.place.path));
  }

  /** A map gives its entries, since JSON has no maps. */
  toJSON(): unknown[] {
    return [...this];
  }

  [INSPECT](): unknown {
    return toPlain(this.spec, this.items);
  }

  abstract [Symbol.iterator](): Iterator<unknown>;

  protected store(item: unknown): Stored {
    return toStored(this.spec.item, item, `An item of ${this.place.path}`);
  }

  protected edit(index: number, removeCount: number, added: Stored[]): void {
    const { items, spec, place } = this;
    if (items.length - removeCount + added.length > spec.maxLength) {
      throw new RangeError(
        `${place.path} is full at ${spec.maxLength} items. Give field.${spec.kind} a greater maxLength.`,
      );
    }
    place.set(items.splice(index, removeCount, added));
  }
}

class ListRef extends Collection<ListSpec> implements ListWriter<unknown, unknown> {
  get length(): number {
    return this.items.length;
  }

  at(index: number): unknown {
    const position = index < 0 ? index + this.length : index;
    if (!Number.isInteger(position) || position < 0 || position >= this.length) return undefined;
    if (isLeaf(this.spec.item)) return readLeaf(this.spec.item, this.items.at(position));
    return open(
      this.spec.item,
      inside(this.spec, this.place, `[${position}]`, () => this.checked(position, 1)),
    );
  }

  set(index: number, item: unknown): void {
    this.edit(this.checked(index, 1), 1, [this.store(item)]);
  }

  push(...items: unknown[]): void {
    this.splice(this.length, 0, ...items);
  }

  pop(): unknown {
    if (this.length === 0) return undefined;
    const last = toPlain(this.spec.item, this.items.at(this.length - 1));
    this.edit(this.length - 1, 1, []);
    return last;
  }

  splice(start: number, removeCount: number, ...items: unknown[]): void {
    checkInteger(`The number of items to remove from ${this.place.path}`, removeCount, 0, this.length);
    this.edit(
      this.checked(start, removeCount),
      removeCount,
      items.map((item) => this.store(item)),
    );
  }

  toArray(): unknown[] {
    return toPlain(this.spec, this.items) as unknown[];
  }

  *[Symbol.iterator](): Iterator<unknown> {
    for (let index = 0; index < this.length; index++) yield this.at(index);
  }

  private checked(index: number, count: number): number {
    if (Number.isInteger(index) && index >= 0 && index + count <= this.length) return index;
    throw new RangeError(`${this.place.path} has ${this.length} items, so index ${show(index)} is out of range.`);
  }
}

class MapRef extends Collection<MapSpec> implements MapWriter<unknown, unknown, unknown> {
  get size(): number {
    return this.items.length;
  }

  has(key: unknown): boolean {
    return this.find(key).isFound;
  }

  get(key: unknown): unknown {
    if (!this.has(key)) return undefined;
    const locate = () => {
      const { index, isFound } = this.find(key);
      if (!isFound) throw new RangeError(`${this.place.path} no longer has the key ${show(key)}.`);
      return index;
    };
    return open(this.spec.item, inside(this.spec, this.place, `[${show(key)}]`, locate));
  }

  set(key: unknown, item: unknown): void {
    const { index, isFound } = this.find(key);
    this.edit(index, isFound ? 1 : 0, [[this.storeKey(key), this.store(item)]]);
  }

  delete(key: unknown): boolean {
    const { index, isFound } = this.find(key);
    if (isFound) this.edit(index, 1, []);
    return isFound;
  }

  toMap(): Map<unknown, unknown> {
    return toPlain(this.spec, this.items) as Map<unknown, unknown>;
  }

  *[Symbol.iterator](): Iterator<[unknown, unknown]> {
    for (const [stored] of this.items.slice() as Entry[]) {
      const key = toPlain(this.spec.key, stored);
      if (this.has(key)) yield [key, this.get(key)];
    }
  }

  private storeKey(key: unknown): Entry[0] {
    return toStored(this.spec.key, key, `A key of ${this.place.path}`) as Entry[0];
  }

  private find(key: unknown) {
    return findKey(this.items, this.storeKey(key));
  }
}
