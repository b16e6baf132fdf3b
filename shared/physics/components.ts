// The components are all the state that physics has. The engine's world is built from them in each tick.
import { component } from '../ecs/definitions/component.ts';
import { event } from '../ecs/definitions/event.ts';
import { ridesOn } from '../ecs/world/riding.ts';
import { field } from '../schema/field.ts';
import type { Field } from '../schema/types.ts';
import type { Dimension } from './dimension.ts';
import type * as fields from './fields.ts';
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

  const Transform = component<fields.TransformFields<V, R>>(
    'Transform',
    {
      position: dimension.vector(field.fixed(1 / POSITION_STEPS)),
      rotation: dimension.rotation(16),
    },
    { interpolate: true },
  );

  const Velocity = component<fields.VelocityFields<V, A>>('Velocity', {
    linear: dimension.vector(speed),
    angular: dimension.angular(speed),
  });

  const Force = component<fields.ForceFields<V, A>>('Force', {
    linear: dimension.vector(number),
    angular: dimension.angular(number),
  });

  const Sleep = component<fields.SleepFields>('Sleep', {
    isAsleep: field.bool(),
    idleTicks: field.int(0, TICKS_TO_SLEEP),
    supports: field.list(field.entity()),
    checksum: field.int(),
  });

  const Body = component<fields.BodyFields<V, R>>(
    'Body',
    {
      type: field.enum(BODY_TYPES),
      shapes: field.list(shapeField(dimension), MAX_SHAPES),
      mass: number,
      gravityScale: number.default(1),
      linearDamping: number,
      angularDamping: number,
      lockPosition: field.enum(['', 'x', 'y', 'xy', 'z', 'xz', 'yz', 'xyz']),
      lockRotation: field.enum(['', 'x', 'y', 'xy', 'z', 'xz', 'yz', 'xyz']),
      isFast: field.bool(),
      canSleep: field.bool().default(true),
    },
    { requires: [Transform, Velocity, Force, Sleep] },
  );

  const Joint = component<fields.JointFields<V, R>>('Joint', {
    type: field.enum(['fixed', 'revolute', 'prismatic']),
    a: field.entity(),
    b: field.entity(),
    anchorA: dimension.vector(number),
    anchorB: dimension.vector(number),
    axis: dimension.vector(number).default(dimension.fromVec3({ x: 1, y: 0, z: 0 })),
    rotation: dimension.rotation(24),
    min: number.default(-Infinity),
    max: number.default(Infinity),
    motor: field.enum(['off', 'speed', 'position']),
    target: number,
    response: number.default(30),
    maxForce: number.default(Infinity),
    collides: field.bool(),
  });

  const touch: fields.ContactFields = {
    shape: field.int(0, MAX_SHAPES - 1),
    other: field.entity(),
    otherShape: field.int(0, 0xff_ffff),
    isSensor: field.bool(),
  };

  // A clone starts with none, so that each of its contacts begins before it ends.
  const Contacts = component<fields.ContactsFields>(
    'Contacts',
    { touching: field.list(field.struct(touch)) },
    { clone: () => ({}) },
  );

  const ContactBegan = event<fields.ContactBeganFields<V>>('ContactBegan', {
    entity: field.entity(),
    ...touch,
    point: dimension.vector(number),
    normal: dimension.vector(number),
    speed: number,
  });

  const ContactEnded = event<fields.ContactEndedFields>('ContactEnded', {
    entity: field.entity(),
    ...touch,
  });

  const RidesOn = ridesOn(Transform);

  const Character = component<fields.CharacterFields>(
    'Character',
    {
      maxSlope: number.default(0.8),
      stepHeight: number.default(0.3),
      pushForce: number.default(100),
      isGrounded: field.bool(),
    },
    { requires: [Body, RidesOn] },
  ).onRemove((_, entity, world) => void world.getMut(entity, RidesOn)?.setIfNeq({ entity: null }));

  return { Transform, Velocity, Force, Sleep, Body, Joint, Contacts, ContactBegan, ContactEnded, Character, RidesOn };
}

/** The components, as the code that serves both dimensions sees them. */
export type Components = ReturnType<typeof defineComponents<unknown, unknown, unknown>>;
