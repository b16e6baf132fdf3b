import { Owner, Prediction } from '../../../shared/ecs/definitions/builtins.ts';
import { CHECK_TICK_THRESHOLD } from '../../../shared/ecs/storage/clock.ts';
import { ALIVE, ROOT_SLOT } from '../../../shared/ecs/storage/entities.ts';
import type { Layout } from '../../../shared/ecs/storage/layout.ts';
import { grown, SlotList, SlotSet } from '../../../shared/ecs/storage/slots.ts';
import type { Store } from '../../../shared/ecs/storage/store.ts';
import type { Table } from '../../../shared/ecs/storage/table.ts';
import type { Blueprint } from '../../../shared/game/blueprint.ts';
import type { BitWriter } from '../../../shared/protocol/bits.ts';
import { writeArrival } from '../../../shared/protocol/snapshot.ts';
import { Ownership } from '../../../shared/sim/ownership.ts';
import { FIRST_KEYED_ID } from '../../../shared/sim/spawn-ids.ts';
import { EditBaselines } from './edit-baselines.ts';
import { PublishedTable } from './published-table.ts';
import { ANYONE, MAX_SEQUENCE, NO_SEQUENCE, type SendList } from './send-list.ts';

const BLOCK_BITS = 6;
/** Who gets which of an entity's components depends on these, so a change to either starts it afresh. */
const HANDOVERS = [Owner.layout, Prediction.layout];

const listed = new SlotList();

/**
 * The world as clients may know it, and the snapshot in which each part last changed. That is enough to bring a client
 * up to date from any earlier snapshot, so no snapshot is ever stored.
 */
export class Publication {
  readonly blueprint: Blueprint;
  readonly store: Store;
  /** In the order of the blueprint's `replicated`. */
  readonly tables: readonly PublishedTable[];
  /** In the order of the blueprint's `editReaders`. */
  readonly editBaselines: readonly EditBaselines[];
  readonly ownership: Ownership;
  sequence = NO_SEQUENCE;
  /** The slots that a send list for this snapshot must name: all that it changed, but for those in finished lists of deltas. */
  readonly news = new SlotSet();
  /** The slots in which this snapshot has a spawn, a despawn or a handover. */
  readonly unsettled = new SlotSet();
  /** By slot: when its entity was spawned, or last changed hands, so that clients must get it whole. */
  arrivedIn = new Int32Array(0);
  /** By slot: when an entity in it was last despawned. */
  diedIn = new Int32Array(0);
  /** By slot: when anything last happened to it. */
  touchedIn = new Int32Array(0);
  /** By slot: the one player who may be sent private rows of it, NO_OWNER if there is none, or ANYONE. */
  privyTo = new Int32Array(0);

  /** The latest of `touchedIn` for each block of slots, so that catching up passes over the quiet ones. */
  private blocks = new Int32Array(0);
  private readonly alive = new SlotSet();
  /** Living entities that have had nothing public yet. Not even their existence is published. */
  private readonly withheld = new SlotSet();
  private withheldCount = 0;
  private readonly livePublicTables: readonly Table[];
  /** The slots that have gained or lost a public row since the last snapshot. */
  private readonly gained = new SlotSet();
  private readonly cameOrWent: SlotSet;
  private readonly handovers: readonly PublishedTable[];
  private readonly others: readonly PublishedTable[];
  private scannedAtTick: number;

  constructor(blueprint: Blueprint, store: Store) {
    this.blueprint = blueprint;
    this.store = store;
    const isHidden = blueprint.interest !== undefined;
    this.tables = blueprint.replicated.map((layout, index) => {
      const isPicked = isHidden || index >= blueprint.publicCount || HANDOVERS.includes(layout);
      return new PublishedTable(store.table(layout), { isWatched: blueprint.watched.has(layout), isHidden, isPicked });
    });
    this.editBaselines = blueprint.editReaders.map(
      (reader) => new EditBaselines(reader, this, this.tableOf(reader.layout)),
    );
    this.ownership = new Ownership(blueprint, (layout) => this.tableOf(layout).copy);
    this.handovers = HANDOVERS.map((layout) => this.tableOf(layout));
    this.others = this.tables.filter((published) => !this.handovers.includes(published));
    this.cameOrWent = store.alive.watchPresence();
    this.livePublicTables = blueprint.replicated.slice(0, blueprint.publicCount).map((layout) => store.table(layout));
    for (const table of this.livePublicTables) table.watchPresence(this.gained);
    this.scannedAtTick = store.clock.tick;
  }

  tableOf(layout: Layout): PublishedTable {
    const published = this.tables.find(({ copy }) => copy.layout === layout);
    if (published) return published;
    throw new Error(`${layout.name} is not sent to clients.`);
  }

  has(slot: number): boolean {
    return this.alive.has(slot);
  }

  /** Between two snapshots: whether the entity that is in a slot now was in the last. */
  hasOccupant(slot: number): boolean {
    return this.alive.has(slot) && !this.cameOrWent.has(slot);
  }

  keepPublished(slots: SlotSet): void {
    if (this.withheldCount === 0) return;
    this.withheld.sift(slots.listInto(listed), true);
    for (let at = 0; at < listed.length; at++) slots.delete(listed.items[at]);
  }

  writeArrival(out: BitWriter, slot: number): void {
    const { alive, entities, clock } = this.store;
    const arrival = {
      id: this.store.idOf(slot),
      orderKey: entities.order.keys[slot],
      spawner: alive.numbers[slot],
      spawnedAt: alive.added[slot],
    };
    writeArrival(out, arrival, clock, this.blueprint.watched.has(ALIVE));
  }

  /** Makes the next snapshot, at a cost that follows the writes since the last and not the size of the world. */
  publish(): void {
    if (this.sequence === MAX_SEQUENCE) throw new RangeError(`A room sends at most ${MAX_SEQUENCE} snapshots.`);
    const { news } = this;
    this.sequence++;
    news.clear();
    this.publishEntities();
    this.release();
    for (const published of this.handovers) this.publishTable(published);
    for (const published of this.handovers) {
      const { items, length } = published.news.listInto(listed);
      for (let at = 0; at < length; at++) this.startAfresh(items[at]);
    }
    for (const published of this.others) this.publishTable(published);
    for (const baselines of this.editBaselines) {
      baselines.publish(this.cameOrWent);
      news.addAll(baselines.news);
    }
    if (this.tables.length > this.blueprint.publicCount) this.notePrivacy(this.unsettled.listInto(listed));
    news.addAll(this.unsettled);
    this.touch(news.listInto(listed));
    this.cameOrWent.clear();
    this.clampStamps();
  }

  /** The send list for a client that sees everything, and has snapshot `baseline`. */
  listEverything(sendList: SendList, baseline: number): SendList {
    sendList.clear();
    if (baseline === this.sequence - 1) {
      sendList.followsLast = true;
      const { items, length } = this.news.listInto(listed);
      for (let at = 0; at < length; at++) this.listSlot(sendList, items[at], baseline);
      return sendList;
    }
    for (let block = 0; block < this.blocks.length; block++) {
      if (this.blocks[block] <= baseline) continue;
      const end = Math.min((block + 1) << BLOCK_BITS, this.touchedIn.length);
      for (let slot = block << BLOCK_BITS; slot < end; slot++) {
        if (this.touchedIn[slot] > baseline) this.listSlot(sendList, slot, baseline);
      }
    }
    return sendList;
  }

  private listSlot(sendList: SendList, slot: number, baseline: number): void {
    if (this.diedIn[slot] > baseline && baseline !== NO_SEQUENCE) sendList.remove(slot, true);
    if (this.alive.has(slot)) sendList.send(slot, this.arrivedIn[slot] > baseline ? NO_SEQUENCE : baseline);
  }

  private publishTable(published: PublishedTable): void {
    const withDeltas = published.publish(this.sequence, this.cameOrWent, this.unsettled);
    if (!published.isPicked) this.touch(withDeltas);
    this.news.addAll(published.news);
  }

  private touch({ items, length }: SlotList): void {
    const { touchedIn, blocks, sequence } = this;
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      touchedIn[slot] = blocks[slot >> BLOCK_BITS] = sequence;
    }
  }

  private notePrivacy({ items, length }: SlotList): void {
    this.privyTo = grown(this.privyTo, this.store.entities.slotCount);
    const { ownership, privyTo } = this;
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      privyTo[slot] = ownership.predictorsOf(slot) === 'everyone' ? ANYONE : ownership.ownerOf(slot);
    }
  }

  private startAfresh(slot: number): void {
    this.arrivedIn[slot] = this.sequence;
    this.unsettled.add(slot);
  }

  /** A predicted spawn counts whatever it has, since a client has made it and waits to hear that it is real. */
  isPublic(slot: number): boolean {
    if (slot === ROOT_SLOT || this.store.idOf(slot) >= FIRST_KEYED_ID) return true;
    for (const table of this.livePublicTables) if (table.has(slot)) return true;
    return false;
  }

  private setWithheld(slot: number, isWithheld: boolean): void {
    this.withheldCount += Number(isWithheld) - Number(this.withheld.has(slot));
    if (isWithheld) this.withheld.add(slot);
    else this.withheld.delete(slot);
  }

  /** Publishes the withheld entities that have something public now. */
  private release(): void {
    this.withheld.sift(this.gained.drainInto(listed), true);
    for (let at = 0; at < listed.length; at++) {
      const slot = listed.items[at];
      if (!this.isPublic(slot)) continue;
      this.setWithheld(slot, false);
      this.alive.add(slot);
      this.startAfresh(slot);
    }
  }

  /** A slot is reported only when an entity comes or goes, so one that is alive before and after has been reused. */
  private publishEntities(): void {
    const { store, sequence, alive } = this;
    const { slotCount } = store.entities;
    this.arrivedIn = grown(this.arrivedIn, slotCount);
    this.diedIn = grown(this.diedIn, slotCount);
    this.touchedIn = grown(this.touchedIn, slotCount);
    this.blocks = grown(this.blocks, (slotCount >> BLOCK_BITS) + 1);
    const { cameOrWent, unsettled } = this;
    unsettled.clear();
    unsettled.addAll(cameOrWent);
    const { items, length } = cameOrWent.listInto(listed);
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      if (alive.has(slot)) this.diedIn[slot] = sequence;
      const isShown = store.alive.has(slot) && this.isPublic(slot);
      this.setWithheld(slot, store.alive.has(slot) && !isShown);
      if (isShown) {
        alive.add(slot);
        this.arrivedIn[slot] = sequence;
      } else {
        alive.delete(slot);
      }
    }
  }

  private clampStamps(): void {
    const { tick, stride } = this.store.clock;
    if ((tick - this.scannedAtTick) * stride < CHECK_TICK_THRESHOLD / 2) return;
    this.scannedAtTick = tick;
    for (const { copy } of this.tables) copy.clampStamps();
  }
}
