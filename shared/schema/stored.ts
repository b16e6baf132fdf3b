// Conversions between the values that users write and the values that worlds hold.
import { hashNumber, hashString } from '../math/hash.ts';
import { Sequence } from './sequence.ts';
import {
  type Entry,
  isScalar,
  isStruct,
  isText,
  isVector,
  type Spec,
  type Stored,
  type StructSpec,
  show,
} from './spec.ts';

export function refuse(spec: Spec, value: unknown, path: string): never {
  throw new TypeError(`${path} cannot be ${show(value)}: expected ${spec.expects}.`);
}

/** Shows the parts, since "an object" would not say what is wrong with it. */
function refuseVector(spec: Spec, value: unknown, path: string): never {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return refuse(spec, value, path);
  const names = ['x', 'y', 'z', 'w'].slice(0, spec.kind === 'quat' ? 4 : spec.kind === 'vec3' ? 3 : 2);
  const parts = names.map((name) => `${name}: ${show(Reflect.get(value, name))}`);
  throw new TypeError(`${path} cannot be { ${parts.join(', ')} }: expected ${spec.expects}.`);
}

/** Checks and quantises a value. `path` names it in errors. */
export function toStored(spec: Spec, value: unknown, path: string): Stored {
  if (isScalar(spec)) {
    const code = spec.encode(value);
    return Number.isNaN(code) ? refuse(spec, value, path) : code;
  }
  if (isStruct(spec)) return structToStored(spec, value, path);
  if (isVector(spec)) return spec.encode(value) ?? refuseVector(spec, value, path);
  if (spec.kind === 'string' && typeof value === 'string' && value.length <= spec.maxLength) return value;
  if (spec.kind === 'bytes' && value instanceof Uint8Array && value.length <= spec.maxLength) {
    return Array.from(value, (byte) => String.fromCharCode(byte)).join('');
  }
  if (spec.kind === 'list' && Array.isArray(value) && value.length <= spec.maxLength) {
    return Sequence.of(Array.from(value, (item) => toStored(spec.item, item, `An item of ${path}`)));
  }
  if (spec.kind === 'map' && value instanceof Map && value.size <= spec.maxLength) {
    return toEntries(
      Array.from(value, ([key, item]) => [
        toStored(spec.key, key, `A key of ${path}`) as Entry[0],
        toStored(spec.item, item, `An item of ${path}`),
      ]),
    );
  }
  return refuse(spec, value, path);
}

/** Rounding or cloning can make two keys equal. The last then counts. */
const toEntries = (entries: Entry[]) => Sequence.of<Stored>([...new Map(entries)].sort(([a], [b]) => (a < b ? -1 : 1)));

function structToStored(spec: StructSpec, value: unknown, path: string): Stored[] {
  const { names, specs } = spec;
  const given = value?.constructor === Object ? (value as Record<string, unknown>) : fieldsOf(spec, value, path);
  const parts = (spec.initial as Stored[]).slice();
  for (const name in given) {
    const index = names.indexOf(name);
    if (index === -1 && Object.hasOwn(given, name)) refuseField(spec, name, path);
    const item = given[name];
    if (index === -1 || item === undefined) continue;
    const part = specs[index];
    const code = isScalar(part) ? part.encode(item) : NaN;
    parts[index] = Number.isNaN(code) ? toStored(part, item, `${path}.${name}`) : code;
  }
  return parts;
}

function refuseField({ names }: StructSpec, name: string, path: string): never {
  throw new TypeError(
    name === '$table'
      ? `${path} was given a component spread with ..., which copies no fields. Spread its toObject().`
      : `${path} has no field ${show(name)}. It has: ${names.join(', ') || 'none'}.`,
  );
}

/** For what is no plain object. A handle keeps its fields on its prototype, and its own names start with a dollar sign. */
function fieldsOf(spec: StructSpec, value: unknown, path: string): Record<string, unknown> {
  // A Map or a promise has no keys, so it would pass for an object that leaves every field at its default.
  const isOther = Array.isArray(value) || value instanceof Map || value instanceof Promise;
  if (typeof value !== 'object' || value === null || isOther) return refuse(spec, value, path);
  const [given, inherited] = [value, Object.prototype] as Record<string, unknown>[];
  const own = Object.keys(given).filter((name) => name[0] !== '$');
  const names = [...own, ...spec.names.filter((name) => given[name] !== inherited[name])];
  return Object.fromEntries(names.map((name) => [name, given[name]]));
}

export function toPlain(spec: Spec, stored: Stored): unknown {
  if (isScalar(spec)) return spec.decode(stored as number);
  if (isVector(spec)) return spec.decode(stored as number[], 0);
  if (isText(spec)) {
    const text = stored as string;
    return spec.kind === 'string' ? text : Uint8Array.from(text, (unit) => unit.charCodeAt(0));
  }
  if (isStruct(spec)) {
    const parts = stored as readonly Stored[];
    return Object.fromEntries(spec.names.map((name, index) => [name, toPlain(spec.specs[index], parts[index])]));
  }
  const items = (stored as Sequence<Stored>).slice();
  if (spec.kind === 'list') return items.map((item) => toPlain(spec.item, item));
  return new Map((items as Entry[]).map(([key, item]) => [toPlain(spec.key, key), toPlain(spec.item, item)]));
}

export function isEqual(a: Stored, b: Stored): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a.length !== b.length) return false;
  if (a instanceof Sequence) return commonPrefix(a, b as Sequence<Stored>) === a.length;
  return a.every((part, index) => isEqual(part, (b as readonly Stored[])[index]));
}

/** How many items are equal from `start` in `a` and `otherStart` in `b`. Shared chunks are skipped unread. */
export function commonPrefix(a: Sequence<Stored>, b: Sequence<Stored>, start = 0, otherStart = start): number {
  const limit = Math.min(a.length - start, b.length - otherStart);
  let count = 0;
  while (count < limit) {
    const run = a.sharedRun(start + count, b, otherStart + count);
    if (run === 0 && !isEqual(a.at(start + count), b.at(otherStart + count))) break;
    count += run || 1;
  }
  return count;
}

/** The index at which a map has `key`, or would have it. */
export function findKey(entries: Sequence<Stored>, key: Entry[0]): { index: number; isFound: boolean } {
  let low = 0;
  let high = entries.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((entries.at(middle) as Entry)[0] < key) low = middle + 1;
    else high = middle;
  }
  return { index: low, isFound: low < entries.length && (entries.at(low) as Entry)[0] === key };
}

export function hashStored(state: number, stored: Stored): number {
  if (typeof stored === 'number') return hashNumber(state, stored);
  if (typeof stored === 'string') return hashString(state, stored);
  const parts = stored instanceof Sequence ? stored.slice() : stored;
  return parts.reduce<number>(hashStored, hashNumber(state, parts.length));
}

/** A copy with every entity reference passed through `map`, or the value itself if it has none. */
export function mapEntities(spec: Spec, stored: Stored, map: (id: number) => number): Stored {
  if (spec.kind === 'entity') return map(stored as number);
  if (isStruct(spec)) return (stored as Stored[]).map((part, index) => mapEntities(spec.specs[index], part, map));
  if ((spec.kind !== 'list' && spec.kind !== 'map') || !spec.signature.includes('entity')) return stored;
  const items = (stored as Sequence<Stored>).slice();
  if (spec.kind === 'list') return Sequence.of(items.map((item) => mapEntities(spec.item, item, map)));
  return toEntries(
    (items as Entry[]).map(([key, item]) => [
      mapEntities(spec.key, key, map) as Entry[0],
      mapEntities(spec.item, item, map),
    ]),
  );
}
