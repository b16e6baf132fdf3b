import type { BitWriter } from '../../shared/protocol/bits.ts';

/** More than any header needs. */
const HEAD_BYTES = 64;
const USUAL_TAIL_BYTES = 256;

/**
 * The part of a snapshot that many clients share, with room on either side. Each client's own header and ending are
 * written round it in turn, so a message costs the same however large the shared part is.
 */
export class Envelope {
  private bytes: Uint8Array;
  /** Reading a typed array's `buffer` is a call into the engine, which is too slow to make for each client. */
  private buffer: ArrayBufferLike;
  private byteOffset: number;
  private readonly end: number;

  constructor(shared: BitWriter) {
    this.end = HEAD_BYTES + shared.byteLength;
    this.bytes = Buffer.allocUnsafe(this.end + USUAL_TAIL_BYTES);
    ({ buffer: this.buffer, byteOffset: this.byteOffset } = this.bytes);
    shared.copyBytes(0, shared.byteLength, this.bytes, HEAD_BYTES);
  }

  /** The first `headBytes` of `own`, the shared part, then the rest of `own`. It is good until the next call. */
  around(own: BitWriter, headBytes: number): Uint8Array {
    const start = HEAD_BYTES - headBytes;
    const end = this.end + own.byteLength - headBytes;
    if (end > this.bytes.length) {
      this.bytes = Buffer.concat([this.bytes], end + USUAL_TAIL_BYTES);
      ({ buffer: this.buffer, byteOffset: this.byteOffset } = this.bytes);
    }
    own.copyBytes(0, headBytes, this.bytes, start);
    own.copyBytes(headBytes, own.byteLength, this.bytes, this.end);
    return new Uint8Array(this.buffer, this.byteOffset + start, end - start);
  }
}
