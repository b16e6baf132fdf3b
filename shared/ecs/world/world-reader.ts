import { checkFunction, checkInteger } from '../../schema/options.ts';
import { toPlain } from '../../schema/stored.ts';
import type { Entity } from '../../schema/types.ts';
import { Parent } from '../definitions/builtins.ts';
import { handleAt } from '../handles/accessors.ts';
import { BoundIndex, BY_NAME, BY_OWNER, byTarget, type Groups } from '../query/indexes.ts';
import { BoundQuery } from '../query/query.ts';
import { SpawnCursor } from '../query/spawn-cursor.ts';
import type { ChangeTick } from '../storage/clock.ts';
import { isGiven, NO_SLOT, ROOT, ROOT_SLOT } from '../storage/entities.ts';
import { emptyRow, type Layout } from '../storage/layout.ts';
import type { Store } from '../storage/store.ts';
import { type ComponentType, layoutOf, type Resource } from '../types/components.ts';
import type { Index } from '../types/indexes.ts';
import { keyOf, type SpawnDetails, type Term, toShape } from '../types/terms.ts';
import type { PlayerId, ReadWorld } from '../types/world.ts';

/** `ReadWorld` over any store: a simulation's, a client's confirmed state, or its view. */
export class WorldReader implements ReadWorld {
  readonly store: Store;
  private readonly queries = new Map<string, BoundQuery>();
  private readonly indexes = new WeakMap<Index<unknown>, BoundIndex<unknown>>();

  constructor(store: Store) {
    this.store = store;
  }

  get tick(): number {
    return this.store.clock.tick;
  }

  exists(entity: Entity | null | undefined): entity is Entity {
    return this.slotOf(entity) !== NO_SLOT;
  }

  has(entity: Entity | null | undefined, type: ComponentType): boolean {
    return this.store.table(layoutOf(type)).has(this.slotOf(entity));
  }

  get<T>(entity: Entity | null | undefined, type: ComponentType): T | undefined {
    return this.lookUp(entity, type, false);
  }

  resource<T>(type: Resource): T {
    return handleAt(this.store.table(layoutOf(type, 'resource')), ROOT_SLOT, false);
  }

  query<T>(...terms: readonly Term[]): T {
    const shape = toShape(terms);
    const key = keyOf(shape);
    let query = this.queries.get(key);
    if (!query) {
      for (const { layout, isMut } of shape.fetches) if (isMut) this.checkWritable(layout);
      query = new BoundQuery(this.store, shape, false);
      this.queries.set(key, query);
    }
    return query as T;
  }

  each(...args: unknown[]): void {
    const visit = args.pop() as (...match: unknown[]) => void;
    // A component is a function too.
    if (typeof visit === 'function' && 'kind' in visit) {
      throw new TypeError(`each needs a function to call after its terms, as in each(${visit.name}, (value) => …).`);
    }
    checkFunction('The last argument of each', visit);
    this.query<BoundQuery>(...(args as Term[])).each(visit);
  }

  children(entity: Entity | null | undefined): Entity[] {
    return this.related(entity, Parent);
  }

  related(target: Entity | null | undefined, type: ComponentType): Entity[] {
    const layout = layoutOf(type);
    if (!layout.onTargetDespawn) throw new TypeError(`${layout.name} is not a relation. Define it with relation().`);
    return isGiven(target) ? this.sourcesOf(target, layout) : [];
  }

  sourcesOf(target: Entity, relation: Layout): Entity[] {
    // Every despawn asks, and most worlds have no children at all.
    return this.store.table(relation).size === 0 ? [] : this.group(byTarget(relation), target);
  }

  ownedBy(player: PlayerId): Entity[] {
    return this.group(BY_OWNER, checkInteger('The player of ownedBy', player, 0, 0x7fff_ffff));
  }

  named(name: string): Entity | undefined {
    return this.group(BY_NAME, name)[0];
  }

  index<T>(definition: Index<T>): T {
    let bound = this.indexes.get(definition);
    if (!bound) {
      if (definition?.kind !== 'index') throw new TypeError('world.index takes what index() returned.');
      bound = new BoundIndex<unknown>(this.store.table(definition.layout), definition.methods);
      this.indexes.set(definition, bound);
    }
    return bound.current() as T;
  }

  spawnDetails(entity: Entity | null | undefined): SpawnDetails | undefined {
    return this.exists(entity) ? new SpawnCursor(this.store.alive, this.slotOf(entity)).toObject() : undefined;
  }

  despawnedAt(entity: Entity): ChangeTick | undefined {
    return this.store.despawnedAt(entity) as ChangeTick | undefined;
  }

  inspect(entity: Entity | null | undefined): Record<string, Record<string, unknown>> | undefined {
    const slot = this.slotOf(entity);
    if (slot === NO_SLOT) return undefined;
    const components: Record<string, Record<string, unknown>> = {};
    for (const table of this.store.tables) {
      const { layout } = table;
      table.checkAccess(false);
      const row = layout.traits.isHidden ? undefined : table.read(slot, emptyRow());
      if (row) components[layout.name] = toPlain(layout.spec, layout.toStruct(row)) as Record<string, unknown>;
    }
    return components;
  }

  slotOf(entity: Entity | null | undefined): number {
    return !isGiven(entity) || entity === ROOT ? NO_SLOT : this.store.slotOf(entity);
  }

  /** Sorts living entities in place. */
  private inSpawnOrder(list: Entity[]): Entity[] {
    if (list.length < 2) return list;
    const { entities } = this.store;
    const orderOf = (entity: Entity) => entities.order.keys[entities.find(entity)];
    return list.sort((a, b) => orderOf(a) - orderOf(b));
  }

  protected checkWritable({ name }: Layout): void {
    throw new TypeError(`This world is read-only, so a query cannot have mut(${name}). Ask for ${name} alone.`);
  }

  protected lookUp<T>(entity: Entity | null | undefined, type: ComponentType, isMut: boolean): T | undefined {
    const table = this.store.table(layoutOf(type));
    const slot = this.slotOf(entity);
    return table.has(slot) ? handleAt<T>(table, slot, isMut) : undefined;
  }

  private group(index: Index<Groups>, key: unknown): Entity[] {
    return this.inSpawnOrder([...this.index(index).of(key)]);
  }
}
