import { hypot } from '../../math/linear.ts';
import type { Vec3 } from '../../math/vector.ts';
import type { Pose } from './pose.ts';

/** An axis-aligned bounding box. A new one is empty. Its methods change it in place, and return it. */
export class Bounds {
  minX = Infinity;
  minY = Infinity;
  minZ = Infinity;
  maxX = -Infinity;
  maxY = -Infinity;
  maxZ = -Infinity;

  get isEmpty(): boolean {
    return this.minX > this.maxX;
  }

  /** How far it reaches from the origin. */
  get radius(): number {
    const { minX, minY, minZ, maxX, maxY, maxZ } = this;
    return this.isEmpty ? 0 : hypot(Math.max(-minX, maxX), Math.max(-minY, maxY), Math.max(-minZ, maxZ));
  }

  copy(other: Bounds): this {
    this.minX = other.minX;
    this.minY = other.minY;
    this.minZ = other.minZ;
    this.maxX = other.maxX;
    this.maxY = other.maxY;
    this.maxZ = other.maxZ;
    return this;
  }

  includePoint(x: number, y: number, z: number): this {
    this.minX = Math.min(this.minX, x);
    this.minY = Math.min(this.minY, y);
    this.minZ = Math.min(this.minZ, z);
    this.maxX = Math.max(this.maxX, x);
    this.maxY = Math.max(this.maxY, y);
    this.maxZ = Math.max(this.maxZ, z);
    return this;
  }

  include(other: Bounds): this {
    if (other.isEmpty) return this;
    return this.includePoint(other.minX, other.minY, other.minZ).includePoint(other.maxX, other.maxY, other.maxZ);
  }

  grow(margin: number): this {
    this.minX -= margin;
    this.minY -= margin;
    this.minZ -= margin;
    this.maxX += margin;
    this.maxY += margin;
    this.maxZ += margin;
    return this;
  }

  /** Stretches it over all that it passes on its way along `direction × distance`. */
  sweep({ x, y, z }: Vec3, distance: number): this {
    if (x < 0) this.minX += x * distance;
    else this.maxX += x * distance;
    if (y < 0) this.minY += y * distance;
    else this.maxY += y * distance;
    if (z < 0) this.minZ += z * distance;
    else this.maxZ += z * distance;
    return this;
  }

  /** Becomes the box around `local` at a pose. */
  place(local: Bounds, { position, rotation: { x, y, z, w } }: Pose): this {
    if (local.isEmpty) return this.copy(local);
    const midX = (local.minX + local.maxX) / 2;
    const midY = (local.minY + local.maxY) / 2;
    const midZ = (local.minZ + local.maxZ) / 2;
    const halfX = local.maxX - midX;
    const halfY = local.maxY - midY;
    const halfZ = local.maxZ - midZ;

    // Each axis takes one row of the rotation's matrix.
    let a = 1 - 2 * (y * y + z * z);
    let b = 2 * (x * y - z * w);
    let c = 2 * (x * z + y * w);
    let middle = position.x + a * midX + b * midY + c * midZ;
    let half = Math.abs(a) * halfX + Math.abs(b) * halfY + Math.abs(c) * halfZ;
    this.minX = middle - half;
    this.maxX = middle + half;

    a = 2 * (x * y + z * w);
    b = 1 - 2 * (x * x + z * z);
    c = 2 * (y * z - x * w);
    middle = position.y + a * midX + b * midY + c * midZ;
    half = Math.abs(a) * halfX + Math.abs(b) * halfY + Math.abs(c) * halfZ;
    this.minY = middle - half;
    this.maxY = middle + half;

    a = 2 * (x * z - y * w);
    b = 2 * (y * z + x * w);
    c = 1 - 2 * (x * x + y * y);
    middle = position.z + a * midX + b * midY + c * midZ;
    half = Math.abs(a) * halfX + Math.abs(b) * halfY + Math.abs(c) * halfZ;
    this.minZ = middle - half;
    this.maxZ = middle + half;
    return this;
  }

  overlaps(other: Bounds): boolean {
    return (
      this.minX <= other.maxX &&
      this.maxX >= other.minX &&
      this.minZ <= other.maxZ &&
      this.maxZ >= other.minZ &&
      this.minY <= other.maxY &&
      this.maxY >= other.minY
    );
  }

  contains(other: Bounds): boolean {
    return (
      this.minX <= other.minX &&
      this.maxX >= other.maxX &&
      this.minY <= other.minY &&
      this.maxY >= other.maxY &&
      this.minZ <= other.minZ &&
      this.maxZ >= other.maxZ
    );
  }

  /** How far this box can go in a direction before it meets another: Infinity if it does not within `limit`. */
  distanceTo(other: Bounds, { x, y, z }: Vec3, limit: number): number {
    if (other.isEmpty) return Infinity;
    const entry = Math.max(
      0,
      enters(other.minX - this.maxX, other.maxX - this.minX, x),
      enters(other.minY - this.maxY, other.maxY - this.minY, y),
      enters(other.minZ - this.maxZ, other.maxZ - this.minZ, z),
    );
    const exit = Math.min(
      limit,
      leaves(other.minX - this.maxX, other.maxX - this.minX, x),
      leaves(other.minY - this.maxY, other.maxY - this.minY, y),
      leaves(other.minZ - this.maxZ, other.maxZ - this.minZ, z),
    );
    return entry <= exit ? entry : Infinity;
  }
}

// When a point that starts at 0 with some speed enters the range from `low` to `high`, and when it leaves.
function enters(low: number, high: number, speed: number): number {
  if (speed === 0) return low <= 0 && high >= 0 ? 0 : Infinity;
  return (speed > 0 ? low : high) / speed;
}

const leaves = (low: number, high: number, speed: number) =>
  speed === 0 ? Infinity : (speed > 0 ? high : low) / speed;

/** What a search looks for. A `Bounds` is one, and finds what overlaps it. */
export interface Region {
  overlaps(bounds: Bounds): boolean;
}
