import { resized, type SlotList } from '../../../shared/ecs/storage/slots.ts';
import type { Table } from '../../../shared/ecs/storage/table.ts';
import { BitWriter } from '../../../shared/protocol/bits.ts';
import type { RowWriter } from '../../../shared/protocol/rows.ts';
import { gapOrderOf, writeSlotCount } from '../../../shared/protocol/snapshot.ts';
import { BUILT_ON, END, type Encode, type Encoding, encoderOf, PLACE, START, type TableTraits } from './delta-code.ts';
import { NO_SEQUENCE } from './send-list.ts';

/** Rows for one call of the encoder, which reserves room for the most that they could take. */
const STRETCH = 128;

/**
 * One snapshot's deltas of one component, each encoded once for all clients. Where all clients get the same rows, they
 * are encoded as the finished list. Otherwise each is noted, and a client's list is picked from them.
 */
export class Deltas implements Encoding {
  readonly rows: RowWriter;
  readonly live: Table;
  readonly bits = new BitWriter();
  sequence = NO_SEQUENCE;
  count = 0;
  gapOrder = 0;
  places = new Int32Array(0);
  /** By slot: the last snapshot that changed or removed the row. */
  changedIn = new Int32Array(0);
  private readonly isPicked: boolean;
  private readonly generated: Encode | undefined;

  constructor(rows: RowWriter, live: Table, traits: TableTraits) {
    this.rows = rows;
    this.live = live;
    this.isPicked = traits.isPicked;
    this.generated = encoderOf(live.layout, traits);
  }

  /** Starts a snapshot, with no deltas. */
  open(sequence: number): void {
    const { length } = this.live.changed;
    this.sequence = sequence;
    this.count = 0;
    if (this.changedIn.length < length) this.changedIn = resized(this.changedIn, length);
  }

  /**
   * Takes off `slots` the rows that were written with the values that they had, and those whose stamps are as
   * published, since their writes bypassed change detection.
   */
  encode(slots: SlotList): void {
    const { items, length } = slots;
    if (length === 0) return;
    const placeCount = this.isPicked ? this.changedIn.length * PLACE : 0;
    if (this.places.length < placeCount) this.places = resized(this.places, placeCount);
    this.bits.reset();
    this.gapOrder = gapOrderOf(slots);
    if (!this.generated) this.encodePortably(slots);
    else for (let at = 0; at < length; at += STRETCH) this.generated(this, items, at, Math.min(length, at + STRETCH));
    slots.length = this.count;
  }

  /** For a row that has come, gone or been replaced, and so has no delta. */
  exclude(slot: number): void {
    this.changedIn[slot] = this.sequence;
    if (slot * PLACE < this.places.length) this.places[slot * PLACE + BUILT_ON] = NO_SEQUENCE;
  }

  /** For a row with news: the snapshot that a client must have seen it before, or NO_SEQUENCE if it has no delta to pick. */
  builtOn(slot: number): number {
    return slot * PLACE < this.places.length ? this.places[slot * PLACE + BUILT_ON] : NO_SEQUENCE;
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

  private encodePortably({ items, length }: SlotList): void {
    const { rows, live, bits, places, sequence, isPicked } = this;
    for (let at = 0, previous = -1; at < length; at++) {
      const slot = items[at];
      const start = bits.length;
      if (live.clock.isSame(live.changed[slot], rows.table.changed[slot])) continue;
      if (!isPicked) bits.golomb(slot - previous - 1, this.gapOrder);
      if (!rows.writeDelta(bits, slot, live, sequence)) {
        bits.truncate(start);
        continue;
      }
      items[this.count++] = previous = slot;
      this.changedIn[slot] = sequence;
      if (!isPicked) continue;
      places[slot * PLACE + START] = start;
      places[slot * PLACE + END] = bits.length;
      places[slot * PLACE + BUILT_ON] = rows.builtOn;
    }
  }
}
