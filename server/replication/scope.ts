import { NO_SLOT, ROOT_SLOT } from '../../shared/ecs/entities.ts';
import { SlotList, SlotSet } from '../../shared/ecs/slots.ts';
import type { PlayerId } from '../../shared/ecs/world-types.ts';
import { Budget } from './budget.ts';
import { EDITION, ENTRY, Known, SEEN_FROM, SLOT } from './known.ts';
import { NO_EDITION, type Plan } from './plan.ts';
import type { Publication } from './publication.ts';
import type { Visibility } from './visibility.ts';

const visible = new SlotList();
/** What a client will know if its planned snapshot is sent. All share it, so that it stays in the processor's cache. */
const next = new Known();

/**
 * What one client knows, in a game with interest rules. What is new to a client cannot be told from spawn ticks there,
 * since an old entity can come into its view.
 */
export class Scope {
  private readonly player: PlayerId;
  private readonly isSpectator: boolean;
  private readonly publication: Publication;
  private readonly visibility: Visibility;
  private readonly budget: Budget | undefined;
  private readonly known = new Known();
  private readonly knownSlots = new SlotSet();
  private knownIn = NO_EDITION;
  private readonly wasSeen = (slot: number) =>
    this.knownSlots.has(slot) && this.publication.diedIn[slot] <= this.knownIn;

  constructor(player: PlayerId, isSpectator: boolean, publication: Publication, visibility: Visibility) {
    this.player = player;
    this.isSpectator = isSpectator;
    this.publication = publication;
    this.visibility = visibility;
    const { budgetBytes } = visibility.interest;
    this.budget = budgetBytes === undefined ? undefined : new Budget(budgetBytes, player, publication);
  }

  /** Nothing changes until `commit`. */
  plan(plan: Plan): Plan {
    const { player, isSpectator, visibility, budget, wasSeen } = this;
    visibility.listInto(visible, player, isSpectator, wasSeen);
    this.compare(plan.clear());
    if (budget) this.keepWaiting(budget.trim(plan, visibility.priorities(player, isSpectator), wasSeen));
    return plan;
  }

  commit({ gone, slots, arrivals }: Plan): void {
    this.known.copy(next);
    this.knownIn = this.publication.edition;
    this.budget?.commit();
    for (let at = 0; at < gone.length; at++) this.knownSlots.delete(gone.items[at]);
    for (let at = 0; at < arrivals.length; at++) this.knownSlots.add(slots.items[arrivals.items[at]]);
  }

  forget(): void {
    this.known.length = 0;
    this.knownSlots.clear();
  }

  /** Between `plan` and `commit`: whether the client may know what an entity has lost since the last snapshot. */
  covers(id: number): boolean {
    const { store, ownership } = this.publication;
    const slot = store.slotOf(id);
    if (slot === NO_SLOT) return this.known.has(id);
    return next.has(id) && (this.known.has(id) || ownership.isPredictedBy(this.player, slot));
  }

  /** Whether the client may hear of something that happens to an entity now. */
  witnesses(id: number): boolean {
    const slot = this.publication.store.slotOf(id);
    if (slot === NO_SLOT) return this.known.has(id);
    return this.visibility.sees(this.player, this.isSpectator, slot, this.knownSlots.has(slot) && this.known.has(id));
  }

  /** For tests: the edition that the client has of each entity. */
  editions(): Map<number, number> {
    const { ids, entries, length } = this.known;
    return new Map(Array.from({ length }, (_, at) => [ids[at], entries[at * ENTRY + EDITION]]));
  }

  /** Walks what the client has and what it should have side by side. */
  private compare(plan: Plan): void {
    const { diedIn, arrivedIn, touchedIn, edition, store } = this.publication;
    const { items, length } = visible;
    const { entries: had, ids: hadIds, length: hadCount } = this.known;
    const { entries, ids } = next.resize(length);
    let old = 0;
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      while (old < hadCount && had[old * ENTRY + SLOT] < slot) this.planLoss(plan, old++);
      const isHeld = old < hadCount && had[old * ENTRY + SLOT] === slot;
      let since = isHeld ? had[old * ENTRY + EDITION] : NO_EDITION;
      const isTouched = touchedIn[slot] > since;
      if (isHeld && isTouched) {
        if (diedIn[slot] > since) plan.remove(slot, true);
        if (diedIn[slot] > since || arrivedIn[slot] > since) since = NO_EDITION;
      }
      // In a snapshot that the client missed, the entity may have been out of its view.
      const isUnbroken = since !== NO_EDITION && since === edition - 1;
      const seenFrom = slot === ROOT_SLOT ? NO_EDITION : isUnbroken ? had[old * ENTRY + SEEN_FROM] : edition;
      if (isTouched) plan.send(slot, since, seenFrom);
      entries[at * ENTRY + SLOT] = slot;
      entries[at * ENTRY + EDITION] = edition;
      entries[at * ENTRY + SEEN_FROM] = seenFrom;
      ids[at] = since === NO_EDITION ? store.entities.ids[slot] : hadIds[old];
      if (isHeld) old++;
    }
    while (old < hadCount) this.planLoss(plan, old++);
  }

  private planLoss(plan: Plan, at: number): void {
    const { entries } = this.known;
    const slot = entries[at * ENTRY + SLOT];
    plan.remove(slot, this.publication.diedIn[slot] > entries[at * ENTRY + EDITION]);
  }

  /** An entity that must wait its turn stays as the client has it, or unknown. */
  private keepWaiting(waiting: ReadonlyMap<number, unknown>): void {
    const { known } = this;
    const { entries, ids, length } = next;
    let kept = 0;
    for (let at = 0, old = 0; at < length; at++) {
      const slot = entries[at * ENTRY + SLOT];
      if (waiting.has(slot)) {
        while (old < known.length && known.entries[old * ENTRY + SLOT] < slot) old++;
        if (old === known.length || known.ids[old] !== ids[at]) continue;
        entries[at * ENTRY + EDITION] = known.entries[old * ENTRY + EDITION];
        entries[at * ENTRY + SEEN_FROM] = this.publication.edition;
      }
      for (let part = 0; part < ENTRY; part++) entries[kept * ENTRY + part] = entries[at * ENTRY + part];
      ids[kept++] = ids[at];
    }
    next.length = kept;
  }
}
