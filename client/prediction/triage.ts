import { Owner, Prediction } from '../../shared/ecs/definitions/builtins.ts';
import { NO_SLOT } from '../../shared/ecs/storage/entities.ts';
import type { History } from '../../shared/ecs/storage/history.ts';
import { emptyRow } from '../../shared/ecs/storage/layout.ts';
import { Past, UNWRITTEN } from '../../shared/ecs/storage/past.ts';
import { SlotMap } from '../../shared/ecs/storage/slot-map.ts';
import { SlotList, SlotSet } from '../../shared/ecs/storage/slots.ts';
import type { Store } from '../../shared/ecs/storage/store.ts';
import type { Table } from '../../shared/ecs/storage/table.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';
import type { Entity } from '../../shared/schema/types.ts';
import type { News } from '../session/confirmed.ts';

const listed = new SlotList();
const rows = new SlotSet();
const scratch = emptyRow();

/**
 * The first look at a snapshot, a component at a time. Nearly every row that either end has written is one of two
 * kinds: scenery that the prediction has not touched, which is copied in, or a prediction that was right. What is left
 * is a few suspects, for `Comparison` to go through one by one.
 */
export class Triage {
  /** The prediction's slots that it wrote to between the last snapshot and this one. */
  readonly written = new SlotSet();
  /** The prediction at the snapshot's tick. */
  readonly past = new Past();
  private readonly blueprint: Blueprint;
  private readonly ours: Store;
  private readonly theirs: Store;
  /** The prediction's tables that no snapshot speaks of. */
  private readonly unsent: readonly Table[];
  private readonly toOurs: SlotMap;
  private readonly toTheirs: SlotMap;
  private suspects = new Set<Entity>();

  constructor(blueprint: Blueprint, predicted: Store, confirmed: Store) {
    this.blueprint = blueprint;
    this.ours = predicted;
    this.theirs = confirmed;
    this.unsent = predicted.tables.filter(({ layout }) => !confirmed.find(layout));
    this.toOurs = new SlotMap(confirmed.entities, predicted.entities);
    this.toTheirs = new SlotMap(predicted.entities, confirmed.entities);
  }

  /** Returns the entities that may be other than the server has them at `tick`. */
  run(news: News, agreedTick: number, tick: number): Set<Entity> {
    const { blueprint, ours, theirs, written } = this;
    const history = ours.history as History;
    history.at(tick, this.past);
    this.suspects = new Set(news.cameOrWent);
    written.clear();
    this.suspectAll(ours, history.addWritten(ours.alive, agreedTick, tick, written));
    for (const table of this.unsent) history.addWritten(table, agreedTick, tick, written);

    for (const [index, layout] of blueprint.replicated.entries()) {
      const [table, source, sent] = [ours.table(layout), theirs.tables[index], news.writtenIn(index)];
      written.addAll(history.addWritten(table, agreedTick, tick, rows));
      if (layout === Owner.layout || layout === Prediction.layout) this.suspectAll(theirs, sent);
      if (sent.isUsed) this.takeScenery(table, source, sent);
      if (rows.isUsed) this.compare(table, source, rows.drainInto(listed));
    }
    return this.suspects;
  }

  private suspectAll(store: Store, slots: SlotSet): void {
    const { items, length } = slots.listInto(listed);
    for (let at = 0; at < length; at++)
      if (store.entities.ids[items[at]] >= 0) this.suspects.add(store.idOf(items[at]));
  }

  /** No rewind undoes these writes, and none needs to. `rows` has the prediction's own, and gets those that are not taken. */
  private takeScenery(table: Table, source: Table, sent: SlotSet): void {
    const { ours, theirs, toOurs } = this;
    const frozen = ours.frozen as Table;
    const { width, objectWidth, numbers, objects, added, changed } = table;
    const sentNumbers = source.numbers;
    const later = this.past.firstEntries(table);
    table.untrackedWrites++;
    const { items, length } = sent.listInto(listed);
    for (let at = 0; at < length; at++) {
      const from = items[at];
      // An entity that either end lacks has come or gone, and so is a suspect already.
      const slot = theirs.alive.has(from) ? toOurs.get(from) : NO_SLOT;
      if (slot === NO_SLOT) continue;
      const isScenery = frozen.has(slot) && !rows.has(slot) && later.of(slot) === UNWRITTEN;
      if (!isScenery || !table.has(slot) || !source.has(from) || added[slot] !== source.added[from]) {
        rows.add(slot);
        continue;
      }
      for (let index = 0; index < width; index++) numbers[slot * width + index] = sentNumbers[from * width + index];
      for (let index = 0; index < objectWidth; index++)
        objects[slot * objectWidth + index] = source.objects[from * objectWidth + index];
      changed[slot] = source.changed[from];
      table.announce(slot);
    }
  }

  /** Only rows that are both there, and plainly the same, are no cause for suspicion. */
  private compare(table: Table, source: Table, { items, length }: SlotList): void {
    const isWatched = this.blueprint.watched.has(table.layout);
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      const from = this.toTheirs.get(slot);
      const row = table.objectWidth === 0 ? this.past.read(table, slot, scratch) : undefined;
      const isSame =
        row !== undefined &&
        source.hasNumbers(from, row) &&
        (!isWatched || (row.added === source.added[from] && row.changed === source.changed[from]));
      if (!isSame) this.suspects.add(this.ours.idOf(slot));
    }
  }
}
