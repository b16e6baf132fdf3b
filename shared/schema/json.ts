// JSON that loses nothing. What JSON lacks is written as an object with one key: $map, $bytes, $number or $text. A key
// of the value's own that starts with a dollar sign gets a second one.
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';
import { show } from './spec.ts';

const MAX_DEPTH = 256;

/** A list, map, timer or component as a world shows it. */
interface Handle {
  toMap?(): unknown;
  toJSON?(): unknown;
}

function encode(value: unknown, path: (string | number)[]): unknown {
  if (value === null || typeof value === 'boolean') return value;
  // PostgreSQL's jsonb refuses a NUL and half of a surrogate pair, even escaped, and a player can type either.
  if (typeof value === 'string') return /[\0\p{Cs}]/u.test(value) ? { $text: JSON.stringify(value) } : value;
  if (typeof value === 'number') {
    if (Object.is(value, -0)) return { $number: '-0' };
    return Number.isFinite(value) ? value : { $number: String(value) };
  }
  if (path.length > MAX_DEPTH) throw new TypeError(`toJson: the value contains itself, or is over ${MAX_DEPTH} deep.`);
  const inside = (step: string | number, part: unknown) => {
    path.push(step);
    const encoded = encode(part, path);
    path.pop();
    return encoded;
  };
  if (value instanceof Uint8Array) return { $bytes: bytesToHex(value) };
  if (Array.isArray(value)) return Array.from(value, (item, at) => inside(at, item));
  if (value instanceof Map) return { $map: Array.from(value, (entry, at) => inside(at, entry)) };
  const { toMap, toJSON } = (value ?? {}) as Handle;
  if (typeof toMap === 'function') return encode(toMap.call(value), path);
  if (typeof toJSON === 'function' && !(value instanceof Date)) return encode(toJSON.call(value), path);
  if (Object.prototype.toString.call(value) !== '[object Object]') {
    const what = typeof value === 'object' ? `a ${value.constructor?.name}` : show(value);
    throw new TypeError(`toJson: ${path.join('.') || 'the value'} is ${what}, which no field can hold.`);
  }
  const entries = Object.entries(value as object).filter(([, part]) => part !== undefined);
  return Object.fromEntries(entries.map(([key, part]) => [key[0] === '$' ? `$${key}` : key, inside(key, part)]));
}

function decode(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(decode);
  const { $map, $bytes, $number, $text } = value as Record<string, unknown>;
  if (Array.isArray($map)) return new Map(decode($map) as [unknown, unknown][]);
  if (typeof $bytes === 'string') return hexToBytes($bytes);
  if (typeof $text === 'string') return JSON.parse($text);
  if (typeof $number === 'string') return Number($number);
  const entries = Object.entries(value);
  return Object.fromEntries(entries.map(([key, part]) => [key.startsWith('$$') ? key.slice(1) : key, decode(part)]));
}

/**
 * Writes a value as JSON that `fromJson` reads back whole, with its maps, bytes and infinities. It takes a message's
 * values, a component or resource, or any part of one.
 */
export const toJson = (value: unknown): string => JSON.stringify(encode(value, []));

/** Reads what `toJson` wrote. Its type is not checked here, but by the component, message or profile that it is given to. */
export function fromJson<T = unknown>(text: string): T {
  if (typeof text !== 'string') throw new TypeError(`fromJson takes the text that toJson gave, but got ${show(text)}.`);
  return decode(JSON.parse(text)) as T;
}
