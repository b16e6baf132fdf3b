import { NO_SLOT, ROOT_SLOT } from '../../shared/ecs/entities.ts';
import { grown, SlotList, SlotSet } from '../../shared/ecs/slots.ts';
import type { PlayerId } from '../../shared/ecs/world-types.ts';
import { Budget } from './budget.ts';
import { NO_EDITION, type Plan } from './plan.ts';
import type { Publication } from './publication.ts';
import type { Visibility } from './visibility.ts';

/** The entities that a client has, in rising slot order, each with the edition that it has of it. */
class Known {
  slots = new Int32Array(0);
  editions = new Int32Array(0);
  seenFrom = new Int32Array(0);
  ids = new Float64Array(0);
  length = 0;

  reset(capacity: number): this {
    this.slots = grown(this.slots, capacity);
    this.editions = grown(this.editions, capacity);
    this.seenFrom = grown(this.seenFrom, capacity);
    this.ids = grown(this.ids, capacity);
    this.length = 0;
    return this;
  }

  push(slot: number, edition: number, seenFrom: number, id: number): void {
    this.slots[this.length] = slot;
    this.editions[this.length] = edition;
    this.seenFrom[this.length] = seenFrom;
    this.ids[this.length++] = id;
  }

  has(id: number): boolean {
    const at = this.ids.indexOf(id);
    return at !== -1 && at < this.length;
  }
}

const visible = new SlotList();
/** Beside `visible`. */
const visibleFrom = new SlotList();
const NONE_WAITING = new Map<number, unknown>();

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
  private known = new Known();
  /** What the client will know if the planned snapshot is sent. */
  private next = new Known();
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

  /** Walks what the client has and what it should have side by side. Nothing changes until `commit`. */
  plan(plan: Plan): Plan {
    const { known, player, isSpectator, visibility } = this;
    const { diedIn, arrivedIn, touchedIn, edition } = this.publication;
    const { items, length } = visibility.listInto(visible, player, isSpectator, this.wasSeen);
    plan.clear();
    visibleFrom.length = 0;
    let old = 0;
    for (let at = 0; at <= length; at++) {
      const slot = at < length ? items[at] : Infinity;
      let since = NO_EDITION;
      for (; old < known.length && known.slots[old] <= slot; old++) {
        const hasDied = diedIn[known.slots[old]] > known.editions[old];
        if (hasDied || known.slots[old] < slot) plan.remove(known.slots[old], hasDied);
        else if (arrivedIn[slot] <= known.editions[old]) since = known.editions[old];
      }
      if (at === length) break;
      // In a snapshot that the client missed, the entity may have been out of its view.
      const isUnbroken = since !== NO_EDITION && since === edition - 1;
      const seenFrom = slot === ROOT_SLOT ? NO_EDITION : isUnbroken ? known.seenFrom[old - 1] : edition;
      visibleFrom.push(seenFrom);
      if (touchedIn[slot] > since) plan.send(slot, since, seenFrom);
    }
    this.planKnown(this.budget?.trim(plan, visibility.priorities(player, isSpectator), this.wasSeen) ?? NONE_WAITING);
    return plan;
  }

  commit(plan: Plan): void {
    [this.known, this.next] = [this.next, this.known];
    this.knownIn = this.publication.edition;
    this.budget?.commit();
    for (let at = 0; at < plan.gone.length; at++) this.knownSlots.delete(plan.gone.items[at]);
    for (let at = 0; at < plan.slots.length; at++) this.knownSlots.add(plan.slots.items[at]);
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
    return this.next.has(id) && (this.known.has(id) || ownership.isPredictedBy(this.player, slot));
  }

  /** Whether the client may hear of something that happens to an entity now. */
  witnesses(id: number): boolean {
    const slot = this.publication.store.slotOf(id);
    if (slot === NO_SLOT) return this.known.has(id);
    return this.visibility.sees(this.player, this.isSpectator, slot, this.knownSlots.has(slot) && this.known.has(id));
  }

  /** For tests: the edition that the client has of each entity. */
  editions(): Map<number, number> {
    const { ids, editions, length } = this.known;
    return new Map(Array.from({ length }, (_, at) => [ids[at], editions[at]]));
  }

  private planKnown(waiting: ReadonlyMap<number, unknown>): void {
    const { known } = this;
    const { edition, store } = this.publication;
    const { ids } = store.entities;
    const next = this.next.reset(visible.length);
    for (let at = 0, old = 0; at < visible.length; at++) {
      const slot = visible.items[at];
      if (waiting.size === 0 || !waiting.has(slot)) {
        next.push(slot, edition, visibleFrom.items[at], ids[slot]);
        continue;
      }
      while (old < known.length && known.slots[old] < slot) old++;
      if (old < known.length && known.ids[old] === ids[slot]) next.push(slot, known.editions[old], edition, ids[slot]);
    }
  }
}
