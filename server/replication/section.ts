import { emptyRow, type Layout, type StampedRow } from '../../shared/ecs/layout.ts';
import { resized, SlotList, SlotSet } from '../../shared/ecs/slots.ts';
import { Table } from '../../shared/ecs/table.ts';
import { BitWriter } from '../../shared/protocol/bits.ts';
import { RowCodec } from '../../shared/protocol/rows.ts';
import { writeSlotCount } from '../../shared/protocol/snapshot.ts';
import { NO_EDITION, type Plan } from './plan.ts';

// What `bounds` holds for each delta.
const SLOT = 0;
const START = 1;
const END = 2;
/** The edition of the oldest trend that it builds on. */
const BUILT_ON = 3;
const BOUND = 4;
/** Two counts of zero. */
const EMPTY_SECTION = 0b11;

/** Whether the client may be sent this component of an entity. */
type Admits = (slot: number, layout: Layout) => boolean;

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
  readonly news = new SlotSet();
  private readonly live: Table;
  private readonly codec: RowCodec;
  private readonly written: SlotSet;
  /** The slots whose rows may be new ones. The rest need not be looked at for that. */
  private readonly inserted: SlotSet;
  private edition = NO_EDITION;
  /** The last edition with news for a client that had the entity already. */
  private newsIn = NO_EDITION;
  /** By slot: the last edition that changed or removed the row or, if this one has a delta, ~ its place in `bounds`. */
  private changedIn = new Int32Array(0);
  /** This edition's deltas, each encoded once for all clients. */
  private readonly deltas = new BitWriter();
  private readonly bounds = new SlotList();

  /** `isHidden` says that some clients do not see every entity. */
  constructor(live: Table, isWatched: boolean, isHidden: boolean) {
    this.live = live;
    this.copy = new Table(live.layout, live.clock, live.entities);
    this.codec = new RowCodec(this.copy, isWatched, isHidden);
    this.written = live.watch();
    this.inserted = live.watch(new SlotSet(), true);
  }

  /**
   * Here change ticks become a snapshot: a written row is published if its stamps have moved since it last was.
   * `cameOrWent` has the slots whose entities were spawned or despawned since the last edition.
   */
  publish(edition: number, cameOrWent: SlotSet): void {
    const { live } = this;
    if (this.bounds.length > 0) this.retireDeltas();
    this.news.clear();
    this.edition = edition;
    live.flush();
    const { items, length } = this.written.drainInto(candidates);
    if (length === 0) return;
    if (this.changedIn.length < live.changed.length) this.changedIn = resized(this.changedIn, live.changed.length);
    this.deltas.reset();
    this.publishRows(items, length, cameOrWent);
    this.inserted.clear();
  }

  /** For an entity that everyone is about to get whole, perhaps with rows that were not theirs to see before. */
  restart(slot: number): void {
    if (this.copy.has(slot)) this.codec.restartTrends(slot, this.edition + 1);
  }

  hasNews(slot: number, since: number): boolean {
    if (since === NO_EDITION) return this.copy.has(slot);
    if (since >= this.newsIn) return false;
    if (this.news.has(slot)) return true;
    return since < this.edition - 1 && slot < this.changedIn.length && this.changedIn[slot] > since;
  }

  /** Whether `write` could have anything to say. */
  private concerns({ oldest, arrivals }: Plan): boolean {
    return oldest < this.newsIn || (arrivals.length > 0 && this.copy.size > 0);
  }

  /** A client that has the last edition of a row gets the shared delta. Any other gets the row whole. */
  write(out: BitWriter, plan: Plan, admits?: Admits): void {
    if (!this.concerns(plan) || !this.sort(plan, admits)) {
      out.bits(EMPTY_SECTION, 2);
      return;
    }
    this.writeDeltas(out, writeSlotCount(out, asDeltas));
    this.writeWholes(out, writeSlotCount(out, asWholes));
  }

  /** The size of what `write` would say of one row, apart from its slot. */
  bitsFor(slot: number, since: number, seenFrom: number): number {
    const { items } = this.bounds;
    const delta = ~this.changedIn[slot];
    if (this.takesDelta(slot, since, seenFrom)) return items[delta + END] - items[delta + START];
    this.writeWhole(scratch.reset(), slot, seenFrom);
    return scratch.length;
  }

  takesDelta(slot: number, since: number, seenFrom: number): boolean {
    const delta = ~this.changedIn[slot];
    return since === this.edition - 1 && delta >= 0 && this.bounds.items[delta + BUILT_ON] > seenFrom;
  }

  private retireDeltas(): void {
    const { bounds, changedIn, edition } = this;
    for (let at = 0; at < bounds.length; at += BOUND) changedIn[bounds.items[at + SLOT]] = edition;
    bounds.clear();
  }

  private publishRows(slots: Int32Array, count: number, cameOrWent: SlotSet): void {
    const { live, copy, inserted, news, edition } = this;
    for (let at = 0; at < count; at++) {
      const slot = slots[at];
      if (!live.has(slot)) {
        if (!copy.has(slot)) continue;
        copy.delete(slot);
        this.changedIn[slot] = edition;
      } else if (inserted.has(slot) && this.isNewRow(slot, cameOrWent.has(slot))) {
        this.codec.reset(slot, live.read(slot, row) as StampedRow);
        this.codec.restartTrends(slot, cameOrWent.has(slot) ? edition + 1 : edition);
        this.changedIn[slot] = edition;
      } else if (this.isSame(live.changed[slot], copy.changed[slot]) || !this.publishDelta(slot)) {
        continue;
      }
      news.add(slot);
      if (this.newsIn !== edition && !cameOrWent.has(slot)) this.newsIn = edition;
    }
  }

  private isNewRow(slot: number, isNewEntity: boolean): boolean {
    return isNewEntity || !this.copy.has(slot) || !this.isSame(this.live.added[slot], this.copy.added[slot]);
  }

  /** The two tables are scanned at different times, so stamps of the greatest age can differ and mean the same. */
  private isSame(a: number, b: number): boolean {
    return a === b || this.live.clock.age(a) === this.live.clock.age(b);
  }

  private publishDelta(slot: number): boolean {
    const { deltas, bounds, codec } = this;
    const start = deltas.length;
    if (!codec.writeDelta(deltas, slot, this.live, this.edition)) return false;
    const at = bounds.extend(BOUND);
    bounds.items[at + SLOT] = slot;
    bounds.items[at + START] = start;
    bounds.items[at + END] = deltas.length;
    bounds.items[at + BUILT_ON] = codec.builtOn;
    this.changedIn[slot] = ~at;
    return true;
  }

  /** Fills `asDeltas` and `asWholes` with the slots of a plan that have news here. Returns whether any has. */
  private sort(plan: Plan, admits: Admits | undefined): boolean {
    const slots = plan.slots.items;
    const since = plan.since.items;
    const seenFrom = plan.seenFrom.items;
    const arrivals = plan.arrivals.items;
    // Most components change seldom, and then only the arrivals need be looked at.
    const isQuiet = plan.oldest >= this.newsIn;
    const count = isQuiet ? plan.arrivals.length : plan.slots.length;
    if (asDeltas.length > 0) asDeltas.clear();
    if (asWholes.length > 0) asWholes.clear();
    if (wholesSeenFrom.length > 0) wholesSeenFrom.clear();
    for (let index = 0; index < count; index++) {
      const at = isQuiet ? arrivals[index] : index;
      const slot = slots[at];
      if (!this.hasNews(slot, since[at]) || (admits !== undefined && !admits(slot, this.copy.layout))) continue;
      if (this.takesDelta(slot, since[at], seenFrom[at])) {
        asDeltas.push(slot);
      } else {
        asWholes.push(slot);
        wholesSeenFrom.push(seenFrom[at]);
      }
    }
    return asDeltas.length + asWholes.length > 0;
  }

  private writeDeltas(out: BitWriter, order: number): void {
    const { deltas, changedIn } = this;
    const bounds = this.bounds.items;
    const { items, length } = asDeltas;
    for (let at = 0, previous = -1; at < length; previous = items[at++]) {
      const delta = ~changedIn[items[at]];
      out.golomb(items[at] - previous - 1, order);
      out.copy(deltas, bounds[delta + START], bounds[delta + END]);
    }
  }

  private writeWholes(out: BitWriter, order: number): void {
    const { items, length } = asWholes;
    for (let at = 0, previous = -1; at < length; previous = items[at++]) {
      out.golomb(items[at] - previous - 1, order);
      this.writeWhole(out, items[at], wholesSeenFrom.items[at]);
    }
  }

  private writeWhole(out: BitWriter, slot: number, seenFrom: number): void {
    out.bit(this.copy.has(slot));
    if (this.copy.has(slot)) this.codec.writeWhole(out, slot, seenFrom);
  }
}
