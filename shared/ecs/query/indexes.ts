import { checkFunction } from '../../schema/options.ts';
import type { Entity, Fields } from '../../schema/types.ts';
import { Name, Owner, Parent } from '../definitions/builtins.ts';
import { handleAt } from '../handles/accessors.ts';
import type { Layout } from '../storage/layout.ts';
import { SlotList, type SlotSet } from '../storage/slots.ts';
import type { Table } from '../storage/table.ts';
import { type ComponentType, layoutOf } from '../types/components.ts';
import type { Index, IndexMethods } from '../types/indexes.ts';

/**
 * Defines an index, such as a spatial hash. `world.index(it)` gives that world's own, brought up to date with every
 * write, rewind and correction since it was last asked for.
 */
export function index<T, F extends Fields>(of: ComponentType<F>, methods: IndexMethods<T, F>): Index<T> {
  for (const name of ['create', 'set', 'delete'] as const)
    checkFunction(`The ${name} method of an index`, methods?.[name]);
  return { kind: 'index', layout: layoutOf(of), methods: methods as IndexMethods<T, Fields> };
}

export class BoundIndex<T> {
  private readonly target: T;
  private readonly methods: IndexMethods<T, Fields>;
  private readonly table: Table;
  private readonly pending: SlotSet;
  private readonly list = new SlotList();
  /** By slot: the entity that the index has, which may since have given its slot to another. */
  private readonly held = new Map<number, Entity>();

  constructor(table: Table, methods: IndexMethods<T, Fields>) {
    this.table = table;
    this.methods = methods;
    this.target = methods.create();
    this.pending = table.watch();
  }

  current(): T {
    this.table.checkAccess(false);
    this.table.flush();
    const written = this.pending.drainInto(this.list);
    try {
      this.update(written);
    } catch (error) {
      // Or the index would never hear of those after the one that threw.
      for (const slot of written.toArray()) this.pending.add(slot);
      throw error;
    }
    return this.target;
  }

  private update({ items, length }: SlotList): void {
    const { table, held, methods, target } = this;
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      const old = held.get(slot);
      if (old === undefined || (table.has(slot) && table.entities.ids[slot] === old)) continue;
      held.delete(slot);
      methods.delete(target, old);
    }
    for (let at = 0; at < length; at++) {
      const slot = items[at];
      if (!table.has(slot)) continue;
      const entity = table.entities.ids[slot] as Entity;
      held.set(slot, entity);
      methods.set(target, entity, handleAt(table, slot, false));
    }
  }
}

/** Entities by the value of one field. */
export class Groups {
  private readonly members = new Map<unknown, Set<Entity>>();
  private readonly keys = new Map<Entity, unknown>();

  of(key: unknown): Iterable<Entity> {
    return this.members.get(key) ?? [];
  }

  has(key: unknown): boolean {
    return this.members.has(key);
  }

  set(entity: Entity, key: unknown): void {
    this.delete(entity);
    this.keys.set(entity, key);
    this.members.set(key, (this.members.get(key) ?? new Set<Entity>()).add(entity));
  }

  delete(entity: Entity): void {
    const key = this.keys.get(entity);
    const group = this.members.get(key);
    this.keys.delete(entity);
    if (group?.delete(entity) && group.size === 0) this.members.delete(key);
  }
}

const groupedBy = (layout: Layout, name: string): Index<Groups> => ({
  kind: 'index',
  layout,
  methods: {
    create: () => new Groups(),
    set: (groups, entity, value) => groups.set(entity, value[name]),
    delete: (groups, entity) => groups.delete(entity),
  },
});

const byTargets = new WeakMap<Layout, Index<Groups>>();

/** The reverse lookup of a relation. */
export function byTarget(relation: Layout): Index<Groups> {
  if (!byTargets.has(relation)) byTargets.set(relation, groupedBy(relation, 'entity'));
  return byTargets.get(relation) as Index<Groups>;
}

export const BY_PARENT = byTarget(Parent.layout);
export const BY_OWNER = groupedBy(Owner.layout, 'player');
export const BY_NAME = groupedBy(Name.layout, 'value');
