import { emptyRow, type Layout, type StampedRow } from '../../../shared/ecs/storage/layout.ts';
import { SlotList, SlotSet } from '../../../shared/ecs/storage/slots.ts';
import { Table } from '../../../shared/ecs/storage/table.ts';
import { BitWriter } from '../../../shared/protocol/bits.ts';
import { RowWriter } from '../../../shared/protocol/rows.ts';
import { gapOrderOf, writeSlotCount } from '../../../shared/protocol/snapshot.ts';
import type { TableTraits } from './delta-code.ts';
import { Deltas } from './deltas.ts';
import { NO_SEQUENCE, type SendList, type ViewHistory } from './send-list.ts';

/** Two counts of zero. */
const NO_ROWS = 0b11;

/** Whether the client may be sent this component of an entity. */
type Admits = (slot: number, layout: Layout) => boolean;

const row = emptyRow();
const listed = new SlotList();
const candidates = new SlotList();
const asDeltas = new SlotList();
const asWholes = new SlotList();
const scratch = new BitWriter();

/** The published copy of one component. All that goes on the wire comes from here, and never from the live table. */
export class PublishedTable {
  readonly copy: Table;
  /** The slots whose rows this snapshot changed, but for those in a finished list of deltas, which need no send list. */
  readonly news = new SlotSet();
  readonly isPicked: boolean;
  private readonly live: Table;
  private readonly rows: RowWriter;
  private readonly deltas: Deltas;
  private readonly written: SlotSet;
  /** The slots whose rows may have come or gone. The rest need not be looked at for that. */
  private readonly replaced: SlotSet;
  private sequence = NO_SEQUENCE;
  /** The last snapshot with news for a client that had the entity already. */
  private newsIn = NO_SEQUENCE;

  constructor(live: Table, traits: TableTraits) {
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
  publish(sequence: number, cameOrWent: SlotSet, unsettled: SlotSet): SlotList {
    const { live, deltas, news } = this;
    this.sequence = sequence;
    news.clear();
    live.flush();
    deltas.open(sequence);
    this.publishWholes(cameOrWent, unsettled);

    const moved = this.written.drainInto(listed);
    deltas.encode(moved);
    const { length } = moved;
    if (this.isPicked && length > 0) news.addList(moved, live.changed.length);
    if (length > 0) this.newsIn = sequence;
    return moved;
  }

  hasNews(slot: number, since: number): boolean {
    if (since === NO_SEQUENCE) return this.copy.has(slot);
    if (since === this.sequence - 1) return this.news.has(slot);
    const { changedIn } = this.deltas;
    return since < this.newsIn && slot < changedIn.length && changedIn[slot] > since;
  }

  /** A client that has the last snapshot of a row gets the shared delta. Any other gets the row whole. */
  write(out: BitWriter, sendList: SendList, admits?: Admits): void {
    const { deltas } = this;
    const takesAll = sendList.followsLast && !this.isPicked;
    if (!this.sort(sendList, admits) && !takesAll) {
      out.bits(NO_ROWS, 2);
      return;
    }
    if (takesAll) deltas.writeAll(out);
    else deltas.writePicked(out, asDeltas);
    this.writeWholes(out, sendList.viewHistory);
  }

  /** The size of what `write` would say of one row, apart from its slot. */
  bitsFor(slot: number, since: number, viewHistory: ViewHistory): number {
    if (this.takesDelta(slot, since, viewHistory)) return this.deltas.bitsOf(slot);
    this.writeWhole(scratch.reset(), slot, viewHistory);
    return scratch.length;
  }

  /** For a row that has news. */
  takesDelta(slot: number, since: number, viewHistory: ViewHistory): boolean {
    return since === this.sequence - 1 && viewHistory.sawBefore(slot, this.deltas.builtOn(slot));
  }

  /** Publishes the rows that no delta can tell of: those that came or went, and those of unsettled entities. */
  private publishWholes(cameOrWent: SlotSet, unsettled: SlotSet): void {
    const { live, copy, rows, replaced, sequence } = this;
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
      if (isNewRow || isUnsettled) rows.restartTrends(slot, isUnsettled ? sequence + 1 : sequence);
    }
  }

  private noteWhole(slot: number, isUnsettled: boolean): void {
    this.news.add(slot);
    this.deltas.exclude(slot);
    if (!isUnsettled) this.newsIn = this.sequence;
  }

  /** Fills `asDeltas` and `asWholes` with the slots of a send list that have news here. Returns whether any has. */
  private sort(sendList: SendList, admits: Admits | undefined): boolean {
    if (asDeltas.length > 0) asDeltas.clear();
    if (asWholes.length > 0) asWholes.clear();
    // Most components change seldom, and then only the arrivals need be looked at.
    const isQuiet = sendList.oldest >= this.newsIn;
    if (isQuiet && this.copy.size === 0) return false;
    const { items, length } = isQuiet ? sendList.arrivals : this.candidatesIn(sendList);
    const { viewHistory } = sendList;
    const slots = sendList.slots.items;
    const sequences = sendList.since.items;
    for (let index = 0; index < length; index++) {
      const slot = slots[items[index]];
      const since = sequences[items[index]];
      if ((isQuiet || since !== this.sequence - 1) && !this.hasNews(slot, since)) continue;
      if (admits !== undefined && !admits(slot, this.copy.layout)) continue;
      if (this.takesDelta(slot, since, viewHistory)) asDeltas.push(slot);
      else asWholes.push(slot);
    }
    return asDeltas.length + asWholes.length > 0;
  }

  /** The places in a send list of the slots that are in `news`, or that the client lacks the last snapshot of. */
  private candidatesIn({ slots, since }: SendList): SlotList {
    const { news } = this;
    const last = this.sequence - 1;
    const { items, length } = slots;
    const sequences = since.items;
    const places = candidates.clear(length).items;
    let count = 0;
    for (let at = 0; at < length; at++) {
      places[count] = at;
      count += news.bit(items[at]) | +(sequences[at] !== last);
    }
    candidates.length = count;
    return candidates;
  }

  private writeWholes(out: BitWriter, viewHistory: ViewHistory): void {
    const { items, length } = asWholes;
    const gapOrder = gapOrderOf(asWholes);
    writeSlotCount(out, length, gapOrder);
    for (let at = 0, previous = -1; at < length; previous = items[at++]) {
      out.golomb(items[at] - previous - 1, gapOrder);
      this.writeWhole(out, items[at], viewHistory);
    }
  }

  private writeWhole(out: BitWriter, slot: number, viewHistory: ViewHistory): void {
    out.bit(this.copy.has(slot));
    if (this.copy.has(slot)) this.rows.writeWhole(out, slot, viewHistory.seenFrom(slot));
  }
}
