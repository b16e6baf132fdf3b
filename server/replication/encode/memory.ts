import { SlotList } from '../../../shared/ecs/storage/slots.ts';
import type { PlayerId } from '../../../shared/ecs/types/world.ts';
import type { BitWriter } from '../../../shared/protocol/bits.ts';
import { writeDespawns } from '../../../shared/protocol/memory.ts';
import { writeAddition, writeSlots } from '../../../shared/protocol/snapshot.ts';
import type { Simulation } from '../../../shared/sim/simulation.ts';
import type { Feed } from '../clients/feed.ts';
import type { EditBaselines } from '../publish/edit-baselines.ts';
import type { Publication } from '../publish/publication.ts';
import { NO_SEQUENCE, type SendList } from '../publish/send-list.ts';
import { type AudienceOf, Despawns } from './despawns.ts';

const told = new SlotList();

/** Writes an addition to a snapshot: what predicted systems remember beside components. */
export class Memory {
  private readonly publication: Publication;
  private readonly despawns: Despawns;

  constructor(simulation: Simulation, publication: Publication, audienceOf: AudienceOf) {
    this.publication = publication;
    this.despawns = new Despawns(simulation, publication, audienceOf);
  }

  write(out: BitWriter, feed: Feed, sendList: SendList): void {
    const { editBaselines, store } = this.publication;
    const despawns = this.despawns.newsFor(feed);
    if (despawns.length + editBaselines.length === 0) return;
    const start = out.length;
    let count = despawns.length;
    writeAddition(out, 'memory');
    writeDespawns(out, despawns, store.clock);
    for (const baselines of editBaselines) count += this.writeBaselines(out, baselines, feed.player, sendList);
    if (count === 0) out.truncate(start);
  }

  /** Returns how many it wrote. */
  private writeBaselines(out: BitWriter, baselines: EditBaselines, player: PlayerId, sendList: SendList): number {
    const { ownership } = this.publication;
    told.clear();
    for (let at = 0; at < sendList.slots.length; at++) {
      const [slot, since] = [sendList.slots.items[at], sendList.since.items[at]];
      if (!baselines.hasNews(slot, since) || !ownership.isSentTo(player, slot, baselines.copy.layout)) continue;
      if (since !== NO_SEQUENCE || baselines.mayKnow(slot, player, sendList.viewHistory)) told.push(slot);
    }
    writeSlots(out, told, (slot) => baselines.write(out, slot, player, sendList.viewHistory));
    return told.length;
  }
}
