import { finishHash, hashNumber, hashString } from './hash.ts';

const TWO_TO_32 = 0x1_0000_0000;
const TWO_TO_53 = 0x20_0000_0000_0000;

/**
 * A stream of random numbers that depends only on its keys, and is the same on every JavaScript engine. It is
 * cheap enough to make one per entity per tick. It is predictable, so never use it for tokens or passwords.
 *
 * @example
 * const damage = world.random('damage', entity).int(1, 6);
 */
export class Random {
  // The generator is Chris Doty-Humphrey's sfc32. Its three words are three separate hashes of the keys: with a
  // single 32-bit hash, a game would meet two equal streams within its first 100,000 or so.
  #a: number;
  #b: number;
  #c: number;
  #counter = 1;

  /** @internal Keys are strings and finite numbers. Their order and type matter; 0 and -0 are the same key. */
  constructor(...keys: (number | string)[]) {
    let a = 0x1f83d9ab;
    let b = 0x5be0cd19;
    let c = 0x428a2f98;
    for (let i = 0; i < keys.length; i++) {
      const key = keys[i];
      if (typeof key === 'string') {
        a = hashString(a, key);
        b = hashString(b, key);
        c = hashString(c, key);
      } else if (Number.isFinite(key)) {
        // Stored state turns -0 into 0, so a key must mean the same before and after it is stored.
        const value = key === 0 ? 0 : key;
        a = hashNumber(a, value);
        b = hashNumber(b, value);
        c = hashNumber(c, value);
      } else {
        throw new TypeError(`Random: key ${i + 1} is ${String(key)}. Use a finite number or a string.`);
      }
    }
    this.#a = finishHash(a) | 0;
    this.#b = finishHash(b) | 0;
    this.#c = finishHash(c) | 0;
  }

  /** A number from 0 up to but not including 1, with 53 random bits. */
  float(): number {
    return this.#next53() / TWO_TO_53;
  }

  /** A number from `min` up to but not including `max`; `min` if the two are equal. */
  range(min: number, max: number): number {
    if (!Number.isFinite(min) || !Number.isFinite(max) || !Number.isFinite(max - min)) {
      throw new RangeError(`Random.range(${min}, ${max}): both bounds, and the distance between them, must be finite.`);
    }
    if (min > max) throw new RangeError(`Random.range(${min}, ${max}): min is above max. Put the smaller first.`);
    const value = min + (max - min) * this.float();
    // Rounding can land on the excluded end.
    return value < max ? value : min;
  }

  /** An integer from `min` to `max`, both included, each equally likely. */
  int(min: number, max: number): number {
    if (!Number.isSafeInteger(min) || !Number.isSafeInteger(max)) {
      throw new RangeError(`Random.int(${min}, ${max}): both bounds must be safe integers. For fractions use range().`);
    }
    if (min > max) throw new RangeError(`Random.int(${min}, ${max}): min is above max. Put the smaller first.`);
    if (max - min >= TWO_TO_53) {
      throw new RangeError(`Random.int(${min}, ${max}): the bounds must be less than 2^53 apart.`);
    }
    return min + this.#below(max - min + 1);
  }

  /** True with the given probability: never at 0 or below, always at 1 or above. It draws once either way. */
  chance(probability: number): boolean {
    if (typeof probability !== 'number' || Number.isNaN(probability)) {
      throw new RangeError(`Random.chance(${probability}): the probability must be a number, such as 0.25.`);
    }
    return this.float() < probability;
  }

  /** One of the items, each equally likely. */
  pick<T>(items: readonly T[]): T {
    if (!(items.length > 0)) throw new RangeError('Random.pick: the array is empty. Check its length first.');
    return items[this.#below(items.length)];
  }

  /** A new array of the same items, with every order equally likely. */
  shuffle<T>(items: readonly T[]): T[] {
    const shuffled = [...items];
    for (let last = shuffled.length - 1; last > 0; last--) {
      const chosen = this.#below(last + 1);
      const item = shuffled[chosen];
      shuffled[chosen] = shuffled[last];
      shuffled[last] = item;
    }
    return shuffled;
  }

  /** Cuts the draws into `count` equal buckets. Drawing again on the leftover is what removes the bias. */
  #below(count: number): number {
    const wide = count > TWO_TO_32;
    const bucketSize = Math.floor((wide ? TWO_TO_53 : TWO_TO_32) / count);
    for (;;) {
      const bucket = Math.floor((wide ? this.#next53() : this.#next32()) / bucketSize);
      if (bucket < count) return bucket;
    }
  }

  #next53(): number {
    return (this.#next32() >>> 11) * TWO_TO_32 + this.#next32();
  }

  #next32(): number {
    const b = this.#b;
    const c = this.#c;
    const result = (this.#a + b + this.#counter) | 0;
    this.#counter = (this.#counter + 1) | 0;
    this.#a = b ^ (b >>> 9);
    this.#b = (c + (c << 3)) | 0;
    this.#c = (((c << 21) | (c >>> 11)) + result) | 0;
    return result >>> 0;
  }
}
