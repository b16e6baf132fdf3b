// Containers of slots: the small dense numbers at which a world keeps its entities' rows.

type Column = Float64Array | Int32Array | Uint32Array | Uint8Array;

/** The same array if it holds `length` items, or else a longer copy. Big arrays grow by little, to waste little. */
export function grown<T extends Column>(array: T, length: number): T {
  if (length <= array.length) return array;
  const wanted = Math.max(length, 16, array.length < 8192 ? array.length * 2 : array.length + (array.length >> 3));
  return resized(array, wanted);
}

export function resized<T extends Column>(array: T, length: number): T {
  const copy = new (array.constructor as new (length: number) => T)(length);
  copy.set(array);
  return copy;
}

/** A reusable list, which makes no garbage once it has reached its size. */
export class SlotList {
  items = new Int32Array(0);
  length = 0;

  push(slot: number): void {
    if (this.length === this.items.length) this.items = grown(this.items, this.length + 1);
    this.items[this.length++] = slot;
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
    for (let group = 0; group < summary.length; group++) if (summary[group] !== 0) this.addGroup(words, group);
  }

  /** Adds the slots whose bits are set in one group of 32 words. It has no branch that depends on them. */
  addGroup(source: Int32Array, group: number): void {
    if (source.length > this.words.length) this.reserve(source.length);
    const { words } = this;
    let marks = 0;
    for (let word = group << 5, end = Math.min(source.length, word + 32); word < end; word++) {
      const bits = source[word];
      words[word] |= bits;
      marks |= ((bits | (~bits + 1)) >>> 31) << word;
    }
    this.summary[group] |= marks;
  }

  delete(slot: number): void {
    const word = slot >>> 5;
    if (word >= this.words.length) return;
    this.words[word] &= ~(1 << slot);
    if (this.words[word] === 0) this.summary[word >>> 5] &= ~(1 << word);
  }

  /** Fills `list` with the members, in rising order. */
  listInto(list: SlotList): SlotList {
    const { words, summary } = this;
    let { items } = list;
    let length = 0;
    for (let group = 0; group < summary.length; group++) {
      for (let marks = summary[group]; marks !== 0; marks &= marks - 1) {
        const word = (group << 5) | lowestBit(marks);
        if (length + 32 > items.length) items = grown(items, length + 32);
        for (let bits = words[word]; bits !== 0; bits &= bits - 1) items[length++] = (word << 5) | lowestBit(bits);
      }
    }
    list.items = items;
    list.length = length;
    return list;
  }

  /** Moves the members into `list`, in rising order. */
  drainInto(list: SlotList): SlotList {
    this.listInto(list);
    this.clear();
    return list;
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

  private reserve(wordCount: number): void {
    this.words = grown(this.words, wordCount);
    this.summary = grown(this.summary, (this.words.length + 31) >>> 5);
  }
}

const lowestBit = (bits: number) => 31 - Math.clz32(bits & -bits);
