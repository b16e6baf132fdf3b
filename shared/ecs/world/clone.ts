import { checkFlags, checkKeys } from '../../schema/options.ts';
import { type Stored, show } from '../../schema/spec.ts';
import { mapEntities } from '../../schema/stored.ts';
import type { Entity } from '../../schema/types.ts';
import { Parent } from '../definitions/builtins.ts';
import { handleAt } from '../handles/accessors.ts';
import { emptyRow, type Layout, type StampedRow } from '../storage/layout.ts';
import type { Table } from '../storage/table.ts';
import type { CloneHandler } from '../types/components.ts';
import { type ComponentValue, layoutOf, toValue } from '../types/components.ts';
import type { CloneOptions } from '../types/world.ts';
import type { Birth, Structure } from './structure.ts';
import type { WorldReader } from './world-reader.ts';

const structAt = (table: Table, slot: number) => table.layout.toStruct(table.read(slot, emptyRow()) as StampedRow);

function listOption<T>(name: string, given: readonly T[] | undefined): T[] | undefined {
  if (given === undefined || Array.isArray(given)) return given?.slice();
  throw new TypeError(`clone: ${name} must be an array, but is ${show(given)}.`);
}

/** One call of `clone`. */
export class Cloner {
  private readonly world: WorldReader;
  private readonly options: CloneOptions;
  private readonly allowed: Layout[] | undefined;
  private readonly denied: Layout[];

  constructor(world: WorldReader, options: CloneOptions) {
    checkKeys('clone', options, ['allow', 'deny', 'handlers', 'recursive', 'asSibling', 'observers', 'onto']);
    checkFlags('clone', options, ['recursive', 'asSibling', 'observers']);
    this.world = world;
    // A copy, since a command runs later and the caller may reuse its object.
    this.options = { ...options, handlers: listOption('handlers', options.handlers) };
    this.allowed = listOption('allow', options.allow)
      ?.map((type) => layoutOf(type))
      .flatMap((layout) => [layout, ...layout.required.map((value) => value.layout)]);
    this.denied = listOption('deny', options.deny)?.map((type) => layoutOf(type)) ?? [];
    if (this.options.handlers?.some((rule) => rule?.kind !== 'clone rule')) {
      throw new TypeError("clone: each handler must come from cloneWith, as in Health.cloneWith('ignore').");
    }
  }

  /** What the clone of an entity would start with if no handler changed it. Enough to choose its id. */
  preview(source: Entity): ComponentValue[] {
    const slot = this.world.slotOf(source);
    return this.tablesOf(slot, true).map((table) => ({
      kind: 'value',
      layout: table.layout,
      row: table.layout.toRow(structAt(table, slot)),
    }));
  }

  /** With `onto`, `rootBirth` only names that entity. If it is among the descendants, it and its own are not copied. */
  run(root: Entity, rootBirth: Birth, structure: Structure, reserve: (values: ComponentValue[]) => Birth): void {
    const { world } = this;
    const { onto } = this.options;
    if (!world.exists(root) || (onto !== undefined && !world.exists(onto))) return;
    // Every id is chosen first, so that a reference can point forwards. The map also ends a loop of parents.
    const births = new Map([[root, rootBirth]]);
    if (this.options.recursive) {
      for (const parent of births.keys()) {
        for (const child of world.children(parent))
          if (!births.has(child) && child !== onto) births.set(child, reserve(this.preview(child)));
      }
    }
    const intoCopy = (id: number) => births.get(id as Entity)?.id ?? id;

    // Every value is read before the first spawn, whose hooks could change the originals.
    const copies = [...births].map(([source, birth]) => {
      const slot = world.slotOf(source);
      const values = this.tablesOf(slot, source === root).flatMap((table): ComponentValue[] => {
        const { layout } = table;
        const struct = this.valuesFor(table, slot, birth.id);
        return struct
          ? [{ kind: 'value', layout, row: layout.toRow(mapEntities(layout.spec, struct, intoCopy) as Stored[]) }]
          : [];
      });
      return { birth, values };
    });
    for (const { birth, values } of copies) {
      if (birth.id === onto) structure.insert(onto, values);
      else structure.spawn(birth, values);
    }
  }

  private tablesOf(slot: number, isRoot: boolean): Table[] {
    const { asSibling = false, observers = false } = this.options;
    return this.world.store.tables.filter((table) => {
      const { layout } = table;
      if (!table.has(slot) || layout.traits.isHidden || this.handlerOf(layout) === 'ignore') return false;
      if (layout === Parent.layout) return !isRoot || asSibling;
      if (this.denied.includes(layout)) return false;
      return layout.traits.isObserver ? observers : (this.allowed?.includes(layout) ?? true);
    });
  }

  private handlerOf(layout: Layout) {
    return (
      this.options.handlers?.find((rule) => rule.layout === layout)?.handler ?? (layout.cloneHandler as CloneHandler)
    );
  }

  private valuesFor(table: Table, slot: number, clone: Entity): Stored[] | undefined {
    const { layout } = table;
    const handler = this.handlerOf(layout);
    if (typeof handler !== 'function') return structAt(table, slot);
    const values = handler(handleAt(table, slot, false), clone);
    return values && layout.toStruct(toValue(layout, values).row);
  }
}
