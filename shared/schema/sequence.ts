const CHUNK_LENGTH = 64;

/**
 * An immutable list kept in chunks. An edit copies one chunk and shares the others with the original, so history,
 * the published copy and clones all hold a 10,000-item list by reference, and two versions are compared by skipping
 * the chunks that they share.
 */
export class Sequence<T> {
  static readonly EMPTY = new Sequence<never>([], 0);

  readonly chunks: readonly (readonly T[])[];
  readonly length: number;
  /** The chunk of the last lookup and its first index, which make a walk from front to back linear. */
  private chunk = 0;
  private chunkStart = 0;

  private constructor(chunks: readonly (readonly T[])[], length: number) {
    this.chunks = chunks;
    this.length = length;
  }

  static of<T>(items: readonly T[]): Sequence<T> {
    return new Sequence(split(items), items.length);
  }

  at(index: number): T {
    this.seek(index);
    return this.chunks[this.chunk][index - this.chunkStart];
  }

  /** A copy with `removeCount` items at `start` replaced by `items`. */
  splice(start: number, removeCount: number, items: readonly T[]): Sequence<T> {
    if (this.length === 0) return Sequence.of(items);
    this.seek(Math.min(start, this.length - 1));
    const first = this.chunk;
    const head = this.chunks[first].slice(0, start - this.chunkStart);
    this.seek(Math.min(Math.max(start, start + removeCount - 1), this.length - 1));
    const tail = this.chunks[this.chunk].slice(start + removeCount - this.chunkStart);
    const chunks = this.chunks.slice(0, first).concat(split([...head, ...items, ...tail]));
    return new Sequence(chunks.concat(this.chunks.slice(this.chunk + 1)), this.length - removeCount + items.length);
  }

  /** How many items from `index` on are known to equal those of `other` from `otherIndex` on, without reading them. */
  sharedRun(index: number, other: Sequence<T>, otherIndex: number): number {
    this.seek(index);
    const chunk = this.chunks[this.chunk];
    const offset = index - this.chunkStart;
    other.seek(otherIndex);
    return chunk === other.chunks[other.chunk] && offset === otherIndex - other.chunkStart ? chunk.length - offset : 0;
  }

  /** Where each chunk that `other` has too starts, here and there, in rising order. */
  sharedStarts(other: Sequence<T>): [here: number, there: number][] {
    const starts = new Map<readonly T[], number>();
    let start = 0;
    for (const chunk of other.chunks) {
      starts.set(chunk, start);
      start += chunk.length;
    }
    const shared: [number, number][] = [];
    start = 0;
    for (const chunk of this.chunks) {
      const there = starts.get(chunk);
      if (there !== undefined) shared.push([start, there]);
      start += chunk.length;
    }
    return shared;
  }

  slice(start = 0, end = this.length): T[] {
    return Array.from({ length: end - start }, (_, offset) => this.at(start + offset));
  }

  private seek(index: number): void {
    while (index < this.chunkStart) this.chunkStart -= this.chunks[--this.chunk].length;
    while (index >= this.chunkStart + this.chunks[this.chunk].length)
      this.chunkStart += this.chunks[this.chunk++].length;
  }
}

/** Even parts, so that a chunk that overflows leaves room on both sides of the insertion. */
function split<T>(items: readonly T[]): T[][] {
  const count = Math.ceil(items.length / CHUNK_LENGTH);
  const boundary = (part: number) => Math.floor((part * items.length) / count);
  return Array.from({ length: count }, (_, part) => items.slice(boundary(part), boundary(part + 1)));
}
