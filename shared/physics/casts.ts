// Casts go through the scene and test one shape at a time, so they need no world of the engine's and find sleepers too.
import { type Vec3, vec3 } from '../math/vector.ts';
import { checkFlags, checkFunction, checkInteger, checkKeys, checkNumber } from '../schema/options.ts';
import type { ContactPoint, Placed } from './engine/engine.ts';
import { Bounds, type Region } from './geometry/bounds.ts';
import { type Collider, checkVector, placeBounds } from './geometry/collider.ts';
import { ALL_GROUPS, MAX_LENGTH } from './geometry/limits.ts';
import { compose, isZero, negate, ORIGIN, type Pose } from './geometry/pose.ts';
import type { RigidBody } from './scene/rigid-body.ts';
import type { Scene } from './scene/scene.ts';
import type { CastOptions, Hit, SearchOptions, Shape, ShapeId } from './types.ts';

type AnyShape = Shape<unknown, unknown>;
type Options = CastOptions<unknown, unknown>;

const SEARCH_OPTIONS = ['exclude', 'collidesWith', 'includeSensors', 'filter', 'seen'];
const CAST_OPTIONS = [...SEARCH_OPTIONS, 'maxDistance'];
/** `Transform` holds positions up to here. */
export const MAX_COORDINATE = 1 << 19;
/** The engine's single precision may find a hit just outside a box. */
const TOLERANCE = 0.005;

interface Candidate extends Placed {
  readonly body: RigidBody;
  readonly bounds: Bounds;
}

/** The colliders in a region that the options allow, in order. */
function candidates(scene: Scene, what: string, region: Region, options: Options): Candidate[] {
  const { exclude, collidesWith = ALL_GROUPS, includeSensors, filter, seen } = options;
  const { dimension } = scene.model;
  checkInteger(`${what}: collidesWith`, collidesWith, 0, ALL_GROUPS);
  checkFlags(what, options, ['includeSensors']);
  if (filter !== undefined) checkFunction(`${what}: filter`, filter);
  if (seen !== undefined) checkFunction(`${what}: seen.each`, seen?.each);

  const past = new Map<RigidBody, Pose>();
  seen?.each(({ position, rotation }, entity) => {
    const body = scene.bodyOf(entity);
    if (!body) return;
    const place = checkVector(dimension, `${what}: seen position`, position, -MAX_COORDINATE, MAX_COORDINATE);
    past.set(body, { position: place, rotation: dimension.toQuat(rotation) });
  });
  const near = scene.search(region);
  const found: Candidate[] = [];
  for (const body of past.size === 0 ? near : scene.sort([...new Set([...near, ...past.keys()])])) {
    if (body.entity !== null && body.entity === exclude) continue;
    for (const collider of includeSensors ? body.compound.colliders : body.compound.solids) {
      if ((collider.groups & collidesWith) === 0) continue;
      const { pose } = body.place(collider, past.get(body));
      const bounds = placeBounds(new Bounds(), collider, pose);
      if (region.overlaps(bounds)) found.push({ collider, pose, body, bounds });
    }
  }
  return filter ? found.filter(({ body, collider }) => filter(body.entity, collider.index)) : found;
}

function placeProbe(scene: Scene, what: string, shape: AnyShape, position: Vec3): Placed {
  const collider: Collider = scene.model.compiler.probe(shape, `${what}: shape`);
  return { collider, pose: compose({ position, rotation: ORIGIN.rotation }, collider.pose) };
}

/** A ray if there is no shape. */
export function cast(
  scene: Scene,
  shape: AnyShape | undefined,
  from: unknown,
  towards: unknown,
  options: Options,
): Hit<unknown> | undefined {
  const { dimension, engine } = scene.model;
  const what = shape === undefined ? 'castRay' : 'castShape';
  checkKeys(what, options, CAST_OPTIONS);
  const origin = checkVector(dimension, `${what}: origin`, from, -MAX_COORDINATE, MAX_COORDINATE);
  const direction = vec3.normalize(checkVector(dimension, `${what}: direction`, towards, -1e30, 1e30));
  if (isZero(direction)) throw new RangeError(`${what}: the direction has no length.`);
  const limit = checkNumber(`${what}: maxDistance`, options.maxDistance ?? 1000, 0, MAX_LENGTH);
  const probe = shape === undefined ? undefined : placeProbe(scene, what, shape, origin);
  const start = new Bounds().includePoint(origin.x, origin.y, origin.z);
  if (probe) placeBounds(start, probe.collider, probe.pose);
  start.grow(TOLERANCE);
  const end = new Bounds().place(start, { position: vec3.scale(direction, limit), rotation: ORIGIN.rotation });

  const entryOf = (bounds: Bounds) => start.distanceTo(bounds, direction, limit);
  const found = candidates(scene, what, { overlaps: (bounds) => entryOf(bounds) !== Infinity }, options);
  const nearestFirst = found.map((each) => ({ each, entry: entryOf(each.bounds) })).sort((a, b) => a.entry - b.entry);
  let best: { each: Candidate; hit: ContactPoint } | undefined;
  for (const { each, entry } of nearestFirst) {
    if (best && entry >= best.hit.distance) break;
    const exit = limit - end.distanceTo(each.bounds, negate(direction), limit);
    const hit = probe
      ? engine.castShape(each, probe, direction, exit, { from: entry })
      : engine.castRay(each, origin, direction, limit);
    if (hit && hit.distance < (best?.hit.distance ?? Infinity)) best = { each, hit };
  }
  if (!best) return undefined;
  // From inside a shape, the engine has no point or normal to give.
  const { distance, point, normal } =
    best.hit.distance > 0 ? best.hit : { distance: 0, point: origin, normal: negate(direction) };
  return {
    entity: best.each.body.entity,
    shape: best.each.collider.index,
    distance,
    point: dimension.fromVec3(point),
    normal: dimension.fromVec3(normal),
  };
}

export function overlaps(
  scene: Scene,
  shape: AnyShape,
  at: unknown,
  options: SearchOptions<unknown, unknown>,
): ShapeId[] {
  const { dimension, engine } = scene.model;
  checkKeys('overlaps', options, SEARCH_OPTIONS);
  const position = checkVector(dimension, 'overlaps: position', at, -MAX_COORDINATE, MAX_COORDINATE);
  const probe = placeProbe(scene, 'overlaps', shape, position);
  return candidates(scene, 'overlaps', placeBounds(new Bounds(), probe.collider, probe.pose), options)
    .filter((each) => engine.intersects(each, probe))
    .map(({ body, collider }) => ({ entity: body.entity, shape: collider.index }));
}
