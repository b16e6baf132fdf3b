import { ROOT_SLOT } from '../../../shared/ecs/storage/entities.ts';
import type { PlayerId } from '../../../shared/ecs/types/world.ts';
import { BitWriter } from '../../../shared/protocol/bits.ts';
import { slotListBits } from '../../../shared/protocol/snapshot.ts';
import type { Publication } from '../publish/publication.ts';
import type { PublishedTable } from '../publish/published-table.ts';
import { NO_SEQUENCE, type SendList } from '../publish/send-list.ts';

// Generous allowances: for a snapshot's header and padding, and for one system's last run.
const FRAME_BITS = 112;
const LAST_RUN_BITS = 24;
/** For an addition to a snapshot: its padding and its tag. */
const ADDITION_BITS = 15;

/** A client takes three times its lead, which is its round trip and a few snapshots, to ease an entity back. One more is spare. */
const EASING_LEADS = 4;
const LEAD_SNAPSHOTS = 3;

const scratch = new BitWriter();

/**
 * Keeps one client's snapshots to a size. Each entity that has to wait gains its priority for every snapshot that it
 * misses, and the highest go first, so the turn of each is sure to come.
 */
export class Budget {
  /** Of the next snapshot, by rising slot: the entities in it that had to wait, with the snapshots since their last. */
  readonly waits = new Map<number, number>();
  private readonly bits: number;
  private readonly player: PlayerId;
  private readonly publication: Publication;
  /** By slot, as of the last snapshot that was sent, and of the one that is listed. */
  private waited = new Map<number, number>();
  private waiting = this.waited;
  /** By slot: the count of snapshots sent until which the client may be drawing an entity ahead of them. */
  private readonly aheadUntil = new Map<number, number>();
  private sentCount = 0;
  /** The lengths of the next snapshot's lists of slots: the arrivals, two for each table, and the waits. */
  private readonly lengths: Int32Array;
  /** All that can have news of an entity. */
  private readonly parts: readonly Pick<PublishedTable, 'hasNews' | 'copy'>[];

  constructor(bytes: number, player: PlayerId, publication: Publication) {
    this.lengths = new Int32Array(2 + 2 * publication.tables.length);
    this.bits =
      bytes * 8 - FRAME_BITS - (this.lengths.length - 1) - publication.blueprint.irregular.length * LAST_RUN_BITS;
    this.parts = [...publication.tables, ...publication.editBaselines];
    this.player = player;
    this.publication = publication;
  }

  /** Takes out of the send list the entities that must wait. `isKnown` says what the client has. */
  trim(
    sendList: SendList,
    priorityOf: (slot: number) => number,
    isKnown: (slot: number) => boolean,
    roundTripTicks: number,
  ): void {
    const { player } = this;
    const { ownership } = this.publication;
    const { gone } = sendList;
    let left = this.bits - gone.length - slotListBits(gone.length, gone.items[gone.length - 1]);
    const queue: { at: number; slot: number; urgency: number }[] = [];
    for (let at = 0; at < sendList.slots.length; at++) {
      const [slot, since] = [sendList.slots.items[at], sendList.since.items[at]];
      // A change to another player's secret must not take a turn, which would give it away.
      if (since !== NO_SEQUENCE && !this.parts.some((part) => this.isSent(part, slot, since))) continue;
      // The client may be predicting an entity that has just changed hands, until it is told.
      const isHandover = since === NO_SEQUENCE && isKnown(slot);
      if (since === NO_SEQUENCE && !isHandover) this.aheadUntil.delete(slot);
      const isUrgent = this.isDrawnAhead(slot, roundTripTicks) || isHandover || ownership.ownerOf(slot) === player;
      const urgency = isUrgent || slot === ROOT_SLOT ? Infinity : (this.waited.get(slot) ?? 0) + priorityOf(slot);
      queue.push({ at, slot, urgency });
    }
    const lastSlot = queue.at(-1)?.slot ?? 0;
    queue.sort((a, b) => b.urgency - a.urgency || a.at - b.at);

    // One that could wait goes even if it does not fit, or a large entity would wait for ever.
    const least = queue.filter(({ urgency }) => urgency === Infinity).length + 1;
    this.lengths.fill(0);
    let count = 0;
    for (; count < queue.length; count++) {
      left -= this.add(sendList, queue[count].at, lastSlot);
      if (left < 0 && count >= least) break;
    }
    this.waiting = new Map(queue.slice(count).map(({ slot, urgency }) => [slot, urgency]));
    sendList.withhold(this.waiting);
    this.waits.clear();
    for (let at = 0; at < sendList.slots.length && this.waited.size > 0; at++) {
      const snapshots = this.waitOf(sendList.slots.items[at], sendList.since.items[at]);
      if (snapshots > 1) this.waits.set(sendList.slots.items[at], snapshots);
    }
  }

  /** Only a snapshot that was sent uses up turns. Returns the slots that were left out of it. */
  commit(): Iterable<number> {
    this.sentCount++;
    this.waited = this.waiting;
    return this.waited.keys();
  }

  /** Whether the client predicts an entity, or has lately. If that had to wait, what is drawn of it would go back in time. */
  private isDrawnAhead(slot: number, roundTripTicks: number): boolean {
    const { aheadUntil, sentCount } = this;
    const { ownership, blueprint } = this.publication;
    const { tickRate, snapshotRate } = blueprint.definition;
    const lead = (roundTripTicks * snapshotRate) / tickRate + LEAD_SNAPSHOTS;
    if (ownership.isPredictedBy(this.player, slot)) aheadUntil.set(slot, Infinity);
    else if (aheadUntil.get(slot) === Infinity) aheadUntil.set(slot, sentCount + EASING_LEADS * lead);
    return sentCount <= (aheadUntil.get(slot) ?? -Infinity);
  }

  private waitOf(slot: number, since: number): number {
    return since !== NO_SEQUENCE && this.waited.has(slot) ? this.publication.sequence - since : 1;
  }

  private isSent(published: Pick<PublishedTable, 'hasNews' | 'copy'>, slot: number, since: number): boolean {
    return (
      published.hasNews(slot, since) && this.publication.ownership.isSentTo(this.player, slot, published.copy.layout)
    );
  }

  /** Counts one of the send list's entities into the lists, and returns the bits by which the snapshot grows. */
  private add(sendList: SendList, at: number, lastSlot: number): number {
    const { publication, lengths } = this;
    const [slot, since] = [sendList.slots.items[at], sendList.since.items[at]];
    const join = (list: number) => slotListBits(++lengths[list], lastSlot) - slotListBits(lengths[list] - 1, lastSlot);
    let bits = 0;
    if (since === NO_SEQUENCE) {
      publication.writeArrival(scratch.reset(), slot);
      bits += join(0) + scratch.length;
    }
    for (const [index, published] of publication.tables.entries()) {
      if (!this.isSent(published, slot, since)) continue;
      bits += join(2 * index + (published.takesDelta(slot, since, sendList.viewHistory) ? 1 : 2));
      bits += published.bitsFor(slot, since, sendList.viewHistory);
    }
    for (const baselines of publication.editBaselines)
      if (this.isSent(baselines, slot, since))
        bits += slotListBits(1, lastSlot) + baselines.bitsFor(slot, this.player, sendList.viewHistory);
    const snapshots = this.waitOf(slot, since);
    if (snapshots > 1) {
      scratch.reset().golomb(snapshots - 2);
      bits += (lengths[lengths.length - 1] === 0 ? ADDITION_BITS : 0) + join(lengths.length - 1) + scratch.length;
    }
    return bits;
  }
}
