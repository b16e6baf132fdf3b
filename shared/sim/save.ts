// A whole world between two ticks, as bytes: the keyframes of a recording. It is bit-packed, in this order:
//
//   tick, last serial
//   entities    in spawn order: id, order key, spawning system, spawn tick
//   tables      name, signature, then for each entity in the same order: present?, added, changed, values
//   systems     name, has run?, last run
//   logs        name, lost?, then entries: change tick, subject, value
//   despawns    id, tick, phase
import { NEVER } from '../ecs/storage/clock.ts';
import { NO_SLOT, ROOT } from '../ecs/storage/entities.ts';
import { emptyRow, type Row, valueIn } from '../ecs/storage/layout.ts';
import type { Store } from '../ecs/storage/store.ts';
import { BitReader, BitWriter, DecodeError } from '../protocol/bits.ts';
import { readValue, writeScalar, writeValue } from '../protocol/values.ts';
import { isScalar, type Stored } from '../schema/spec.ts';
import { slotsInOrder } from './difference.ts';

const MAX_TEXT = 1 << 20;

export function saveState(store: Store): Uint8Array {
  const out = new BitWriter();
  const list = <T>(items: readonly T[], write: (item: T, index: number) => void) => {
    out.uint(items.length);
    items.forEach(write);
  };
  const stamp = (value: number) => {
    out.bit(value !== NEVER);
    if (value !== NEVER) out.uint(store.clock.age(value));
  };
  const slots = slotsInOrder(store);

  out.uint(store.clock.tick);
  out.uint(store.serial);
  list(slots, (slot) => {
    out.uint(store.idOf(slot));
    out.uint(store.entities.order.keys[slot]);
    out.uint(store.alive.numbers[slot] + 1);
    stamp(store.alive.added[slot]);
  });
  const scratch = emptyRow();
  list(store.tables, (table) => {
    out.text(table.layout.name);
    out.text(table.layout.spec.signature);
    const { numbers, width, added, changed } = table;
    const { columns } = table.layout;
    for (const slot of slots) {
      out.bit(table.has(slot));
      if (!table.has(slot)) continue;
      stamp(added[slot]);
      stamp(changed[slot]);
      for (const column of columns) {
        if (isScalar(column.spec)) writeScalar(out, column.spec, numbers[slot * width + column.index]);
        else writeValue(out, column.spec, valueIn(table.read(slot, scratch) as Row, column));
      }
    }
  });
  list(store.clock.systemNames, (name, system) => {
    out.text(name ?? '');
    stamp(store.lastRunOf(system));
  });
  list([...store.logs], ([name, log]) => {
    out.text(name);
    stamp(log.lostAt);
    list(log.entries, (entry) => {
      stamp(entry.stamp);
      out.uint(entry.subject);
      if (log.spec) writeValue(out, log.spec, entry.value);
    });
  });
  const despawns = [...store.despawns].filter(([id]) => store.despawnedAt(id) !== undefined);
  list(
    despawns.sort(([a], [b]) => a - b),
    ([id, { tick, phase }]) => {
      for (const part of [id, tick, phase]) out.uint(part);
    },
  );
  return out.finish();
}

/** Fills a new store of the same game. Throws a DecodeError if the bytes are damaged or of another build. */
export function loadState(store: Store, bytes: Uint8Array): void {
  const input = new BitReader(bytes);
  const list = (read: (index: number) => void, expectedCount?: number) => {
    const count = input.count();
    if (count !== (expectedCount ?? count)) throw new DecodeError('The saved state is of another build of the game.');
    for (let index = 0; index < count; index++) read(index);
  };
  const expect = (text: string) => {
    const found = input.text(MAX_TEXT);
    if (found !== text)
      throw new DecodeError(`The saved state has ${found.slice(0, 200)} where the game has ${text.slice(0, 200)}.`);
  };
  const stamp = () => (input.bit() ? (store.clock.now - input.uint()) >>> 0 : NEVER);

  store.setTick(input.uint());
  store.serial = input.uint();
  const slots: number[] = [];
  list((index) => {
    const [id, orderKey, spawner] = [input.uint(), input.uint(), input.uint() - 1];
    if ((id === ROOT) !== (index === 0) || (id !== ROOT && store.slotOf(id) !== NO_SLOT))
      throw new DecodeError(`Entity ${id} is saved twice.`);
    const slot = store.create(id, orderKey, spawner);
    store.alive.added[slot] = store.alive.changed[slot] = stamp();
    slots.push(slot);
  });
  list((index) => {
    const table = store.tables[index];
    const { layout } = table;
    expect(layout.name);
    expect(layout.spec.signature);
    for (const slot of slots) {
      if (!input.bit()) continue;
      const [added, changed] = [stamp(), stamp()];
      table.restore(slot, { ...layout.toRow(readValue(input, layout.spec) as Stored[]), added, changed });
    }
  }, store.tables.length);
  list((system) => {
    expect(store.clock.systemNames[system] ?? '');
    store.setLastRun(system, stamp());
  }, store.clock.systemNames.length);
  const logs = [...store.logs];
  list((index) => {
    const [name, log] = logs[index];
    expect(name);
    log.lostAt = stamp();
    list(() =>
      log.entries.push({ stamp: stamp(), subject: input.uint(), value: log.spec ? readValue(input, log.spec) : 0 }),
    );
  }, logs.length);
  list(() => store.despawns.set(input.uint(), { tick: input.uint(), phase: input.uint() }));
  input.end();
}
