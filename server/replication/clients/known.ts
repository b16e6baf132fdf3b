import { ROOT_SLOT } from '../../../shared/ecs/storage/entities.ts';
import { lowestBit, SlotList, SlotSet } from '../../../shared/ecs/storage/slots.ts';
import type { Publication } from '../publish/publication.ts';
import { NO_SEQUENCE, type SendList, type ViewHistory } from '../publish/send-list.ts';
import { KnownIds } from './known-ids.ts';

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

/** The entities that a client has, and which snapshot of each. */
export class Known implements ViewHistory {
  private readonly publication: Publication;
  private readonly slots = new SlotSet();
  private readonly ids = new KnownIds(this.slots);
  /** That of the last snapshot that the client was sent. */
  private sequence = NO_SEQUENCE;
  /** By slot: the older snapshot that it has of each entity that a byte budget keeps waiting. */
  private behind: Map<number, number> | undefined = undefined;
  /**
   * The snapshot that followed the last one that it missed, in which anything may have been out of its view. It counts
   * for entities with no news too, or how they are sent later would tell which had secrets that changed.
   */
  private resumedIn = NO_SEQUENCE;
  /** The slots that it has seen only from `sequence` on, unless there are too many to list. */
  private newcomers: number[] | undefined = undefined;

  constructor(publication: Publication) {
    this.publication = publication;
  }

  /** Whether the client has the entity that is in a slot now. */
  readonly has = (slot: number): boolean => this.slots.has(slot) && this.publication.diedIn[slot] <= this.sequence;

  /** The entity that the client has in a slot, which may since have died. */
  idAt(slot: number): number | undefined {
    return this.slots.has(slot) ? this.ids.idAt(slot) : undefined;
  }

  /** For an entity that has no slot any more. */
  hasId(id: number): boolean {
    return this.ids.hasId(id);
  }

  sequences(): Map<number, number> {
    return new Map(this.slots.toArray().map((slot) => [this.ids.idAt(slot), this.sequenceOf(slot)]));
  }

  seenFrom(slot: number): number {
    if (slot === ROOT_SLOT) return NO_SEQUENCE;
    const { sequence, arrivedIn } = this.publication;
    if (!this.slots.has(slot) || this.sequenceOf(slot) !== sequence - 1 || arrivedIn[slot] === sequence)
      return sequence;
    return Math.max(this.ids.sequenceAt(slot), this.resumedIn);
  }

  /** Nearly all that is asked about moved in the last snapshot too, and was in view before that. */
  sawBefore(slot: number, sequence: number): boolean {
    const { newcomers } = this;
    if (sequence < this.sequence || newcomers === undefined) return this.seenFrom(slot) < sequence;
    for (let at = 0; at < newcomers.length; at++) if (newcomers[at] === slot) return this.seenFrom(slot) < sequence;
    return true;
  }

  /** Lists what it takes for the client to have all of `visible` and nothing else. Nothing changes until `commit`. */
  listChanges(visible: SlotSet, sendList: SendList): void {
    const { store, news, unsettled, touchedIn, diedIn, arrivedIn } = this.publication;
    const { isCurrent } = this;
    const { slotCount } = store.entities;
    const { items, length } = listAgainst(visible, this.slots, isCurrent ? news : visible, slotCount, affected);
    sendList.viewHistory = this;
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      const since = this.slots.has(slot) ? this.sequenceOf(slot) : NO_SEQUENCE;
      if (!visible.has(slot)) {
        sendList.remove(slot, diedIn[slot] > since);
      } else if (since === NO_SEQUENCE || (isCurrent ? unsettled.has(slot) : arrivedIn[slot] > since)) {
        // It has come into view, changed hands, or taken the slot of one that died.
        if (since !== NO_SEQUENCE && diedIn[slot] > since) sendList.remove(slot, true);
        sendList.send(slot, NO_SEQUENCE);
      } else if (isCurrent || touchedIn[slot] > since) {
        sendList.send(slot, since);
      }
    }
  }

  /** The send list was sent. The entities that are `waiting` were taken out of it, and stay as they were, or unknown. */
  commit({ gone, slots, since, arrivals }: SendList, waiting: Iterable<number> | undefined): void {
    const { sequence, store } = this.publication;
    for (let at = 0; at < gone.length; at++) this.slots.delete(gone.items[at]);
    const { isCurrent } = this;
    const newcomers: number[] = [];
    // The client's view of an entity starts anew unless it had the last snapshot.
    for (let index = 0; index < (isCurrent ? arrivals : slots).length; index++) {
      const at = isCurrent ? arrivals.items[index] : index;
      if (since.items[at] === sequence - 1 && since.items[at] !== NO_SEQUENCE) continue;
      const slot = slots.items[at];
      this.slots.add(slot);
      this.ids.set(slot, store.idOf(slot), sequence);
      newcomers.push(slot);
    }
    if (waiting) {
      const kept = [...waiting].filter((slot) => this.slots.has(slot));
      this.behind = kept.length === 0 ? undefined : new Map(kept.map((slot) => [slot, this.sequenceOf(slot)]));
    }
    if (this.sequence !== sequence - 1) this.resumedIn = sequence;
    this.newcomers = this.resumedIn === sequence || newcomers.length > MAX_NEWCOMERS ? undefined : newcomers;
    this.sequence = sequence;
  }

  /** Whether the client has the last snapshot of all that it has. */
  private get isCurrent(): boolean {
    return this.sequence === this.publication.sequence - 1 && !this.behind;
  }

  private sequenceOf(slot: number): number {
    return this.behind?.get(slot) ?? this.sequence;
  }
}
