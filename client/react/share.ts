const isPlain = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;

const isTypedArray = (value: unknown): value is Iterable<number> =>
  ArrayBuffer.isView(value) && Symbol.iterator in value;

const haveSameItems = (a: readonly unknown[], b: readonly unknown[]) =>
  a.length === b.length && a.every((item, at) => Object.is(item, b[at]));

/** A component, resource, list, map or timer as a world shows it, which changes under whoever holds it. */
interface Handle {
  toObject?(): unknown;
  toMap?(): unknown;
  toJSON?(): unknown;
}

function copyOf(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  const { toObject, toMap, toJSON } = value as Handle;
  const copy = toObject ?? toMap ?? toJSON;
  return typeof copy === 'function' ? copy.call(value) : value;
}

/**
 * A value equal to `next`, made of as much of `last` as is unchanged. So React can tell by identity what has changed, and
 * if nothing has, this is `last` itself. Handles are copied. A set's items, and objects of other classes, are compared
 * by identity.
 */
export function share(last: unknown, given: unknown): unknown {
  const next = copyOf(given);
  if (Array.isArray(next)) {
    const old = Array.isArray(last) ? last : undefined;
    const items = next.map((item, at) => share(old?.[at], item));
    return old && haveSameItems(old, items) ? old : items;
  }
  if (next instanceof Set || isTypedArray(next)) {
    if (Object(last).constructor !== next.constructor) return next;
    const [old, items] = [[...(last as Iterable<unknown>)], [...next]];
    return haveSameItems(old, items) ? last : next;
  }
  if (next instanceof Map) {
    const old = last instanceof Map ? last : undefined;
    const entries = shareEntries([...next], old && [...old], (key) => old?.get(key));
    return entries ? new Map(entries) : old;
  }
  if (!isPlain(next)) return next;
  const old = isPlain(last) ? last : undefined;
  const entries = shareEntries(Object.entries(next), old && Object.entries(old), (key) => old?.[key]);
  return entries ? Object.fromEntries(entries) : old;
}

/** Nothing, if they are the old ones. */
function shareEntries<K>(next: [K, unknown][], old: [K, unknown][] | undefined, oldValueOf: (key: K) => unknown) {
  const entries = next.map(([key, value]): [K, unknown] => [key, share(oldValueOf(key), value)]);
  const isSame =
    old?.length === entries.length &&
    entries.every(([key, value], at) => key === old[at][0] && Object.is(value, old[at][1]));
  return isSame ? undefined : entries;
}
