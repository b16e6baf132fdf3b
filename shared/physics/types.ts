// The public types of both entry points. `V` is a vector, `R` a rotation, and `A` an angular velocity or a torque: in 2D
// the last two are numbers.
import type { SystemSet } from '../ecs/schedule/system.ts';
import type { DeferredWorld, ReadWorld } from '../ecs/types/world.ts';
import type { Plugin } from '../game/types.ts';
import type { Entity } from '../schema/types.ts';

/** What every shape can be given beside its size. */
export interface ShapeOptions<V, R> {
  /** Its middle, relative to its body. In a level, that is relative to the world. */
  position?: V;
  /** How it is turned, relative to its body. */
  rotation?: R;
  /** From 0 to 100. The default is 0.5. Where two shapes meet, the lower counts. */
  friction?: number;
  /** The share of its speed that a bounce keeps, from 0 (the default) to 1. Where two shapes meet, the higher counts. */
  restitution?: number;
  /** Mass for each cubic metre, or each square metre in 2D. The default is 1. */
  density?: number;
  /** A sensor stops nothing and has no mass. `Contacts` tell what overlaps it. */
  isSensor?: boolean;
  /** The collision groups that it is in, as 16 bits. The default is 1. */
  groups?: number;
  /** The groups that it meets, as 16 bits. The default is all. Two shapes meet only if each names a group of the other. */
  collidesWith?: number;
}

/** A shape for a body, a level or a cast, as plain data. Make it with `ball`, `box`, `capsule`, `hull`, `mesh` or `heightField`. */
export interface Shape<V, R> extends Readonly<Required<ShapeOptions<V, R>>> {
  /** Which function made it. */
  readonly kind: 'ball' | 'box' | 'capsule' | 'hull' | 'mesh' | 'heightField';
  /** Of a ball or a capsule. */
  readonly radius: number;
  /** Of a capsule, from tip to tip. */
  readonly height: number;
  /** Of a box or a height field, from side to side. */
  readonly size: V;
  /** The coordinates of a hull's or a mesh's points, one after another, or the heights of a height field. */
  readonly points: readonly number[];
  /** Of a mesh: the points of each triangle or, in 2D, of each segment. */
  readonly indices: readonly number[];
  /** Of a height field: how many heights are in a row. */
  readonly columns: number;
}

/** What `createPhysics` takes. Lengths are in metres and times in seconds. */
export interface PhysicsOptions<V, R> {
  /** The default is 9.81 down the y axis. */
  gravity?: V;
  /** The shapes that never move. They are never sent or recorded, and a client with others is refused. */
  level?: readonly Shape<V, R>[];
  /** Solver iterations in a tick, from 1 to 64. The default is 6. Tall stacks and long chains need more. */
  iterations?: number;
}

/** One shape in the world. */
export interface ShapeId {
  /** Its body, or null for the level. */
  readonly entity: Entity | null;
  /** Its index in `Body.shapes`, or in the level. */
  readonly shape: number;
}

/** Where a cast first met a shape. */
export interface Hit<V> extends ShapeId {
  /** How far the cast went. It is 0 if it started inside the shape. */
  readonly distance: number;
  /** On the shape that was hit. */
  readonly point: V;
  /** Out of the shape that was hit, at length 1. */
  readonly normal: V;
}

/** What a cast or an overlap test can find. By default that is every solid shape, as it is now. */
export interface SearchOptions<V, R> {
  /** A body to pass through, such as the shooter's. */
  exclude?: Entity | null;
  /** The collision groups to find, as 16 bits. */
  collidesWith?: number;
  /** Find sensors too. */
  includeSensors?: boolean;
  /** Return false to pass through a shape. */
  filter?(entity: Entity | null, shape: number): boolean;
  /** `Rewindable` bodies are where a player saw them. Give it `rewind(Transform)`'s `asSeenBy(player)`. */
  seen?: { each(visit: (transform: { position: V; rotation: R }, entity: Entity) => void): void };
}

/** What `castRay` and `castShape` take. */
export interface CastOptions<V, R> extends SearchOptions<V, R> {
  /** Up to 100,000. The default is 1,000. */
  maxDistance?: number;
}

/** Line segments in the form that a GPU takes. */
export interface DebugLines {
  /** The two ends of each segment. An end is x, y and, in 3D, z. */
  readonly vertices: Float32Array;
  /** Red, green and blue for each end, from 0 to 1. */
  readonly colors: Float32Array;
}

/** The plugin that `createPhysics` makes. Its methods work in any world of a game that lists it. */
export interface Physics<V, R, A> extends Plugin {
  /** Its systems. Give `{ before: physics.step }` to a system that steers bodies. The game's others run after it. */
  readonly step: SystemSet;
  /** The first shape along a ray. The direction may have any length but 0. */
  castRay(world: ReadWorld, origin: V, direction: V, options?: CastOptions<V, R>): Hit<V> | undefined;
  /** The first shape that a ball, box, capsule or hull would meet on its way from `origin`. */
  castShape(
    world: ReadWorld,
    shape: Shape<V, R>,
    origin: V,
    direction: V,
    options?: CastOptions<V, R>,
  ): Hit<V> | undefined;
  /** All that a ball, box, capsule or hull overlaps at a position: the level's shapes, then bodies' in spawn order. */
  overlaps(world: ReadWorld, shape: Shape<V, R>, position: V, options?: SearchOptions<V, R>): ShapeId[];
  /** Changes a dynamic body's velocity at once. Given a point in the world, it also sets the body turning. */
  applyImpulse(world: DeferredWorld, entity: Entity, impulse: V, point?: V): void;
  /** Changes a dynamic body's angular velocity at once. */
  applyAngularImpulse(world: DeferredWorld, entity: Entity, impulse: A): void;
  /** Pushes a dynamic body throughout the next step, at its centre of mass or at a point in the world. */
  applyForce(world: DeferredWorld, entity: Entity, force: V, point?: V): void;
  /** Twists a dynamic body throughout the next step. */
  applyTorque(world: DeferredWorld, entity: Entity, torque: A): void;
  /** The mass of a dynamic body, and 0 for anything else. */
  massOf(world: ReadWorld, entity: Entity): number;
  /** The outlines of every shape and joint. With `level: false` the level's are left out. */
  debugLines(
    world: ReadWorld,
    options?: {
      /** The default is true. */
      level?: boolean;
    },
  ): DebugLines;
}
