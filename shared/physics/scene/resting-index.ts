import { Bounds, type Region } from '../geometry/bounds.ts';
import { BoundsTree } from '../geometry/bounds-tree.ts';
import type { RigidBody } from './rigid-body.ts';

/** To build the tree costs about as much as this many tests for each body. */
const BUILD_COST = 200;

interface Entry {
  readonly bounds: Bounds;
  /** None once the body has moved or gone. */
  body: RigidBody | undefined;
}

/**
 * Finds the bodies that do not move. Newcomers wait in a list, and the tree is built again once searching that has cost
 * as much as a build. What a search finds is the same either way, though not its order.
 */
export class RestingIndex {
  private tree = new BoundsTree<Entry>([]);
  private readonly entries = new Map<RigidBody, Entry>();
  private readonly newcomers = new Set<RigidBody>();
  private wastedTests = 0;
  private readonly hits: Entry[] = [];

  add(body: RigidBody): void {
    if (!body.bounds.isEmpty) this.newcomers.add(body);
  }

  delete(body: RigidBody): void {
    const entry = this.entries.get(body);
    if (entry) entry.body = undefined;
    if (!this.entries.delete(body)) this.newcomers.delete(body);
  }

  search(region: Region, found: RigidBody[]): void {
    const { newcomers, hits } = this;
    if (this.wastedTests > BUILD_COST * (this.entries.size + newcomers.size)) this.build();
    this.tree.search(region, hits);
    for (let hit = hits.pop(); hit; hit = hits.pop()) {
      if (hit.body) found.push(hit.body);
      else this.wastedTests++;
    }
    if (newcomers.size === 0) return;
    this.wastedTests += newcomers.size;
    for (const body of newcomers) if (region.overlaps(body.bounds)) found.push(body);
  }

  private build(): void {
    for (const body of this.newcomers) this.entries.set(body, { bounds: new Bounds().copy(body.bounds), body });
    this.newcomers.clear();
    this.wastedTests = 0;
    this.tree = new BoundsTree([...this.entries.values()]);
  }
}
