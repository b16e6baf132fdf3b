import { quat } from '../../math/quaternion.ts';
import { type Vec3, vec3 } from '../../math/vector.ts';
import { type Collider, type Geometry, pointAt } from '../geometry/collider.ts';
import { isUnturned, ORIGIN, type Pose, relative, toLocal, toLocalDirection, toWorld, ZERO } from '../geometry/pose.ts';
import { setVector } from './common.ts';
import type { Binding, Dynamics, EngineWorld, MassProperties, Raw, RawShape, RawVector } from './types.ts';

/** A collider where it is in the world. */
export interface Placed {
  readonly collider: Collider;
  readonly pose: Pose;
}

/** Where something meets a collider. */
export interface Meeting {
  /** How far a cast went, or how far apart two colliders are: less than 0 if they overlap. */
  readonly distance: number;
  /** On the collider. */
  readonly point: Vec3;
  /** Out of the collider. */
  readonly normal: Vec3;
}

/** When this many shapes have been made, those that were not used meanwhile are freed. */
const SHAPES_BETWEEN_SWEEPS = 1024;

export const NO_DYNAMICS: Dynamics = {
  gravityScale: 0,
  linearDamping: 0,
  angularDamping: 0,
  lockPosition: 0,
  lockRotation: 0,
  isFast: false,
};

export const AT_REST = { ...ORIGIN, linear: ZERO, angular: ZERO };

/**
 * One build of Rapier, which all the worlds of a process share. All that it keeps between calls is shapes, and those
 * change no result. Tests between two colliders are made in the frame of the first, so that they are as precise far
 * from the origin as near it.
 */
export class Engine {
  readonly version: string;
  private readonly bind: () => Binding;
  private binding!: Binding;
  private vectors!: RawVector[];
  private identity!: Raw;
  private readonly shapes = new Map<Geometry, { readonly raw: RawShape; isUsed: boolean }>();
  private shapesMade = 0;
  private readonly out = new Float32Array(16);

  constructor(bind: () => Binding) {
    this.bind = bind;
    this.start();
    this.version = this.binding.version;
  }

  /** Whether the engine can make a shape of it. */
  accepts(geometry: Geometry): boolean {
    return this.guard(() => this.findShape(geometry) !== undefined);
  }

  /** Builds a world, gives it to `use`, and frees it. */
  withWorld<T>(use: (world: EngineWorld, shapeOf: (collider: Collider) => RawShape) => T): T {
    return this.guard(() => {
      const world = this.binding.createWorld();
      const result = use(world, (collider) => this.shapeOf(collider));
      // After an error it is left to the garbage collector, since it may no longer be fit to call.
      world.free();
      return result;
    });
  }

  massOf(colliders: readonly Collider[]): MassProperties {
    return this.withWorld((world, shapeOf) => {
      const body = world.addBody('dynamic', AT_REST, NO_DYNAMICS, 0);
      for (const collider of colliders) world.addCollider(body, collider, shapeOf(collider), collider.density);
      return world.readMass(body);
    });
  }

  hullEdges(collider: Collider): Vec3[] {
    return this.guard(() => this.binding.hullEdges(this.shapeOf(collider)));
  }

  /** `direction` has length 1. */
  castRay({ collider, pose }: Placed, origin: Vec3, direction: Vec3, limit: number): Meeting | undefined {
    return this.guard(() => {
      const ray = [this.vector(1, toLocal(pose, origin)), this.vector(2, toLocalDirection(pose, direction))] as const;
      const hit = this.shapeOf(collider).castRayAndGetNormal(this.vectors[0], this.identity, ...ray, limit, true);
      if (!hit) return undefined;
      const distance = hit.time_of_impact();
      hit.normal(this.out);
      hit.free();
      const normal = quat.rotate(pose.rotation, pointAt(this.out, 0, this.binding.dimensions));
      return { distance, point: vec3.addScaled(origin, direction, distance), normal };
    });
  }

  /** Where `moving` first meets `target`. Without `stopsInside`, it is free to leave a target that it starts in. */
  castShape(target: Placed, moving: Placed, direction: Vec3, limit: number, stopsInside: boolean): Meeting | undefined {
    const hit = this.pair(target, moving, (own, zero, identity, ...other) => {
      const velocity = this.vector(2, toLocalDirection(target.pose, direction));
      return own.castShape(zero, identity, zero, ...other, velocity, 0, limit, stopsInside);
    });
    return hit && this.toMeeting(hit, target.pose);
  }

  /** The nearest points of two colliders, if they are no farther apart than `within`. */
  contact(target: Placed, other: Placed, within: number): Meeting | undefined {
    const hit = this.pair(target, other, (own, ...placed) => own.contactShape(...placed, within));
    return hit && this.toMeeting(hit, target.pose);
  }

  intersects(target: Placed, other: Placed): boolean {
    return this.pair(target, other, (own, ...placed) => own.intersectsShape(...placed));
  }

  private start(): void {
    this.binding = this.bind();
    this.vectors = [0, 1, 2].map(() => this.binding.createVector());
    this.identity = this.binding.createRotation(ORIGIN.rotation);
  }

  /** A fault inside the engine leaves the objects that it was given locked. New ones keep it from reaching other rooms. */
  private guard<T>(run: () => T): T {
    if (this.shapesMade >= SHAPES_BETWEEN_SWEEPS) this.sweepShapes();
    try {
      return run();
    } catch (cause) {
      if ((cause as Error)?.name !== 'RuntimeError') throw cause;
      this.shapes.clear();
      this.start();
      throw new Error(`The physics engine failed: ${(cause as Error).message}.`, { cause });
    }
  }

  private sweepShapes(): void {
    this.shapesMade = 0;
    for (const [geometry, shape] of this.shapes) {
      if (!shape.isUsed) {
        shape.raw.free();
        this.shapes.delete(geometry);
      }
      shape.isUsed = false;
    }
  }

  private findShape(geometry: Geometry): RawShape | undefined {
    const known = this.shapes.get(geometry);
    if (known) {
      known.isUsed = true;
      return known.raw;
    }
    const raw = this.binding.createShape(geometry);
    if (raw) this.shapes.set(geometry, { raw, isUsed: true });
    this.shapesMade++;
    return raw;
  }

  private shapeOf({ geometry }: Collider): RawShape {
    return this.findShape(geometry) as RawShape;
  }

  private vector(index: number, value: Vec3): RawVector {
    return setVector(this.vectors[index], value, this.binding.dimensions);
  }

  private pair<T>(target: Placed, other: Placed, test: (...args: [RawShape, Raw, Raw, RawShape, Raw, Raw]) => T): T {
    return this.guard(() => {
      const { identity } = this;
      const { position, rotation } = relative(target.pose, other.pose);
      const turned = isUnturned(rotation) ? identity : this.binding.createRotation(rotation);
      const [own, theirs] = [this.shapeOf(target.collider), this.shapeOf(other.collider)];
      const result = test(own, this.vectors[0], identity, theirs, this.vector(1, position), turned);
      if (turned !== identity) turned.free();
      return result;
    });
  }

  /** Rapier gives a distance, a point on each shape, and then a normal of each. */
  private toMeeting(hit: Raw & { getComponents(into: Float32Array): void }, pose: Pose): Meeting {
    const { dimensions } = this.binding;
    hit.getComponents(this.out);
    hit.free();
    const vectors = this.out.subarray(1);
    return {
      distance: this.out[0],
      point: toWorld(pose, pointAt(vectors, 0, dimensions)),
      normal: quat.rotate(pose.rotation, pointAt(vectors, 2, dimensions)),
    };
  }
}
