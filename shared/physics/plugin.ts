// Puts physics together for one dimension. The two entry points only load their engine and name the parts.
import { param } from '../ecs/schedule/params.ts';
import { system, systemSet } from '../ecs/schedule/system.ts';
import type { Store } from '../ecs/storage/store.ts';
import type { DeferredWorld, ReadWorld } from '../ecs/types/world.ts';
import type { WorldReader } from '../ecs/world/world-reader.ts';
import { plugin } from '../game/plugin.ts';
import type { Vec3 } from '../math/vector.ts';
import { checkFlags, checkKeys, checkNumber } from '../schema/options.ts';
import { show } from '../schema/spec.ts';
import type { Entity } from '../schema/types.ts';
import { cast, MAX_COORDINATE, overlaps } from './casts.ts';
import { type Components, defineComponents } from './components.ts';
import { debugLines } from './debug-lines.ts';
import type { Dimension } from './dimension.ts';
import { Engine } from './engine/engine.ts';
import type { Binding } from './engine/types.ts';
import { checkVector } from './geometry/collider.ts';
import { MAX_FORCE } from './geometry/limits.ts';
import { ZERO } from './geometry/pose.ts';
import { ShapeCompiler } from './scene/compound.ts';
import { readJoint } from './scene/joints.ts';
import { type Backend, createModel, type Model } from './scene/model.ts';
import { pathOf, RigidBody } from './scene/rigid-body.ts';
import { Scene } from './scene/scene.ts';
import { moveCharacters } from './systems/character.ts';
import { ContactTracker } from './systems/contacts.ts';
import { applyForce, applyImpulse, torqueOf } from './systems/forces.ts';
import { Step } from './systems/step.ts';
import type { Physics, PhysicsOptions } from './types.ts';

function storeOf(world: ReadWorld): Store {
  const store = (world as unknown as WorldReader | undefined)?.store;
  if (store) return store;
  throw new TypeError(`A method of physics takes a world as its first argument, but got ${show(world)}.`);
}

/** Makes each value once for each world. */
function perWorld<T>(create: (store: Store) => T): (store: Store) => T {
  const values = new WeakMap<Store, T>();
  return (store) => values.get(store) ?? (values.set(store, create(store)).get(store) as T);
}

function defineSystems({ components }: Model, sceneOf: (store: Store) => Scene) {
  const { ContactBegan, ContactEnded, ...stored } = components;
  const layouts = Object.values(stored).map(({ layout }) => layout);
  const partsOf = perWorld((store) => {
    const scene = sceneOf(store);
    const step = new Step(scene);
    return { scene, step, contacts: new ContactTracker(scene, step.sweepStarts) };
  });
  const parts = param(() => ({ layouts, bind: ({ store }) => partsOf(store) }));
  // Riders follow their platforms at the end of a system, so the characters need one of their own.
  const systems = [
    system('physicsStep', { parts }, ({ parts, dt }) => parts.step.run(dt)),
    system('physicsCharacters', { parts }, ({ parts, dt }) => moveCharacters(parts.scene, dt)),
    system('physicsContacts', { parts }, ({ parts, world }) => parts.contacts.run(world)),
  ];
  return systemSet('physics', systems, { chain: true });
}

function createPhysics(
  backend: Backend,
  options: PhysicsOptions<unknown, unknown>,
): Physics<unknown, unknown, unknown> {
  const model = createModel(backend, options);
  const { dimension } = model;
  const sceneOf = perWorld((store) => {
    if (store.find(model.components.Body.layout)) return new Scene(model, store);
    throw new Error('This world has no physics. List what createPhysics returned in the plugins of its game.');
  });
  const sceneIn = (world: ReadWorld) => sceneOf(storeOf(world)).sync();
  const step = defineSystems(model, sceneOf);

  /** Like a command, a push does nothing to an entity that has gone. Nor does it to one that is not simulated here. */
  const pushing =
    (method: string, apply: typeof applyImpulse, isTurning: boolean) =>
    (world: DeferredWorld, entity: Entity, amount: unknown, point?: unknown) => {
      const scene = sceneIn(world);
      if (!('commands' in world)) throw new TypeError(`${method} cannot change a world that is read-only.`);
      const path = (name: string) => pathOf(entity, `${method}: ${name}`);
      const push: Vec3 =
        isTurning && dimension.count === 2
          ? dimension.toSpin(checkNumber(path('amount'), amount, -MAX_FORCE, MAX_FORCE))
          : checkVector(dimension, path('amount'), amount, -MAX_FORCE, MAX_FORCE);
      const at =
        point === undefined ? point : checkVector(dimension, path('point'), point, -MAX_COORDINATE, MAX_COORDINATE);
      const body = scene.bodyOf(entity);
      if (!body?.isSimulated) return;
      if (isTurning) apply(scene, body, ZERO, push);
      else apply(scene, body, push, at ? torqueOf(scene, body, push, at) : ZERO);
    };

  const physics: Physics<unknown, unknown, unknown> = {
    ...plugin('physics', { systems: [step], version: model.version }),
    step,
    castRay: (world, origin, direction, given = {}) => cast(sceneIn(world), undefined, origin, direction, given),
    castShape: (world, shape, origin, direction, given = {}) =>
      cast(sceneIn(world), shape ?? null, origin, direction, given),
    overlaps: (world, shape, position, given = {}) => overlaps(sceneIn(world), shape, position, given),
    applyImpulse: pushing('applyImpulse', applyImpulse, false),
    applyAngularImpulse: pushing('applyAngularImpulse', applyImpulse, true),
    applyForce: pushing('applyForce', applyForce, false),
    applyTorque: pushing('applyTorque', applyForce, true),
    massOf(world, entity) {
      const scene = sceneIn(world);
      const body = scene.bodyOf(entity);
      return body?.type === 'dynamic' ? scene.massOf(body).mass : 0;
    },
    debugLines(world, given = {}) {
      checkKeys('debugLines', given, ['level']);
      checkFlags('debugLines', given, ['level']);
      return debugLines(sceneIn(world), given.level ?? true);
    },
  };
  physics.definition.outlines = { dimensions: dimension.count, of: physics.debugLines };
  return physics;
}

export function definePhysics<V, R, A>(given: Dimension<V, R, A>, bind: () => Binding) {
  const typed = defineComponents(given);
  const [dimension, components] = [given as Dimension, typed as unknown as Components];
  const engine = new Engine(bind);
  const compiler = new ShapeCompiler(dimension, engine);

  // So that the error is thrown by the system that made the mistake. The step checks them again after an edit.
  components.Body.onInsert((_, entity, world) => {
    const store = storeOf(world);
    new RigidBody(entity, store.slotOf(entity)).readSettings(store.table(components.Body.layout), compiler);
  });
  components.Joint.onInsert((_, entity, world) => {
    const store = storeOf(world);
    readJoint(dimension, store.table(components.Joint.layout), store.slotOf(entity));
  });

  const backend = { dimension, components, engine, compiler };
  return { ...typed, create: (options: PhysicsOptions<V, R>) => createPhysics(backend, options) as Physics<V, R, A> };
}
