import { emptyRow } from '../../../shared/ecs/storage/layout.ts';
import { grown, SlotList, SlotSet } from '../../../shared/ecs/storage/slots.ts';
import type { Store } from '../../../shared/ecs/storage/store.ts';
import type { Table } from '../../../shared/ecs/storage/table.ts';
import type { PlayerId } from '../../../shared/ecs/types/world.ts';
import { type Blueprint, NO_OWNER } from '../../../shared/game/blueprint.ts';
import { BitWriter } from '../../../shared/protocol/bits.ts';
import { writePatch } from '../../../shared/protocol/values.ts';
import { diff, type Patch } from '../../../shared/schema/patch.ts';
import type { Stored } from '../../../shared/schema/spec.ts';
import { isEqual } from '../../../shared/schema/stored.ts';
import type { Ownership } from '../../../shared/sim/ownership.ts';
import type { PublishedTable } from './published-table.ts';
import { NO_SEQUENCE, type ViewHistory } from './send-list.ts';

/** A generous allowance for the start of the addition. */
const HEAD_BITS = 16;

const row = emptyRow();
const scratch = new BitWriter();
const listed = new SlotList();

const structAt = (table: Table, slot: number) => table.read(slot, row) && table.layout.toStruct(row);

/** What this needs of the publication that it is part of. */
interface Published {
  readonly blueprint: Blueprint;
  readonly store: Store;
  readonly ownership: Ownership;
  readonly sequence: number;
  readonly arrivedIn: Int32Array;
}

interface Entry {
  readonly baseline: Stored;
  /** The change tick at which the system saw it. */
  readonly seenAt: number;
  /** The way to it from the published value, found when it is first sent. There is no patch between equal values. */
  route: { readonly from: Stored; readonly patch: Patch | undefined } | undefined;
}

/**
 * For one `edits` of a predicted system: the values that it last saw, where it has yet to see the published ones. That
 * is so for a value that was written later in the tick, or while the system's conditions kept it from running.
 *
 * A past value may be a secret. So when an entry comes and goes follows from change ticks, which clients are sent
 * anyway, and not from what the entry holds.
 */
export class EditBaselines {
  /** The published copy of the component. */
  readonly copy: Table;
  /** The slots whose entries this snapshot changed. */
  readonly news = new SlotSet();

  private readonly publication: Published;
  private readonly published: PublishedTable;
  private readonly system: number;
  private readonly live: Table;
  private readonly seen: Table;
  private readonly written = new SlotSet();
  private readonly entries = new Map<number, Entry>();
  /** By slot: the snapshot in which its entry came, changed or went. */
  private changedIn = new Int32Array(0);
  /** By slot: the snapshot in which its entity was spawned. */
  private spawnedIn = new Int32Array(0);

  constructor(
    { system, layout, seen }: Blueprint['editReaders'][number],
    publication: Published,
    published: PublishedTable,
  ) {
    const { store } = publication;
    this.publication = publication;
    this.published = published;
    this.system = store.clock.systemNames.indexOf(system);
    this.copy = published.copy;
    this.live = store.table(layout);
    this.seen = store.table(seen);
    this.live.watch(this.written);
    this.seen.watch(this.written);
  }

  /** Call after the component is published. `cameOrWent` has the slots of spawns and despawns. */
  publish(cameOrWent: SlotSet): void {
    const { entries, news } = this;
    const { sequence, store } = this.publication;
    this.changedIn = grown(this.changedIn, store.entities.slotCount);
    this.spawnedIn = grown(this.spawnedIn, store.entities.slotCount);
    for (const slot of cameOrWent.toArray()) this.spawnedIn[slot] = sequence;
    this.live.flush();
    this.seen.flush();
    news.clear();
    const { items, length } = this.written.drainInto(listed);
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      const [old, entry] = [entries.get(slot), this.entryFor(slot)];
      if (entry) entries.set(slot, entry);
      else entries.delete(slot);
      if (old?.seenAt === entry?.seenAt) continue;
      this.changedIn[slot] = sequence;
      news.add(slot);
    }
  }

  /** `since` is the snapshot that a client has of the entity. */
  hasNews(slot: number, since: number): boolean {
    if (since === NO_SEQUENCE) return this.entries.has(slot);
    // A client that missed snapshots must not learn whether an entry came and went meanwhile.
    return (
      this.changedIn[slot] > since || (since < this.publication.sequence - 1 && this.published.hasNews(slot, since))
    );
  }

  /** An entry that the player may not know is written as none. */
  write(out: BitWriter, slot: number, player: PlayerId, viewHistory: ViewHistory): void {
    const { spec } = this.copy.layout;
    const entry = this.mayKnow(slot, player, viewHistory) ? this.entries.get(slot) : undefined;
    out.bit(entry !== undefined);
    if (!entry) return;
    if (!entry.route) {
      const from = structAt(this.copy, slot) as Stored;
      entry.route = { from, patch: diff(spec, from, entry.baseline) };
    }
    const { from, patch } = entry.route;
    out.bit(patch !== undefined);
    if (patch) writePatch(out, spec, from, patch);
  }

  /** For a budget: at least the size of what `write` would say, apart from the slot. */
  bitsFor(slot: number, player: PlayerId, viewHistory: ViewHistory): number {
    this.write(scratch.reset(), slot, player, viewHistory);
    return HEAD_BITS + scratch.length;
  }

  /** An entry is a secret if it is from before the player could see the component. */
  mayKnow(slot: number, player: PlayerId, viewHistory: ViewHistory): boolean {
    const { ownership, arrivedIn, blueprint } = this.publication;
    const date = this.changedIn[slot];
    const wasInSameHands = arrivedIn[slot] < date || arrivedIn[slot] === this.spawnedIn[slot];
    if (player !== NO_OWNER && ownership.ownerOf(slot) === player && wasInSameHands) return true;
    const isPublic = blueprint.replicated.indexOf(this.copy.layout) < blueprint.publicCount;
    return viewHistory.seenFrom(slot) < date && (isPublic || wasInSameHands);
  }

  /** A value that is new to the system is reported whole, so it needs none. */
  private entryFor(slot: number): Entry | undefined {
    const { copy, seen } = this;
    const { store } = this.publication;
    const lastRun = store.lastRunOf(this.system);
    const baseline = structAt(seen, slot);
    if (!baseline || !copy.has(slot) || store.clock.isNewer(copy.added[slot], lastRun)) return undefined;
    // The values differ with no newer change tick only after a write that bypassed change detection.
    const isUnseen =
      store.clock.isNewer(copy.changed[slot], lastRun) || !isEqual(baseline, structAt(copy, slot) as Stored);
    return isUnseen ? { baseline, seenAt: seen.changed[slot], route: undefined } : undefined;
  }
}
