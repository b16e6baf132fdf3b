import { HighWater, isLarge } from '../ecs/storage/slots.ts';

/** Bytes that do not follow their format. Whatever reads from outside throws only this. */
export class DecodeError extends Error {
  override readonly name = 'DecodeError';
}

const TWO_32 = 0x1_0000_0000;
const floats = new DataView(new ArrayBuffer(8));

export const zigzag = (value: number): number => ((value << 1) ^ (value >> 31)) >>> 0;
export const unzigzag = (code: number): number => (code >>> 1) ^ -(code & 1);
export const bitLength = (value: number): number => 32 - Math.clz32(value);

/** Packs bits, lowest first. Its words are handed out as bytes, which takes a little-endian machine, as all are. */
export class BitWriter {
  /** In bits. */
  length = 0;
  words = new Int32Array(64);
  /** That of `words`. To read it from there is a call into the engine, which is slow for short messages. */
  private buffer = this.words.buffer;
  private readonly highWater = new HighWater();

  reset(): this {
    const words = isLarge(this.words) ? this.highWater.recycle(this.words, this.length >>> 5) : this.words;
    if (words !== this.words) this.adopt(words);
    this.length = 0;
    this.words[0] = 0;
    return this;
  }

  /** `value` must fit in `count` bits, which is from 0 to 32. */
  bits(value: number, count: number): void {
    this.reserve(count);
    const { words, length } = this;
    words[length >> 5] |= value << length;
    // The next word is assigned, not merged, so that nothing needs clearing between messages.
    words[(length >> 5) + 1] = (value >>> 1) >>> ~length;
    this.length = (length + count) | 0;
  }

  /** Makes room for `count` more bits. */
  reserve(count: number): void {
    const wordCount = ((this.length + count) >> 5) + 2;
    if (wordCount > this.words.length) this.grow(wordCount);
  }

  bit(isSet: boolean): void {
    if ((this.length & 31) === 31) return this.bits(isSet ? 1 : 0, 1);
    if (isSet) this.words[this.length >> 5] |= 1 << this.length;
    this.length = (this.length + 1) | 0;
  }

  /** Any safe integer from 0 up, in groups of seven bits. */
  uint(value: number): void {
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.bits((rest % 128) | 128, 8);
    this.bits(rest, 8);
  }

  /** An exponential Golomb code, for values under 2^30: about `order + 1` bits for those under 2^order. */
  golomb(value: number, order = 0): void {
    const shifted = value + (1 << order);
    const rest = bitLength(shifted) - 1;
    const prefix = rest - order + 1;
    const tail = shifted - (1 << rest);
    if (prefix + rest <= 31) {
      this.bits((1 << (prefix - 1)) | (tail << prefix), prefix + rest);
    } else {
      this.bits(1 << (prefix - 1), prefix);
      this.bits(tail, rest);
    }
  }

  /** A value within ±2^29. */
  signed(value: number, order = 0): void {
    this.golomb(zigzag(value), order);
  }

  float32(value: number): void {
    floats.setFloat32(0, value);
    this.bits(floats.getInt32(0), 32);
  }

  float64(value: number): void {
    floats.setFloat64(0, value);
    this.bits(floats.getInt32(0), 32);
    this.bits(floats.getInt32(4), 32);
  }

  /** UTF-16 code units, so that every string comes back as it was, even with a lone surrogate. */
  text(value: string): void {
    this.uint(value.length);
    for (let index = 0; index < value.length; index++) this.uint(value.charCodeAt(index));
  }

  /** Appends bits `start` up to `end` of another writer. */
  copy(source: BitWriter, start: number, end: number): void {
    this.reserve(end - start);
    const from = source.words;
    const { words, length } = this;
    let to = length >> 5;
    let carried = words[to];
    for (let at = start; at < end; at += 32) {
      const word = (from[at >> 5] >>> at) | ((from[(at >> 5) + 1] << 1) << ~at);
      words[to++] = carried | (word << length);
      carried = ((word >>> 1) >>> ~length) | 0;
    }
    words[to] = carried;
    this.truncate(this.length + end - start);
  }

  /** Takes back all after the first `length` bits. */
  truncate(length: number): void {
    this.length = length;
    this.words[length >>> 5] &= ~(-1 << length);
  }

  align(): void {
    // All that is past the end is 0 already, but for a word that has yet to be begun.
    if ((this.length & 31) > 24) this.bits(0, -this.length & 7);
    else this.length = (this.length + 7) & ~7;
  }

  get byteLength(): number {
    return (this.length + 7) >>> 3;
  }

  /** The bytes so far, until the next write. */
  view(): Uint8Array {
    return new Uint8Array(this.buffer, 0, this.byteLength);
  }

  /** A copy of the bytes. */
  finish(): Uint8Array {
    return this.view().slice();
  }

  /** Puts bytes `start` up to `end` into `target`, from `at` on. */
  copyBytes(start: number, end: number, target: Uint8Array, at: number): void {
    const { words } = this;
    // Most are so short that a loop is quicker than making a view to copy from.
    if (end - start > 128) target.set(new Uint8Array(this.buffer, start, end - start), at);
    else for (let from = start, to = at; from < end; from++) target[to++] = words[from >> 2] >>> (from << 3);
  }

  private grow(wordCount: number): void {
    const words = new Int32Array(Math.max(wordCount, this.words.length * 2));
    words.set(this.words);
    this.adopt(words);
  }

  private adopt(words: Int32Array<ArrayBuffer>): void {
    this.words = words;
    this.buffer = words.buffer;
  }
}

export class BitReader {
  private readonly bytes: Uint8Array;
  private position = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  get bitsLeft(): number {
    return this.bytes.length * 8 - this.position;
  }

  bits(count: number): number {
    if (count > 24) return this.bits(16) + this.bits(count - 16) * 0x1_0000;
    if (count > this.bitsLeft) throw new DecodeError('The data ends too soon.');
    const { bytes, position } = this;
    const first = position >>> 3;
    const last = (position + count - 1) >> 3;
    let word = 0;
    for (let at = last; at >= first; at--) word = (word << 8) | bytes[at];
    this.position += count;
    return (word >>> (position & 7)) & ~(-1 << count);
  }

  bit(): boolean {
    return this.bits(1) === 1;
  }

  uint(): number {
    let value = 0;
    for (let scale = 1; scale < TWO_32 * 0x40_0000; scale *= 128) {
      const group = this.bits(8);
      value += (group & 127) * scale;
      if (group < 128 && Number.isSafeInteger(value)) return value;
    }
    throw new DecodeError('A number is too long.');
  }

  /** A number of items that each take a bit or more, so that a false one cannot make the reader allocate much. */
  count(max = Infinity): number {
    return this.checkCount(this.uint(), max);
  }

  checkCount(count: number, max = Infinity): number {
    if (count > max) throw new DecodeError(`A length of ${count} is over the limit of ${max}.`);
    if (count > this.bitsLeft) throw new DecodeError(`A length of ${count} is more than the data holds.`);
    return count;
  }

  golomb(order = 0): number {
    let rest = order;
    while (!this.bit()) if (++rest > 30) throw new DecodeError('A number is too long.');
    return (1 << rest) + this.bits(rest) - (1 << order);
  }

  signed(order = 0): number {
    return unzigzag(this.golomb(order));
  }

  float32(): number {
    floats.setUint32(0, this.bits(32));
    return floats.getFloat32(0);
  }

  float64(): number {
    floats.setUint32(0, this.bits(32));
    floats.setUint32(4, this.bits(32));
    return floats.getFloat64(0);
  }

  text(maxLength: number, maxUnit = 0xffff): string {
    let text = '';
    for (let left = this.count(maxLength); left > 0; left--) {
      const unit = this.uint();
      if (unit > maxUnit) throw new DecodeError('A character is out of range.');
      text += String.fromCharCode(unit);
    }
    return text;
  }

  /** The next whole bytes, with no copy. The reader must be at the start of one. */
  view(length: number): Uint8Array {
    if (length * 8 > this.bitsLeft) throw new DecodeError('The data ends too soon.');
    const start = this.position >>> 3;
    this.position += length * 8;
    return this.bytes.subarray(start, start + length);
  }

  align(): void {
    this.bits(-this.position & 7);
  }

  /** Moves past the next whole byte, if there is one and it has this value. */
  skipByte(value: number): boolean {
    const at = (this.position + 7) >>> 3;
    if (this.bytes[at] !== value) return false;
    this.position = (at + 1) * 8;
    return true;
  }

  end(): void {
    if (this.bitsLeft >= 8) throw new DecodeError('There are bytes after the end of the data.');
  }
}
