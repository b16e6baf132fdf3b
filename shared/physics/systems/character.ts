// A character is moved by casts, not by the solver: it goes as far as it can, and slides along what it meets.
import { handleAt } from '../../ecs/handles/accessors.ts';
import type { Mut } from '../../ecs/types/handles.ts';
import { fromScaledAxis, quat } from '../../math/quaternion.ts';
import { cos } from '../../math/trig.ts';
import { type Vec3, vec3 } from '../../math/vector.ts';
import { checkNumber } from '../../schema/options.ts';
import type { Entity } from '../../schema/types.ts';
import type { Components } from '../components.ts';
import type { ContactPoint, Placed } from '../engine/engine.ts';
import { Bounds } from '../geometry/bounds.ts';
import { canMeet, placeBounds } from '../geometry/collider.ts';
import { MAX_FORCE } from '../geometry/limits.ts';
import { isZero, negate, ORIGIN, ZERO } from '../geometry/pose.ts';
import { pathOf, type RigidBody } from '../scene/rigid-body.ts';
import { writePose, writeVelocity } from '../scene/rows.ts';
import type { Scene } from '../scene/scene.ts';
import { applyImpulse } from './forces.ts';

/** The gap that a character keeps to all else, so that its casts along a surface do not graze it. */
const SKIN = 0.01;
/** A gap that is off by less is left alone, so that a character who stands still is not sent again. */
const SLACK = 0.003;
const MAX_SLIDES = 4;

interface Obstacle extends Placed {
  readonly body: RigidBody;
  readonly bounds: Bounds;
}

interface Blocked extends ContactPoint {
  readonly obstacle: Obstacle;
}

/** Removes from a vector the part that goes into a surface. */
const clip = (vector: Vec3, normal: Vec3) => vec3.addScaled(vector, normal, -Math.min(0, vec3.dot(vector, normal)));

export function moveCharacters(scene: Scene, dt: number): void {
  if (scene.tables.Character.size === 0) return;
  const characters = [...scene.sync().moving].filter(({ isCharacter, isScenery }) => isCharacter && !isScenery);
  for (const body of scene.sort(characters)) new Move(scene.sync(), body, dt).run();
}

/** One character's move in one tick. */
class Move {
  private readonly scene: Scene;
  private readonly body: RigidBody;
  private readonly dt: number;
  private readonly character: Mut<Components['Character']>;
  private readonly rides: { entity: Entity | null; setIfNeq(values: { entity: Entity | null }): boolean } | undefined;
  /** Against gravity. With none it is zero, and there is no ground. */
  private readonly up: Vec3;
  /** Ground is walkable if its normal has at least this much of `up`. */
  private readonly leastUpright: number;
  private readonly stepHeight: number;
  private readonly pushForce: number;
  private obstacles: readonly Obstacle[] = [];
  private position: Vec3;
  private velocity: Vec3;

  constructor(scene: Scene, body: RigidBody, dt: number) {
    const { store, model, tables } = scene;
    const rides = store.table(model.components.RidesOn.layout);
    this.scene = scene;
    this.body = body;
    this.dt = dt;
    this.character = handleAt(tables.Character, body.slot, true);
    this.rides = rides.has(body.slot) ? handleAt(rides, body.slot, true) : undefined;
    const setting = (name: 'maxSlope' | 'stepHeight' | 'pushForce', max: number, value = this.character[name]) =>
      value >= 0 && value <= max ? value : checkNumber(pathOf(body.entity, `Character.${name}`), value, 0, max);
    this.up = vec3.normalize(vec3.scale(model.gravity, body.dynamics.gravityScale < 0 ? 1 : -1));
    this.leastUpright = cos(setting('maxSlope', 1.5));
    this.stepHeight = setting('stepHeight', 100);
    this.pushForce = setting('pushForce', MAX_FORCE);
    this.position = { ...body.position };
    this.velocity = vec3.addScaled(body.linear, model.gravity, body.dynamics.gravityScale * dt);
  }

  run(): void {
    const { scene, body, up, dt } = this;
    const isJumping = vec3.dot(this.velocity, up) > 0;
    const isWalking = this.character.isGrounded && !isJumping;
    this.turnWithGround();
    this.obstacles = this.findObstacles();
    this.getClear();

    const rise = vec3.dot(this.velocity, up);
    this.walk(vec3.scale(vec3.addScaled(this.velocity, up, -rise), dt), isWalking);
    const ground = (isWalking && this.keepToGround()) || this.fall(vec3.scale(up, rise * dt));
    if (ground) this.velocity = clip(this.velocity, up);

    // In 2D, riding has also turned it as its platform turned.
    const rotation = scene.model.dimension.count === 2 ? ORIGIN.rotation : body.rotation;
    writePose(scene.tables.Transform, body.slot, { position: this.position, rotation });
    writeVelocity(scene.tables.Velocity, body.slot, this.velocity, ZERO);
    this.character.setIfNeq({ isGrounded: ground !== undefined });
    this.rides?.setIfNeq({ entity: ground?.obstacle.body.entity ?? null });
  }

  /** `RidesOn` has moved it as far as the ground's origin went. This adds the rest of the way that its feet went. */
  private turnWithGround(): void {
    const ground = this.scene.bodyOf(this.rides?.entity);
    if (!ground?.hasVelocity || isZero(ground.angular)) return;
    // It may have been put somewhere else since, and that far out the turn would throw it a long way.
    const slip = (vec3.length(ground.angular) * ground.compound.radius + vec3.length(ground.linear)) * this.dt;
    if (
      !new Bounds()
        .copy(ground.bounds)
        .grow(slip + 2 * SKIN)
        .overlaps(this.body.bounds)
    )
      return;
    const feet = vec3.addScaled(this.position, this.up, -this.heightAboveFeet(this.body.position));
    const arm = vec3.sub(feet, ground.position);
    const turned = quat.rotate(fromScaledAxis(vec3.scale(ground.angular, this.dt)), arm);
    this.position = vec3.add(this.position, vec3.sub(turned, arm));
  }

  private findObstacles(): Obstacle[] {
    const { body } = this;
    const reach = 2 * vec3.length(this.velocity) * this.dt + vec3.distance(this.position, body.position);
    const region = new Bounds().copy(body.bounds).grow(reach + this.stepHeight + 0.1);
    return this.scene.search(region).flatMap((other) =>
      other.compound.solids.flatMap((collider) => {
        const { pose } = other.place(collider);
        const bounds = placeBounds(new Bounds(), collider, pose).grow(SKIN);
        return other !== body && bounds.overlaps(region) ? { collider, pose, bounds, body: other } : [];
      }),
    );
  }

  /** Visits each pair of an own shape, where the character is now, and an obstacle that could be in its way. */
  private eachPair(direction: Vec3, distance: number, visit: (own: Placed, obstacle: Obstacle) => void): void {
    const { body, position } = this;
    for (const collider of body.compound.solids) {
      const own = body.place(collider, { position, rotation: body.rotation });
      const path = placeBounds(new Bounds(), collider, own.pose).sweep(direction, distance);
      for (const obstacle of this.obstacles)
        if (path.overlaps(obstacle.bounds) && canMeet(collider, obstacle.collider)) visit(own, obstacle);
    }
  }

  /** Steps out of whatever has moved into it. Dynamic bodies are pushed out by the engine instead. */
  private getClear(): void {
    const { engine } = this.scene.model;
    for (let round = 0; round < MAX_SLIDES; round++) {
      let deepest: ContactPoint | undefined;
      this.eachPair(ZERO, 0, (own, obstacle) => {
        const contact = obstacle.body.type === 'dynamic' ? undefined : engine.contact(obstacle, own, SKIN);
        if (contact && contact.distance < (deepest?.distance ?? SKIN - SLACK)) deepest = contact;
      });
      if (!deepest) return;
      const upright = vec3.dot(deepest.normal, this.up);
      const [way, share] = upright >= this.leastUpright ? [this.up, upright] : [deepest.normal, 1];
      this.position = vec3.addScaled(this.position, way, (SKIN - deepest.distance) / share);
    }
  }

  /** Goes as much of a way as it can, and returns what stopped it. Its `distance` is how far the character went. */
  private advance(way: Vec3): Blocked | undefined {
    const { engine } = this.scene.model;
    const [direction, length] = [vec3.normalize(way), vec3.length(way)];
    let first: Blocked | undefined;
    if (length === 0) return undefined;
    this.eachPair(direction, length + SKIN, (own, obstacle) => {
      const hit = engine.castShape(obstacle, own, direction, length + 2 * SKIN, { stopsInside: false });
      const closing = hit ? -vec3.dot(hit.normal, direction) : 0;
      if (!hit || !(closing > 1e-4)) return;
      const distance = Math.max(0, hit.distance - SKIN / closing);
      if (distance < (first?.distance ?? length)) first = { ...hit, distance, obstacle };
    });
    this.position = vec3.addScaled(this.position, direction, first?.distance ?? length);
    return first;
  }

  private walk(way: Vec3, canStep: boolean): void {
    const { up } = this;
    let left = way;
    let lastWall: Vec3 | undefined;
    for (let slide = 0; slide < MAX_SLIDES; slide++) {
      const hit = this.advance(left);
      if (!hit) return;
      left = vec3.scale(left, 1 - hit.distance / vec3.length(left));
      const upright = vec3.dot(hit.normal, up);
      if (upright >= this.leastUpright) {
        // Up the slope, in the same direction and as far over the ground.
        left = vec3.addScaled(left, up, -vec3.dot(left, hit.normal) / upright);
        continue;
      }
      left = vec3.addScaled(left, up, -vec3.dot(left, up));
      if (canStep && this.stepUp(left)) return;
      const wall = vec3.normalize(vec3.addScaled(hit.normal, up, -upright));
      if (!this.push(hit, wall)) this.velocity = clip(this.velocity, wall);
      left = clip(left, wall);
      // In a corner, sliding along one wall leads into the other.
      if (lastWall && vec3.dot(left, lastWall) < -1e-6) return;
      lastWall = wall;
    }
  }

  /** Tries the way from a step higher, and keeps to it if that ends on ground that is no higher than a step. */
  private stepUp(way: Vec3): boolean {
    const { up, stepHeight, position: start } = this;
    if (stepHeight === 0) return false;
    const raised = this.advance(vec3.scale(up, stepHeight))?.distance ?? stepHeight;
    // However slow it is, it must get across the gap and on to the step.
    const onward = vec3.scale(vec3.normalize(way), Math.max(vec3.length(way), 2 * SKIN));
    const gained = this.advance(onward)?.distance ?? Infinity;
    const landing = gained > SLACK ? this.advance(vec3.scale(up, -raised - SKIN)) : undefined;
    const height = landing ? this.heightAboveFeet(landing.point, start) : Infinity;
    if (landing && height > 0 && height <= stepHeight && this.isGround(landing)) return true;
    this.position = start;
    return false;
  }

  /** Follows the ground down a slope or a step. */
  private keepToGround(): Blocked | undefined {
    const start = this.position;
    const hit = this.advance(vec3.scale(this.up, -this.stepHeight - vec3.distance(start, this.body.position) - SKIN));
    const ground = hit && this.isGround(hit) ? hit : undefined;
    if (!ground || ground.distance < SLACK) this.position = start;
    return ground;
  }

  /** Rises or falls, sliding along what is too steep to stand on. Returns the ground, if it lands. */
  private fall(way: Vec3): Blocked | undefined {
    const { up } = this;
    const isFalling = vec3.dot(way, up) < 0;
    let left = way;
    let lastNormal: Vec3 | undefined;
    for (let slide = 0; slide < MAX_SLIDES; slide++) {
      const hit = this.advance(left);
      if (!hit) break;
      // Between two steep faces it can fall no farther, and must be able to jump out.
      const isWedged = lastNormal !== undefined && vec3.dot(clip(left, hit.normal), up) >= 0;
      if (isFalling && (isWedged || this.isGround(hit))) return hit;
      if (vec3.dot(hit.normal, up) <= -this.leastUpright) {
        this.velocity = clip(this.velocity, negate(up));
        break;
      }
      left = clip(vec3.scale(left, 1 - hit.distance / vec3.length(left)), hit.normal);
      if (lastNormal && isFalling && vec3.dot(left, lastNormal) < -1e-6 && hit.distance < SLACK) return hit;
      lastNormal = hit.normal;
    }
    return undefined;
  }

  /** A round foot meets the edge of a step at a slant. What counts then is the face behind the edge. */
  private isGround({ normal, point, obstacle }: Blocked): boolean {
    const { up, leastUpright } = this;
    const upright = vec3.dot(normal, up);
    if (upright >= leastUpright) return true;
    if (upright <= 0 || this.heightAboveFeet(point) > this.stepHeight) return false;
    const behind = vec3.addScaled(point, vec3.normalize(vec3.addScaled(normal, up, -upright)), -SKIN);
    const face = this.scene.model.engine.castRay(obstacle, vec3.addScaled(behind, up, 0.05), negate(up), 0.1);
    return face !== undefined && face.distance > 0 && vec3.dot(face.normal, up) >= leastUpright;
  }

  /** If the character is at `position`. */
  private heightAboveFeet(point: Vec3, position = this.position): number {
    const { up, body } = this;
    const feet = new Bounds();
    for (const collider of body.compound.solids) {
      const { pose } = body.place(collider, { position, rotation: body.rotation });
      feet.include(placeBounds(new Bounds(), collider, pose));
    }
    if (feet.isEmpty) return 0;
    const { minX, minY, minZ, maxX, maxY, maxZ } = feet;
    const lowest = { x: up.x > 0 ? minX : maxX, y: up.y > 0 ? minY : maxY, z: up.z > 0 ? minZ : maxZ };
    return vec3.dot(vec3.sub(point, lowest), up);
  }

  /** Brings a dynamic body up to the character's own speed, as far as its strength goes. Returns whether it gave way. */
  private push({ obstacle: { body: other } }: Blocked, wall: Vec3): boolean {
    if (!other.isSimulated || this.pushForce === 0) return false;
    const closing = vec3.dot(vec3.sub(other.linear, this.velocity), wall);
    const impulse = Math.min(closing * this.scene.massOf(other).mass, this.pushForce * this.dt);
    if (impulse > 0) applyImpulse(this.scene, other, vec3.scale(wall, -impulse), ZERO);
    return vec3.dot(other.linear, wall) < 0;
  }
}
