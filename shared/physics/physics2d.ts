// The entry point `retick/physics2d`: rigid bodies in the plane, inside the rollback.

import type { Component } from '../ecs/definitions/component.ts';
import type { Signal } from '../ecs/types/signals.ts';
import type { RidesOnFields } from '../ecs/world/riding.ts';
import type { Vec2 } from '../math/vector.ts';
import { PLANE } from './dimension.ts';
import { refuseMissing } from './engine/common.ts';
import { bindRapier2d } from './engine/rapier2d.ts';
import type * as fields from './fields.ts';
import { defineShapes, type Points } from './geometry/shapes.ts';
import { definePhysics } from './plugin.ts';
import type * as types from './types.ts';

const rapier = await import('@dimforge/rapier2d-deterministic-compat').catch((cause) =>
  refuseMissing('retick/physics2d', '@dimforge/rapier2d-deterministic-compat@0.20.0', cause),
);
await rapier.init();

const parts = definePhysics(PLANE, () => bindRapier2d(rapier));
const shapes = defineShapes(PLANE);

export type { DebugLines, ShapeId } from './types.ts';
/** The plugin that `createPhysics` makes, with its casts and forces. */
export type Physics = types.Physics<Vec2, number, number>;
/** What `createPhysics` takes. */
export type PhysicsOptions = types.PhysicsOptions<Vec2, number>;
/** A shape for a body, a level or a cast, as plain data. */
export type Shape = types.Shape<Vec2, number>;
/** What every shape can be given beside its size. */
export type ShapeOptions = types.ShapeOptions<Vec2, number>;
/** Where a cast first met a shape. */
export type Hit = types.Hit<Vec2>;
/** What `castRay` and `castShape` take. */
export type CastOptions = types.CastOptions<Vec2, number>;

/** Makes the plugin. List it in the `plugins` of a game. */
export const createPhysics = (options: PhysicsOptions = {}): Physics => parts.create(options);

/** Makes an entity a rigid body. It brings `Transform`, `Velocity`, `Force` and `Sleep` with it. */
export const Body: Component<fields.BodyFields<Vec2, number>> = parts.Body;
/** Where a body is. Writing it puts the body there at once. */
export const Transform: Component<fields.TransformFields<Vec2, number>> = parts.Transform;
/** How a body moves. Write it to throw a dynamic body, or to steer a kinematic one or a character. */
export const Velocity: Component<fields.VelocityFields<Vec2, number>> = parts.Velocity;
/** What `applyForce` and `applyTorque` add to. The next step uses it and clears it. */
export const Force: Component<fields.ForceFields<Vec2, number>> = parts.Force;
/** Whether a dynamic body sleeps. It wakes by itself when it is touched, pushed or changed, or its support goes. */
export const Sleep: Component<fields.SleepFields> = parts.Sleep;
/** Joins two bodies. It can be on either of them, or on an entity of its own. */
export const Joint: Component<fields.JointFields<Vec2, number>> = parts.Joint;
/** Give it to a body to have it list what it touches, and send `ContactBegan` and `ContactEnded`. */
export const Contacts: Component<fields.ContactsFields> = parts.Contacts;
/** The event for a shape of a body with `Contacts` that has begun to touch or overlap another. */
export const ContactBegan: Signal<'event', fields.ContactBeganFields<Vec2>> = parts.ContactBegan;
/** The event for one that no longer does. The other body may have been despawned. */
export const ContactEnded: Signal<'event', fields.ContactEndedFields> = parts.ContactEnded;
/** Makes a body walk as its `Velocity` says: it falls, slides along walls, climbs slopes and steps, and rides on platforms. */
export const Character: Component<fields.CharacterFields> = parts.Character;
/** The body that carries this entity along. A `Character` keeps it set to the body that it stands on. */
export const RidesOn: Component<RidesOnFields> = parts.RidesOn;

/** A disc. */
export const ball = (radius: number, options?: ShapeOptions): Shape => shapes.ball(radius, options);
/** A box. Its size is from side to side. */
export const box = (size: Vec2, options?: ShapeOptions): Shape => shapes.box(size, options);
/** An upright capsule. Its height is from tip to tip. */
export const capsule = (radius: number, height: number, options?: ShapeOptions): Shape =>
  shapes.capsule(radius, height, options);
/** The convex hull of up to 4,096 points. */
export const hull = (points: Points<Vec2>, options?: ShapeOptions): Shape => shapes.hull(points, options);
/** Line segments: `indices` has two points for each. A mesh has no inside, so it is not for a dynamic body. */
export const mesh = (points: Points<Vec2>, indices: ArrayLike<number>, options?: ShapeOptions): Shape =>
  shapes.mesh(points, indices, options);
/** Ground from heights at even steps along x. It is `size.x` wide, and each height is multiplied by `size.y`. */
export const heightField = (heights: ArrayLike<number>, size: Vec2, options?: ShapeOptions): Shape =>
  shapes.heightField([heights], size, options);
