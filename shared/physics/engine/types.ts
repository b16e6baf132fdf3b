// What physics asks of Rapier. Its own classes take three times as long, so the bindings use the raw sets under them.
import type { Quat } from '../../math/quaternion.ts';
import type { Vec3 } from '../../math/vector.ts';
import type { Collider, Geometry } from '../geometry/collider.ts';
import type { Pose } from '../geometry/pose.ts';

/** An object in the engine's memory. */
export interface Raw {
  free(): void;
}

export interface RawVector extends Raw {
  x: number;
  y: number;
  z?: number;
}

export interface RawResult extends Raw {
  getComponents(into: Float32Array): void;
}

/** The tests between two shapes, which need no world. */
export interface RawShape extends Raw {
  castRayAndGetNormal(
    ...args: [position: Raw, rotation: Raw, origin: Raw, direction: Raw, limit: number, isSolid: boolean]
  ): (Raw & { time_of_impact(): number; normal(into: Float32Array): void }) | undefined;
  castShape(
    ...args: [
      ...own: [position: Raw, rotation: Raw, velocity: Raw],
      ...other: [shape: RawShape, position: Raw, rotation: Raw, velocity: Raw],
      ...options: [gap: number, limit: number, stopsInside: boolean],
    ]
  ): RawResult | undefined;
  contactShape(...args: [...Placed, other: RawShape, ...Placed, within: number]): RawResult | undefined;
  intersectsShape(...args: [...Placed, other: RawShape, ...Placed]): boolean;
}

type Placed = [position: Raw, rotation: Raw];

/** A body's state, going into a step or coming out. */
export interface Motion extends Pose {
  readonly linear: Vec3;
  readonly angular: Vec3;
}

/** The settings of `Body` that the engine takes. A lock has a bit for each axis, x first. */
export interface Dynamics {
  readonly gravityScale: number;
  readonly linearDamping: number;
  readonly angularDamping: number;
  readonly lockPosition: number;
  readonly lockRotation: number;
  readonly isFast: boolean;
}

export interface MassProperties {
  readonly mass: number;
  /** The centre of mass and the principal axes, relative to the body. */
  readonly frame: Pose;
  /** About those axes. */
  readonly inertia: Vec3;
}

/** A joint between two frames. It slides along their x axis, and turns about that or, in 2D, about z. */
export interface JointSettings {
  readonly type: 'fixed' | 'revolute' | 'prismatic';
  readonly frameA: Pose;
  readonly frameB: Pose;
  readonly limits: { readonly min: number; readonly max: number } | undefined;
  readonly motor:
    | {
        readonly position: number;
        readonly speed: number;
        readonly stiffness: number;
        readonly damping: number;
        readonly maxForce: number;
      }
    | undefined;
  readonly collides: boolean;
}

export interface StepSettings {
  readonly dt: number;
  readonly gravity: Vec3;
  readonly iterations: number;
}

/** A world that lives for one step. Bodies go by the handles that it gives, and colliders by their order. */
export interface EngineWorld extends Raw {
  /** `mass` is for a dynamic body with no collider to give it any. */
  addBody(type: 'dynamic' | 'kinematic' | 'fixed', motion: Motion, dynamics: Dynamics, mass: number): number;
  addForce(body: number, force: Vec3, torque: Vec3): void;
  /** With no body, it is fixed in the world. */
  addCollider(body: number | undefined, collider: Collider, shape: RawShape, density: number): void;
  addJoint(a: number, b: number, joint: JointSettings): void;
  /** `onTouch` is given each pair of colliders that were in contact as the step began. */
  step(settings: StepSettings, onTouch?: (first: number, second: number) => void): void;
  /** The result is good until the next call. */
  readMotion(body: number): Motion;
  readMass(body: number): MassProperties;
}

/** One build of Rapier. */
export interface Binding {
  readonly dimensions: 2 | 3;
  readonly version: string;
  createVector(): RawVector;
  createRotation(rotation: Quat): Raw;
  /** Nothing if the engine cannot make it. */
  createShape(geometry: Geometry): RawShape | undefined;
  /** The ends of each edge of a hull. */
  hullEdges(hull: RawShape): Vec3[];
  createWorld(): EngineWorld;
}
