import { NO_SLOT } from '../../../shared/ecs/storage/entities.ts';
import { SlotSet } from '../../../shared/ecs/storage/slots.ts';
import type { PlayerId } from '../../../shared/ecs/types/world.ts';
import type { Visibility } from '../interest/visibility.ts';
import type { Publication } from '../publish/publication.ts';
import type { SendList } from '../publish/send-list.ts';
import { Budget } from './budget.ts';
import { Known } from './known.ts';

/** What the client whose snapshot is listed sees. All share it, so that it stays in the processor's cache. */
const visible = new SlotSet();

/**
 * What one client sees and knows, in a game with interest rules. What is new to a client cannot be told from spawn
 * ticks there, since an old entity can come into its view.
 */
export class Scope {
  private readonly player: PlayerId;
  private readonly isSpectator: boolean;
  private readonly publication: Publication;
  private readonly visibility: Visibility;
  readonly budget: Budget | undefined;
  private known: Known;
  /** Unlike `Known.has`, it is right between two snapshots too. */
  private readonly knowsNow = (slot: number) => this.known.idAt(slot) === this.publication.store.idOf(slot);

  constructor(player: PlayerId, isSpectator: boolean, publication: Publication, visibility: Visibility) {
    this.player = player;
    this.isSpectator = isSpectator;
    this.publication = publication;
    this.visibility = visibility;
    this.known = new Known(publication);
    const { budgetBytes } = visibility.interest;
    this.budget = budgetBytes === undefined ? undefined : new Budget(budgetBytes, player, publication);
  }

  /** Clients with near places see much the same. */
  get place(): number {
    return this.visibility.placeOf(this.player);
  }

  /** Nothing changes until `commit`. */
  listChanges(sendList: SendList, roundTripTicks: number): SendList {
    const { player, isSpectator, visibility, known } = this;
    visibility.collect(visible, player, isSpectator, known.has);
    this.publication.keepPublished(visible);
    known.listChanges(visible, sendList.clear());
    this.budget?.trim(sendList, visibility.priorities(player, isSpectator), known.has, roundTripTicks);
    return sendList;
  }

  commit(sendList: SendList): void {
    this.known.commit(sendList, this.budget?.commit());
  }

  forget(): void {
    this.known = new Known(this.publication);
  }

  /** Between `listChanges` and `commit`: whether the client may know what an entity has lost since the last snapshot. */
  covers(id: number): boolean {
    const { store, ownership } = this.publication;
    const slot = store.slotOf(id);
    if (slot === NO_SLOT) return this.known.hasId(id);
    return visible.has(slot) && (this.known.idAt(slot) === id || ownership.isPredictedBy(this.player, slot));
  }

  /** Whether the client may hear of something that happens to an entity now. */
  hearsOf(id: number): boolean {
    const slot = this.publication.store.slotOf(id);
    if (slot === NO_SLOT) return this.known.hasId(id);
    return this.visibility.sees(this.player, this.isSpectator, slot, this.knowsNow);
  }

  /** For tests: the snapshot that the client has of each entity. */
  sequences(): Map<number, number> {
    return this.known.sequences();
  }
}
