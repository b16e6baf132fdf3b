import { resized, type SlotList } from '../../shared/ecs/slots.ts';
import type { Table } from '../../shared/ecs/table.ts';
import { BitWriter } from '../../shared/protocol/bits.ts';
import type { RowWriter } from '../../shared/protocol/rows.ts';
import { gapOrderOf, writeSlotCount } from '../../shared/protocol/snapshot.ts';
import { NO_EDITION } from './plan.ts';

// What `places` holds for each slot.
const START = 0;
const END = 1;
/** The edition of the oldest trend that it builds on. */
const BUILT_ON = 2;
const PLACE = 3;

/**
 * One edition's deltas of one component, each encoded once for all clients. Where all clients get the same rows, they
 * are encoded as the finished list. Otherwise each is noted, and a client's list is picked from them.
 */
export class Deltas {
  private readonly isPicked: boolean;
  private readonly rows: RowWriter;
  private readonly live: Table;
  private readonly bits = new BitWriter();
  private count = 0;
  private gapOrder = 0;
  private places = new Int32Array(0);

  constructor(rows: RowWriter, live: Table, isPicked: boolean) {
    this.rows = rows;
    this.live = live;
    this.isPicked = isPicked;
  }

  /** Takes off `slots` the rows that were written with the values that they had. */
  encode(slots: SlotList, edition: number): void {
    const { rows, live, isPicked } = this;
    const { items, length } = slots;
    this.count = 0;
    if (length === 0) return;
    if (isPicked && this.places.length < live.changed.length * PLACE)
      this.places = resized(this.places, live.changed.length * PLACE);
    const { places } = this;
    const out = this.bits.reset();
    const gapOrder = gapOrderOf(slots);
    let count = 0;
    for (let at = 0, previous = -1; at < length; at++) {
      const slot = items[at];
      const start = out.length;
      if (!isPicked) out.golomb(slot - previous - 1, gapOrder);
      if (!rows.writeDelta(out, slot, live, edition)) {
        out.truncate(start);
        continue;
      }
      items[count++] = previous = slot;
      if (!isPicked) continue;
      places[slot * PLACE + START] = start;
      places[slot * PLACE + END] = out.length;
      places[slot * PLACE + BUILT_ON] = rows.builtOn;
    }
    this.count = slots.length = count;
    this.gapOrder = gapOrder;
  }

  /** For a row that has come, gone or been replaced, and so has no delta. */
  exclude(slot: number): void {
    if (slot * PLACE < this.places.length) this.places[slot * PLACE + BUILT_ON] = NO_EDITION;
  }

  /** For a row with news: the edition that a client must have seen it before, or NO_EDITION if it has no delta to pick. */
  builtOn(slot: number): number {
    return slot * PLACE < this.places.length ? this.places[slot * PLACE + BUILT_ON] : NO_EDITION;
  }

  bitsOf(slot: number): number {
    return this.places[slot * PLACE + END] - this.places[slot * PLACE + START];
  }

  writeAll(out: BitWriter): void {
    writeSlotCount(out, this.count, this.gapOrder);
    if (this.count > 0) out.copy(this.bits, 0, this.bits.length);
  }

  writePicked(out: BitWriter, slots: SlotList): void {
    const { bits, places } = this;
    const { items, length } = slots;
    const gapOrder = gapOrderOf(slots);
    writeSlotCount(out, length, gapOrder);
    for (let at = 0, previous = -1; at < length; previous = items[at++]) {
      const place = items[at] * PLACE;
      out.golomb(items[at] - previous - 1, gapOrder);
      out.copy(bits, places[place + START], places[place + END]);
    }
  }
}
