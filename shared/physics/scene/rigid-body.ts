import type { Table } from '../../ecs/storage/table.ts';
import type { Quat } from '../../math/quaternion.ts';
import { type Vec3, vec3 } from '../../math/vector.ts';
import { showId } from '../../schema/ids.ts';
import { checkNumber } from '../../schema/options.ts';
import type { Entity } from '../../schema/types.ts';
import { BODY_TYPES } from '../components.ts';
import { NO_DYNAMICS, type Placed } from '../engine/engine.ts';
import type { Dynamics, Motion } from '../engine/types.ts';
import { Bounds } from '../geometry/bounds.ts';
import { type Collider, placeBounds } from '../geometry/collider.ts';
import { MAX_MASS, MIN_MASS } from '../geometry/limits.ts';
import { compose, isZero, ORIGIN, type Pose, toWorld, type Writable, ZERO } from '../geometry/pose.ts';
import { Compound, type ShapeCompiler } from './compound.ts';

const NO_SHAPES = new Compound([], 0);

/** How an error names a field of an entity. */
export const pathOf = (entity: Entity | null, field: string): string => `Entity ${showId(entity ?? 0)}: ${field}`;

/** A copy of one body's components, in the form that is quickest to use. Each shape of the level is one too. */
export class RigidBody implements Motion {
  /** Null for the level. */
  readonly entity: Entity | null;
  readonly slot: number;
  /** What bodies are sorted by: the level comes first, and then entities in spawn order. */
  order = 0;
  isGone = false;

  readonly position: Writable<Vec3> = { ...ZERO };
  readonly rotation: Writable<Quat> = { ...ORIGIN.rotation };
  readonly linear: Writable<Vec3> = { ...ZERO };
  readonly angular: Writable<Vec3> = { ...ZERO };
  readonly force: Writable<Vec3> = { ...ZERO };
  readonly torque: Writable<Vec3> = { ...ZERO };
  readonly bounds = new Bounds();

  /** As `Body` has it, but a character is kinematic. */
  type: (typeof BODY_TYPES)[number] = 'fixed';
  compound = NO_SHAPES;
  dynamics: Dynamics = NO_DYNAMICS;
  /** 0 if it follows from the shapes. */
  mass = 0;
  canSleep = false;
  isAsleep = false;
  idleTicks = 0;
  isCharacter = false;
  /** On a client: it is not predicted, so nothing here may write to it. */
  isScenery = false;
  hasContacts = false;

  /** Its place in the list of the step that is being built. It counts only if that list has it there. */
  stepIndex = 0;

  constructor(entity: Entity | null, slot: number) {
    this.entity = entity;
    this.slot = slot;
  }

  static ofLevel(collider: Collider): RigidBody {
    const body = new RigidBody(null, 0);
    body.order = collider.index - 0x4000_0000;
    body.compound = new Compound([collider], 0);
    body.bounds.copy(body.compound.bounds);
    return body;
  }

  /** Whether forces move it in this world. */
  get isSimulated(): boolean {
    return this.type === 'dynamic' && !this.isScenery;
  }

  get hasVelocity(): boolean {
    return this.type !== 'fixed' && !(isZero(this.linear) && isZero(this.angular));
  }

  /** Whether it stays where it is until something disturbs it. */
  get isResting(): boolean {
    return this.type === 'dynamic' ? this.isAsleep : !this.isCharacter && !this.hasVelocity;
  }

  /** Reads and checks its `Body`. */
  readSettings({ numbers, objects, width }: Table, compiler: ShapeCompiler): void {
    const { entity, slot } = this;
    const [type, mass, gravityScale, linearDamping, angularDamping, lockPosition, lockRotation, isFast, canSleep] =
      numbers.subarray(slot * width, (slot + 1) * width);
    const check = (name: string, value: number, min: number, max: number) =>
      value >= min && value <= max ? value : checkNumber(pathOf(entity, `Body.${name}`), value, min, max);
    const compound = compiler.compound(objects[slot], () => pathOf(entity, 'Body.shapes'));
    const hollow = compound.solids.find(({ geometry }) => geometry.kind === 'mesh');
    if (hollow && BODY_TYPES[type] === 'dynamic') {
      throw new TypeError(
        `${pathOf(entity, `Body.shapes[${hollow.index}]`)} is a mesh or a height field, which has no inside and so no mass. Build a dynamic body from hulls, or make it kinematic or fixed.`,
      );
    }
    this.mass = mass === 0 ? 0 : check('mass', mass, Math.fround(MIN_MASS), MAX_MASS);
    this.dynamics = {
      gravityScale: check('gravityScale', gravityScale, -1000, 1000),
      linearDamping: check('linearDamping', linearDamping, 0, 1e6),
      angularDamping: check('angularDamping', angularDamping, 0, 1e6),
      lockPosition,
      lockRotation,
      isFast: isFast !== 0,
    };
    this.compound = compound;
    this.canSleep = canSleep !== 0;
  }

  updateBounds(): void {
    const { compound, bounds } = this;
    if (compound.isRound) placeBounds(bounds, compound.colliders[0], this);
    else bounds.place(compound.bounds, this);
  }

  /** One of its colliders, where that is now or would be if the body were at `pose`. */
  place(collider: Collider, pose: Pose = this): Placed {
    return { collider, pose: this.entity === null ? collider.pose : compose(pose, collider.pose) };
  }

  /** The velocity of the part of it that is at a point. `centre` is its centre of mass, relative to it. */
  velocityAt(point: Vec3, centre: Vec3): Vec3 {
    if (this.type === 'fixed') return ZERO;
    return vec3.add(this.linear, vec3.cross(this.angular, vec3.sub(point, toWorld(this, centre))));
  }
}

export const byOrder = (a: { readonly order: number }, b: { readonly order: number }): number => a.order - b.order;
