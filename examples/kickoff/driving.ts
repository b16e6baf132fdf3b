// An arcade car. Four rays find the ground, walls too, and the car's velocity is set to follow it. The engine does the rest:
// flight, and every collision.
import { type DeferredWorld, type Mut, math, mut, quat, query, type Ref, system, type Vec3, vec3 } from 'retick';
import { Body, Contacts, hull, Transform, Velocity } from 'retick/physics3d';
import { GROUPS, physics } from './arena.ts';
import { Car, Controls, MAX_BOOST, Match } from './state.ts';

export const SPEED = { driving: 22, boosting: 34 };
export const RIDE_HEIGHT = 0.8;
export const WHEELS = [1.15, -1.15].flatMap((x) => [-0.95, 0.95].map((z) => ({ x, y: 0, z })));

const ACCELERATION = { engine: 24, brakes: 55, coasting: 7, boost: 30 };
const BOOST_PER_SECOND = { used: 33, gained: 6 };
const JUMP_SPEED = 11.5;
const FLIP_TICKS = 33;
const [FORWARD, UP] = [
  { x: 1, y: 0, z: 0 },
  { x: 0, y: 1, z: 0 },
];

/** A wedge, so that it lifts the ball. Its nose and tail are clear of the ramps. */
const OUTLINE = [
  [1.85, 0.15],
  [1.85, -0.15],
  [1.2, -0.45],
  [-1.3, -0.45],
  [-1.75, -0.1],
  [-1.75, 0.6],
  [0.1, 0.7],
];
const CHASSIS = hull(
  OUTLINE.flatMap(([x, y]) => [-1.1, 1.1].map((z) => ({ x, y, z }))),
  { friction: 0, restitution: 0.15, groups: GROUPS.moving },
);
export const carParts = () => [Car, Contacts, Body({ shapes: [CHASSIS], mass: 180, canSleep: false })];

interface Driving {
  readonly car: Mut<typeof Car>;
  readonly controls: Pick<Ref<typeof Controls>, 'throttle' | 'drift' | 'jump'>;
  readonly forward: Vec3;
  readonly up: Vec3;
  readonly linear: Vec3;
  readonly angular: Vec3;
  readonly dt: number;
}

type Ground = { normal: Vec3; height: number };

const towards = (value: number, goal: number, most: number) => value + math.clamp(goal - value, -most, most);
const flatten = (vector: Vec3, normal: Vec3) => vec3.addScaled(vector, normal, -vec3.dot(vector, normal));

function findGround(world: DeferredWorld, { position, rotation }: Ref<typeof Transform>, up: Vec3): Ground | undefined {
  const options = { maxDistance: RIDE_HEIGHT + 0.5, collidesWith: GROUPS.arena };
  const hits = WHEELS.flatMap(
    (wheel) =>
      physics.castRay(world, vec3.add(position, quat.rotate(rotation, wheel)), vec3.scale(up, -1), options) ?? [],
  );
  if (hits.length < 2) return undefined;
  const normal = vec3.normalize(hits.map((hit) => hit.normal).reduce(vec3.add));
  // Nothing holds a car to the roof.
  return normal.y < -0.5
    ? undefined
    : { normal, height: hits.reduce((sum, hit) => sum + hit.distance, 0) / hits.length };
}

function roll({ car, controls, forward, up, linear, angular, dt }: Driving, { normal, height }: Ground) {
  const ahead = vec3.normalize(flatten(forward, normal));
  const right = vec3.cross(ahead, normal);
  const { throttle, drift } = controls;
  let speed = vec3.dot(linear, ahead);
  if (car.isBoosting) speed = towards(speed, SPEED.boosting, (ACCELERATION.boost + ACCELERATION.engine / 2) * dt);
  else if (throttle * speed < -1) speed = towards(speed, 0, ACCELERATION.brakes * dt);
  else if (throttle === 0 || Math.abs(speed) > SPEED.driving) speed = towards(speed, 0, ACCELERATION.coasting * dt);
  else speed = towards(speed, throttle * SPEED.driving, ACCELERATION.engine * dt);

  const slip = vec3.dot(linear, right) * (1 - (drift ? 2.5 : 14) * dt);
  // The springs, and what gravity will take from them in this tick.
  const lift = (RIDE_HEIGHT - height) * 14 + normal.y * 11 * dt;
  const isReversing = speed < -0.5 || (speed < 0.5 && throttle < 0);
  const bite = math.clamp(Math.abs(speed) / 7, throttle === 0 ? 0 : 0.6, 1) * (isReversing ? -1 : 1);
  const yaw = -car.steering * bite * (drift ? 3.8 : 2.7 - Math.abs(speed) / 45);
  // Only part of the way, so that a knock can spin it.
  const turning = vec3.scale(normal, math.lerp(vec3.dot(angular, normal), yaw, 0.35));
  return {
    linear: vec3.addScaled(vec3.addScaled(vec3.scale(ahead, speed), right, slip), normal, lift),
    angular: vec3.addScaled(turning, vec3.cross(up, normal), 22),
  };
}

/** In the air it turns as it is steered, and rights itself. A boost lifts its nose. */
function fly({ car, forward, up, linear, angular, dt }: Driving) {
  const pushed = vec3.addScaled(linear, forward, car.isBoosting && !car.flip.isRunning ? ACCELERATION.boost * dt : 0);
  const limited = vec3.scale(pushed, Math.min(1, (SPEED.boosting + 4) / vec3.length(pushed)));
  if (car.flip.isRunning) return { linear: limited, angular };
  const upright = vec3.normalize(vec3.addScaled(UP, flatten(forward, UP), car.isBoosting ? -0.6 : 0));
  const wanted = vec3.addScaled(vec3.scale(quat.toScaledAxis(quat.fromTo(up, upright)), 4), UP, -car.steering * 2.4);
  return { linear: limited, angular: vec3.lerp(angular, wanted, 0.2) };
}

/** A second jump is a flip, the way that the controls point. With none held it goes straight up. */
function flip({ car, controls, forward, linear, angular, dt }: Driving) {
  const ahead = vec3.normalize(flatten(forward, UP));
  const way = vec3.normalize(vec3.addScaled(vec3.scale(ahead, controls.throttle), vec3.cross(ahead, UP), car.steering));
  car.canFlip = false;
  if (vec3.length(way) === 0) return { linear: { ...linear, y: Math.max(linear.y, 0) + JUMP_SPEED * 0.6 }, angular };
  car.flip.start(FLIP_TICKS);
  return {
    linear: { ...vec3.addScaled(linear, way, 10), y: Math.max(linear.y * 0.5, 5) },
    angular: vec3.scale(vec3.cross(UP, way), (1.8 * Math.PI) / (FLIP_TICKS * dt)),
  };
}

export const drive = system(
  'drive',
  { cars: query(mut(Car), mut(Velocity), Transform, Controls), match: Match },
  ({ cars, match, world, dt }) =>
    cars.each((car, velocity, transform, given) => {
      const isHeld = match.phase === 'countdown';
      const controls = isHeld ? { throttle: 0, drift: false, jump: false } : given;
      const [forward, up] = [FORWARD, UP].map((axis) => quat.rotate(transform.rotation, axis));
      const ground = car.takeOff.isRunning || car.flip.isRunning ? undefined : findGround(world, transform, up);
      // An empty tank must fill a little before it fires again, or it would splutter.
      const isBoosting = !isHeld && given.boost && car.boost > (car.isBoosting ? 0 : 10);
      const fuel = isHeld ? 0 : isBoosting ? -BOOST_PER_SECOND.used : BOOST_PER_SECOND.gained;
      car.setIfNeq({
        isBoosting,
        isGrounded: ground !== undefined,
        canFlip: car.canFlip || ground !== undefined,
        boost: math.clamp(car.boost + fuel * dt, 0, MAX_BOOST),
        steering: towards(car.steering, given.steer, 9 * dt),
      });

      const driving = { car, controls, forward, up, linear: velocity.linear, angular: velocity.angular, dt };
      const next = ground ? roll(driving, ground) : controls.jump && car.canFlip ? flip(driving) : fly(driving);
      if (ground && controls.jump) {
        next.linear = vec3.addScaled(next.linear, ground.normal, JUMP_SPEED);
        car.takeOff.start(10);
      }
      velocity.setIfNeq(next);
    }),
  { before: physics.step },
);
