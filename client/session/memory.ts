import { emptyRow, type Layout, type Row } from '../../shared/ecs/storage/layout.ts';
import type { SlotList, SlotSet } from '../../shared/ecs/storage/slots.ts';
import type { Store } from '../../shared/ecs/storage/store.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import { type BitReader, DecodeError } from '../../shared/protocol/bits.ts';
import { readDespawns } from '../../shared/protocol/memory.ts';
import { readAddition, readSlots } from '../../shared/protocol/snapshot.ts';
import { readPatched } from '../../shared/protocol/values.ts';
import type { Stored } from '../../shared/schema/spec.ts';
import type { Entity } from '../../shared/schema/types.ts';

const row = emptyRow();

/** One `edits` of a predicted system. */
interface Reader {
  readonly layout: Layout;
  readonly system: number;
  /** By slot: the values that it last saw, where they are not the confirmed ones. */
  readonly baselines: Map<number, Row>;
  /** The slots whose value or baseline a snapshot has changed. */
  readonly news: SlotSet;
}

/** What the server's copies of the predicted systems remember beside components, as of the last snapshot. */
export class ConfirmedMemory {
  /** Set it to have it filled with the entities that go, each with whether the server said when. */
  gone: Map<Entity, boolean> | undefined = undefined;
  private readonly store: Store;
  /** In the order of the blueprint's `editReaders`. */
  private readonly readers: readonly Reader[];

  constructor({ editReaders }: Blueprint, store: Store) {
    this.store = store;
    this.readers = editReaders.map(({ layout, system }) => ({
      layout,
      system: store.clock.systemNames.indexOf(system),
      baselines: new Map(),
      news: store.table(layout).watch(),
    }));
  }

  /** What a reader last saw in a slot, or will have seen once it has run. Nothing if the component is not there. */
  baselineOf(reader: number, slot: number): Row | undefined {
    const { layout, baselines } = this.readers[reader];
    const confirmed = this.store.table(layout).read(slot, row);
    return confirmed && (baselines.get(slot) ?? confirmed);
  }

  /** Whether a reader has yet to see the component in a slot at all. */
  isNewTo(reader: number, slot: number): boolean {
    const { store } = this;
    const { layout, system } = this.readers[reader];
    return store.clock.isNewer(store.table(layout).added[slot], store.lastRunOf(system));
  }

  /** Lists the slots whose baselines may have changed since the last call. */
  drainNews(reader: number, list: SlotList): SlotList {
    const { layout, news } = this.readers[reader];
    this.store.table(layout).flush();
    return news.drainInto(list);
  }

  /** For an entity that is about to go, or to be sent whole. */
  forget(slot: number): void {
    for (const { baselines } of this.readers) baselines.delete(slot);
    this.gone?.set(this.store.idOf(slot), false);
  }

  /** Reads its addition to a snapshot, if there is one. `localSlot` finds our slot for one of the server's. */
  read(input: BitReader, localSlot: (remote: number) => number): void {
    if (!readAddition(input, 'memory')) return;
    const { store } = this;
    for (const { id, tick, phase } of readDespawns(input, store.clock)) {
      store.despawns.set(id, { tick, phase });
      this.gone?.set(id, true);
    }
    for (const { layout, baselines, news } of this.readers) {
      readSlots(input, (remote) => {
        const slot = localSlot(remote);
        news.add(slot);
        if (!input.bit()) return void baselines.delete(slot);
        if (!store.table(layout).read(slot, row))
          throw new DecodeError(`A snapshot tells the past of a ${layout.name} that this client does not have.`);
        const value = layout.toStruct(row);
        baselines.set(slot, layout.toRow(input.bit() ? (readPatched(input, layout.spec, value) as Stored[]) : value));
      });
    }
  }
}
