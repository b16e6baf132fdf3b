// How one component's rows get from a timeline into the view. All of it works on lists of slots, and makes no garbage.
import { MAX_FIELDS } from '../../shared/ecs/definitions/component.ts';
import { emptyRow, type Row } from '../../shared/ecs/storage/layout.ts';
import { grown, SlotList, SlotSet } from '../../shared/ecs/storage/slots.ts';
import type { Table } from '../../shared/ecs/storage/table.ts';
import { isEqual } from '../../shared/schema/stored.ts';
import { addQuatOffset } from '../../shared/schema/vectors/arcs.ts';
import { Blender, shortest } from './blender.ts';
import { Smoothing } from './smoothing.ts';
import type { Sample } from './timeline.ts';
import type { ViewWorld } from './view-world.ts';

const sourceRow = emptyRow();
const listed = new SlotList();
const single = new SlotList();
const absent = new SlotList();
/** A field has up to four numbers. */
const rotations = new Float64Array(4 * MAX_FIELDS);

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
      else if (this.view.isFirstFrame || !table.hasNumbers(slot, row) || !hasObjects(table, slot, row))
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
  /** The same at some other time. */
  private other = new Float64Array(0);
  /** Rows that have yet to be shown in this frame. */
  readonly stale = new SlotSet();
  private readonly least: Float64Array;
  private readonly most: Float64Array;
  private readonly isOfRotation: readonly boolean[];

  constructor(view: ViewWorld, table: Table, smoothingMs: number) {
    super(view, table);
    const { layout } = table;
    this.blender = new Blender(layout);
    this.smoothing = new Smoothing(layout, this.blender.turns, smoothingMs);
    this.least = Float64Array.from(layout.scalars, ({ spec }) => spec.min);
    this.most = Float64Array.from(layout.scalars, ({ spec }) => spec.max);
    this.isOfRotation = layout.scalars.map((_, at) => layout.quats.some(({ index }) => at >= index && at < index + 4));
  }

  /**
   * Call before `draw`. The jump to hide is what the last frame took a row to be, less what `before` says that it was.
   * With `waitsMs`, each slot's jump is spread over at least that long.
   */
  absorb(slots: SlotList, before: Sample, waitsMs?: Float64Array): void {
    if (slots.length === 0) return;
    const { table, smoothing } = this;
    const { items, length } = slots;
    this.reserve();
    const { exact, other } = this;
    this.blender.blend(slots, before, other, absent);
    for (let at = 0, skipped = 0; at < length; at++) {
      const slot = items[at];
      if (skipped < absent.length && absent.items[skipped] === slot) skipped++;
      else if (table.has(slot)) smoothing.absorb(slot, exact, other, slot * table.width, waitsMs ? waitsMs[slot] : 0);
    }
  }

  override draw(slots: SlotList, now: Sample): void {
    if (slots.length === 0) return;
    const { table } = this;
    const { items, length } = slots;
    const { store, fromView } = now.timeline;
    const source = store.table(table.layout);
    this.reserve();
    this.blender.blend(slots, now, this.exact, absent);
    for (let at = 0; at < absent.length; at++) this.erase(absent.items[at]);
    this.stale.addList(slots, this.view.store.entities.slotCount);
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      if (table.objectWidth === 0 && table.has(slot)) continue;
      const row = now.base.read(source, fromView.get(slot), sourceRow);
      if (!table.has(slot)) this.smoothing.drop(slot);
      if (row && !hasObjects(table, slot, row)) table.put(slot, row);
    }
  }

  /** One slot's numbers at a time, or nothing if it has no row then. They are good until the next call. */
  numbersAt(slot: number, sample: Sample): Float64Array | undefined {
    const { width } = this.table;
    this.reserve();
    single.clear().push(slot);
    this.blender.blend(single, sample, this.other, absent);
    return absent.length === 0 ? this.other.subarray(slot * width, (slot + 1) * width) : undefined;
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
    if (this.stale.isUsed) this.show(this.stale.drainInto(listed));
  }

  /** For a rider, which is shown moved by `shift`. */
  showShifted(slot: number, shift: Float64Array): void {
    const { exact } = this;
    const at = slot * shift.length;
    const unshifted = exact.slice(at, at + shift.length);
    for (let index = 0; index < shift.length; index++) exact[at + index] += shift[index];
    single.clear().push(slot);
    this.show(single);
    exact.set(unshifted, at);
  }

  /** Writes rows into the view. It marks a change only if there is one. */
  private show({ items, length }: SlotList): void {
    const { table, exact, least, most } = this;
    const { turns } = this.blender;
    const { offsets } = this.smoothing;
    const { isFirstFrame } = this.view;
    const { width } = table;
    const { quats } = table.layout;
    const quatCount = quats.length;
    const numbers = table.numbers as Float64Array;
    for (let next = 0; next < length; next++) {
      const slot = items[next];
      if (!table.has(slot)) continue;
      const at = slot * width;
      for (let quat = 0; quat < quatCount; quat++) {
        const { spec, index } = quats[quat];
        addQuatOffset(spec, exact, at + index, offsets, at + index, rotations, index);
      }
      let isChanged = isFirstFrame;
      for (let index = 0; index < width; index++) {
        let code = exact[at + index] + offsets[at + index];
        // Within the field's range, as its setter would keep it, but not rounded.
        const turn = turns[index];
        if (turn > 0) code = shortest(code, turn);
        else if (code < least[index]) code = least[index];
        else if (code > most[index]) code = most[index];
        if (quatCount > 0 && this.isOfRotation[index]) code = rotations[index];
        if (numbers[at + index] !== code) isChanged = true;
        numbers[at + index] = code;
      }
      if (isChanged) table.touch(slot);
    }
  }

  private reserve(): void {
    const { slotCount } = this.view.store.entities;
    this.exact = grown(this.exact, slotCount * this.table.width);
    this.other = grown(this.other, slotCount * this.table.width);
    this.smoothing.reserve(slotCount);
  }
}

function hasObjects(table: Table, slot: number, row: Row): boolean {
  const { objectWidth, objects } = table;
  if (!table.has(slot)) return false;
  for (let index = 0; index < objectWidth; index++)
    if (!isEqual(objects[slot * objectWidth + index], row.objects[row.objectsAt + index])) return false;
  return true;
}
