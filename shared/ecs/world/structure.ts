import { checkSync } from '../../schema/options.ts';
import type { Entity } from '../../schema/types.ts';
import { Owner, Parent } from '../definitions/builtins.ts';
import { withRequired } from '../definitions/required.ts';
import { NO_SLOT } from '../storage/entities.ts';
import type { Layout } from '../storage/layout.ts';
import type { Store } from '../storage/store.ts';
import type { Table } from '../storage/table.ts';
import type { ComponentValue } from '../types/components.ts';
import type { DeferredWorld } from '../types/world.ts';
import { closesCycle } from './cycles.ts';
import { type Observer, Observers, type Side } from './observer.ts';

/** How long a chain of commands may be, each queued by a hook or observer of the one before. */
const MAX_COMMAND_DEPTH = 1000;

/** The identity of an entity that is about to be spawned. */
export interface Birth {
  readonly id: Entity;
  readonly orderKey: number;
  /** False on a client for an entity that it does not predict, and will be told of by the server. */
  readonly isSpawnedHere: boolean;
}

type Relating = DeferredWorld & { sourcesOf(target: Entity, relation: Layout): Entity[] };

/** Changes of structure, with their hooks and observers, and the queue in which they wait as commands. */
export class Structure {
  readonly observers: Observers;
  /** The index of the system that is running or whose commands are, or -1. */
  system = -1;
  /** Whether the code that is running also runs on clients. */
  isPredicted = false;
  /** Called for a living entity that has just lost its `Owner`. */
  onDisowned: ((slot: number) => void) | undefined = undefined;
  private readonly store: Store;
  private readonly world: Relating;
  /** Those that have something to do when their target goes. */
  private readonly relations: readonly Layout[];
  private queue: (() => void)[] = [];

  constructor(store: Store, world: Relating, observers: readonly Observer[]) {
    this.store = store;
    this.world = world;
    this.relations = store.tables
      .map(({ layout }) => layout)
      .filter(({ onTargetDespawn = 'keep' }) => onTargetDespawn !== 'keep');
    // A write cannot remove the component, as an insert does, so it leaves null.
    store.table(Parent.layout).vet = (slot, parent) =>
      closesCycle(store, world, store.idOf(slot), parent) ? 0 : parent;
    this.observers = new Observers(store, observers, (side, call) => this.invoke(side, call));
  }

  /** Queues a change. What it sets off counts as predicted only if the code that asked for it is. */
  defer(change: () => void): void {
    const { isPredicted } = this;
    this.queue.push(() => {
      const outer = this.isPredicted;
      this.isPredicted = isPredicted;
      change();
      this.isPredicted = outer;
    });
  }

  /** Applies the queue in order. Commands that a command sets off are applied before the next. */
  flush(): void {
    if (this.queue.length === 0) return;
    try {
      this.apply(0);
    } finally {
      this.discard();
    }
  }

  /** Drops the commands of code that threw or was rewound, which would otherwise surface in some later tick. */
  discard(): void {
    this.queue.length = 0;
  }

  spawn({ id, orderKey, isSpawnedHere }: Birth, values: readonly ComponentValue[]): void {
    if (!isSpawnedHere) return;
    this.store.create(id, orderKey, this.system);
    this.insert(id, values);
  }

  /** All values are in place before any hook runs. */
  insert(entity: Entity, given: readonly ComponentValue[]): void {
    const { store, observers } = this;
    const slot = store.slotOf(entity);
    if (slot === NO_SLOT) return;
    const values = this.withoutCycle(
      entity,
      withRequired(given, (layout) => store.table(layout).has(slot)),
    );
    const added: Table[] = [];
    const inserted: Table[] = [];
    for (const { layout, row } of values) {
      const table = store.table(layout);
      if (!table.has(slot)) added.push(table);
      if (!inserted.includes(table)) inserted.push(table);
      table.put(slot, row);
    }
    for (const table of added) observers.lifecycle('add', table, slot);
    for (const table of inserted) observers.lifecycle('insert', table, slot);
    for (const table of inserted) if (this.isLate(table, slot)) this.defer(() => this.followLateTarget(entity, table));
  }

  remove(entity: Entity, layouts: readonly Layout[]): void {
    const slot = this.store.slotOf(entity);
    const tables = [...new Set(layouts)].map((layout) => this.store.table(layout)).filter((table) => table.has(slot));
    this.announceRemoval(entity, slot, tables);
    for (const table of tables) table.delete(slot);
    if (tables.some(({ layout }) => layout === Owner.layout)) this.onDisowned?.(slot);
  }

  /** A parent goes before its children, so its hooks can still read them. */
  despawn(root: Entity): void {
    const { store } = this;
    const doomed = [root];
    for (const entity of doomed) {
      const slot = store.slotOf(entity);
      if (slot === NO_SLOT) continue;
      this.announceRemoval(
        entity,
        slot,
        store.tables.filter((table) => table.has(slot)),
      );
      store.noteDespawn(entity);
      store.onDespawn?.(slot);
      store.destroy(slot);
      for (const relation of this.relations) {
        for (const source of this.world.sourcesOf(entity, relation)) {
          if (relation.onTargetDespawn === 'despawn') doomed.push(source);
          else this.remove(source, [relation]);
        }
      }
    }
  }

  /** A parent that would make the entity its own ancestor is dropped, and so is the parent that it was to replace. */
  private withoutCycle(entity: Entity, values: readonly ComponentValue[]): readonly ComponentValue[] {
    let parent = 0;
    for (const { layout, row } of values) if (layout === Parent.layout) parent = row.numbers[row.numbersAt];
    if (parent === 0 || !closesCycle(this.store, this.world, entity, parent)) return values;
    this.remove(entity, [Parent.layout]);
    return values.filter(({ layout }) => layout !== Parent.layout);
  }

  /** Whether a relation's target has gone already, as when an earlier command despawned it. A late child lives on. */
  private isLate(table: Table, slot: number): boolean {
    const { layout, numbers, width } = table;
    if (!layout.onTargetDespawn || layout === Parent.layout || !this.relations.includes(layout)) return false;
    return table.has(slot) && this.store.despawnedAt(numbers[slot * width]) !== undefined;
  }

  private followLateTarget(entity: Entity, table: Table): void {
    if (!this.isLate(table, this.store.slotOf(entity))) return;
    if (table.layout.onTargetDespawn === 'despawn') this.despawn(entity);
    else this.remove(entity, [table.layout]);
  }

  private apply(depth: number): void {
    if (depth === MAX_COMMAND_DEPTH) {
      throw new Error(
        `Hooks or observers queued a chain of ${MAX_COMMAND_DEPTH} commands, each setting off the next. Break the loop.`,
      );
    }
    const batch = this.queue;
    this.queue = [];
    for (const change of batch) {
      change();
      if (this.queue.length > 0) this.apply(depth + 1);
    }
  }

  private announceRemoval(entity: Entity, slot: number, tables: readonly Table[]): void {
    for (const table of tables) this.observers.lifecycle('remove', table, slot);
    if (this.store.logs.size === 0) return;
    const owners = this.store.find(Owner.layout);
    const owner = owners?.has(slot) ? owners.numbers[slot] : 0;
    for (const { layout } of tables) this.store.logs.get(layout.name)?.push(entity, owner);
  }

  private invoke(side: Side, call: (world: DeferredWorld) => unknown): void {
    const { isPredicted } = this;
    this.isPredicted &&= side === 'both';
    this.store.locks++;
    try {
      checkSync('A hook or observer', call(this.world));
    } finally {
      this.store.locks--;
      this.isPredicted = isPredicted;
    }
  }
}
