import { Bounds, type Region } from './bounds.ts';

const LEAF_SIZE = 4;

interface Bounded {
  readonly bounds: Bounds;
}

const MIDDLES = [
  ({ bounds }: Bounded) => bounds.minX + bounds.maxX,
  ({ bounds }: Bounded) => bounds.minY + bounds.maxY,
  ({ bounds }: Bounded) => bounds.minZ + bounds.maxZ,
];

/** A bounding volume hierarchy over things that stay where they are. None may have empty bounds. */
export class BoundsTree<T extends Bounded> {
  readonly bounds = new Bounds();
  private readonly items: readonly T[] = [];
  private readonly low: BoundsTree<T> | undefined = undefined;
  private readonly high: BoundsTree<T> | undefined = undefined;

  constructor(items: readonly T[]) {
    for (const item of items) this.bounds.include(item.bounds);
    if (items.length <= LEAF_SIZE) {
      this.items = items;
      return;
    }
    const spreads = MIDDLES.map((middleOf) => {
      let [least, most] = [Infinity, -Infinity];
      for (const item of items) {
        least = Math.min(least, middleOf(item));
        most = Math.max(most, middleOf(item));
      }
      return most - least;
    });
    const middleOf = MIDDLES[spreads.indexOf(Math.max(...spreads))];
    const sorted = [...items].sort((a, b) => middleOf(a) - middleOf(b));
    this.low = new BoundsTree(sorted.slice(0, sorted.length >> 1));
    this.high = new BoundsTree(sorted.slice(sorted.length >> 1));
  }

  /** Adds to `found` all that is in a region. */
  search(region: Region, found: T[]): void {
    if (!region.overlaps(this.bounds)) return;
    for (const item of this.items) if (region.overlaps(item.bounds)) found.push(item);
    this.low?.search(region, found);
    this.high?.search(region, found);
  }
}
