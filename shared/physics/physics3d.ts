// The entry point `retick/physics3d`: rigid bodies in space, inside the rollback.

import type { Component } from '../ecs/definitions/component.ts';
import type { Signal } from '../ecs/types/signals.ts';
import type { RidesOnFields } from '../ecs/world/riding.ts';
import type { Quat } from '../math/quaternion.ts';
import type { Vec3 } from '../math/vector.ts';
import { SPACE } from './dimension.ts';
import { refuseMissing } from './engine/common.ts';
import { bindRapier3d } from './engine/rapier3d.ts';
import type * as fields from './fields.ts';
import { defineShapes, type Points } from './geometry/shapes.ts';
import { definePhysics } from './plugin.ts';
import type * as types from './types.ts';

const rapier = await import('@dimforge/rapier3d-deterministic-compat').catch((cause) =>
  refuseMissing('retick/physics3d', '@dimforge/rapier3d-deterministic-compat@0.21.0', cause),
);
await rapier.init();

const parts = definePhysics(SPACE, () => bindRapier3d(rapier));
const shapes = defineShapes(SPACE);

export type { DebugLines, ShapeId } from './types.ts';
/** The plugin that `createPhysics` makes, with its casts and forces. */
export type Physics = types.Physics<Vec3, Quat, Vec3>;
/** What `createPhysics` takes. */
export type PhysicsOptions = types.PhysicsOptions<Vec3, Quat>;
/** A shape for a body, a level or a cast, as plain data. */
export type Shape = types.Shape<Vec3, Quat>;
/** What every shape can be given beside its size. */
export type ShapeOptions = types.ShapeOptions<Vec3, Quat>;
/** Where a cast first met a shape. */
export type Hit = types.Hit<Vec3>;
/** What `castRay` and `castShape` take. */
export type CastOptions = types.CastOptions<Vec3, Quat>;

/** Makes the plugin. List it in the `plugins` of a game. */
export const createPhysics = (options: PhysicsOptions = {}): Physics => parts.create(options);

/** Makes an entity a rigid body. It brings `Transform`, `Velocity`, `Force` and `Sleep` with it. */
export const Body: Component<fields.BodyFields<Vec3, Quat>> = parts.Body;
/** Where a body is. Writing it puts the body there at once. */
export const Transform: Component<fields.TransformFields<Vec3, Quat>> = parts.Transform;
/** How a body moves. Write it to throw a dynamic body, or to steer a kinematic one or a character. */
export const Velocity: Component<fields.VelocityFields<Vec3, Vec3>> = parts.Velocity;
/** What `applyForce` and `applyTorque` add to. The next step uses it and clears it. */
export const Force: Component<fields.ForceFields<Vec3, Vec3>> = parts.Force;
/** Whether a dynamic body sleeps. It wakes by itself when it is touched, pushed or changed, or its support goes. */
export const Sleep: Component<fields.SleepFields> = parts.Sleep;
/** Joins two bodies. It can be on either of them, or on an entity of its own. */
export const Joint: Component<fields.JointFields<Vec3, Quat>> = parts.Joint;
/** Give it to a body to have it list what it touches, and send `ContactBegan` and `ContactEnded`. */
export const Contacts: Component<fields.ContactsFields> = parts.Contacts;
/** The event for a shape of a body with `Contacts` that has begun to touch or overlap another. */
export const ContactBegan: Signal<'event', fields.ContactBeganFields<Vec3>> = parts.ContactBegan;
/** The event for one that no longer does. The other body may have been despawned. */
export const ContactEnded: Signal<'event', fields.ContactEndedFields> = parts.ContactEnded;
/** Makes a body walk as its `Velocity` says: it falls, slides along walls, climbs slopes and steps, and rides on platforms. */
export const Character: Component<fields.CharacterFields> = parts.Character;
/** The body that carries this entity along. A `Character` keeps it set to the body that it stands on. */
export const RidesOn: Component<RidesOnFields> = parts.RidesOn;

/** A sphere. */
export const ball = (radius: number, options?: ShapeOptions): Shape => shapes.ball(radius, options);
/** A box. Its size is from side to side. */
export const box = (size: Vec3, options?: ShapeOptions): Shape => shapes.box(size, options);
/** An upright capsule. Its height is from tip to tip. */
export const capsule = (radius: number, height: number, options?: ShapeOptions): Shape =>
  shapes.capsule(radius, height, options);
/** The convex hull of up to 4,096 points. */
export const hull = (points: Points<Vec3>, options?: ShapeOptions): Shape => shapes.hull(points, options);
/** Triangles: `indices` has three points for each. A mesh has no inside, so it is not for a dynamic body. */
export const mesh = (points: Points<Vec3>, indices: ArrayLike<number>, options?: ShapeOptions): Shape =>
  shapes.mesh(points, indices, options);
/** Ground from a grid of heights: each row runs along x. It covers `size.x` by `size.z`, and each height is multiplied by `size.y`. */
export const heightField = (rows: readonly ArrayLike<number>[], size: Vec3, options?: ShapeOptions): Shape =>
  shapes.heightField(rows, size, options);
