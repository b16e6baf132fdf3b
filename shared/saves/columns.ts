// A save keeps its entities field by field, since an object for each would take fifteen times as long to write. A column
// is described in the save's JSON, so it is read without the game. Its numbers are in the bits that follow the JSON.
import { type BitReader, type BitWriter, bitLength } from '../protocol/bits.ts';

export type Column =
  /** Each is `(min + the next bits) / scale`, or with `choices` the choice of that number. */
  | { readonly min: number; readonly bits: number; readonly scale: number; readonly choices?: readonly unknown[] }
  | { readonly floats: true }
  /** Each is an object with these keys. */
  | { readonly parts: readonly (readonly [name: string, column: Column])[] }
  | { readonly values: readonly unknown[] };

/** Numbers take few bits if each is a whole number of `1 / scale`, and they are close together. */
export function writeNumbers(out: BitWriter, numbers: Float64Array, scale = 1): Column {
  let min = Infinity;
  let max = -Infinity;
  let areWhole = true;
  for (let at = 0; at < numbers.length; at++) {
    const code = Math.round(numbers[at] * scale);
    if (code / scale !== numbers[at]) areWhole = false;
    if (code < min) min = code;
    if (code > max) max = code;
  }
  if (!areWhole || !Number.isSafeInteger(min) || !Number.isSafeInteger(max) || max - min > 0xffff_ffff) {
    for (let at = 0; at < numbers.length; at++) out.float64(numbers[at]);
    return { floats: true };
  }
  const bits = bitLength(max - min);
  for (let at = 0; at < numbers.length && bits > 0; at++) out.bits(Math.round(numbers[at] * scale) - min, bits);
  return { min: min + 0, bits, scale };
}

/** For values of which there are usually few, such as an enum's. */
export function writeChoices(out: BitWriter, codes: Float64Array, decode: (code: number) => unknown): Column {
  const places = new Map<number, number>();
  const numbers = codes.map((code) => places.get(code) ?? places.set(code, places.size).size - 1);
  return { ...writeNumbers(out, numbers), choices: Array.from(places.keys(), decode) };
}

export function readColumn(input: BitReader, column: Column, length: number): readonly unknown[] {
  if ('values' in column) return column.values;
  if ('floats' in column) return Array.from({ length }, () => input.float64());
  if ('parts' in column) {
    const parts = column.parts.map(([name, part]) => [name, readColumn(input, part, length)] as const);
    return Array.from({ length }, (_, at) => Object.fromEntries(parts.map(([name, values]) => [name, values[at]])));
  }
  const { min, bits, scale, choices } = column;
  return Array.from({ length }, () => (choices ? choices[min + input.bits(bits)] : (min + input.bits(bits)) / scale));
}
