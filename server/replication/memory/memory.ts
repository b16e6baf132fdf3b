import { SlotList } from '../../../shared/ecs/slots.ts';
import type { PlayerId } from '../../../shared/ecs/world-types.ts';
import type { BitWriter } from '../../../shared/protocol/bits.ts';
import { writeDespawns } from '../../../shared/protocol/memory.ts';
import { writeAddition, writeSlots } from '../../../shared/protocol/snapshot.ts';
import type { Simulation } from '../../../shared/sim/simulation.ts';
import type { Feed } from '../feed.ts';
import { NO_EDITION, type Plan } from '../plan.ts';
import type { Publication } from '../publication.ts';
import { Despawns, type WitnessesOf } from './despawns.ts';
import type { EditBaselines } from './edit-baselines.ts';

const told = new SlotList();

/** Writes an addition to a snapshot: what predicted systems remember beside components. */
export class Memory {
  private readonly publication: Publication;
  private readonly despawns: Despawns;

  constructor(simulation: Simulation, publication: Publication, witnessesOf: WitnessesOf) {
    this.publication = publication;
    this.despawns = new Despawns(simulation, publication, witnessesOf);
  }

  write(out: BitWriter, feed: Feed, plan: Plan): void {
    const { editBaselines, store } = this.publication;
    const despawns = this.despawns.newsFor(feed);
    if (despawns.length + editBaselines.length === 0) return;
    const start = out.length;
    let count = despawns.length;
    writeAddition(out, 'memory');
    writeDespawns(out, despawns, store.clock);
    for (const baselines of editBaselines) count += this.writeBaselines(out, baselines, feed.player, plan);
    if (count === 0) out.truncate(start);
  }

  /** Returns how many it wrote. */
  private writeBaselines(out: BitWriter, baselines: EditBaselines, player: PlayerId, plan: Plan): number {
    const { ownership } = this.publication;
    told.clear();
    for (let at = 0; at < plan.slots.length; at++) {
      const [slot, since] = [plan.slots.items[at], plan.since.items[at]];
      if (!baselines.hasNews(slot, since) || !ownership.isSentTo(player, slot, baselines.copy.layout)) continue;
      if (since !== NO_EDITION || baselines.mayKnow(slot, player, plan.sight)) told.push(slot);
    }
    writeSlots(out, told, (slot) => baselines.write(out, slot, player, plan.sight));
    return told.length;
  }
}
