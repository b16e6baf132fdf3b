// Takes the place of message-pack.ts in a page, through `browser` in package.json: msgpackr would be a fifth of its
// script. It reads all of MessagePack but extensions. It writes only what a client's frames hold, in the widest forms.
import { DecodeError } from './bits.ts';

declare const TextEncoder: new () => { encode(text: string): Uint8Array };
declare const TextDecoder: new (label: string, options: object) => { decode(bytes: Uint8Array): string };

export function pack(value: unknown): Uint8Array {
  const bytes: number[] = [];
  const float = new DataView(new ArrayBuffer(8));
  const head = (tag: number, size: number) => bytes.push(tag, size >> 24, size >> 16, size >> 8, size);
  const run = (tag: number, content: Uint8Array) => {
    head(tag, content.length);
    for (const byte of content) bytes.push(byte);
  };
  const write = (item: unknown): void => {
    if (typeof item === 'boolean') bytes.push(item ? 0xc3 : 0xc2);
    else if (typeof item === 'string') run(0xdb, new TextEncoder().encode(item));
    else if (item instanceof Uint8Array) run(0xc6, item);
    else if (typeof item === 'number') {
      float.setFloat64(0, item);
      bytes.push(0xcb, ...new Uint8Array(float.buffer));
    } else {
      const parts = Array.isArray(item) ? item : Object.entries(item as object);
      head(parts === item ? 0xdd : 0xdf, parts.length);
      for (const part of parts === item ? parts : parts.flat()) write(part);
    }
  };
  write(value);
  return Uint8Array.from(bytes);
}

export function unpack(bytes: Uint8Array): unknown {
  let at = 0;
  const take = (length: number) => {
    at += length;
    if (at > bytes.length) throw new RangeError();
    return new Uint8Array(bytes.subarray(at - length, at));
  };
  /** A negative number is counted down from -1, so that 64 bits lose nothing that a number can hold. */
  const integer = (power: number, isSigned = false) => {
    const isNegative = isSigned && bytes[at] > 127;
    return take(1 << power).reduce((sum, byte) => sum * 256 + (isNegative ? byte - 255 : byte), 0) - +isNegative;
  };
  const text = (length: number) => new TextDecoder('utf-8', { ignoreBOM: true }).decode(take(length));
  const list = (length: number, item = read) => {
    const items = [];
    while (items.length < length) items.push(item());
    return items;
  };
  const map = (length: number) => Object.fromEntries(list(length, () => list(2)) as [string, unknown][]);

  function read(): unknown {
    const tag = integer(0);
    if (tag < 0x80 || tag > 0xdf) return (tag << 24) >> 24;
    if (tag < 0xc0) return tag < 0x90 ? map(tag & 15) : tag < 0xa0 ? list(tag & 15) : text(tag & 31);
    if (tag < 0xc4 && tag !== 0xc1) return tag === 0xc0 ? null : tag === 0xc3;
    if (tag > 0xc3 && tag < 0xc7) return take(integer(tag & 3));
    if (tag === 0xca) return new DataView(take(4).buffer).getFloat32(0);
    if (tag === 0xcb) return new DataView(take(8).buffer).getFloat64(0);
    if (tag > 0xcb && tag < 0xd4) return integer(tag & 3, tag > 0xcf);
    if (tag < 0xd9) throw new RangeError();
    return tag < 0xdc ? text(integer(tag - 0xd9)) : (tag < 0xde ? list : map)(integer(1 + (tag & 1)));
  }

  try {
    const value = read();
    if (at === bytes.length) return value;
  } catch {}
  throw new DecodeError('A control frame is not valid MessagePack.');
}
