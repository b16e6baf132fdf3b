import { ROOT_SLOT } from '../../shared/ecs/entities.ts';
import type { PlayerId } from '../../shared/ecs/world-types.ts';
import { FIRST_KEYED_ID } from '../../shared/sim/spawn-ids.ts';
import { NO_EDITION, type Plan } from './plan.ts';
import type { Publication } from './publication.ts';

// Generous guesses at what surrounds the rows: a snapshot's header and empty lists, one slot, and one arrival.
const FRAME_BITS = 128;
const SECTION_BITS = 12;
const SLOT_BITS = 12;
const COUNTED_ARRIVAL_BITS = 56;
const KEYED_ARRIVAL_BITS = 120;

/**
 * Keeps one client's snapshots to a size. Each entity that has to wait gains its priority for every snapshot that it
 * misses, and the highest go first, so the turn of each is sure to come.
 */
export class Budget {
  private readonly bits: number;
  private readonly player: PlayerId;
  private readonly publication: Publication;
  /** By slot. */
  private waited = new Map<number, number>();

  constructor(bytes: number, player: PlayerId, publication: Publication) {
    this.bits = bytes * 8;
    this.player = player;
    this.publication = publication;
  }

  /** Takes out of the plan the entities that must wait, and returns their slots. `isKnown` says what the client has. */
  trim(
    plan: Plan,
    priorityOf: (slot: number) => number,
    isKnown: (slot: number) => boolean,
  ): ReadonlyMap<number, unknown> {
    const { player } = this;
    const { ownership, sections } = this.publication;
    const [slots, since] = [plan.slots.toArray(), plan.since.toArray()];
    let left = this.bits - FRAME_BITS - sections.length * SECTION_BITS - plan.gone.length * SLOT_BITS;
    const queue: { slot: number; bits: number; urgency: number }[] = [];
    for (const [at, slot] of slots.entries()) {
      const bits = this.bitsFor(slot, since[at]);
      // The client may be predicting an entity that has just changed hands, until it is told.
      const isHandover = since[at] === NO_EDITION && isKnown(slot);
      const isOwn = ownership.ownerOf(slot) === player || ownership.isPredictedBy(player, slot);
      if (slot === ROOT_SLOT || isOwn || isHandover) left -= bits;
      else queue.push({ slot, bits, urgency: (this.waited.get(slot) ?? 0) + priorityOf(slot) });
    }
    queue.sort((a, b) => b.urgency - a.urgency);
    // The first goes even if it does not fit, or a large entity would wait for ever.
    let count = 0;
    while (count < queue.length && (count === 0 || queue[count].bits <= left)) left -= queue[count++].bits;
    this.waited = new Map(queue.slice(count).map(({ slot, urgency }) => [slot, urgency]));

    plan.slots.length = plan.since.length = 0;
    for (const [at, slot] of slots.entries()) if (!this.waited.has(slot)) plan.send(slot, since[at]);
    return this.waited;
  }

  private bitsFor(slot: number, since: number): number {
    const { sections, ownership, store } = this.publication;
    let bits = 0;
    if (since === NO_EDITION) bits += store.idOf(slot) >= FIRST_KEYED_ID ? KEYED_ARRIVAL_BITS : COUNTED_ARRIVAL_BITS;
    for (const section of sections) {
      if (!section.hasNews(slot, since) || !ownership.isSentTo(this.player, slot, section.copy.layout)) continue;
      bits += SLOT_BITS + section.bitsFor(slot, since);
    }
    return bits;
  }
}
