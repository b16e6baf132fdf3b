import { grown, SlotList, SlotSet } from '../../../shared/ecs/storage/slots.ts';
import type { Table } from '../../../shared/ecs/storage/table.ts';
import type { Interest } from '../../../shared/game/types.ts';
import type { ScalarSpec } from '../../../shared/schema/spec.ts';

/** Each member's slot and coordinates, side by side, so that a search reads one run of memory. */
type Cell = number[];
const NOT_PLACED = 0;
/** A world with no more slots than this is one cell: testing them all is quicker than looking up those around. */
const MAX_UNDIVIDED = 256;

const withinRadius = new SlotList();
const withinHysteresis = new SlotList();

/** Cells this far apart share a key. That only costs a few distance tests, and keeps the key a small integer. */
const keyOf = (x: number, y: number, z: number) => (x & 1023) | ((y & 1023) << 10) | ((z & 1023) << 20);

/** Finds the entities near a point, in two dimensions or three. Only those that moved cost anything to keep. */
export class Grid {
  /** Entities with no position, which distance does not hide. */
  readonly unplaced = new SlotSet();
  private readonly table: Table;
  private readonly axes: readonly { index: number; spec: ScalarSpec }[];
  /** Numbers for each member of a cell. */
  private readonly stride: number;
  private readonly radius: number;
  private readonly reach: number;
  private cellSize = Infinity;
  private readonly cells = new Map<number, Cell>();
  /** By slot: its cell's key, and one more than its place there. */
  private keys = new Int32Array(0);
  private places = new Int32Array(0);

  constructor(table: Table, { radius, hysteresis = radius / 10 }: NonNullable<Interest['grid']>) {
    this.table = table;
    this.axes = ['x', 'y', 'z'].flatMap((axis) => table.layout.axis(axis) ?? []);
    this.stride = 1 + this.axes.length;
    this.radius = radius;
    this.reach = radius + hysteresis;
  }

  isPlaced(slot: number): boolean {
    return this.table.has(slot);
  }

  /** That of its cell, as of the last update. */
  keyOfSlot(slot: number): number {
    return this.keys[slot] ?? 0;
  }

  /** What `search` would say of one entity now, which may be between two updates. */
  isNear(slot: number, centre: number, seen: (slot: number) => boolean): boolean {
    if (!this.table.has(centre)) return false;
    let squared = 0;
    for (let axis = 0; axis < this.axes.length; axis++) {
      const gap = this.along(axis, slot) - this.along(axis, centre);
      squared += gap * gap;
    }
    return squared <= this.radius * this.radius || (squared <= this.reach * this.reach && seen(slot));
  }

  update(slot: number, isAlive: boolean): void {
    if (slot >= MAX_UNDIVIDED && this.cellSize === Infinity) this.divide();
    if (slot >= this.keys.length) {
      this.keys = grown(this.keys, slot + 1);
      this.places = grown(this.places, slot + 1);
    }
    const isPlaced = this.table.has(slot);
    if (isAlive && !isPlaced) this.unplaced.add(slot);
    else this.unplaced.delete(slot);
    if (!isPlaced) return this.remove(slot);

    const x = this.along(0, slot);
    const y = this.along(1, slot);
    const z = this.along(2, slot);
    const key = keyOf(this.cellOf(x), this.cellOf(y), this.cellOf(z));
    if (this.keys[slot] !== key) this.remove(slot);
    let cell = this.cells.get(key);
    if (!cell) {
      cell = [];
      this.cells.set(key, cell);
    }
    if (this.places[slot] === NOT_PLACED) this.places[slot] = cell.length + 1;
    this.keys[slot] = key;
    const at = this.places[slot] - 1;
    cell[at] = slot;
    cell[at + 1] = x;
    cell[at + 2] = y;
    if (this.stride > 3) cell[at + 3] = z;
  }

  /** Adds to `found` all within the radius of an entity, and those of `seen` that are within the hysteresis beyond it. */
  search(centre: number, seen: (slot: number) => boolean, found: SlotSet): void {
    if (!this.table.has(centre)) return;
    const { reach, cellSize } = this;
    const x = this.along(0, centre);
    const y = this.along(1, centre);
    const z = this.along(2, centre);
    // Counted, since at a huge coordinate adding one to a cell's number would not move it.
    const across = Math.round((2 * reach) / cellSize) + 1;
    const layers = this.axes.length === 3 ? across : 1;
    const left = this.cellOf(x - reach);
    const top = this.cellOf(y - reach);
    const front = layers > 1 ? this.cellOf(z - reach) : 0;
    for (let layer = 0; layer < layers; layer++) {
      for (let row = 0; row < across; row++) {
        for (let column = 0; column < across; column++) {
          const cell = this.cells.get(keyOf(left + column, top + row, front + layer));
          if (cell !== undefined) this.sift(cell, x, y, z);
        }
      }
    }
    found.addList(withinRadius, this.keys.length);
    for (let at = 0; at < withinHysteresis.length; at++) {
      if (seen(withinHysteresis.items[at])) found.add(withinHysteresis.items[at]);
    }
    withinRadius.clear();
    withinHysteresis.clear();
  }

  private divide(): void {
    this.cellSize = this.axes.length === 3 ? this.reach : this.reach / 2;
    for (const [slot, place] of this.places.entries())
      if (place !== NOT_PLACED && this.table.has(slot)) this.update(slot, true);
  }

  /** Sorts out a cell's members that are within reach. It has no branch on the radius, which no processor predicts. */
  private sift(cell: Cell, x: number, y: number, z: number): void {
    const { stride } = this;
    const inner = this.radius * this.radius;
    const outer = this.reach * this.reach;
    let near = withinRadius.extend(cell.length >> 1);
    let far = withinHysteresis.extend(cell.length >> 1);
    const nearSlots = withinRadius.items;
    const farSlots = withinHysteresis.items;
    for (let at = 0; at < cell.length; at += stride) {
      const dx = cell[at + 1] - x;
      const dy = cell[at + 2] - y;
      const dz = stride > 3 ? cell[at + 3] - z : 0;
      const squared = dx * dx + dy * dy + dz * dz;
      const isNear = +(squared <= inner);
      nearSlots[near] = cell[at];
      near += isNear;
      if (+(squared <= outer) !== isNear) farSlots[far++] = cell[at];
    }
    withinRadius.length = near;
    withinHysteresis.length = far;
  }

  private cellOf(coordinate: number): number {
    return Math.floor(coordinate / this.cellSize);
  }

  private along(axis: number, slot: number): number {
    if (axis === this.axes.length) return 0;
    const { index, spec } = this.axes[axis];
    return spec.decode(this.table.numbers[slot * this.table.width + index]) as number;
  }

  private remove(slot: number): void {
    if (this.places[slot] === NOT_PLACED) return;
    const cell = this.cells.get(this.keys[slot]) as Cell;
    const at = this.places[slot] - 1;
    this.places[cell[cell.length - this.stride]] = at + 1;
    cell.copyWithin(at, cell.length - this.stride);
    cell.length -= this.stride;
    this.places[slot] = NOT_PLACED;
    if (cell.length === 0) this.cells.delete(this.keys[slot]);
  }
}
