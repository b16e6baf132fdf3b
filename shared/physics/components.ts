// The components are all the state that physics has. The engine's world is built from them in each tick.
import { component } from '../ecs/definitions/component.ts';
import { event } from '../ecs/definitions/event.ts';
import { ridesOn } from '../ecs/world/riding.ts';
import { field } from '../schema/field.ts';
import type { Field } from '../schema/types.ts';
import type { Dimension } from './dimension.ts';
import { ALL_GROUPS, MAX_POINTS } from './geometry/limits.ts';
import type { Shape } from './types.ts';

/** Steps in a metre, and in a metre or radian a second. With coarser ones a stack never comes to rest. */
export const POSITION_STEPS = 4096;
export const VELOCITY_STEPS = 1024;
export const MAX_SPEED = 10_000;
/** A body falls asleep when it and all that it touches have been still for this many ticks. */
export const TICKS_TO_SLEEP = 30;
const MAX_SHAPES = 256;

export const BODY_TYPES = ['dynamic', 'kinematic', 'fixed'] as const;

export function shapeField<V, R>(dimension: Dimension<V, R>): Field<Shape<V, R>> {
  const number = field.float32();
  return field.struct({
    kind: field.enum(['ball', 'box', 'capsule', 'hull', 'mesh', 'heightField']),
    radius: number,
    height: number,
    size: dimension.vector(number),
    points: field.list(number, MAX_POINTS),
    indices: field.list(field.float64(), MAX_POINTS),
    columns: number,
    position: dimension.vector(number),
    rotation: dimension.rotation(24),
    friction: number.default(0.5),
    restitution: number,
    density: number.default(1),
    isSensor: field.bool(),
    groups: number.default(1),
    collidesWith: number.default(ALL_GROUPS),
  }) as unknown as Field<Shape<V, R>>;
}

export function defineComponents<V, R, A>(dimension: Dimension<V, R, A>) {
  const number = field.float32();
  const speed = field.fixed(1 / VELOCITY_STEPS, { min: -MAX_SPEED, max: MAX_SPEED });

  const Transform = component(
    'Transform',
    {
      /** In metres, to 1/4096. */
      position: dimension.vector(field.fixed(1 / POSITION_STEPS)),
      /** A quaternion or, in 2D, an angle from x towards y. */
      rotation: dimension.rotation(16),
    },
    { interpolate: true },
  );

  const Velocity = component('Velocity', {
    /** Of the centre of mass, in metres a second. */
    linear: dimension.vector(speed),
    /** In radians a second. In 3D it points along the axis. */
    angular: dimension.angular(speed),
  });

  const Force = component('Force', {
    /** At the centre of mass. */
    linear: dimension.vector(number),
    /** The torque. */
    angular: dimension.angular(number),
  });

  const Sleep = component('Sleep', {
    /** Write false to wake the body. */
    isAsleep: field.bool(),
    /** For how long it has been still. */
    idleTicks: field.int(0, TICKS_TO_SLEEP),
    /** The bodies that it touched, or was joined to, as it fell asleep. */
    supports: field.list(field.entity()),
    /** Of itself, its joints and its supports, as it fell asleep. It wakes when they no longer fit. */
    checksum: field.int(),
  });

  const Body = component(
    'Body',
    {
      /** Forces move a dynamic body (the default). A kinematic one keeps to its `Velocity`, and a fixed one stays. */
      type: field.enum(BODY_TYPES),
      /** Up to 256. A dynamic body cannot have a mesh or a height field. */
      shapes: field.list(shapeField(dimension), MAX_SHAPES),
      /** The total. With 0, the default, it follows from the densities of the shapes. */
      mass: number,
      /** How much of gravity it feels. The default is 1. */
      gravityScale: number.default(1),
      /** The rate at which it loses speed: at 1, about two thirds in a second. */
      linearDamping: number,
      /** The same for turning. A ball needs some, or it rolls for ever. */
      angularDamping: number,
      /** The axes of the world that it cannot move along, such as `'xz'`. */
      lockPosition: field.enum(['', 'x', 'y', 'xy', 'z', 'xz', 'yz', 'xyz']),
      /** The axes of the world that it cannot turn about. In 2D that is `'z'`. */
      lockRotation: field.enum(['', 'x', 'y', 'xy', 'z', 'xz', 'yz', 'xyz']),
      /** Continuous collision: however fast it goes, it passes through no thin body and misses no sensor. */
      isFast: field.bool(),
      /** The default is true. */
      canSleep: field.bool().default(true),
    },
    { requires: [Transform, Velocity, Force, Sleep] },
  );

  const Joint = component('Joint', {
    /** A fixed joint (the default) holds fast, a revolute one turns about its axis, and a prismatic one slides along it. */
    type: field.enum(['fixed', 'revolute', 'prismatic']),
    /** The first body, or null for the world. */
    a: field.entity(),
    /** The second body, or null for the world. */
    b: field.entity(),
    /** Where the joint is on `a`, relative to that body. */
    anchorA: dimension.vector(number),
    /** Where the joint is on `b`, relative to that body. */
    anchorB: dimension.vector(number),
    /** Relative to `a`. The default is x. A revolute joint in 2D needs none. */
    axis: dimension.vector(number).default(dimension.fromVec3({ x: 1, y: 0, z: 0 })),
    /** How `b` is turned relative to `a` when the joint is at 0. */
    rotation: dimension.rotation(24),
    /** The least angle or distance. By default there is no limit. */
    min: number.default(-Infinity),
    /** The greatest angle or distance. */
    max: number.default(Infinity),
    /** What drives it: nothing (the default), or a motor that keeps to a speed or goes to a position. */
    motor: field.enum(['off', 'speed', 'position']),
    /** The motor's speed or position, in radians or metres. */
    target: number,
    /** How quickly a motor closes in on its target, whatever the mass: the inverse of a time. The default is 30. */
    response: number.default(30),
    /** The most force or torque that the motor has. By default there is no limit. */
    maxForce: number.default(Infinity),
    /** Whether the two bodies collide with each other. By default they do not. */
    collides: field.bool(),
  });

  const touch = {
    /** The index of the body's own shape. */
    shape: field.int(0, MAX_SHAPES - 1),
    /** The other body, or null for the level. */
    other: field.entity(),
    /** The index of the other's shape, or of the level's. */
    otherShape: field.int(0, 0xff_ffff),
    /** Whether either shape is a sensor. */
    isSensor: field.bool(),
  };

  const Contacts = component('Contacts', {
    /** Each pair of shapes that touch or overlap, oldest first. */
    touching: field.list(field.struct(touch)),
  });

  const ContactBegan = event('ContactBegan', {
    /** The body that has `Contacts`. */
    entity: field.entity(),
    ...touch,
    /** Where they meet. For a sensor, where the body that is not the sensor is. */
    point: dimension.vector(number),
    /** From the other towards this body, at length 1. For a sensor it is zero. */
    normal: dimension.vector(number),
    /** How fast they were closing along the normal. */
    speed: number,
  });

  const ContactEnded = event('ContactEnded', {
    /** The body that has `Contacts`. */
    entity: field.entity(),
    ...touch,
  });

  const RidesOn = ridesOn(Transform);

  const Character = component(
    'Character',
    {
      /** The steepest ground that it walks on, in radians. The default is 0.8, a little over 45°. */
      maxSlope: number.default(0.8),
      /** The highest step that it walks up, and the deepest that it walks down without falling. The default is 0.3. */
      stepHeight: number.default(0.3),
      /** How hard it pushes the dynamic bodies in its way. The default is 100. */
      pushForce: number.default(100),
      /** Whether it stood on something when the last step ended. */
      isGrounded: field.bool(),
    },
    { requires: [Body, RidesOn] },
  );

  return { Transform, Velocity, Force, Sleep, Body, Joint, Contacts, ContactBegan, ContactEnded, Character, RidesOn };
}

/** The components, as the code that serves both dimensions sees them. */
export type Components = ReturnType<typeof defineComponents<unknown, unknown, unknown>>;
