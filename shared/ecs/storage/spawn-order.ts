import { grown, SlotList, SlotSet } from './slots.ts';

const UNRANKED = -1;

const listed = new SlotList();

/**
 * Queries visit entities in the order in which the server spawned them. Slots cannot give that order, since each world
 * reuses its own as it likes. So each slot has a rank, and a set of slots is sorted in linear time by marking their
 * ranks in a bitset.
 */
export class SpawnOrder {
  /** Changes whenever two entities may have swapped places. */
  version = 0;
  /** By slot: its place in the server's count of spawns. */
  keys = new Float64Array(0);
  private ranks = new Int32Array(0);
  /** By rank. A slot that has gone leaves a gap until the next compaction. */
  private readonly slots = new SlotList();
  private gapCount = 0;
  private lastKey = -1;
  /** Slots that came with an older key than the last, as those do that enter a client's view. */
  private readonly waiting = new Set<number>();
  private readonly marked = new SlotSet();
  /**
   * The first entities, which got their slots in order, as a level's scenery does. They come before all others, and
   * need no sorting, which in a large world is a cache miss for each.
   */
  private readonly founders = new SlotSet();
  private founderCount = 0;
  private isFounding = true;

  add(slot: number, key: number): void {
    if (slot >= this.keys.length) {
      this.keys = grown(this.keys, slot + 1);
      this.ranks = grown(this.ranks, slot + 1);
    }
    this.keys[slot] = key;
    this.isFounding &&= key > this.lastKey && slot === this.founderCount;
    if (this.isFounding) this.founders.add(this.founderCount++);
    if (key > this.lastKey) {
      this.append(slot);
    } else {
      this.founders.clear();
      this.ranks[slot] = UNRANKED;
      this.waiting.add(slot);
    }
  }

  delete(slot: number): void {
    this.founders.delete(slot);
    if (this.ranks[slot] === UNRANKED) {
      this.waiting.delete(slot);
    } else {
      this.slots.items[this.ranks[slot]] = UNRANKED;
      if (++this.gapCount * 2 > this.slots.length + 64) this.rerankFrom(0);
    }
  }

  move(slot: number, key: number): void {
    if (this.keys[slot] === key) return;
    this.delete(slot);
    this.add(slot, key);
    this.version++;
  }

  /** Sorts in place a list of slots that is in rising order. */
  sort(list: SlotList): void {
    if (this.isFounding) return;
    if (this.waiting.size > 0) this.settle();
    const { founders, ranks, marked } = this;
    const { items, length } = list;
    let first = 0;
    for (let index = 0; index < length; index++) {
      const slot = items[index];
      if (founders.has(slot)) items[first++] = slot;
      else marked.add(ranks[slot]);
    }
    if (first === length) return;
    const sorted = marked.drainInto(listed).items;
    const byRank = this.slots.items;
    for (let index = first; index < length; index++) items[index] = byRank[sorted[index - first]];
  }

  /** Adds one sorted list to another. It starts from their ends, which is where new entities go. */
  merge(list: SlotList, more: SlotList): void {
    let old = list.extend(more.length) - 1;
    const { ranks } = this;
    const { items } = list;
    for (let next = more.length - 1; next >= 0; next--) {
      const slot = more.items[next];
      for (; old >= 0 && ranks[items[old]] > ranks[slot]; old--) items[old + next + 1] = items[old];
      items[old + next + 1] = slot;
    }
  }

  private append(slot: number): void {
    this.ranks[slot] = this.slots.length;
    this.slots.push(slot);
    this.lastKey = this.keys[slot];
  }

  /** Merges the waiting slots in. Only the ranks after the oldest of them change. */
  private settle(): void {
    const { keys, slots } = this;
    const waiting = [...this.waiting].sort((a, b) => keys[a] - keys[b]);
    this.waiting.clear();
    let rank = slots.length;
    while (rank > 0 && (slots.items[rank - 1] === UNRANKED || keys[slots.items[rank - 1]] > keys[waiting[0]])) rank--;
    this.rerankFrom(rank, waiting);
  }

  private rerankFrom(rank: number, sortedExtras: readonly number[] = []): void {
    const tail = this.slots.items.slice(rank, this.slots.length);
    this.slots.length = rank;
    let next = 0;
    for (const slot of tail) {
      if (slot === UNRANKED) {
        this.gapCount--;
        continue;
      }
      while (next < sortedExtras.length && this.keys[sortedExtras[next]] < this.keys[slot])
        this.append(sortedExtras[next++]);
      this.append(slot);
    }
    while (next < sortedExtras.length) this.append(sortedExtras[next++]);
  }
}
