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

/** Whether `HighWater` could ever shrink it. */
export const isLarge = (array: Int32Array): boolean => array.length > MIN_SHRUNK_LENGTH * 2;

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
    if (isLarge(this.items)) this.items = this.highWater.recycle(this.items, Math.max(this.length, capacity));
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
  words = new Int32Array(0);
  summary = new Int32Array(0);
  /** False only if it is empty. Most sets are in most ticks, and this tells so without a look at their arrays. */
  isUsed = false;

  has(slot: number): boolean {
    const word = slot >>> 5;
    return word < this.words.length && (this.words[word] & (1 << slot)) !== 0;
  }

  /** `has` as 1 or 0, for loops that must not branch on it. */
  bit(slot: number): number {
    return slot >>> 5 < this.words.length ? (this.words[slot >>> 5] >>> slot) & 1 : 0;
  }

  add(slot: number): void {
    if (slot >>> 5 >= this.words.length) this.reserve(slot + 1);
    this.addReserved(slot);
  }

  /** For a slot that `reserve` has made room for. */
  addReserved(slot: number): void {
    this.isUsed = true;
    this.words[slot >>> 5] |= 1 << slot;
    this.summary[slot >>> 10] |= 1 << (slot >>> 5);
  }

  /** For `count` slots from `first` on, which `reserve` has made room for. */
  addRange(first: number, count: number): void {
    const last = first + count - 1;
    for (let word = first >> 5; word <= last >> 5; word++) {
      const fromFirst = word === first >> 5 ? -1 << first : -1;
      const upToLast = word === last >> 5 ? -1 >>> ~last : -1;
      this.words[word] |= fromFirst & upToLast;
      this.summary[word >> 5] |= 1 << word;
      this.isUsed = true;
    }
  }

  /** Its slots must be under `slotCount`. */
  addList({ items, length }: SlotList, slotCount: number): void {
    this.reserve(slotCount);
    const { words, summary } = this;
    this.isUsed ||= length > 0;
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      const bits = words[slot >> 5];
      if (bits === 0) summary[slot >> 10] |= 1 << (slot >> 5);
      words[slot >> 5] = bits | (1 << slot);
    }
  }

  addAll(other: SlotSet): void {
    if (!other.isUsed) return;
    const { words: source, summary: sourceSummary } = other;
    const isCopy = other.isWidespread && this.isEmpty;
    this.isUsed = true;
    if (isCopy) {
      this.reserve(source.length << 5);
      this.words.set(source);
      this.summary.set(sourceSummary);
      return;
    }
    for (let group = 0; group < sourceSummary.length; group++) {
      const marks = sourceSummary[group];
      if (marks === 0) continue;
      this.reserve((group + 1) << 10);
      const { words } = this;
      this.summary[group] |= marks;
      for (let left = marks; left !== 0; left &= left - 1) {
        const word = (group << 5) | lowestBit(left);
        words[word] |= source[word];
      }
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
    const { items, length } = list;
    const unwanted = isMember ? 0 : 1;
    let kept = 0;
    for (let index = 0; index < length; index++) {
      const slot = items[index];
      items[kept] = slot;
      kept += this.bit(slot) ^ unwanted;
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
    if (!this.isUsed) return;
    this.isUsed = false;
    const { words, summary } = this;
    if (this.isWidespread) {
      words.fill(0);
      summary.fill(0);
      return;
    }
    for (let group = 0; group < summary.length; group++) {
      for (let marks = summary[group]; marks !== 0; marks &= marks - 1) words[(group << 5) | lowestBit(marks)] = 0;
      summary[group] = 0;
    }
  }

  get isEmpty(): boolean {
    if (!this.isUsed) return true;
    const { summary } = this;
    for (let group = 0; group < summary.length; group++) if (summary[group] !== 0) return false;
    return true;
  }

  /** Makes room for the slots under `slotCount`. */
  reserve(slotCount: number): void {
    const groups = (slotCount + 1023) >>> 10;
    if (groups <= this.summary.length) return;
    this.summary = resized(this.summary, groups + (groups >> 4));
    this.words = resized(this.words, this.summary.length << 5);
  }

  toArray(): number[] {
    return this.listInto(new SlotList()).toArray();
  }

  /** Whether so many words of a large set are in use that copying or wiping them all is quicker than finding those. */
  private get isWidespread(): boolean {
    const { summary } = this;
    if (summary.length < 8) return false;
    let busy = 0;
    for (let group = 0; group < summary.length; group++) busy += +((summary[group] & (summary[group] - 1)) !== 0);
    return busy * 2 > summary.length;
  }

  /** `kept` is a mask for all the words that it reads. */
  private fill(list: SlotList, kept: number): SlotList {
    if (!this.isUsed) return list;
    this.isUsed = kept !== 0;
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
        // Two at a time, since no processor predicts whether a sparse word has a second.
        do {
          items[length++] = (word << 5) | lowestBit(bits);
          bits &= bits - 1;
          items[length] = (word << 5) | lowestBit(bits);
          length += +(bits !== 0);
          bits &= bits - 1;
        } while (bits !== 0);
      }
    }
    list.length = length;
    return list;
  }
}

export const lowestBit = (bits: number) => 31 - Math.clz32(bits & -bits);
