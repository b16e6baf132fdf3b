import { Owner, Prediction } from '../../shared/ecs/builtins.ts';
import { CHECK_TICK_THRESHOLD } from '../../shared/ecs/clock.ts';
import { ALIVE, ROOT_SLOT } from '../../shared/ecs/entities.ts';
import type { Layout } from '../../shared/ecs/layout.ts';
import { grown, SlotList, SlotSet } from '../../shared/ecs/slots.ts';
import type { Store } from '../../shared/ecs/store.ts';
import type { Table } from '../../shared/ecs/table.ts';
import type { BitWriter } from '../../shared/protocol/bits.ts';
import { writeArrival } from '../../shared/protocol/snapshot.ts';
import type { Blueprint } from '../../shared/sim/blueprint.ts';
import { Ownership } from '../../shared/sim/ownership.ts';
import { FIRST_KEYED_ID } from '../../shared/sim/spawn-ids.ts';
import { EditBaselines } from './memory/edit-baselines.ts';
import { ANYONE, MAX_EDITION, NO_EDITION, type Plan } from './plan.ts';
import { Section } from './section.ts';

const BLOCK_BITS = 6;
/** Who gets which of an entity's components depends on these, so a change to either starts it afresh. */
const HANDOVERS = [Owner.layout, Prediction.layout];

const listed = new SlotList();

/**
 * The world as clients may know it, and the edition in which each part last changed. That is enough to bring a client
 * up to date from any earlier edition, so no snapshot is ever stored.
 */
export class Publication {
  readonly blueprint: Blueprint;
  readonly store: Store;
  /** In the order of the blueprint's `replicated`. */
  readonly sections: readonly Section[];
  /** In the order of the blueprint's `editReaders`. */
  readonly editBaselines: readonly EditBaselines[];
  readonly ownership: Ownership;
  edition = NO_EDITION;
  /** The slots that a plan for this edition must name: all that it changed, but for those in finished lists of deltas. */
  readonly news = new SlotSet();
  /** The slots in which this edition has a spawn, a despawn or a handover. */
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
  private readonly publicTables: readonly Table[];
  /** The slots that have gained or lost a public row since the last edition. */
  private readonly gained = new SlotSet();
  private readonly cameOrWent: SlotSet;
  private readonly handovers: readonly Section[];
  private readonly others: readonly Section[];
  private scannedAtTick: number;

  constructor(blueprint: Blueprint, store: Store) {
    this.blueprint = blueprint;
    this.store = store;
    const isHidden = blueprint.interest !== undefined;
    this.sections = blueprint.replicated.map((layout, index) => {
      const isPicked = isHidden || index >= blueprint.publicCount || HANDOVERS.includes(layout);
      return new Section(store.table(layout), { isWatched: blueprint.watched.has(layout), isHidden, isPicked });
    });
    this.editBaselines = blueprint.editReaders.map(
      (reader) => new EditBaselines(reader, this, this.sectionOf(reader.layout)),
    );
    this.ownership = new Ownership(blueprint, (layout) => this.sectionOf(layout).copy);
    this.handovers = HANDOVERS.map((layout) => this.sectionOf(layout));
    this.others = this.sections.filter((section) => !this.handovers.includes(section));
    this.cameOrWent = store.alive.watchPresence();
    this.publicTables = blueprint.replicated.slice(0, blueprint.publicCount).map((layout) => store.table(layout));
    for (const table of this.publicTables) table.watchPresence(this.gained);
    this.scannedAtTick = store.clock.tick;
  }

  sectionOf(layout: Layout): Section {
    const section = this.sections.find(({ copy }) => copy.layout === layout);
    if (section) return section;
    throw new Error(`${layout.name} is not sent to clients.`);
  }

  has(slot: number): boolean {
    return this.alive.has(slot);
  }

  /** Between two editions: whether the entity that is in a slot now was in the last. */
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

  /** Makes the next edition, at a cost that follows the writes since the last and not the size of the world. */
  publish(): void {
    if (this.edition === MAX_EDITION) throw new RangeError(`A room sends at most ${MAX_EDITION} snapshots.`);
    const { news } = this;
    this.edition++;
    news.clear();
    this.publishEntities();
    this.release();
    for (const section of this.handovers) this.publishSection(section);
    for (const section of this.handovers) {
      const { items, length } = section.news.listInto(listed);
      for (let at = 0; at < length; at++) this.startAfresh(items[at]);
    }
    for (const section of this.others) this.publishSection(section);
    for (const baselines of this.editBaselines) {
      baselines.publish(this.cameOrWent);
      news.addAll(baselines.news);
    }
    if (this.sections.length > this.blueprint.publicCount) this.notePrivacy(this.unsettled.listInto(listed));
    news.addAll(this.unsettled);
    this.touch(news.listInto(listed));
    this.cameOrWent.clear();
    this.clampStamps();
  }

  /** The plan for a client that sees everything, and has edition `baseline`. */
  planEverything(plan: Plan, baseline: number): Plan {
    plan.clear();
    if (baseline === this.edition - 1) {
      plan.followsLast = true;
      const { items, length } = this.news.listInto(listed);
      for (let at = 0; at < length; at++) this.planSlot(plan, items[at], baseline);
      return plan;
    }
    for (let block = 0; block < this.blocks.length; block++) {
      if (this.blocks[block] <= baseline) continue;
      const end = Math.min((block + 1) << BLOCK_BITS, this.touchedIn.length);
      for (let slot = block << BLOCK_BITS; slot < end; slot++) {
        if (this.touchedIn[slot] > baseline) this.planSlot(plan, slot, baseline);
      }
    }
    return plan;
  }

  private planSlot(plan: Plan, slot: number, baseline: number): void {
    if (this.diedIn[slot] > baseline && baseline !== NO_EDITION) plan.remove(slot, true);
    if (this.alive.has(slot)) plan.send(slot, this.arrivedIn[slot] > baseline ? NO_EDITION : baseline);
  }

  private publishSection(section: Section): void {
    const withDeltas = section.publish(this.edition, this.cameOrWent, this.unsettled);
    if (!section.isPicked) this.touch(withDeltas);
    this.news.addAll(section.news);
  }

  private touch({ items, length }: SlotList): void {
    const { touchedIn, blocks, edition } = this;
    for (let at = 0; at < length; at++) touchedIn[items[at]] = blocks[items[at] >> BLOCK_BITS] = edition;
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
    this.arrivedIn[slot] = this.edition;
    this.unsettled.add(slot);
  }

  /** A predicted spawn counts whatever it has, since a client has made it and waits to hear that it is real. */
  isPublic(slot: number): boolean {
    if (slot === ROOT_SLOT || this.store.idOf(slot) >= FIRST_KEYED_ID) return true;
    for (const table of this.publicTables) if (table.has(slot)) return true;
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
    const { store, edition, alive } = this;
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
      if (alive.has(slot)) this.diedIn[slot] = edition;
      const isShown = store.alive.has(slot) && this.isPublic(slot);
      this.setWithheld(slot, store.alive.has(slot) && !isShown);
      if (isShown) {
        alive.add(slot);
        this.arrivedIn[slot] = edition;
      } else {
        alive.delete(slot);
      }
    }
  }

  private clampStamps(): void {
    const { tick, stride } = this.store.clock;
    if ((tick - this.scannedAtTick) * stride < CHECK_TICK_THRESHOLD / 2) return;
    this.scannedAtTick = tick;
    for (const { copy } of this.sections) copy.clampStamps();
  }
}
