import type { BitWriter } from '../../../shared/protocol/bits.ts';

/** More than any header needs. */
const HEAD_BYTES = 64;
const USUAL_TAIL_BYTES = 256;
/** A buffer that is this many times too large is given up. */
const MAX_SLACK = 8;

/**
 * The part of a snapshot that many clients share, with room on either side. Each client's own header and ending are
 * written round it in turn, so a message costs the same however large the shared part is.
 */
export class SharedPayload {
  private buffer = new ArrayBuffer(0);
  private bytes = new Uint8Array(this.buffer);
  private last = this.bytes;
  /** Where the shared part ends. */
  private end = HEAD_BYTES;

  load(shared: BitWriter): void {
    this.end = HEAD_BYTES + shared.byteLength;
    const wanted = this.end + USUAL_TAIL_BYTES;
    if (wanted > this.bytes.length || wanted * MAX_SLACK < this.bytes.length) this.allocate(wanted);
    shared.copyBytes(0, shared.byteLength, this.bytes, HEAD_BYTES);
  }

  /** The first `headBytes` of `own`, the shared part, then the rest of `own`. It is good until the next call. */
  around(own: BitWriter, headBytes: number): Uint8Array {
    const start = HEAD_BYTES - headBytes;
    const end = this.end + own.byteLength - headBytes;
    if (end > this.bytes.length) {
      const old = this.bytes;
      this.allocate(end);
      this.bytes.set(old);
    }
    own.copyBytes(0, headBytes, this.bytes, start);
    own.copyBytes(headBytes, own.byteLength, this.bytes, this.end);
    // Most clients' own parts are of one length, and making a view costs more than filling them in.
    if (this.last.byteOffset !== start || this.last.length !== end - start) {
      this.last = new Uint8Array(this.buffer, start, end - start);
    }
    return this.last;
  }

  private allocate(length: number): void {
    this.buffer = new ArrayBuffer(length + (length >> 1));
    this.bytes = new Uint8Array(this.buffer);
    this.last = this.bytes;
  }
}
