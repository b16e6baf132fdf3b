import { emptyRow, type Layout, type StampedRow } from '../../shared/ecs/layout.ts';
import { SlotList, SlotSet } from '../../shared/ecs/slots.ts';
import { Table } from '../../shared/ecs/table.ts';
import { BitWriter } from '../../shared/protocol/bits.ts';
import { RowWriter } from '../../shared/protocol/rows.ts';
import { gapOrderOf, writeSlotCount } from '../../shared/protocol/snapshot.ts';
import type { SectionTraits } from './delta-code.ts';
import { Deltas } from './deltas.ts';
import { NO_EDITION, type Plan, type Sight } from './plan.ts';

/** Two counts of zero. */
const EMPTY_SECTION = 0b11;

/** Whether the client may be sent this component of an entity. */
type Admits = (slot: number, layout: Layout) => boolean;

const row = emptyRow();
const listed = new SlotList();
const candidates = new SlotList();
const asDeltas = new SlotList();
const asWholes = new SlotList();
const scratch = new BitWriter();

/** The published copy of one component. All that goes on the wire comes from here, and never from the live table. */
export class Section {
  readonly copy: Table;
  /** The slots whose rows this edition changed, but for those in a finished list of deltas, which need no plan. */
  readonly news = new SlotSet();
  readonly isPicked: boolean;
  private readonly live: Table;
  private readonly rows: RowWriter;
  private readonly deltas: Deltas;
  private readonly written: SlotSet;
  /** The slots whose rows may have come or gone. The rest need not be looked at for that. */
  private readonly replaced: SlotSet;
  private edition = NO_EDITION;
  /** The last edition with news for a client that had the entity already. */
  private newsIn = NO_EDITION;

  constructor(live: Table, traits: SectionTraits) {
    const { isWatched, isHidden, isPicked } = traits;
    this.live = live;
    this.isPicked = isPicked;
    this.copy = new Table(live.layout, live.clock, live.entities);
    this.rows = new RowWriter(this.copy, isWatched, isHidden);
    this.deltas = new Deltas(this.rows, live, traits);
    this.written = live.watch();
    this.replaced = live.watchPresence();
  }

  /**
   * Here change ticks become a snapshot: a written row is published if its stamps have moved since it last was.
   * `cameOrWent` has the slots of spawns and despawns; `unsettled` has those and all others that clients must get whole.
   * Returns the slots that have deltas, in a list that is good until the next call.
   */
  publish(edition: number, cameOrWent: SlotSet, unsettled: SlotSet): SlotList {
    const { live, deltas, news } = this;
    this.edition = edition;
    news.clear();
    live.flush();
    deltas.open(edition);
    this.publishWholes(cameOrWent, unsettled);

    const moved = this.written.drainInto(listed);
    deltas.encode(moved);
    const { length } = moved;
    if (this.isPicked && length > 0) news.addList(moved, live.changed.length);
    if (length > 0) this.newsIn = edition;
    return moved;
  }

  hasNews(slot: number, since: number): boolean {
    if (since === NO_EDITION) return this.copy.has(slot);
    if (since === this.edition - 1) return this.news.has(slot);
    const { changedIn } = this.deltas;
    return since < this.newsIn && slot < changedIn.length && changedIn[slot] > since;
  }

  /** A client that has the last edition of a row gets the shared delta. Any other gets the row whole. */
  write(out: BitWriter, plan: Plan, admits?: Admits): void {
    const { deltas } = this;
    const takesAll = plan.followsLast && !this.isPicked;
    if (!this.sort(plan, admits) && !takesAll) {
      out.bits(EMPTY_SECTION, 2);
      return;
    }
    if (takesAll) deltas.writeAll(out);
    else deltas.writePicked(out, asDeltas);
    this.writeWholes(out, plan.sight);
  }

  /** The size of what `write` would say of one row, apart from its slot. */
  bitsFor(slot: number, since: number, sight: Sight): number {
    if (this.takesDelta(slot, since, sight)) return this.deltas.bitsOf(slot);
    this.writeWhole(scratch.reset(), slot, sight);
    return scratch.length;
  }

  /** For a row that has news. */
  takesDelta(slot: number, since: number, sight: Sight): boolean {
    return since === this.edition - 1 && sight.sawBefore(slot, this.deltas.builtOn(slot));
  }

  /** Publishes the rows that no delta can tell of: those that came or went, and those of unsettled entities. */
  private publishWholes(cameOrWent: SlotSet, unsettled: SlotSet): void {
    const { live, copy, rows, replaced, edition } = this;
    if (copy.size > 0) replaced.addAll(unsettled);
    const { items, length } = replaced.drainInto(listed);
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      const isUnsettled = unsettled.has(slot);
      if (!live.has(slot)) {
        this.written.delete(slot);
        if (copy.has(slot)) this.noteWhole(slot, isUnsettled);
        copy.delete(slot);
        continue;
      }
      const isNewRow =
        cameOrWent.has(slot) || !copy.has(slot) || !live.clock.isSame(live.added[slot], copy.added[slot]);
      if (isNewRow || (isUnsettled && !live.clock.isSame(live.changed[slot], copy.changed[slot]))) {
        rows.reset(slot, live.read(slot, row) as StampedRow);
        this.written.delete(slot);
        this.noteWhole(slot, isUnsettled);
      }
      // An unsettled entity is about to be sent whole, perhaps with rows that were not the client's to see before.
      if (isNewRow || isUnsettled) rows.restartTrends(slot, isUnsettled ? edition + 1 : edition);
    }
  }

  private noteWhole(slot: number, isUnsettled: boolean): void {
    this.news.add(slot);
    this.deltas.exclude(slot);
    if (!isUnsettled) this.newsIn = this.edition;
  }

  /** Fills `asDeltas` and `asWholes` with the slots of a plan that have news here. Returns whether any has. */
  private sort(plan: Plan, admits: Admits | undefined): boolean {
    if (asDeltas.length > 0) asDeltas.clear();
    if (asWholes.length > 0) asWholes.clear();
    // Most components change seldom, and then only the arrivals need be looked at.
    const isQuiet = plan.oldest >= this.newsIn;
    if (isQuiet && this.copy.size === 0) return false;
    const { items, length } = isQuiet ? plan.arrivals : this.candidatesIn(plan);
    const { sight } = plan;
    const slots = plan.slots.items;
    const editions = plan.since.items;
    for (let index = 0; index < length; index++) {
      const slot = slots[items[index]];
      const since = editions[items[index]];
      if ((isQuiet || since !== this.edition - 1) && !this.hasNews(slot, since)) continue;
      if (admits !== undefined && !admits(slot, this.copy.layout)) continue;
      if (this.takesDelta(slot, since, sight)) asDeltas.push(slot);
      else asWholes.push(slot);
    }
    return asDeltas.length + asWholes.length > 0;
  }

  /** The places in a plan of the slots that are in `news`, or that the client lacks the last edition of. */
  private candidatesIn({ slots, since }: Plan): SlotList {
    const { news } = this;
    const last = this.edition - 1;
    const { items, length } = slots;
    const editions = since.items;
    const places = candidates.clear(length).items;
    let count = 0;
    for (let at = 0; at < length; at++) {
      places[count] = at;
      count += news.bit(items[at]) | +(editions[at] !== last);
    }
    candidates.length = count;
    return candidates;
  }

  private writeWholes(out: BitWriter, sight: Sight): void {
    const { items, length } = asWholes;
    const gapOrder = gapOrderOf(asWholes);
    writeSlotCount(out, length, gapOrder);
    for (let at = 0, previous = -1; at < length; previous = items[at++]) {
      out.golomb(items[at] - previous - 1, gapOrder);
      this.writeWhole(out, items[at], sight);
    }
  }

  private writeWhole(out: BitWriter, slot: number, sight: Sight): void {
    out.bit(this.copy.has(slot));
    if (this.copy.has(slot)) this.rows.writeWhole(out, slot, sight.seenFrom(slot));
  }
}
