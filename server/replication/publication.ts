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
import { MAX_EDITION, NO_EDITION, type Plan } from './plan.ts';
import { Section } from './section.ts';

const BLOCK_BITS = 6;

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
  readonly ownership: Ownership;
  edition = NO_EDITION;
  /** The slots that this edition says anything about. */
  readonly news = new SlotList();
  /** By slot: when its entity was spawned, or last changed hands, so that clients must get it whole. */
  arrivedIn = new Int32Array(0);
  /** By slot: when an entity in it was last despawned. */
  diedIn = new Int32Array(0);
  /** By slot: when anything last happened to it. */
  touchedIn = new Int32Array(0);

  /** The latest of `touchedIn` for each block of slots, so that catching up passes over the quiet ones. */
  private blocks = new Int32Array(0);
  private readonly alive = new SlotSet();
  private readonly cameOrWent: SlotSet;
  /** Living entities that have had nothing public yet. Not even their existence is published. */
  private readonly withheld = new SlotSet();
  private withheldCount = 0;
  private readonly publicTables: readonly Table[];
  /** The slots that have gained a public row since the last edition. */
  private readonly gained = new SlotSet();
  private readonly touched = new SlotSet();
  /** The slots in which this edition has a spawn, a despawn or a handover. */
  private readonly unsettled = new SlotSet();
  private readonly handovers: readonly Section[];
  private scannedAtTick: number;

  constructor(blueprint: Blueprint, store: Store) {
    this.blueprint = blueprint;
    this.store = store;
    this.sections = blueprint.replicated.map(
      (layout) => new Section(store.table(layout), blueprint.watched.has(layout), blueprint.interest !== undefined),
    );
    this.ownership = new Ownership(blueprint, (layout) => this.sectionOf(layout).copy);
    this.handovers = [this.sectionOf(Owner.layout), this.sectionOf(Prediction.layout)];
    this.cameOrWent = store.alive.watch();
    this.publicTables = blueprint.replicated.slice(0, blueprint.publicCount).map((layout) => store.table(layout));
    for (const table of this.publicTables) table.watch(this.gained, true);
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

  keepPublished(slots: SlotList): void {
    if (this.withheldCount > 0) this.withheld.sift(slots, false);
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
    const edition = ++this.edition;
    this.publishEntities();
    const released = this.release();
    for (const section of this.sections) {
      section.publish(edition, this.unsettled);
      this.touched.addAll(section.news);
    }
    // Who gets which of an entity's components depends on these two, so a change to either starts it afresh.
    for (const { news } of this.handovers) {
      const { items, length } = news.listInto(listed);
      for (let at = 0; at < length; at++) this.startAfresh(items[at]);
    }
    for (const slot of released) this.startAfresh(slot);
    const { items, length } = this.touched.drainInto(this.news);
    for (let at = 0; at < length; at++) this.touchedIn[items[at]] = this.blocks[items[at] >> BLOCK_BITS] = edition;
    this.clampStamps();
  }

  /** The plan for a client that sees everything, and has edition `baseline`. */
  planEverything(plan: Plan, baseline: number): Plan {
    plan.clear();
    if (baseline === this.edition - 1) {
      const { items, length } = this.news;
      for (let at = 0; at < length; at++) {
        if (this.unsettled.has(items[at])) this.planSlot(plan, items[at], baseline);
        else if (this.alive.has(items[at])) plan.send(items[at], baseline);
      }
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

  private startAfresh(slot: number): void {
    this.arrivedIn[slot] = this.edition;
    this.unsettled.add(slot);
    this.touched.add(slot);
    for (const section of this.sections) section.restart(slot);
  }

  /** A predicted spawn counts whatever it has, since a client has made it and waits to hear that it is real. */
  private isPublic(slot: number): boolean {
    if (slot === ROOT_SLOT || this.store.idOf(slot) >= FIRST_KEYED_ID) return true;
    for (const table of this.publicTables) if (table.has(slot)) return true;
    return false;
  }

  private setWithheld(slot: number, isWithheld: boolean): void {
    this.withheldCount += Number(isWithheld) - Number(this.withheld.has(slot));
    if (isWithheld) this.withheld.add(slot);
    else this.withheld.delete(slot);
  }

  /** Publishes the withheld entities that have something public now, and returns their slots. */
  private release(): number[] {
    this.withheld.sift(this.gained.drainInto(listed), true);
    const released = listed.length === 0 ? [] : listed.toArray().filter((slot) => this.isPublic(slot));
    for (const slot of released) {
      this.setWithheld(slot, false);
      this.alive.add(slot);
    }
    return released;
  }

  /** A slot is reported only when an entity comes or goes, so one that is alive before and after has been reused. */
  private publishEntities(): void {
    const { store, edition, alive } = this;
    const { slotCount } = store.entities;
    this.arrivedIn = grown(this.arrivedIn, slotCount);
    this.diedIn = grown(this.diedIn, slotCount);
    this.touchedIn = grown(this.touchedIn, slotCount);
    this.blocks = grown(this.blocks, (slotCount >> BLOCK_BITS) + 1);
    store.alive.flush();
    this.unsettled.clear();
    this.unsettled.addAll(this.cameOrWent);
    const { items, length } = this.cameOrWent.drainInto(listed);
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
      this.touched.add(slot);
    }
  }

  private clampStamps(): void {
    const { tick, stride } = this.store.clock;
    if ((tick - this.scannedAtTick) * stride < CHECK_TICK_THRESHOLD / 2) return;
    this.scannedAtTick = tick;
    for (const { copy } of this.sections) copy.clampStamps();
  }
}
