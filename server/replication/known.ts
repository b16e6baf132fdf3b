import { ROOT_SLOT } from '../../shared/ecs/entities.ts';
import { lowestBit, SlotList, SlotSet } from '../../shared/ecs/slots.ts';
import { NO_EDITION, type Plan, type Sight } from './plan.ts';
import type { Publication } from './publication.ts';
import { Sightings } from './sightings.ts';

/** So few that looking through them is quicker than looking one up. */
const MAX_NEWCOMERS = 8;

const affected = new SlotList();

/** Fills `list`, in rising order, with the slots that only one of two sets has, and the first's among `also`. */
function listAgainst(first: SlotSet, other: SlotSet, also: SlotSet, slotCount: number, list: SlotList): SlotList {
  first.reserve(slotCount);
  other.reserve(slotCount);
  also.reserve(slotCount);
  const groups = (slotCount + 1023) >>> 10;
  const { words, summary } = first;
  const { words: others, summary: otherSummary } = other;
  const wanted = also.words;
  list.clear();
  for (let group = 0; group < groups; group++) {
    // First the words that have any, with no branch, since most of a sparse set's have one bit or none.
    let marks = 0;
    for (let left = summary[group] | otherSummary[group]; left !== 0; left &= left - 1) {
      const word = (group << 5) | lowestBit(left);
      marks |= +(((words[word] ^ others[word]) | (words[word] & wanted[word])) !== 0) << word;
    }
    for (; marks !== 0; marks &= marks - 1) {
      const word = (group << 5) | lowestBit(marks);
      let bits = (words[word] ^ others[word]) | (words[word] & wanted[word]);
      for (; bits !== 0; bits &= bits - 1) list.push((word << 5) | lowestBit(bits));
    }
  }
  return list;
}

/** The entities that a client has, and which edition of each. */
export class Known implements Sight {
  private readonly publication: Publication;
  private readonly slots = new SlotSet();
  private readonly sightings = new Sightings(this.slots);
  /** That of the last snapshot that the client was sent. */
  private edition = NO_EDITION;
  /** By slot: the older edition that it has of each entity that a byte budget keeps waiting. */
  private behind: Map<number, number> | undefined = undefined;
  /**
   * The edition that followed the last one that it missed, in which anything may have been out of its view. It counts
   * for entities with no news too, or how they are sent later would tell which had secrets that changed.
   */
  private resumedIn = NO_EDITION;
  /** The slots that it has seen only from `edition` on, unless there are too many to list. */
  private newcomers: number[] | undefined = undefined;

  constructor(publication: Publication) {
    this.publication = publication;
  }

  /** Whether the client has the entity that is in a slot now. */
  readonly has = (slot: number): boolean => this.slots.has(slot) && this.publication.diedIn[slot] <= this.edition;

  /** The entity that the client has in a slot, which may since have died. */
  idAt(slot: number): number | undefined {
    return this.slots.has(slot) ? this.sightings.idAt(slot) : undefined;
  }

  /** For an entity that has no slot any more. */
  hasId(id: number): boolean {
    return this.sightings.hasId(id);
  }

  editions(): Map<number, number> {
    return new Map(this.slots.toArray().map((slot) => [this.sightings.idAt(slot), this.editionOf(slot)]));
  }

  seenFrom(slot: number): number {
    if (slot === ROOT_SLOT) return NO_EDITION;
    const { edition, arrivedIn } = this.publication;
    if (!this.slots.has(slot) || this.editionOf(slot) !== edition - 1 || arrivedIn[slot] === edition) return edition;
    return Math.max(this.sightings.editionAt(slot), this.resumedIn);
  }

  /** Nearly all that is asked about moved in the last edition too, and was in view before that. */
  sawBefore(slot: number, edition: number): boolean {
    const { newcomers } = this;
    if (edition < this.edition || newcomers === undefined) return this.seenFrom(slot) < edition;
    for (let at = 0; at < newcomers.length; at++) if (newcomers[at] === slot) return this.seenFrom(slot) < edition;
    return true;
  }

  /** Plans what it takes for the client to have all of `visible` and nothing else. Nothing changes until `commit`. */
  plan(visible: SlotSet, plan: Plan): void {
    const { store, news, unsettled, touchedIn, diedIn, arrivedIn } = this.publication;
    const { isCurrent } = this;
    const { slotCount } = store.entities;
    const { items, length } = listAgainst(visible, this.slots, isCurrent ? news : visible, slotCount, affected);
    plan.sight = this;
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      const since = this.slots.has(slot) ? this.editionOf(slot) : NO_EDITION;
      if (!visible.has(slot)) {
        plan.remove(slot, diedIn[slot] > since);
      } else if (since === NO_EDITION || (isCurrent ? unsettled.has(slot) : arrivedIn[slot] > since)) {
        // It has come into view, changed hands, or taken the slot of one that died.
        if (since !== NO_EDITION && diedIn[slot] > since) plan.remove(slot, true);
        plan.send(slot, NO_EDITION);
      } else if (isCurrent || touchedIn[slot] > since) {
        plan.send(slot, since);
      }
    }
  }

  /** The plan was sent. The entities that are `waiting` were taken out of it, and stay as they were, or unknown. */
  commit({ gone, slots, since, arrivals }: Plan, waiting: Iterable<number> | undefined): void {
    const { edition, store } = this.publication;
    for (let at = 0; at < gone.length; at++) this.slots.delete(gone.items[at]);
    const { isCurrent } = this;
    const newcomers: number[] = [];
    // The client's sight of an entity starts anew unless it had the last edition.
    for (let index = 0; index < (isCurrent ? arrivals : slots).length; index++) {
      const at = isCurrent ? arrivals.items[index] : index;
      if (since.items[at] === edition - 1 && since.items[at] !== NO_EDITION) continue;
      const slot = slots.items[at];
      this.slots.add(slot);
      this.sightings.set(slot, store.idOf(slot), edition);
      newcomers.push(slot);
    }
    if (waiting) {
      const kept = [...waiting].filter((slot) => this.slots.has(slot));
      this.behind = kept.length === 0 ? undefined : new Map(kept.map((slot) => [slot, this.editionOf(slot)]));
    }
    if (this.edition !== edition - 1) this.resumedIn = edition;
    this.newcomers = this.resumedIn === edition || newcomers.length > MAX_NEWCOMERS ? undefined : newcomers;
    this.edition = edition;
  }

  /** Whether the client has the last edition of all that it has. */
  private get isCurrent(): boolean {
    return this.edition === this.publication.edition - 1 && !this.behind;
  }

  private editionOf(slot: number): number {
    return this.behind?.get(slot) ?? this.edition;
  }
}
