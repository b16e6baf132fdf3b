// Checks a shape, and brings it into the form that the engine takes. Nothing unchecked gets past this file.
import { type Vec3, vec3 } from '../../math/vector.ts';
import { checkInteger, checkNumber } from '../../schema/options.ts';
import type { Dimension } from '../dimension.ts';
import type { Shape } from '../types.ts';
import { Bounds } from './bounds.ts';
import { ALL_GROUPS, MAX_LENGTH, MAX_MASS, MIN_LENGTH, MIN_MASS } from './limits.ts';
import { isUnturned, isZero, ORIGIN, type Pose } from './pose.ts';

/** A shape about its own middle. Points have as many coordinates as there are dimensions. A height field is a mesh. */
export type Geometry =
  | { readonly kind: 'ball'; readonly radius: number }
  | { readonly kind: 'box'; readonly half: Vec3 }
  | { readonly kind: 'capsule'; readonly radius: number; readonly halfLength: number }
  | { readonly kind: 'hull'; readonly points: Float32Array }
  | { readonly kind: 'mesh'; readonly points: Float32Array; readonly indices: Uint32Array };

/** A checked shape. It never changes, so worlds share it. */
export interface Collider {
  /** Among the shapes of its body, or of the level. */
  readonly index: number;
  readonly geometry: Geometry;
  /** Relative to its body. It is ORIGIN itself where it can be. */
  readonly pose: Pose;
  /** About its own middle. */
  readonly bounds: Bounds;
  readonly friction: number;
  readonly restitution: number;
  readonly density: number;
  readonly isSensor: boolean;
  readonly groups: number;
  readonly collidesWith: number;
}

export const canMeet = (a: Collider, b: Collider): boolean =>
  (a.groups & b.collidesWith) !== 0 && (b.groups & a.collidesWith) !== 0;

/** A hull must be at least this thick for its length, or the engine may not find its faces. */
const MIN_HULL_ASPECT = 1e-4;
const MAX_HULL_POINTS = 4096;

/** A vector as a game gave it, in space. `path` names it in errors. */
export function checkVector<V>(dimension: Dimension<V>, path: string, given: V, min: number, max: number): Vec3 {
  const vector = dimension.toVec3((given ?? {}) as V);
  // The message is made only if it is needed, since every cast and force comes this way.
  const check = (axis: 'x' | 'y' | 'z', value = vector[axis]) =>
    (typeof value === 'number' && value >= min && value <= max) || checkNumber(`${path}.${axis}`, value, min, max);
  check('x');
  check('y');
  if (dimension.count === 3) check('z');
  return vector;
}

export const pointAt = (points: ArrayLike<number>, index: number, count: number): Vec3 => ({
  x: points[index * count],
  y: points[index * count + 1],
  z: count === 3 ? points[index * count + 2] : 0,
});

function checkCoordinates(path: string, points: readonly number[], count: number): Float32Array {
  if (points.length % count !== 0)
    throw new RangeError(`${path} must have ${count} numbers for each point, but has ${points.length} in all.`);
  const bad = points.findIndex((value) => !(Math.abs(value) <= MAX_LENGTH));
  if (bad !== -1) checkNumber(`${path}[${bad}]`, points[bad], -MAX_LENGTH, MAX_LENGTH);
  return Float32Array.from(points);
}

/** Finds the farthest point, then the farthest from that line, then the farthest from that plane. */
function checkHull(path: string, given: readonly number[], count: number): Geometry {
  const points = checkCoordinates(path, given, count);
  const length = checkInteger(`The number of points in ${path}`, points.length / count, count + 1, MAX_HULL_POINTS);
  let offsets = Array.from({ length }, (_, at) => vec3.sub(pointAt(points, at, count), pointAt(points, 0, count)));
  const least = Math.max(MIN_LENGTH, points.reduce((most, value) => Math.max(most, Math.abs(value))) * MIN_HULL_ASPECT);
  for (let round = 0; round < count; round++) {
    const farthest = offsets.reduce((a, b) => (vec3.dot(b, b) > vec3.dot(a, a) ? b : a));
    if (vec3.length(farthest) < least)
      throw new RangeError(`${path} all lie ${count === 2 ? 'on one line' : 'in one plane'}, so they enclose nothing.`);
    const axis = vec3.normalize(farthest);
    offsets = offsets.map((offset) => vec3.addScaled(offset, axis, -vec3.dot(offset, axis)));
  }
  return { kind: 'hull', points };
}

/** Faces with no area are common in models, and are left out. */
function checkMesh(path: string, points: Float32Array, indices: readonly number[], count: number): Geometry {
  const face = count === 2 ? 'segment' : 'triangle';
  if (indices.length % count !== 0)
    throw new RangeError(`${path}.indices must have ${count} for each ${face}, but has ${indices.length} in all.`);
  const last = points.length / count - 1;
  const bad = indices.findIndex((index) => !(Number.isInteger(index) && index >= 0 && index <= last));
  if (bad !== -1) checkInteger(`${path}.indices[${bad}]`, indices[bad], 0, last);
  const kept: number[] = [];
  for (let at = 0; at < indices.length; at += count) {
    const edge = (to: number) =>
      vec3.sub(pointAt(points, indices[at + to], count), pointAt(points, indices[at], count));
    const size = count === 2 ? vec3.length(edge(1)) : Math.sqrt(vec3.length(vec3.cross(edge(1), edge(2))));
    if (size >= MIN_LENGTH) kept.push(...indices.slice(at, at + count));
  }
  if (kept.length === 0) throw new RangeError(`${path}.indices must name at least one ${face} that has a size.`);
  return { kind: 'mesh', points, indices: Uint32Array.from(kept) };
}

function checkHeightField<V>(dimension: Dimension<V>, path: string, shape: Shape<V, unknown>): Geometry {
  const { count } = dimension;
  const size = checkVector(dimension, `${path}.size`, shape.size, MIN_LENGTH, MAX_LENGTH);
  const heights = checkCoordinates(`${path}.points`, shape.points, 1);
  const columns = checkInteger(`${path}.columns`, shape.columns, 2, Math.max(2, heights.length));
  const rows = checkInteger(
    `The number of rows in ${path}`,
    heights.length / columns,
    count - 1,
    count === 2 ? 1 : 1e6,
  );
  const [points, indices]: number[][] = [[], []];
  for (const [at, height] of heights.entries()) {
    const [row, column] = [Math.floor(at / columns), at % columns];
    const y = checkNumber(`${path}.points[${at}] × size.y`, height * size.y, -MAX_LENGTH, MAX_LENGTH);
    points.push((column / (columns - 1) - 0.5) * size.x, y);
    if (count === 3) points.push((row / (rows - 1) - 0.5) * size.z);
    if (column === 0) continue;
    if (count === 2) indices.push(at - 1, at);
    else if (row > 0) indices.push(at - columns - 1, at - 1, at - columns, at - columns, at - 1, at);
  }
  return checkMesh(path, Float32Array.from(points), indices, count);
}

function checkGeometry<V>(dimension: Dimension<V>, path: string, shape: Shape<V, unknown>): Geometry {
  const { count } = dimension;
  const { kind } = shape;
  if (kind === 'hull') return checkHull(`${path}.points`, shape.points, count);
  if (kind === 'heightField') return checkHeightField(dimension, path, shape);
  if (kind === 'mesh')
    return checkMesh(path, checkCoordinates(`${path}.points`, shape.points, count), shape.indices, count);
  if (kind === 'box')
    return { kind, half: vec3.scale(checkVector(dimension, `${path}.size`, shape.size, MIN_LENGTH, MAX_LENGTH), 0.5) };
  const radius = checkNumber(`${path}.radius`, shape.radius, MIN_LENGTH, MAX_LENGTH);
  if (kind === 'ball') return { kind, radius };
  const halfLength = checkNumber(`${path}.height, from tip to tip,`, shape.height, 2 * radius, MAX_LENGTH) / 2 - radius;
  return halfLength < MIN_LENGTH ? { kind: 'ball', radius } : { kind, radius, halfLength };
}

function boundsOf(geometry: Geometry, count: number): Bounds {
  const bounds = new Bounds();
  if (geometry.kind === 'hull' || geometry.kind === 'mesh') {
    for (let at = 0; at < geometry.points.length / count; at++) {
      const { x, y, z } = pointAt(geometry.points, at, count);
      bounds.includePoint(x, y, z);
    }
    return bounds;
  }
  const radius = geometry.kind === 'box' ? 0 : geometry.radius;
  const { x, y, z } =
    geometry.kind === 'box'
      ? geometry.half
      : { x: radius, y: radius + (geometry.kind === 'capsule' ? geometry.halfLength : 0), z: count === 3 ? radius : 0 };
  return bounds.includePoint(x, y, z).includePoint(-x, -y, -z);
}

/** `shape` has been through its field, so it has every part, of the right type. `path` names it in errors. */
export function toCollider<V, R>(
  dimension: Dimension<V, R>,
  path: string,
  shape: Shape<V, R>,
  index: number,
): Collider {
  const geometry = checkGeometry(dimension, path, shape);
  const position = checkVector(dimension, `${path}.position`, shape.position, -MAX_LENGTH, MAX_LENGTH);
  const rotation = dimension.toQuat(shape.rotation);
  return {
    index,
    geometry,
    pose: isZero(position) && isUnturned(rotation) ? ORIGIN : { position, rotation },
    bounds: boundsOf(geometry, dimension.count),
    friction: checkNumber(`${path}.friction`, shape.friction, 0, 100),
    restitution: checkNumber(`${path}.restitution`, shape.restitution, 0, 1),
    density: checkNumber(`${path}.density`, shape.density, Math.fround(MIN_MASS), MAX_MASS),
    isSensor: shape.isSensor,
    groups: checkInteger(`${path}.groups`, shape.groups, 0, ALL_GROUPS),
    collidesWith: checkInteger(`${path}.collidesWith`, shape.collidesWith, 0, ALL_GROUPS),
  };
}

/** The box around a collider, if its body is at `pose`. A ball is no wider for being turned. */
export function placeBounds(into: Bounds, { geometry, bounds }: Collider, pose: Pose): Bounds {
  return into.place(bounds, geometry.kind === 'ball' ? { position: pose.position, rotation: ORIGIN.rotation } : pose);
}
