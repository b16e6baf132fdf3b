import { emptyRow, type StampedRow } from '../../shared/ecs/layout.ts';
import { grown, SlotList, type SlotSet } from '../../shared/ecs/slots.ts';
import { Table } from '../../shared/ecs/table.ts';
import { BitWriter } from '../../shared/protocol/bits.ts';
import { RowCodec } from '../../shared/protocol/rows.ts';
import { writeSlotCount, writeSlots } from '../../shared/protocol/snapshot.ts';
import { NO_EDITION, type Plan } from './plan.ts';

const NO_DELTA = -1;

const row = emptyRow();
const candidates = new SlotList();
const asDeltas = new SlotList();
const asWholes = new SlotList();
const wholesSeenFrom = new SlotList();
const scratch = new BitWriter();

/** The published copy of one component. All that goes on the wire comes from here, and never from the live table. */
export class Section {
  readonly copy: Table;
  /** The slots whose rows this edition changed. */
  readonly news = new SlotList();
  private readonly live: Table;
  private readonly codec: RowCodec;
  private readonly written: SlotSet;
  private edition = NO_EDITION;
  /** By slot: the last edition that changed or removed the row. */
  private changedIn = new Int32Array(0);
  /** This edition's deltas, each encoded once for all clients. */
  private readonly deltas = new BitWriter();
  /** For each delta: its first bit, its end, and the edition of the oldest trend that it builds on. */
  private readonly bounds = new SlotList();
  /** By slot: where in `bounds` its delta is, or NO_DELTA if its last change was not one. */
  private deltaAt = new Int32Array(0);

  constructor(live: Table, isWatched: boolean) {
    this.live = live;
    this.copy = new Table(live.layout, live.clock, live.entities);
    this.codec = new RowCodec(this.copy, isWatched);
    this.written = live.watch();
  }

  /** Here change ticks become a snapshot: a written row is published if its stamps have moved since it last was. */
  publish(edition: number, arrivedIn: Int32Array): void {
    const { live, copy, codec, deltas, bounds, news } = this;
    const { clock } = live;
    // The two tables are scanned at different times, so stamps of the greatest age can differ and mean the same.
    const isSame = (a: number, b: number) => a === b || clock.age(a) === clock.age(b);
    this.edition = edition;
    news.length = bounds.length = 0;
    live.flush();
    const { items, length } = this.written.drainInto(candidates);
    if (length === 0) return;
    deltas.reset();
    this.changedIn = grown(this.changedIn, live.changed.length);
    this.deltaAt = grown(this.deltaAt, live.changed.length);
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      let delta = NO_DELTA;
      if (!live.has(slot)) {
        if (!copy.has(slot)) continue;
        copy.delete(slot);
      } else if (!copy.has(slot) || !isSame(live.added[slot], copy.added[slot]) || arrivedIn[slot] === edition) {
        codec.reset(slot, live.read(slot, row) as StampedRow);
        codec.restartTrends(slot, arrivedIn[slot] === edition ? edition + 1 : edition);
      } else {
        const start = deltas.length;
        if (isSame(live.changed[slot], copy.changed[slot]) || !codec.writeDelta(deltas, slot, live, edition)) continue;
        delta = bounds.length;
        bounds.push(start);
        bounds.push(deltas.length);
        bounds.push(codec.builtOn);
      }
      this.changedIn[slot] = edition;
      this.deltaAt[slot] = delta;
      news.push(slot);
    }
  }

  /** For an entity that everyone is about to get whole, perhaps with rows that were not theirs to see before. */
  restart(slot: number): void {
    if (this.copy.has(slot)) this.codec.restartTrends(slot, this.edition + 1);
  }

  hasNews(slot: number, since: number): boolean {
    return since === NO_EDITION ? this.copy.has(slot) : slot < this.changedIn.length && this.changedIn[slot] > since;
  }

  /** A client that has the last edition of a row gets the shared delta. Any other gets the row whole. */
  write(out: BitWriter, plan: Plan, admits?: (slot: number) => boolean): void {
    const { bounds, deltas, deltaAt } = this;
    const slots = plan.slots.items;
    const since = plan.since.items;
    const seenFrom = plan.seenFrom.items;
    asDeltas.length = asWholes.length = wholesSeenFrom.length = 0;
    for (let at = 0; at < plan.slots.length && slots[at] < deltaAt.length; at++) {
      const slot = slots[at];
      if (!this.hasNews(slot, since[at]) || (admits && !admits(slot))) continue;
      if (this.takesDelta(slot, since[at], seenFrom[at])) {
        asDeltas.push(slot);
      } else {
        asWholes.push(slot);
        wholesSeenFrom.push(seenFrom[at]);
      }
    }
    const order = writeSlotCount(out, asDeltas);
    for (let at = 0, previous = -1; at < asDeltas.length; previous = asDeltas.items[at++]) {
      const slot = asDeltas.items[at];
      out.golomb(slot - previous - 1, order);
      out.copy(deltas, bounds.items[deltaAt[slot]], bounds.items[deltaAt[slot] + 1]);
    }
    let whole = 0;
    writeSlots(out, asWholes, (slot) => this.writeWhole(out, slot, wholesSeenFrom.items[whole++]));
  }

  /** The size of what `write` would say of one row, apart from its slot. */
  bitsFor(slot: number, since: number, seenFrom: number): number {
    const { items } = this.bounds;
    if (this.takesDelta(slot, since, seenFrom)) return items[this.deltaAt[slot] + 1] - items[this.deltaAt[slot]];
    this.writeWhole(scratch.reset(), slot, seenFrom);
    return scratch.length;
  }

  takesDelta(slot: number, since: number, seenFrom: number): boolean {
    const delta = this.deltaAt[slot];
    return since === this.edition - 1 && delta !== NO_DELTA && this.bounds.items[delta + 2] > seenFrom;
  }

  private writeWhole(out: BitWriter, slot: number, seenFrom: number): void {
    out.bit(this.copy.has(slot));
    if (this.copy.has(slot)) this.codec.writeWhole(out, slot, seenFrom);
  }
}
