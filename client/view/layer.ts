// How one component's rows get from a timeline into the view. All of it works on lists of slots, and makes no garbage.
import { MAX_FIELDS } from '../../shared/ecs/component.ts';
import { NO_SLOT } from '../../shared/ecs/entities.ts';
import { emptyRow, type Row } from '../../shared/ecs/layout.ts';
import { grown, SlotList, SlotSet } from '../../shared/ecs/slots.ts';
import type { Table } from '../../shared/ecs/table.ts';
import { isEqual } from '../../shared/schema/stored.ts';
import { addQuatOffset } from '../../shared/schema/vectors/arcs.ts';
import { Blender, shortest } from './blender.ts';
import { Smoothing } from './smoothing.ts';
import type { Sample } from './timeline.ts';
import type { ViewWorld } from './view-world.ts';

const sourceRow = emptyRow();
const listed = new SlotList();
/** A field has up to four numbers. */
const scratch = new Float64Array(4 * MAX_FIELDS);

/** A component that is not interpolated: each row is drawn as some tick has it. */
export class Layer {
  /** The view's. */
  readonly table: Table;
  protected readonly view: ViewWorld;

  constructor(view: ViewWorld, table: Table) {
    this.view = view;
    this.table = table;
  }

  /** Brings the rows in some of the view's slots to a time. */
  draw({ items, length }: SlotList, now: Sample): void {
    const { table } = this;
    const { store, fromView } = now.timeline;
    const source = store.table(table.layout);
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      const row = now.base.read(source, fromView.get(slot), sourceRow);
      if (!row) this.erase(slot);
      else if (this.view.isFirstFrame || !hasNumbers(table, slot, row) || !hasObjects(table, slot, row))
        table.put(slot, row);
    }
  }

  erase(slot: number): void {
    if (this.table.has(slot)) this.view.takeAway(this.table, slot);
  }
}

/** An interpolated component: each row is blended, and drawn with what is left of its corrections. */
export class BlendedLayer extends Layer {
  readonly blender: Blender;
  readonly smoothing: Smoothing;
  /** Laid out like the view's table: each row at its entity's time, with no offset. */
  exact = new Float64Array(0);
  /** Rows that have yet to be shown in this frame. */
  readonly stale = new SlotSet();
  private readonly least: Float64Array;
  private readonly most: Float64Array;

  constructor(view: ViewWorld, table: Table, smoothingMs: number) {
    super(view, table);
    const { layout } = table;
    this.blender = new Blender(layout);
    this.smoothing = new Smoothing(layout, this.blender.turns, smoothingMs);
    // A rotation's numbers are kept in range by the functions that make them.
    const isFree = (index: number) => layout.quats.some((quat) => index >= quat.index && index < quat.index + 4);
    this.least = Float64Array.from(layout.scalars, ({ spec, index }) => (isFree(index) ? -Infinity : spec.min));
    this.most = Float64Array.from(layout.scalars, ({ spec, index }) => (isFree(index) ? Infinity : spec.max));
  }

  /**
   * Call before `draw`. The jump to hide is what the last frame took a row to be, less what `before` says that it was.
   * With `waitsMs`, each slot's jump is spread over at least that long.
   */
  absorb({ items, length }: SlotList, before: Sample, waitsMs?: Float64Array): void {
    const { table, smoothing, exact } = this;
    const { fromView } = before.timeline;
    const blender = this.blender.at(before);
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      const source = table.has(slot) ? fromView.get(slot) : NO_SLOT;
      if (source !== NO_SLOT && blender.blend(source, scratch, 0))
        smoothing.absorb(slot, exact, slot * table.width, scratch, waitsMs ? waitsMs[slot] : 0);
    }
  }

  override draw({ items, length }: SlotList, now: Sample): void {
    const { table, stale } = this;
    const { store, fromView } = now.timeline;
    const source = store.table(table.layout);
    const blender = this.blender.at(now);
    this.reserve(this.view.store.entities.slotCount);
    const { exact } = this;
    const { width, objectWidth } = table;
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      const from = fromView.get(slot);
      if (!blender.blend(from, exact, slot * width)) {
        this.erase(slot);
        continue;
      }
      stale.addReserved(slot);
      if (objectWidth === 0 && table.has(slot)) continue;
      const row = now.base.read(source, from, sourceRow) as Row;
      if (!table.has(slot)) this.smoothing.drop(slot);
      if (!hasObjects(table, slot, row)) table.put(slot, row);
    }
  }

  override erase(slot: number): void {
    super.erase(slot);
    this.smoothing.drop(slot);
  }

  /** Call once in each frame, when all is drawn. */
  fade(elapsedMs: number): void {
    this.stale.addAll(this.smoothing.fading);
    this.smoothing.fade(elapsedMs);
  }

  showStale(): void {
    const { items, length } = this.stale.drainInto(listed);
    for (let at = 0; at < length; at++) if (this.table.has(items[at])) this.show(items[at]);
  }

  /** Writes a row into the view, moved by `shift` if it is a rider's. It marks a change only if there is one. */
  show(slot: number, shift?: Float64Array): void {
    const { table, exact, least, most } = this;
    const { turns } = this.blender;
    const { offsets } = this.smoothing;
    const { width, layout } = table;
    const numbers = table.numbers as Float64Array;
    const at = slot * width;
    for (let index = 0; index < width; index++) {
      const code = exact[at + index] + offsets[at + index] + (shift === undefined ? 0 : shift[index]);
      // Within the field's range, as its setter would keep it, but not rounded.
      scratch[index] =
        turns[index] > 0 ? shortest(code, turns[index]) : Math.max(least[index], Math.min(most[index], code));
    }
    for (let quat = 0; quat < layout.quats.length; quat++) {
      const { spec, index } = layout.quats[quat];
      addQuatOffset(spec, exact, at + index, offsets, at + index, scratch, index);
    }
    let isChanged = this.view.isFirstFrame;
    for (let index = 0; index < width; index++) {
      isChanged ||= numbers[at + index] !== scratch[index];
      numbers[at + index] = scratch[index];
    }
    if (isChanged) table.touch(slot);
  }

  private reserve(slotCount: number): void {
    this.exact = grown(this.exact, slotCount * this.table.width);
    this.smoothing.reserve(slotCount);
    this.stale.reserve(slotCount);
  }
}

function hasNumbers(table: Table, slot: number, row: Row): boolean {
  const { width, numbers } = table;
  if (!table.has(slot)) return false;
  for (let index = 0; index < width; index++)
    if (numbers[slot * width + index] !== row.numbers[row.numbersAt + index]) return false;
  return true;
}

function hasObjects(table: Table, slot: number, row: Row): boolean {
  const { objectWidth, objects } = table;
  if (!table.has(slot)) return false;
  for (let index = 0; index < objectWidth; index++)
    if (!isEqual(objects[slot * objectWidth + index], row.objects[row.objectsAt + index])) return false;
  return true;
}
