// The fields of the components and events, named so that their comments reach the published types. `V` is a vector, `R` a
// rotation, and `A` an angular velocity or a torque. They are aliases, since an interface does not fit `Fields`.
import type {
  Entity,
  Field,
  Fields,
  LeafField,
  ListReader,
  ListWriter,
  Plain,
  PlainOf,
  ReadableFields,
  ReaderOf,
  WritableFields,
  WriterOf,
} from '../schema/types.ts';
import type { Shape } from './types.ts';

/** What `field.list` makes. */
type ListField<T extends Field> = Field<
  readonly PlainOf<T>[],
  ListReader<ReaderOf<T>, PlainOf<T>>,
  ListWriter<WriterOf<T>, PlainOf<T>>
>;
/** What `field.struct` makes. */
type StructField<F extends Fields> = Field<Plain<F>, ReadableFields<F>, WritableFields<F>>;
/** Some of the axes of the world. */
type Axes = '' | 'x' | 'y' | 'xy' | 'z' | 'xz' | 'yz' | 'xyz';

/** The fields of `Transform`. */
export type TransformFields<V, R> = {
  /** In metres, to 1/4096. */
  position: LeafField<V>;
  /** A quaternion or, in 2D, an angle from x towards y. */
  rotation: LeafField<R>;
};

/** The fields of `Velocity`. */
export type VelocityFields<V, A> = {
  /** Of the centre of mass, in metres a second. */
  linear: LeafField<V>;
  /** In radians a second. In 3D it points along the axis. */
  angular: LeafField<A>;
};

/** The fields of `Force`. */
export type ForceFields<V, A> = {
  /** At the centre of mass. */
  linear: LeafField<V>;
  /** The torque. */
  angular: LeafField<A>;
};

/** The fields of `Sleep`. */
export type SleepFields = {
  /** Write false to wake the body. */
  isAsleep: LeafField<boolean>;
  /** For how long it has been still. */
  idleTicks: LeafField<number>;
  /** The bodies that it touched, or was joined to, as it fell asleep. */
  supports: ListField<LeafField<Entity | null>>;
  /** Of itself, its joints and its supports, as it fell asleep. It wakes when they no longer fit. */
  checksum: LeafField<number>;
};

/** The fields of `Body`. */
export type BodyFields<V, R> = {
  /** Forces move a dynamic body (the default). A kinematic one keeps to its `Velocity`, and a fixed one stays. */
  type: LeafField<'dynamic' | 'kinematic' | 'fixed'>;
  /** Up to 256. A dynamic body cannot have a mesh or a height field. */
  shapes: ListField<Field<Shape<V, R>>>;
  /** The total. With 0, the default, it follows from the densities of the shapes. */
  mass: LeafField<number>;
  /** How much of gravity it feels. The default is 1. */
  gravityScale: LeafField<number>;
  /** The rate at which it loses speed: at 1, about two thirds in a second. */
  linearDamping: LeafField<number>;
  /** The same for turning. A ball needs some, or it rolls for ever. */
  angularDamping: LeafField<number>;
  /** The axes of the world that it cannot move along, such as `'xz'`. */
  lockPosition: LeafField<Axes>;
  /** The axes of the world that it cannot turn about. In 2D that is `'z'`. */
  lockRotation: LeafField<Axes>;
  /** Continuous collision: however fast it goes, it passes through no thin body and misses no sensor. */
  isFast: LeafField<boolean>;
  /** The default is true. */
  canSleep: LeafField<boolean>;
};

/** The fields of `Joint`. */
export type JointFields<V, R> = {
  /** A fixed joint (the default) holds fast, a revolute one turns about its axis, and a prismatic one slides along it. */
  type: LeafField<'fixed' | 'revolute' | 'prismatic'>;
  /** The first body, or null for the world. */
  a: LeafField<Entity | null>;
  /** The second body, or null for the world. */
  b: LeafField<Entity | null>;
  /** Where the joint is on `a`, relative to that body. */
  anchorA: LeafField<V>;
  /** Where the joint is on `b`, relative to that body. */
  anchorB: LeafField<V>;
  /** Relative to `a`. The default is x. A revolute joint in 2D needs none. */
  axis: LeafField<V>;
  /** How `b` is turned relative to `a` when the joint is at 0. */
  rotation: LeafField<R>;
  /** The least angle or distance. By default there is no limit. */
  min: LeafField<number>;
  /** The greatest angle or distance. */
  max: LeafField<number>;
  /** What drives it: nothing (the default), or a motor that keeps to a speed or goes to a position. */
  motor: LeafField<'off' | 'speed' | 'position'>;
  /** The motor's speed or position, in radians or metres. */
  target: LeafField<number>;
  /** How quickly a motor closes in on its target, whatever the mass: the inverse of a time. The default is 30. */
  response: LeafField<number>;
  /** The most force or torque that the motor has. By default there is no limit. */
  maxForce: LeafField<number>;
  /** Whether the two bodies collide with each other. By default they do not. */
  collides: LeafField<boolean>;
};

/** One pair of shapes that touch or overlap. */
export type ContactFields = {
  /** The index of the body's own shape. */
  shape: LeafField<number>;
  /** The other body, or null for the level. */
  other: LeafField<Entity | null>;
  /** The index of the other's shape, or of the level's. */
  otherShape: LeafField<number>;
  /** Whether either shape is a sensor. */
  isSensor: LeafField<boolean>;
};

/** The fields of `Contacts`. */
export type ContactsFields = {
  /** Each pair of shapes that touch or overlap, oldest first. */
  touching: ListField<StructField<ContactFields>>;
};

/** The fields of `ContactBegan`. */
export type ContactBeganFields<V> = ContactFields & {
  /** The body that has `Contacts`. */
  entity: LeafField<Entity | null>;
  /** Where they meet. For a sensor, where the body that is not the sensor is. */
  point: LeafField<V>;
  /** From the other towards this body, at length 1. For a sensor it is zero. */
  normal: LeafField<V>;
  /** How fast they were closing along the normal. */
  speed: LeafField<number>;
};

/** The fields of `ContactEnded`. */
export type ContactEndedFields = ContactFields & {
  /** The body that has `Contacts`. */
  entity: LeafField<Entity | null>;
};

/** The fields of `Character`. */
export type CharacterFields = {
  /** The steepest ground that it walks on, in radians. The default is 0.8, a little over 45°. */
  maxSlope: LeafField<number>;
  /** The highest step that it walks up, and the deepest that it walks down without falling. The default is 0.3. */
  stepHeight: LeafField<number>;
  /** How hard it pushes the dynamic bodies in its way. The default is 100. */
  pushForce: LeafField<number>;
  /** Whether it stood on something when the last step ended. */
  isGrounded: LeafField<boolean>;
};
