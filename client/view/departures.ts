import { NO_SLOT } from '../../shared/ecs/storage/entities.ts';
import type { Layout, Row } from '../../shared/ecs/storage/layout.ts';
import type { Store } from '../../shared/ecs/storage/store.ts';
import type { Entity } from '../../shared/schema/types.ts';
import type { Confirmed } from '../session/confirmed.ts';
import type { Sample } from './timeline.ts';
import type { Departure, ViewWorld } from './view-world.ts';

/** Takes entities out of the view, says why, and keeps those that went ahead of the delayed time from coming back in it. */
export class Departures {
  private readonly view: ViewWorld;
  private readonly confirmed: Store;
  /** By the tick at which each went. Their client-only rows wait here, since a predicted death may be undone. */
  private readonly early = new Map<Entity, { tick: number; rows: Map<Layout, Row> }>();
  /** Entities in the view that the server has despawned. A hidden page may not draw for longer than the store remembers. */
  private readonly dead = new Set<Entity>();

  constructor(view: ViewWorld, confirmed: Confirmed) {
    this.view = view;
    this.confirmed = confirmed.store;
    confirmed.onDespawn = (entity) => view.exists(entity) && this.dead.add(entity);
  }

  /** Those that went early, and that the delayed time may yet have to show. */
  entities(): Iterable<Entity> {
    return this.early.keys();
  }

  isGoneAt(entity: Entity, tick: number): boolean {
    return tick < (this.early.get(entity)?.tick ?? -Infinity);
  }

  /** `sample` is the first in which the entity does not exist. */
  hide(entity: Entity, sample: Sample, isEarly: boolean): void {
    const rows = this.view.hide(entity, this.reasonFor(entity, sample.timeline.store));
    if (isEarly) this.early.set(entity, { tick: sample.baseTick, rows });
    this.dead.delete(entity);
  }

  /** For an entity that has just appeared. */
  revive(entity: Entity, slot: number): void {
    for (const [layout, row] of this.early.get(entity)?.rows ?? []) {
      if (layout.traits.sync === 'client') this.view.store.table(layout).put(slot, row);
    }
    this.early.delete(entity);
  }

  /** Call at the end of a frame. */
  forgetPassed(delayed: Sample): void {
    for (const [entity, { tick }] of this.early)
      if (tick <= delayed.baseTick && delayed.slotOf(entity) === NO_SLOT) this.early.delete(entity);
  }

  /** For when the server's time has gone back. */
  forgetTicks(): void {
    for (const early of this.early.values()) early.tick = -Infinity;
  }

  private reasonFor(entity: Entity, source: Store): Departure['reason'] {
    const { confirmed } = this;
    if (this.dead.has(entity) || confirmed.despawns.has(entity) || source.despawns.has(entity)) return 'despawned';
    return source !== confirmed && confirmed.entities.find(entity) === NO_SLOT ? 'withdrawn' : 'hidden';
  }
}
