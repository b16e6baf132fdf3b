import { cos, sin } from '../math/trig.ts';
import type { Vec3 } from '../math/vector.ts';
import { type Collider, pointAt } from './geometry/collider.ts';
import { ORIGIN, toWorld, ZERO } from './geometry/pose.ts';
import type { Model } from './scene/model.ts';
import type { RigidBody } from './scene/rigid-body.ts';
import type { Scene } from './scene/scene.ts';
import type { DebugLines } from './types.ts';

const COLOURS = {
  fixed: [0.5, 0.55, 0.65],
  kinematic: [0.3, 0.65, 1],
  dynamic: [1, 0.6, 0.2],
  asleep: [0.55, 0.4, 0.3],
  sensor: [0.3, 0.9, 0.5],
  joint: [1, 0.35, 0.8],
};
const CIRCLE_SEGMENTS = 24;

/** The ends of the segments of a ring. `place` is given the cosine and sine of each corner. */
function ring(place: (cosine: number, sine: number) => Vec3): Vec3[] {
  const corner = (at: number) => {
    const angle = ((at + 0.5) / CIRCLE_SEGMENTS) * 2 * Math.PI;
    return place(cos(angle), sin(angle));
  };
  return Array.from({ length: CIRCLE_SEGMENTS }, (_, at) => [corner(at), corner(at + 1)]).flat();
}

/** A ball is a capsule of no length. */
function roundOutline(radius: number, halfLength: number, dimensions: number): Vec3[] {
  const heightOf = (sine: number) => sine * radius + Math.sign(sine) * halfLength;
  const front = ring((cosine, sine) => ({ x: cosine * radius, y: heightOf(sine), z: 0 }));
  // The spoke shows how it is turned.
  if (dimensions === 2) return [...front, ZERO, { x: radius, y: 0, z: 0 }];
  const belts = halfLength > 0 ? [halfLength, -halfLength] : [0];
  return [
    ...front,
    ...front.map(({ x, y }) => ({ x: 0, y, z: x })),
    ...belts.flatMap((y) => ring((cosine, sine) => ({ x: cosine * radius, y, z: sine * radius }))),
  ];
}

/** A corner's number has a bit for each axis, and an edge joins two that differ in one bit. */
function boxOutline({ x, y, z }: Vec3, dimensions: number): Vec3[] {
  const corner = (bits: number) => ({ x: bits & 1 ? x : -x, y: bits & 2 ? y : -y, z: bits & 4 ? z : -z });
  return Array.from({ length: 1 << dimensions }, (_, bits) =>
    [1, 2, 4].slice(0, dimensions).flatMap((axis) => (bits & axis ? [] : [corner(bits), corner(bits | axis)])),
  ).flat();
}

function meshOutline(points: Float32Array, indices: Uint32Array, dimensions: number): Vec3[] {
  const edges = new Map<number, [number, number]>();
  for (const [at, from] of indices.entries()) {
    const to = indices[at % dimensions === dimensions - 1 ? at - dimensions + 1 : at + 1];
    edges.set(Math.min(from, to) * points.length + Math.max(from, to), [from, to]);
  }
  return [...edges.values()].flat().map((index) => pointAt(points, index, dimensions));
}

const outlines = new WeakMap<Collider, readonly Vec3[]>();

function outlineOf({ dimension: { count }, engine }: Model, collider: Collider): readonly Vec3[] {
  const { geometry } = collider;
  const trace = () => {
    if (geometry.kind === 'ball') return roundOutline(geometry.radius, 0, count);
    if (geometry.kind === 'capsule') return roundOutline(geometry.radius, geometry.halfLength, count);
    if (geometry.kind === 'box') return boxOutline(geometry.half, count);
    return geometry.kind === 'hull'
      ? engine.hullEdges(collider)
      : meshOutline(geometry.points, geometry.indices, count);
  };
  if (!outlines.has(collider)) outlines.set(collider, trace());
  return outlines.get(collider) as Vec3[];
}

export function debugLines(scene: Scene, hasLevel: boolean): DebugLines {
  const { model } = scene;
  const [vertices, colors]: number[][] = [[], []];
  const add = ({ x, y, z }: Vec3, colour: readonly number[]) => {
    vertices.push(x, y);
    if (model.dimension.count === 3) vertices.push(z);
    colors.push(...colour);
  };
  const colourOf = ({ type, isAsleep }: RigidBody, { isSensor }: Collider) =>
    COLOURS[isSensor ? 'sensor' : type === 'dynamic' && isAsleep ? 'asleep' : type];

  for (const body of [...(hasLevel ? model.level : []), ...scene.bodies()]) {
    for (const collider of body.compound.colliders) {
      const { pose } = body.place(collider);
      for (const end of outlineOf(model, collider)) add(toWorld(pose, end), colourOf(body, collider));
    }
  }
  for (const { a, b, frameA, frameB } of scene.joints.sync().bySlot.values()) {
    const [first, second] = [a, b].map((entity) => (entity === null ? ORIGIN : scene.bodyOf(entity)));
    if (!first || !second) continue;
    const [from, to] = [toWorld(first, frameA.position), toWorld(second, frameB.position)];
    const ends = [a ? first.position : from, from, from, to, to, b ? second.position : to];
    for (const end of ends) add(end, COLOURS.joint);
  }
  return { vertices: Float32Array.from(vertices), colors: Float32Array.from(colors) };
}
