// Plain MessagePack. msgpackr has no option that stops it from reading its extensions: even with `useRecords` off it
// compiles a function for a peer's records, and it builds a peer's regular expressions and errors. So it is given none.
import { Packr } from 'msgpackr';
import { DecodeError } from './bits.ts';

const packr = new Packr({ useRecords: false, structuredClone: false, copyBuffers: true, int64AsType: 'number' });

const isWithin = (tag: number, first: number, last: number) => tag >= first && tag <= last;

/** The bytes that follow the tag of a float, an integer, or an array or map with a count of its own. */
function fixedSize(tag: number): number {
  if (isWithin(tag, 0xca, 0xd3)) return 1 << (tag & 3);
  return isWithin(tag, 0xdc, 0xdf) ? 2 << (tag & 1) : 0;
}

/** The bytes that give the length of a binary or a long string. */
function lengthSize(tag: number): number {
  if (isWithin(tag, 0xc4, 0xc6)) return 1 << (tag - 0xc4);
  return isWithin(tag, 0xd9, 0xdb) ? 1 << (tag - 0xd9) : 0;
}

/** Items follow their array or map, so every tag is reached without minding the nesting. */
function hasExtension(bytes: Uint8Array): boolean {
  for (let at = 0; at < bytes.length; ) {
    const tag = bytes[at++];
    if (isWithin(tag, 0xc7, 0xc9) || isWithin(tag, 0xd4, 0xd8)) return true;
    let length = isWithin(tag, 0xa0, 0xbf) ? tag - 0xa0 : fixedSize(tag);
    for (let left = lengthSize(tag); left > 0; left--) length = length * 256 + (bytes[at++] ?? 0);
    at += length;
  }
  return false;
}

/** The result is a view of a buffer that the next call reuses. */
export const pack = (value: unknown): Uint8Array => packr.pack(value);

export function unpack(bytes: Uint8Array): unknown {
  if (hasExtension(bytes)) throw new DecodeError('A control frame uses a MessagePack extension.');
  try {
    return packr.unpack(bytes);
  } catch {
    throw new DecodeError('A control frame is not valid MessagePack.');
  }
}
