import { show } from '../schema/spec.ts';

/** Bytes that are fetched a piece at a time. */
export interface ByteRanges {
  /** The length in bytes. */
  readonly size: number;
  /** Resolves to the `length` bytes from `offset`, which lie within `size`. */
  read(offset: number, length: number): Promise<Uint8Array>;
}

/** The part of a `Blob` or `File` that is needed to read a recording. */
interface BlobLike {
  /** The length in bytes. */
  readonly size: number;
  /** The bytes from `start` up to `end`. */
  slice(start: number, end: number): { arrayBuffer(): Promise<ArrayBuffer> };
}

/** A recording's bytes: in memory, as a `Blob` or `File`, or behind a function that reads a range. */
export type RecordingSource = Uint8Array | BlobLike | ByteRanges;

/** The least that is fetched at once, since records are small and a fetch is slow. */
const WINDOW_BYTES = 256 * 1024;

export function toRanges(source: RecordingSource): ByteRanges {
  if (source instanceof Uint8Array)
    return { size: source.length, read: async (offset, length) => source.subarray(offset, offset + length) };
  if (typeof source?.size !== 'number') {
    throw new TypeError(`A recording is read from a Uint8Array, a Blob or { size, read }, but got ${show(source)}.`);
  }
  const { size } = source;
  const fetchRange = async (start: number, end: number) =>
    'read' in source ? source.read(start, end - start) : new Uint8Array(await source.slice(start, end).arrayBuffer());
  let window: { start: number; bytes: Uint8Array } = { start: 0, bytes: new Uint8Array(0) };
  return {
    size,
    async read(offset, length) {
      if (offset < window.start || offset + length > window.start + window.bytes.length) {
        const bytes = await fetchRange(offset, Math.min(size, offset + Math.max(length, WINDOW_BYTES)));
        if (bytes.length < length) throw new Error('The recording became shorter while it was being read.');
        window = { start: offset, bytes };
      }
      return window.bytes.subarray(offset - window.start, offset - window.start + length);
    },
  };
}

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((length, part) => length + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/** It takes as long wherever the difference is, so it may compare signatures. */
export function areEqual(a: Uint8Array, b: Uint8Array): boolean {
  let difference = a.length ^ b.length;
  for (let index = 0; index < a.length; index++) difference |= a[index] ^ b[index];
  return difference === 0;
}
