import type { Random } from '../../math/random.ts';
import { checkInteger } from '../../schema/options.ts';
import { show } from '../../schema/spec.ts';
import type { Entity } from '../../schema/types.ts';
import { Teleported } from '../definitions/builtins.ts';
import { withRequired } from '../definitions/required.ts';
import { handleAt } from '../handles/accessors.ts';
import type { ChangeTick } from '../storage/clock.ts';
import { ALIVE, ROOT, ROOT_SLOT } from '../storage/entities.ts';
import type { Store } from '../storage/store.ts';
import {
  asValue,
  type ComponentType,
  type ComponentValue,
  type Insertable,
  layoutOf,
  type Resource,
} from '../types/components.ts';
import { checkPayload, type Payload } from '../types/signals.ts';
import type { CloneOptions, Commands, DelayedCommands, PlayerId, World } from '../types/world.ts';
import { Cloner } from './clone.ts';
import { type Change, prepareDelay } from './delays.ts';
import type { Observer } from './observer.ts';
import { type Birth, Structure } from './structure.ts';
import { WorldReader } from './world-reader.ts';

export const EVERYONE = 0;
/** Whom a message for the server's own code is to. No player has this id. */
export const TO_SERVER = -1;

/** What a world leaves to the simulation that it is part of. */
export interface Surroundings {
  reserve(values: readonly ComponentValue[]): Birth;
  random(keys: readonly (number | string)[]): Random;
  ridersOf(entity: Entity): readonly Entity[];
  /** An effect at an entity, or a message to a player. */
  post(payload: Payload, entity: Entity, to: PlayerId): void;
}

/** Arguments are checked here, where the mistake is, and not later when the queue is applied. */
class CommandQueue implements Commands {
  private readonly world: LiveWorld;
  private readonly structure: Structure;
  private readonly surroundings: Surroundings;

  constructor(world: LiveWorld, surroundings: Surroundings) {
    this.world = world;
    this.structure = world.structure;
    this.surroundings = surroundings;
  }

  spawn(...items: Insertable[]): Entity {
    const values = this.checked(items);
    const birth = this.reserve(values);
    this.structure.defer(() => this.structure.spawn(birth, values));
    return birth.id;
  }

  despawn(entity: Entity): void {
    checkEntity('despawn', entity);
    this.structure.defer(() => this.structure.despawn(entity));
  }

  insert(entity: Entity, ...items: Insertable[]): void {
    checkEntity('insert', entity);
    const values = this.checked(items);
    this.structure.defer(() => this.structure.insert(entity, values));
  }

  remove(entity: Entity, ...types: ComponentType[]): void {
    checkEntity('remove', entity);
    const layouts = types.map((type) => this.world.store.table(layoutOf(type)).layout);
    this.structure.defer(() => this.structure.remove(entity, layouts));
  }

  clone(entity: Entity, options: CloneOptions = {}): Entity {
    checkEntity('clone', entity);
    const { structure } = this;
    const cloner = new Cloner(this.world, options);
    const birth =
      options.onto === undefined
        ? this.reserve(cloner.preview(entity))
        : { id: checkEntity('clone: onto', options.onto), orderKey: 0, isSpawnedHere: false };
    structure.defer(() => cloner.run(entity, birth, structure, (values) => this.reserve(values)));
    return birth.id;
  }

  trigger(event: Payload<'event'>, targets?: Entity | readonly Entity[]): void {
    checkPayload('trigger', event, 'event');
    const list = targets === undefined ? undefined : [targets].flat().map((target) => checkEntity('trigger', target));
    this.structure.defer(() => this.structure.observers.trigger(event, list));
  }

  teleport(entity: Entity): void {
    const values = [Teleported({ at: this.world.store.clock.tickOfWrites })];
    checkEntity('teleport', entity);
    this.structure.defer(() => {
      const moved = new Set([entity]);
      for (const each of moved) {
        this.structure.insert(each, values);
        if (this.world.store.rules < 2) return;
        for (const next of [...this.world.children(each), ...this.surroundings.ridersOf(each)]) moved.add(next);
      }
    });
  }

  /** `apply` is given what queues each command. */
  after(ticks: number, apply = (queue: () => void) => queue()): DelayedCommands {
    checkInteger('The ticks of after', ticks, 1, 0x7fff_ffff);
    const put = (entity: Entity, changes: readonly Change[]) => {
      const start = prepareDelay(this.world.store, checkEntity('A delayed command', entity), ticks, changes);
      apply(() => this.structure.defer(start));
    };
    return {
      despawn: (entity) => put(entity, [{ layout: ALIVE }]),
      insert: (entity, ...items) => put(entity, this.checked(items)),
      remove: (entity, ...types) =>
        put(
          entity,
          types.map((type) => ({ layout: layoutOf(type) })),
        ),
    };
  }

  /** A required `Owner` or `Prediction` has a say in the id. */
  private reserve(values: readonly ComponentValue[]): Birth {
    return this.surroundings.reserve(withRequired(values));
  }

  private checked(items: readonly Insertable[]): ComponentValue[] {
    return items.map((item) => {
      if ((item as Observer)?.isGlobal) {
        throw new TypeError(
          `${(item as Observer).name} observes every entity. Define it with { scope: 'entity' } to insert it.`,
        );
      }
      const value = asValue(item);
      this.world.store.table(value.layout);
      return value;
    });
  }
}

function checkEntity(method: string, entity: Entity): Entity {
  if (Number.isSafeInteger(entity) && entity > ROOT) return entity;
  throw new TypeError(`${method} needs an entity, but got ${show(entity)}.`);
}

/** A world that is being simulated. A change made directly is a command that is applied at once. */
export class LiveWorld extends WorldReader implements World {
  readonly structure: Structure;
  readonly commands: CommandQueue;
  private readonly surroundings: Surroundings;

  constructor(store: Store, observers: readonly Observer[], surroundings: Surroundings) {
    super(store);
    this.surroundings = surroundings;
    this.structure = new Structure(store, this, observers);
    this.commands = new CommandQueue(this, surroundings);
  }

  getMut<T>(entity: Entity | null | undefined, type: ComponentType): T | undefined {
    return this.lookUp(entity, type, true);
  }

  resourceMut<T>(type: Resource): T {
    return handleAt(this.store.table(layoutOf(type, 'resource')), ROOT_SLOT, true);
  }

  override despawnedAt(entity: Entity): ChangeTick | undefined {
    if (this.structure.isPredicted) this.store.despawnsReadFrom ??= this.tick;
    return super.despawnedAt(entity);
  }

  random(...keys: (number | string)[]): Random {
    return this.surroundings.random(keys);
  }

  /** It waits with the commands, so that it is stamped after the sender's run and the sender can read it next time. */
  send(event: Payload<'event'>): void {
    const { type, value } = checkPayload('send', event, 'event');
    const log = this.store.logs.get(type.name);
    if (log && log.spec !== type.spec)
      throw new Error(`Two different definitions are called ${type.name}. Rename one.`);
    if (log) this.structure.defer(() => log.push(0, value));
    if (this.store.locks === 0) this.structure.flush();
  }

  emit(effect: Payload<'effect'>, entity?: Entity): void {
    this.surroundings.post(
      checkPayload('emit', effect, 'effect'),
      entity === undefined ? ROOT : checkEntity('emit', entity),
      EVERYONE,
    );
  }

  tell(to: PlayerId | 'everyone' | 'server', message: Payload<'message'>): void {
    const player =
      to === 'everyone'
        ? EVERYONE
        : to === 'server'
          ? TO_SERVER
          : checkInteger('The player to tell', to, 1, 0x7fff_ffff);
    this.surroundings.post(checkPayload('tell', message, 'message'), ROOT, player);
  }

  spawn(...values: Insertable[]): Entity {
    return this.atOnce('spawn', undefined, () => this.commands.spawn(...values));
  }

  despawn(entity: Entity): void {
    this.atOnce('despawn', undefined, () => this.commands.despawn(entity));
  }

  insert(entity: Entity, ...values: Insertable[]): void {
    this.atOnce('insert', entity, () => this.commands.insert(entity, ...values));
  }

  remove(entity: Entity, ...types: ComponentType[]): void {
    this.atOnce('remove', undefined, () => this.commands.remove(entity, ...types));
  }

  clone(entity: Entity, options?: CloneOptions): Entity {
    if (options?.onto !== undefined) this.atOnce('clone', options.onto, () => {});
    return this.atOnce('clone', entity, () => this.commands.clone(entity, options));
  }

  trigger(event: Payload<'event'>, targets?: Entity | readonly Entity[]): void {
    this.atOnce('trigger', undefined, () => this.commands.trigger(event, targets));
  }

  teleport(entity: Entity): void {
    this.atOnce('teleport', entity, () => this.commands.teleport(entity));
  }

  after(ticks: number): DelayedCommands {
    return this.commands.after(ticks, (queue) => this.atOnce('after', undefined, queue));
  }

  protected override checkWritable(): void {}

  private atOnce<T>(method: string, mustExist: Entity | undefined, queue: () => T): T {
    if (this.store.locks > 0) {
      throw new Error(`world.${method} cannot run inside a system, hook, observer or loop. Use commands.${method}.`);
    }
    this.structure.flush();
    if (mustExist !== undefined && !this.exists(mustExist)) {
      throw new Error(`world.${method}: entity ${show(mustExist)} does not exist. Check world.exists first.`);
    }
    const result = queue();
    this.structure.flush();
    return result;
  }
}
