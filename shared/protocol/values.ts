// Stored values and patches as bits. A reader gives only values that the field's own setter could have stored.
import { type Patch, partAt, withPart } from '../schema/patch.ts';
import { Sequence } from '../schema/sequence.ts';
import {
  type Entry,
  isScalar,
  isStruct,
  isText,
  isVector,
  type ListSpec,
  type MapSpec,
  type ScalarSpec,
  type Spec,
  type Stored,
  type TextSpec,
} from '../schema/spec.ts';
import { BitReader, BitWriter, bitLength, DecodeError, unzigzag, zigzag } from './bits.ts';

/** Wider than this, a field is mostly given values far smaller than its range, so their length is sent first. */
const MAX_PLAIN_BITS = 24;

/** A 32-bit value as its length, then its digits after the leading one. */
function writeSized(out: BitWriter, value: number): void {
  const length = bitLength(value);
  out.bits(Math.min(length, 31), 5);
  if (length >= 31) out.bits(value, 32);
  else if (length > 1) out.bits(value - (1 << (length - 1)), length - 1);
}

function readSized(input: BitReader): number {
  const length = input.bits(5);
  return length === 31 ? input.bits(32) : length === 0 ? 0 : (1 << (length - 1)) + input.bits(length - 1);
}

export function writeScalar(out: BitWriter, spec: ScalarSpec, code: number): void {
  if (spec.bits > MAX_PLAIN_BITS)
    writeSized(out, spec.min < 0 && spec.max <= 0x7fff_ffff ? zigzag(code) : code - spec.min);
  else if (spec.bits > 0) out.bits(code - spec.min, spec.bits);
  else if (spec.kind === 'float32') out.float32(code);
  else if (spec.kind === 'float64') out.float64(code);
  else out.uint(code);
}

export function readScalar(input: BitReader, spec: ScalarSpec): number {
  if (spec.bits > MAX_PLAIN_BITS) {
    const sized = readSized(input);
    return checkCode(spec, spec.min < 0 && spec.max <= 0x7fff_ffff ? unzigzag(sized) : sized + spec.min);
  }
  if (spec.bits > 0) return checkCode(spec, input.bits(spec.bits) + spec.min);
  return spec.kind === 'entity'
    ? input.uint()
    : checkCode(spec, (spec.kind === 'float32' ? input.float32() : input.float64()) + 0);
}

export function checkCode(spec: ScalarSpec, code: number): number {
  if (code >= spec.min && code <= spec.max) return code;
  throw new DecodeError(`The code ${code} is out of range for ${spec.signature}.`);
}

function writeText(out: BitWriter, spec: TextSpec, text: string): void {
  if (spec.kind === 'string') return out.text(text);
  out.uint(text.length);
  for (let index = 0; index < text.length; index++) out.bits(text.charCodeAt(index), 8);
}

function readText(input: BitReader, spec: TextSpec, maxLength: number): string {
  if (spec.kind === 'string') return input.text(maxLength);
  let text = '';
  for (let left = input.count(maxLength); left > 0; left--) text += String.fromCharCode(input.bits(8));
  return text;
}

function writeItems(out: BitWriter, spec: ListSpec | MapSpec, items: readonly Stored[]): void {
  out.uint(items.length);
  for (const item of items) {
    if (spec.kind === 'map') writeValue(out, spec.key, (item as Entry)[0]);
    writeValue(out, spec.item, spec.kind === 'map' ? (item as Entry)[1] : item);
  }
}

function readItems(input: BitReader, spec: ListSpec | MapSpec): Stored[] {
  const items: Stored[] = [];
  for (let left = input.count(spec.maxLength); left > 0; left--) {
    items.push(
      spec.kind === 'map' ? [readValue(input, spec.key), readValue(input, spec.item)] : readValue(input, spec.item),
    );
  }
  return items;
}

/** Checks the order of a map's keys from index `start` up to `end`, each against the one before. */
function checkKeyOrder(entries: Sequence<Stored>, start: number, end: number): void {
  for (let index = Math.max(start, 1); index < Math.min(end, entries.length); index++) {
    if ((entries.at(index - 1) as Entry)[0] >= (entries.at(index) as Entry)[0])
      throw new DecodeError("A map's keys are out of order.");
  }
}

export function writeValue(out: BitWriter, spec: Spec, value: Stored): void {
  if (isScalar(spec)) writeScalar(out, spec, value as number);
  else if (isText(spec)) writeText(out, spec, value as string);
  else if (isVector(spec))
    for (const [index, part] of spec.parts.entries()) writeScalar(out, part, (value as number[])[index]);
  else if (isStruct(spec))
    for (const [index, part] of spec.specs.entries()) writeValue(out, part, (value as Stored[])[index]);
  else writeItems(out, spec, (value as Sequence<Stored>).slice());
}

export function readValue(input: BitReader, spec: Spec): Stored {
  if (isScalar(spec)) return readScalar(input, spec);
  if (isText(spec)) return readText(input, spec, spec.maxLength);
  if (isVector(spec)) return spec.parts.map((part) => readScalar(input, part));
  if (isStruct(spec)) return spec.specs.map((part) => readValue(input, part));
  const items = Sequence.of(readItems(input, spec));
  if (spec.kind === 'map') checkKeyOrder(items, 0, items.length);
  return items;
}

/** One value on its own, as bytes. */
export function packValue(spec: Spec, value: Stored): Uint8Array {
  const out = new BitWriter();
  writeValue(out, spec, value);
  return out.finish();
}

export function unpackValue(spec: Spec, bytes: Uint8Array): Stored {
  const input = new BitReader(bytes);
  const value = readValue(input, spec);
  input.end();
  return value;
}

export function writePatch(out: BitWriter, spec: Spec, before: Stored, patch: Patch): void {
  if (!isScalar(spec) && !isVector(spec)) out.bit(patch.kind === 'replace');
  if (patch.kind === 'replace') return writeValue(out, spec, patch.value);
  if (patch.kind === 'append') return writeText(out, spec as TextSpec, patch.text);
  out.golomb(patch.changes.length);
  for (const { index, patch: inner } of patch.changes) {
    out.golomb(index, 2);
    writePatch(out, ...partAt(spec, before, index), inner);
  }
  if (isStruct(spec)) return;
  out.golomb(patch.splices.length);
  // Last first, so that each index still holds when its turn comes.
  for (const { index, removeCount, items } of [...patch.splices].reverse()) {
    out.golomb(index, 2);
    out.golomb(removeCount);
    writeItems(out, spec as ListSpec | MapSpec, items);
  }
}

/** Reads a patch and applies it. */
export function readPatched(input: BitReader, spec: Spec, before: Stored): Stored {
  if (isScalar(spec) || isVector(spec) || input.bit()) return readValue(input, spec);
  if (isText(spec)) return (before as string) + readText(input, spec, spec.maxLength - (before as string).length);
  let value = before as Sequence<Stored>;
  for (let left = input.checkCount(input.golomb()); left > 0; left--) {
    const index = input.golomb(2);
    if (index >= value.length) throw new DecodeError('A patch changes an item that is not there.');
    value = withPart(spec, value, index, readPatched(input, ...partAt(spec, value, index))) as Sequence<Stored>;
  }
  if (isStruct(spec)) return value;
  const oldLength = value.length;
  const splices = input.checkCount(input.golomb());
  for (let done = 0; done < splices; done++) {
    const [index, removeCount, items] = [input.golomb(2), input.golomb(), readItems(input, spec)];
    if (index + removeCount > Math.min(value.length, oldLength))
      throw new DecodeError('A patch removes items that are not there.');
    value = value.splice(index, removeCount, items);
    if (spec.kind === 'map') checkKeyOrder(value, index, index + items.length + 1);
  }
  if (value.length > spec.maxLength) throw new DecodeError(`A patch makes a ${spec.kind} too long.`);
  return value;
}
