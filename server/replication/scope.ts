import { NO_SLOT } from '../../shared/ecs/entities.ts';
import { SlotList, SlotSet } from '../../shared/ecs/slots.ts';
import type { PlayerId } from '../../shared/ecs/world-types.ts';
import { Budget } from './budget.ts';
import { Known } from './known.ts';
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
    const { player, isSpectator, visibility, publication, known, budget, wasSeen } = this;
    visibility.listInto(visible, player, isSpectator, wasSeen);
    publication.keepPublished(visible);
    next.follow(known, visible, publication, plan.clear());
    const waiting = budget?.trim(plan, visibility.priorities(player, isSpectator), wasSeen);
    if (waiting) next.holdBack(waiting, known, publication.edition);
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
    const isKnown = (at: number) => this.knownSlots.has(at) && this.known.has(this.publication.store.idOf(at));
    return this.visibility.sees(this.player, this.isSpectator, slot, isKnown);
  }

  /** For tests: the edition that the client has of each entity. */
  editions(): Map<number, number> {
    return this.known.editions();
  }
}
