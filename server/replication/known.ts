import { ROOT_SLOT } from '../../shared/ecs/entities.ts';
import { grown, SlotList } from '../../shared/ecs/slots.ts';
import { NO_EDITION, type Plan } from './plan.ts';
import type { Publication } from './publication.ts';

// The parts of an entry.
const SLOT = 0;
/** The edition that the client has of the entity. */
const EDITION = 1;
/** The edition from which the client has seen it without a break. */
const SEEN_FROM = 2;
const ENTRY = 3;

/** Places in a list of known entities. */
const touched = new SlotList();

/** The entities that a client has, in rising slot order. */
export class Known {
  length = 0;
  private entries = new Int32Array(0);
  private ids = new Float64Array(0);

  has(id: number): boolean {
    const { ids, length } = this;
    for (let at = 0; at < length; at++) if (ids[at] === id) return true;
    return false;
  }

  editions(): Map<number, number> {
    const { ids, entries, length } = this;
    return new Map(Array.from({ length }, (_, at) => [ids[at], entries[at * ENTRY + EDITION]]));
  }

  copy({ entries, ids, length }: Known): void {
    this.resize(length);
    this.entries.set(entries.subarray(0, length * ENTRY));
    this.ids.set(ids.subarray(0, length));
  }

  /** Becomes what a client that has `before` will have once it is sent all of `visible`, and plans what that takes. */
  follow(before: Known, visible: SlotList, publication: Publication, plan: Plan): void {
    const { edition, store } = publication;
    this.resize(visible.length);
    this.merge(before, visible, publication, plan);
    const { entries, ids } = this;
    for (let index = 0; index < touched.length; index += 2) {
      const at = touched.items[index];
      const since = touched.items[index + 1];
      const slot = entries[at * ENTRY + SLOT];
      if (since === NO_EDITION) {
        entries[at * ENTRY + SEEN_FROM] = slot === ROOT_SLOT ? NO_EDITION : edition;
        ids[at] = store.entities.ids[slot];
      }
      plan.send(slot, since, entries[at * ENTRY + SEEN_FROM]);
    }
  }

  /** An entity that must wait its turn stays as it was `before`, or unknown. */
  holdBack(waiting: ReadonlyMap<number, unknown>, before: Known, edition: number): void {
    const { entries, ids, length } = this;
    let kept = 0;
    for (let at = 0, old = 0; at < length; at++) {
      const slot = entries[at * ENTRY + SLOT];
      if (waiting.has(slot)) {
        while (old < before.length && before.entries[old * ENTRY + SLOT] < slot) old++;
        if (old === before.length || before.ids[old] !== ids[at]) continue;
        entries[at * ENTRY + EDITION] = before.entries[old * ENTRY + EDITION];
        entries[at * ENTRY + SEEN_FROM] = edition;
      }
      for (let part = 0; part < ENTRY; part++) entries[kept * ENTRY + part] = entries[at * ENTRY + part];
      ids[kept++] = ids[at];
    }
    this.length = kept;
  }

  /**
   * Walks what the client has and what it should have side by side, and plans the removals. For each entity with news
   * it adds to `touched` its place and the edition that the client has. It does that with no branch, since no processor
   * can predict which entities moved.
   */
  private merge(before: Known, { items, length }: SlotList, publication: Publication, plan: Plan): void {
    const { diedIn, arrivedIn, touchedIn, edition } = publication;
    const { entries: had, ids: hadIds, length: hadCount } = before;
    const { entries, ids } = this;
    const places = touched.clear(2 * length).items;
    let count = 0;
    let old = 0;
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      while (old < hadCount && had[old * ENTRY + SLOT] < slot) before.planLoss(plan, old++, diedIn);
      let since = NO_EDITION;
      let seenFrom = edition;
      if (old < hadCount && had[old * ENTRY + SLOT] === slot) {
        since = had[old * ENTRY + EDITION];
        // In a snapshot that the client missed, the entity may have been out of its view.
        if (since === edition - 1 || slot === ROOT_SLOT) seenFrom = had[old * ENTRY + SEEN_FROM];
        ids[at] = hadIds[old++];
        // A living entity in a slot where one has died has arrived since, so this finds deaths as well as handovers.
        if (arrivedIn[slot] > since) {
          if (diedIn[slot] > since) plan.remove(slot, true);
          since = NO_EDITION;
        }
      }
      entries[at * ENTRY + SLOT] = slot;
      entries[at * ENTRY + EDITION] = edition;
      entries[at * ENTRY + SEEN_FROM] = seenFrom;
      places[count] = at;
      places[count + 1] = since;
      count += 2 * +(touchedIn[slot] > since);
    }
    while (old < hadCount) before.planLoss(plan, old++, diedIn);
    touched.length = count;
  }

  private planLoss(plan: Plan, at: number, diedIn: Int32Array): void {
    const slot = this.entries[at * ENTRY + SLOT];
    plan.remove(slot, diedIn[slot] > this.entries[at * ENTRY + EDITION]);
  }

  private resize(length: number): void {
    if (length > this.ids.length) {
      this.ids = grown(this.ids, length);
      this.entries = new Int32Array(this.ids.length * ENTRY);
    }
    this.length = length;
  }
}
