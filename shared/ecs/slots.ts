// Containers of slots: the small dense numbers at which a world keeps its entities' rows.

type Column = Float64Array | Int32Array | Int16Array | Uint32Array | Uint8Array;

/** The same array if it holds `length` items, or else a longer copy. Big arrays grow by little, to waste little. */
export function grown<T extends Column>(array: T, length: number): T {
  if (length <= array.length) return array;
  const wanted = Math.max(length, 16, array.length < 8192 ? array.length * 2 : array.length + (array.length >> 4));
  return resized(array, wanted);
}

export function resized<T extends Column>(array: T, length: number): T {
  const copy = new (array.constructor as new (length: number) => T)(length);
  copy.set(array);
  return copy;
}

const REVIEW_USES = 256;
const MIN_SHRUNK_LENGTH = 2048;

/** Lets a reused buffer give back the room that it needed only once, as for a whole world sent to a new client. */
export class HighWater {
  private uses = 0;
  private peak = 0;

  /** Call when done with the first `used` items. Returns the array to use from now on, whose contents are void. */
  recycle(array: Int32Array<ArrayBuffer>, used: number): Int32Array<ArrayBuffer> {
    if (used > this.peak) this.peak = used;
    if (++this.uses < REVIEW_USES) return array;
    const enough = Math.max(MIN_SHRUNK_LENGTH, this.peak * 2);
    this.uses = this.peak = 0;
    return array.length > enough * 2 ? new Int32Array(enough) : array;
  }
}

/** A reusable list, which makes no garbage once it has reached its size. */
export class SlotList {
  items = new Int32Array(0);
  length = 0;
  private readonly highWater = new HighWater();

  /** Empties it, and makes room for `capacity` items. */
  clear(capacity = 0): this {
    this.items = this.highWater.recycle(this.items, Math.max(this.length, capacity));
    if (capacity > this.items.length) this.items = grown(this.items, capacity);
    this.length = 0;
    return this;
  }

  push(slot: number): void {
    if (this.length === this.items.length) this.items = grown(this.items, this.length + 1);
    this.items[this.length++] = slot;
  }

  /** Adds `count` items for the caller to set, and returns the index of the first. */
  extend(count: number): number {
    if (this.length + count > this.items.length) this.items = grown(this.items, this.length + count);
    this.length += count;
    return this.length - count;
  }

  toArray(): number[] {
    return Array.from(this.items.subarray(0, this.length));
  }
}

/** A bitset with a summary bit for each word, so that listing a few members of a huge world is quick. */
export class SlotSet {
  private words = new Int32Array(0);
  private summary = new Int32Array(0);

  has(slot: number): boolean {
    const word = slot >>> 5;
    return word < this.words.length && (this.words[word] & (1 << slot)) !== 0;
  }

  add(slot: number): void {
    const word = slot >>> 5;
    if (word >= this.words.length) this.reserve(word + 1);
    this.words[word] |= 1 << slot;
    this.summary[word >>> 5] |= 1 << word;
  }

  addAll({ words, summary }: SlotSet): void {
    for (let group = 0; group < summary.length; group++) {
      if (summary[group] !== 0) this.addGroup(words, group, summary[group]);
    }
  }

  /** Adds the slots whose bits are set in one group of 32 words. `marks` has a bit for each word that has any. */
  addGroup(source: Int32Array, group: number, marks: number): void {
    if (source.length > this.words.length) this.reserve(source.length);
    const { words } = this;
    this.summary[group] |= marks;
    for (let left = marks; left !== 0; left &= left - 1) {
      const word = (group << 5) | lowestBit(left);
      words[word] |= source[word];
    }
  }

  delete(slot: number): void {
    const word = slot >>> 5;
    if (word >= this.words.length) return;
    this.words[word] &= ~(1 << slot);
    if (this.words[word] === 0) this.summary[word >>> 5] &= ~(1 << word);
  }

  /** Keeps in `list` only the members, or only those that are not. */
  sift(list: SlotList, isMember: boolean): void {
    const { words } = this;
    const { items, length } = list;
    const unwanted = isMember ? 0 : 1;
    let kept = 0;
    for (let index = 0; index < length; index++) {
      const slot = items[index];
      items[kept] = slot;
      kept += (slot >>> 5 < words.length ? (words[slot >>> 5] >>> slot) & 1 : 0) ^ unwanted;
    }
    list.length = kept;
  }

  /** Fills `list` with the members, in rising order. */
  listInto(list: SlotList): SlotList {
    return this.fill(list.clear(), -1);
  }

  /** Moves the members into `list`, in rising order. */
  drainInto(list: SlotList): SlotList {
    return this.fill(list.clear(), 0);
  }

  clear(): void {
    const { words, summary } = this;
    for (let group = 0; group < summary.length; group++) {
      for (let marks = summary[group]; marks !== 0; marks &= marks - 1) words[(group << 5) | lowestBit(marks)] = 0;
      summary[group] = 0;
    }
  }

  toArray(): number[] {
    return this.listInto(new SlotList()).toArray();
  }

  /** `kept` is a mask for all the words that it reads. */
  private fill(list: SlotList, kept: number): SlotList {
    const { words, summary } = this;
    let length = 0;
    for (let group = 0; group < summary.length; group++) {
      let marks = summary[group];
      if (marks === 0) continue;
      summary[group] = marks & kept;
      const most = length + ((32 - Math.clz32(marks)) << 5);
      if (most > list.items.length) list.items = grown(list.items, most);
      const { items } = list;
      for (; marks !== 0; marks &= marks - 1) {
        const word = (group << 5) | lowestBit(marks);
        let bits = words[word];
        words[word] = bits & kept;
        for (; bits !== 0; bits &= bits - 1) items[length++] = (word << 5) | lowestBit(bits);
      }
    }
    list.length = length;
    return list;
  }

  private reserve(wordCount: number): void {
    this.words = grown(this.words, wordCount);
    this.summary = grown(this.summary, (this.words.length + 31) >>> 5);
  }
}

const lowestBit = (bits: number) => 31 - Math.clz32(bits & -bits);

/**
 * Collects slots for others to take over. Adding is two stores with no branch and no growth, which is little enough
 * code for the optimiser to put into every system's loop.
 */
export class SlotInbox {
  private words = new Int32Array(0);
  /** For each group of 32 words: whether any has a bit set. */
  private isGroupUsed = new Uint8Array(0);

  reserve(slotCount: number): void {
    this.words = resized(this.words, (slotCount + 31) >>> 5);
    this.isGroupUsed = resized(this.isGroupUsed, (this.words.length + 31) >>> 5);
  }

  add(slot: number): void {
    this.words[slot >>> 5] |= 1 << slot;
    this.isGroupUsed[slot >>> 10] = 1;
  }

  /** Returns whether it held any. */
  emptyInto(sets: readonly SlotSet[]): boolean {
    const { words, isGroupUsed } = this;
    let wasUsed = false;
    for (let group = 0; group < isGroupUsed.length; group++) {
      if (isGroupUsed[group] === 0) continue;
      let marks = 0;
      for (let word = group << 5, end = Math.min(words.length, word + 32); word < end; word++) {
        marks |= +(words[word] !== 0) << word;
      }
      for (let at = 0; at < sets.length; at++) sets[at].addGroup(words, group, marks);
      for (; marks !== 0; marks &= marks - 1) words[(group << 5) | lowestBit(marks)] = 0;
      isGroupUsed[group] = 0;
      wasUsed = true;
    }
    return wasUsed;
  }
}
