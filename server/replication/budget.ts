import { ROOT_SLOT } from '../../shared/ecs/entities.ts';
import type { PlayerId } from '../../shared/ecs/world-types.ts';
import { BitWriter } from '../../shared/protocol/bits.ts';
import { slotListBits } from '../../shared/protocol/snapshot.ts';
import { NO_EDITION, type Plan } from './plan.ts';
import type { Publication } from './publication.ts';
import type { Section } from './section.ts';

// Generous allowances: for a snapshot's header and padding, and for one system's last run.
const FRAME_BITS = 112;
const LAST_RUN_BITS = 24;
/** For an addition to a snapshot: its padding and its tag. */
const ADDITION_BITS = 15;

const scratch = new BitWriter();

/**
 * Keeps one client's snapshots to a size. Each entity that has to wait gains its priority for every snapshot that it
 * misses, and the highest go first, so the turn of each is sure to come.
 */
export class Budget {
  /** Of the planned snapshot, by rising slot: the entities in it that had to wait, with the snapshots since their last. */
  readonly waits = new Map<number, number>();
  private readonly bits: number;
  private readonly player: PlayerId;
  private readonly publication: Publication;
  /** By slot, as of the last snapshot that was sent, and of the one that is planned. */
  private waited = new Map<number, number>();
  private waiting = this.waited;
  /** The lengths of the planned snapshot's lists of slots: the arrivals, two for each section, and the waits. */
  private readonly lengths: Int32Array;
  /** All that can have news of an entity. */
  private readonly parts: readonly Pick<Section, 'hasNews' | 'copy'>[];

  constructor(bytes: number, player: PlayerId, publication: Publication) {
    this.lengths = new Int32Array(2 + 2 * publication.sections.length);
    this.bits =
      bytes * 8 - FRAME_BITS - (this.lengths.length - 1) - publication.blueprint.irregular.length * LAST_RUN_BITS;
    this.parts = [...publication.sections, ...publication.editBaselines];
    this.player = player;
    this.publication = publication;
  }

  /** Takes out of the plan the entities that must wait. `isKnown` says what the client has. */
  trim(plan: Plan, priorityOf: (slot: number) => number, isKnown: (slot: number) => boolean): void {
    const { player } = this;
    const { ownership } = this.publication;
    const { gone } = plan;
    let left = this.bits - gone.length - slotListBits(gone.length, gone.items[gone.length - 1]);
    const queue: { at: number; slot: number; urgency: number }[] = [];
    for (let at = 0; at < plan.slots.length; at++) {
      const [slot, since] = [plan.slots.items[at], plan.since.items[at]];
      // A change to another player's secret must not take a turn, which would give it away.
      if (since !== NO_EDITION && !this.parts.some((part) => this.isSent(part, slot, since))) continue;
      // The client may be predicting an entity that has just changed hands, until it is told.
      const isHandover = since === NO_EDITION && isKnown(slot);
      const isOwn = ownership.ownerOf(slot) === player || ownership.isPredictedBy(player, slot);
      const urgency =
        slot === ROOT_SLOT || isOwn || isHandover ? Infinity : (this.waited.get(slot) ?? 0) + priorityOf(slot);
      queue.push({ at, slot, urgency });
    }
    const lastSlot = queue.at(-1)?.slot ?? 0;
    queue.sort((a, b) => b.urgency - a.urgency || a.at - b.at);

    // One that could wait goes even if it does not fit, or a large entity would wait for ever.
    const least = queue.filter(({ urgency }) => urgency === Infinity).length + 1;
    this.lengths.fill(0);
    let count = 0;
    for (; count < queue.length; count++) {
      left -= this.add(plan, queue[count].at, lastSlot);
      if (left < 0 && count >= least) break;
    }
    this.waiting = new Map(queue.slice(count).map(({ slot, urgency }) => [slot, urgency]));
    plan.withhold(this.waiting);
    this.waits.clear();
    for (let at = 0; at < plan.slots.length && this.waited.size > 0; at++) {
      const snapshots = this.waitOf(plan.slots.items[at], plan.since.items[at]);
      if (snapshots > 1) this.waits.set(plan.slots.items[at], snapshots);
    }
  }

  /** Only a snapshot that was sent uses up turns. Returns the slots that were left out of it. */
  commit(): Iterable<number> {
    this.waited = this.waiting;
    return this.waited.keys();
  }

  private waitOf(slot: number, since: number): number {
    return since !== NO_EDITION && this.waited.has(slot) ? this.publication.edition - since : 1;
  }

  private isSent(section: Pick<Section, 'hasNews' | 'copy'>, slot: number, since: number): boolean {
    return section.hasNews(slot, since) && this.publication.ownership.isSentTo(this.player, slot, section.copy.layout);
  }

  /** Counts one of the plan's entities into the lists, and returns the bits by which the snapshot grows. */
  private add(plan: Plan, at: number, lastSlot: number): number {
    const { publication, lengths } = this;
    const [slot, since] = [plan.slots.items[at], plan.since.items[at]];
    const join = (list: number) => slotListBits(++lengths[list], lastSlot) - slotListBits(lengths[list] - 1, lastSlot);
    let bits = 0;
    if (since === NO_EDITION) {
      publication.writeArrival(scratch.reset(), slot);
      bits += join(0) + scratch.length;
    }
    for (const [index, section] of publication.sections.entries()) {
      if (!this.isSent(section, slot, since)) continue;
      bits += join(2 * index + (section.takesDelta(slot, since, plan.sight) ? 1 : 2));
      bits += section.bitsFor(slot, since, plan.sight);
    }
    for (const baselines of publication.editBaselines)
      if (this.isSent(baselines, slot, since))
        bits += slotListBits(1, lastSlot) + baselines.bitsFor(slot, this.player, plan.sight);
    const snapshots = this.waitOf(slot, since);
    if (snapshots > 1) {
      scratch.reset().golomb(snapshots - 2);
      bits += (lengths[lengths.length - 1] === 0 ? ADDITION_BITS : 0) + join(lengths.length - 1) + scratch.length;
    }
    return bits;
  }
}
