import { quat } from '../../math/quaternion.ts';
import { type Vec3, vec3 } from '../../math/vector.ts';
import { type Collider, type Geometry, pointAt } from '../geometry/collider.ts';
import { crop } from '../geometry/crop.ts';
import { isUnturned, ORIGIN, type Pose, relative, toLocal, toLocalDirection, toWorld, ZERO } from '../geometry/pose.ts';
import { setVector } from './common.ts';
import type { Binding, Dynamics, EngineWorld, MassProperties, Raw, RawResult, RawShape, RawVector } from './types.ts';

/** A collider where it is in the world. */
export interface Placed {
  readonly collider: Collider;
  readonly pose: Pose;
}

/** Where something meets a collider. */
export interface ContactPoint {
  /** How far a cast went, or how far apart two colliders are: less than 0 if they overlap. */
  readonly distance: number;
  /** On the collider. */
  readonly point: Vec3;
  /** Out of the collider. */
  readonly normal: Vec3;
}

/** Is given each shape with its position and rotation. */
type PairTest<T> = (...args: [RawShape, Raw, Raw, RawShape, Raw, Raw]) => T;

/** A cast has hit if the shapes are then no farther apart than the first. Beyond the second, the gap is not measured. */
const MAX_TRUE_GAP = 0.004;
const MAX_FALSE_GAP = 0.25;
const MAX_RECASTS = 8;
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
  castRay({ collider, pose }: Placed, origin: Vec3, direction: Vec3, limit: number): ContactPoint | undefined {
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

  /**
   * Where `moving` first meets `target`, which is known to be no nearer than `from`. Without `stopsInside`, it is free to
   * leave a target that it starts in.
   */
  castShape(
    target: Placed,
    moving: Placed,
    direction: Vec3,
    limit: number,
    { from = 0, stopsInside = true } = {},
  ): ContactPoint | undefined {
    const at = (distance: number): Placed => ({
      collider: moving.collider,
      pose: { position: vec3.addScaled(moving.pose.position, direction, distance), rotation: moving.pose.rotation },
    });
    // Where faces are parallel, Rapier now and then reports a hit in what is a near miss. The cast then goes on.
    for (let gone = from, tries = 0; gone <= limit && tries < MAX_RECASTS; tries++) {
      const hit = this.meet(target, at(gone), limit - gone, (own, zero, identity, ...other) => {
        const velocity = this.vector(2, toLocalDirection(target.pose, direction));
        return own.castShape(zero, identity, zero, ...other, velocity, 0, limit - gone, stopsInside);
      });
      if (!hit) break;
      gone += hit.distance;
      const nearest = this.contact(target, at(gone), MAX_FALSE_GAP);
      if (nearest && nearest.distance <= MAX_TRUE_GAP)
        return { distance: gone, point: nearest.point, normal: hit.normal };
      gone += nearest?.distance ?? MAX_FALSE_GAP;
    }
    return undefined;
  }

  /** The nearest points of two colliders, if they are no farther apart than `within`. */
  contact(target: Placed, other: Placed, within: number): ContactPoint | undefined {
    return this.meet(target, other, within, (own, ...placed) => own.contactShape(...placed, within));
  }

  intersects(target: Placed, other: Placed): boolean {
    return this.pair(near(target, other, 0), other, (own, ...placed) => own.intersectsShape(...placed));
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

  private shapeOf({ geometry }: { geometry: Geometry }): RawShape {
    return this.findShape(geometry) as RawShape;
  }

  private vector(index: number, value: Vec3): RawVector {
    return setVector(this.vectors[index], value, this.binding.dimensions);
  }

  private pair<T>(target: { geometry: Geometry; pose: Pose }, other: Placed, test: PairTest<T>): T {
    return this.guard(() => {
      const { identity } = this;
      const { position, rotation } = relative(target.pose, other.pose);
      const turned = isUnturned(rotation) ? identity : this.binding.createRotation(rotation);
      const [own, theirs] = [this.shapeOf(target), this.shapeOf(other.collider)];
      const result = test(own, this.vectors[0], identity, theirs, this.vector(1, position), turned);
      if (turned !== identity) turned.free();
      return result;
    });
  }

  /** Rapier gives a distance, a point on each shape, and then a normal of each. */
  private meet(
    target: Placed,
    other: Placed,
    reach: number,
    test: PairTest<RawResult | undefined>,
  ): ContactPoint | undefined {
    const { dimensions } = this.binding;
    const part = near(target, other, reach);
    const result = this.pair(part, other, test);
    if (!result) return undefined;
    result.getComponents(this.out);
    result.free();
    const vectors = this.out.subarray(1);
    return {
      distance: this.out[0],
      point: toWorld(part.pose, pointAt(vectors, 0, dimensions)),
      normal: quat.rotate(part.pose.rotation, pointAt(vectors, 2, dimensions)),
    };
  }
}

/** As much of `target` as matters within `reach` of `other`. */
function near(
  { collider: { geometry }, pose }: Placed,
  other: Placed,
  reach: number,
): { geometry: Geometry; pose: Pose } {
  const part = crop(geometry, toLocal(pose, other.pose.position), other.collider.bounds.radius + reach);
  if (!part) return { geometry, pose };
  return { geometry: part.geometry, pose: { position: toWorld(pose, part.middle), rotation: pose.rotation } };
}
