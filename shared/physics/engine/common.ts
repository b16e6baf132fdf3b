// What the bindings to both builds of Rapier share.
import type { Vec3 } from '../../math/vector.ts';
import { unwatched } from '../../sim/unwatched.ts';
import type { Collider } from '../geometry/collider.ts';
import type { JointSettings, Raw, RawVector, StepSettings } from './types.ts';

// Rapier's numbers for its choices.
export const BODY_CODES = { dynamic: 0, fixed: 1, kinematic: 3 };
export const BY_DENSITY = 0;
export const NO_MASS = 2;
export const LOWER_COUNTS = 1;
export const HIGHER_COUNTS = 3;
export const DYNAMIC_PAIRS = 0b1111;
export const COLLISION_EVENTS = 1;
export const ANY_GROUP = 0xffff_ffff;

/**
 * In hertz. A world that is built anew has no impulses to start from, so soft contacts sag and a stack leans. These are
 * eight times as quick as Rapier's default, and hold ten boxes with 6 iterations where those need 16.
 */
const CONTACT_FREQUENCY = 240;

export const groupsOf = ({ groups, collidesWith }: Collider): number => ((groups << 16) | collidesWith) >>> 0;

/** The class of a raw object, which Rapier does not export. */
export const classOf = <T extends object, Args extends unknown[] = []>(raw: T) =>
  raw.constructor as new (
    ...args: Args
  ) => T;

export function setVector<T extends RawVector>(raw: T, { x, y, z }: Vec3, dimensions: number): T {
  raw.x = x;
  raw.y = y;
  if (dimensions === 3) raw.z = z;
  return raw;
}

/** Gives a raw object to `use`, and frees it. */
export function using<T extends Raw>(raw: T, use: (raw: T) => void): void {
  use(raw);
  raw.free();
}

interface RawParameters {
  dt: number;
  numSolverIterations: number;
  contact_natural_frequency: number;
}

interface RawEvents {
  drainCollisionEvents(visit: (first: number, second: number, hasStarted: boolean) => void): void;
}

const handle = new Float64Array(1);
const handleWords = new Uint32Array(handle.buffer);

/** A handle is a double whose low word is an index. */
function indexOf(collider: number): number {
  handle[0] = collider;
  return handleWords[0];
}

/** Rapier times the parts of its step with `performance.now`. No result depends on that, so `synctest` need not warn. */
export function runStep(parameters: RawParameters, { dt, iterations }: StepSettings, step: () => void): void {
  parameters.dt = dt;
  parameters.numSolverIterations = iterations;
  parameters.contact_natural_frequency = CONTACT_FREQUENCY;
  unwatched(step);
}

/** In a new world, every contact has just started. */
export function reportTouches(events: RawEvents, onTouch: (first: number, second: number) => void): void {
  events.drainCollisionEvents((first, second, hasStarted) => hasStarted && onTouch(indexOf(first), indexOf(second)));
}

interface RawJoints {
  jointSetContactsEnabled(joint: number, collides: boolean): void;
  jointSetLimits(joint: number, axis: number, min: number, max: number): void;
  jointConfigureMotor(joint: number, axis: number, ...motor: [number, number, number, number]): void;
  jointSetMotorMaxForce(joint: number, axis: number, maxForce: number): void;
}

/** `axis` is Rapier's number for the one that the joint leaves free. */
export function configureJoint(joints: RawJoints, joint: number, axis: number, settings: JointSettings): void {
  const { limits, motor } = settings;
  joints.jointSetContactsEnabled(joint, settings.collides);
  if (limits) joints.jointSetLimits(joint, axis, limits.min, limits.max);
  if (!motor) return;
  joints.jointConfigureMotor(joint, axis, motor.position, motor.speed, motor.stiffness, motor.damping);
  joints.jointSetMotorMaxForce(joint, axis, motor.maxForce);
}

/** For an entry point whose build of Rapier could not be imported. */
export function refuseMissing(entry: string, peer: string, cause: unknown): never {
  throw new Error(`${entry} needs Rapier, which could not be loaded. Install it with: npm install ${peer}`, { cause });
}
