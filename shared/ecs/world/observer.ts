import { checkChoice, checkFunction, checkKeys } from '../../schema/options.ts';
import { checkName, show } from '../../schema/spec.ts';
import { toPlain } from '../../schema/stored.ts';
import type { Entity, Fields, Plain } from '../../schema/types.ts';
import type { Hook } from '../definitions/component.ts';
import { handleAt } from '../handles/accessors.ts';
import { NO_SLOT } from '../storage/entities.ts';
import { Layout, type Lifecycle } from '../storage/layout.ts';
import type { Store } from '../storage/store.ts';
import type { Table } from '../storage/table.ts';
import { type ComponentType, layoutOf } from '../types/components.ts';
import type { EventType, Payload } from '../types/signals.ts';
import type { DeferredWorld } from '../types/world.ts';

/** Where code runs: on the server and in clients' predictions, or on the server alone. */
export type Side = 'both' | 'server';

/** Where a triggered event is, as its observer is told. */
export interface Trigger {
  /** The entity that the event has reached; null if it has no target. */
  readonly entity: Entity | null;
  /** The target that it started from. */
  readonly origin: Entity | null;
  /** Whether it goes on to the next entity. The observers of one entity all run, and the last word counts. */
  propagate: boolean;
}

/** What an observer runs for a triggered event. */
type EventObserver<F extends Fields> = (event: Plain<F>, trigger: Trigger, world: DeferredWorld) => void;

/** The last argument of `observer`. */
export interface ObserverOptions {
  /** With `entity`, it runs only for entities that it is inserted on, as a tag is, and goes with them. */
  scope?: 'global' | 'entity';
  /** With `server`, clients do not predict it. */
  on?: Side;
}

/** Made with `observer`. One with `{ scope: 'entity' }` is inserted on an entity as a tag is. */
export interface Observer extends ComponentType<Record<never, never>> {
  /** Where it runs. */
  readonly on: Side;
  /** @internal */
  readonly isGlobal: boolean;
  /** @internal */
  readonly subject: EventType | Layout;
  /** @internal */
  readonly when: Lifecycle | 'event';
  /** @internal */
  readonly run: EventObserver<Fields> | Hook;
}

/** The moment in a component's life that an observer watches. */
type LifecycleOf<F extends Fields> =
  { add: ComponentType<F> } | { insert: ComponentType<F> } | { remove: ComponentType<F> };

/** Defines an observer of an event, or of `{ add: C }`, `{ insert: C }` or `{ remove: C }`. List it in the game. */
export function observer<F extends Fields>(
  name: string,
  of: EventType<F>,
  run: EventObserver<F>,
  options?: ObserverOptions,
): Observer;
/** Defines an observer that runs as a component comes or goes. */
export function observer<F extends Fields>(
  name: string,
  of: LifecycleOf<F>,
  run: Hook<F>,
  options?: ObserverOptions,
): Observer;
export function observer(
  name: string,
  of: EventType | LifecycleOf<Fields>,
  run: Observer['run'],
  options: ObserverOptions = {},
): Observer {
  checkName('an observer', name);
  checkFunction(`The last argument of observer ${name}`, run);
  checkKeys(`Observer ${name}`, options, ['scope', 'on']);
  const on = checkChoice(`The side of observer ${name}`, options.on ?? 'both', ['both', 'server']);
  const isGlobal =
    checkChoice(`The scope of observer ${name}`, options.scope ?? 'global', ['global', 'entity']) === 'global';
  // Being a tag is what makes an attachment roll back, replicate and save with its entity.
  const layout = new Layout(name, {}, { sync: on === 'server' ? 'server' : 'all', isObserver: true });
  const common = { kind: 'component', name, fields: {}, layout, on, isGlobal, run } as const;
  if (typeof of === 'function' && (of as EventType).kind === 'event')
    return { ...common, subject: of as EventType, when: 'event' };
  const [when, type] = Object.entries(of ?? {})[0] ?? [];
  if (when !== 'add' && when !== 'insert' && when !== 'remove') {
    throw new TypeError(
      `Observer ${name} needs an event, { add: C }, { insert: C } or { remove: C }, but got ${show(of)}.`,
    );
  }
  if (Object.keys(of).length > 1) {
    throw new TypeError(`Observer ${name} has ${Object.keys(of).join(' and ')}. Define an observer for each.`);
  }
  return { ...common, subject: layoutOf(type as ComponentType), when };
}

/** Runs one world's observers, in the order in which the game lists them. */
export class Observers {
  private readonly bySubject = new Map<EventType | Layout, Observer[]>();
  private readonly store: Store;
  private readonly invoke: (side: Side, call: (world: DeferredWorld) => void) => void;

  constructor(store: Store, observers: readonly Observer[], invoke: Observers['invoke']) {
    this.store = store;
    this.invoke = invoke;
    for (const each of observers) this.bySubject.set(each.subject, [...(this.bySubject.get(each.subject) ?? []), each]);
  }

  /** The hook comes first on the way in and last on the way out, so observers see what it set up. */
  lifecycle(when: Lifecycle, table: Table, slot: number): void {
    const { add, insert, remove } = table.layout.hooks;
    const hook = (when === 'add' ? add : when === 'insert' ? insert : remove) as Hook | undefined;
    const observers = this.bySubject.get(table.layout);
    if (hook || observers) this.runLifecycle(when, table, slot, hook, observers ?? []);
  }

  private runLifecycle(
    when: Lifecycle,
    table: Table,
    slot: number,
    hook: Hook | undefined,
    observers: readonly Observer[],
  ): void {
    const call = (side: Side, run: Hook) =>
      this.invoke(side, (world) => run(handleAt(table, slot, true), this.store.idOf(slot), world));
    if (hook && when !== 'remove') call('both', hook);
    for (const each of observers) if (each.when === when && this.applies(each, slot)) call(each.on, each.run as Hook);
    if (hook && when === 'remove') call('both', hook);
  }

  trigger(payload: Payload<'event'>, targets: readonly Entity[] | undefined): void {
    const { type, value } = payload;
    const { store } = this;
    const event = toPlain(type.spec, value) as Plain<Fields>;
    const notify = (entity: Entity | null, origin: Entity | null, slot: number, propagate: boolean) => {
      const trigger: Trigger = { entity, origin, propagate };
      for (const each of this.bySubject.get(type) ?? []) {
        if (this.applies(each, slot))
          this.invoke(each.on, (world) => (each.run as EventObserver<Fields>)(event, trigger, world));
      }
      return trigger.propagate;
    };
    if (!targets) notify(null, null, NO_SLOT, false);

    const { layout, column, isDefault } = type.bubbling;
    for (const origin of targets ?? []) {
      const path = new Set<number>();
      let propagate = isDefault;
      for (let entity = origin; entity !== 0; ) {
        const slot = store.slotOf(entity);
        if (slot === NO_SLOT) break;
        if (path.has(entity)) {
          throw new Error(
            `${type.name} bubbled in a loop along ${layout.name}.${column.name}: ${[...path, entity].join(' → ')}.`,
          );
        }
        path.add(entity);
        propagate = notify(entity, origin, slot, propagate);
        const link = propagate ? store.table(layout) : undefined;
        if (!link?.has(slot)) break;
        entity = link.numbers[slot * link.width + column.index] as Entity;
      }
    }
  }

  private applies(each: Observer, slot: number): boolean {
    return each.isGlobal || (slot !== NO_SLOT && this.store.table(each.layout).has(slot));
  }
}
