import { grown, SlotList, type SlotSet } from '../ecs/storage/slots.ts';
import type { Store } from '../ecs/storage/store.ts';
import type { Table } from '../ecs/storage/table.ts';
import { finishHash, hashNumber, hashString } from '../math/hash.ts';
import { hashStored } from '../schema/stored.ts';

const scratch = new SlotList();

/** The hash of one row and the id of its entity, which is the same in whatever slot it is kept. */
export function hashRow(table: Table, slot: number, id: number, seed: number): number {
  const { width, objectWidth } = table;
  let state = hashNumber(seed, id);
  for (let index = 0; index < width; index++) state = hashNumber(state, table.numbers[slot * width + index]);
  for (let index = 0; index < objectWidth; index++)
    state = hashStored(state, table.objects[slot * objectWidth + index]);
  return finishHash(state);
}

/** The sum of a table's row hashes, kept up to date at the cost of the writes made. */
class TableSum {
  private readonly table: Table;
  private readonly hash: (slot: number) => number;
  private readonly pending: SlotSet;
  private hashes = new Uint32Array(0);
  private sum = 0;

  constructor(table: Table, hash: (slot: number) => number) {
    this.table = table;
    this.hash = hash;
    this.pending = table.watch();
  }

  current(): number {
    const { table } = this;
    table.flush();
    const { items, length } = this.pending.drainInto(scratch);
    if (length > 0) this.hashes = grown(this.hashes, items[length - 1] + 1);
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      const hash = table.has(slot) ? this.hash(slot) : 0;
      this.sum = (this.sum - this.hashes[slot] + hash) >>> 0;
      this.hashes[slot] = hash;
    }
    return this.sum;
  }
}

/**
 * A 32-bit hash of a world's entities, their order and their values. Change ticks and the names of spawning systems are
 * left out, so two builds of a game that differ by a system that changes nothing still agree.
 */
export class Checksum {
  private readonly sums = new Map<string, TableSum>();

  constructor({ alive, entities, tables }: Store) {
    const hashEntity = (slot: number) =>
      finishHash(hashNumber(hashNumber(0, entities.ids[slot]), entities.order.keys[slot]));
    this.sums.set(alive.layout.name, new TableSum(alive, hashEntity));
    for (const table of tables) {
      if (table.layout.traits.isHidden) continue;
      const seed = hashString(0, table.layout.name);
      this.sums.set(table.layout.name, new TableSum(table, (slot) => hashRow(table, slot, entities.ids[slot], seed)));
    }
  }

  total(): number {
    let total = 0;
    for (const sum of this.sums.values()) total = (total + sum.current()) >>> 0;
    return total;
  }

  /** By component name, to narrow down a mismatch. */
  parts(): Map<string, number> {
    return new Map([...this.sums].map(([name, sum]) => [name, sum.current()]));
  }
}
