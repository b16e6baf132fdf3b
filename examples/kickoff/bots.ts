// The bots are a predicted system like any other. Clients need not guess what they will do, but work it out.
import { type Entity, math, mut, quat, query, type ReadWorld, type Ref, system, type Vec3, vec3, With } from 'retick';
import { ball as sphere, Transform, Velocity } from 'retick/physics3d';
import { FIELD, GOAL, physics } from './arena.ts';
import { drive } from './driving.ts';
import { Ball, Bot, Car, Controls, Driver, Match, sideOf, teamOf } from './state.ts';

const THINK_TICKS = 4;
const FEELER = sphere(0.7);

const onFloor = ({ x, z }: Vec3) => ({ x, y: 0, z });
const inField = ({ x, z }: Vec3, margin: number) => ({
  x: math.clamp(x, margin - FIELD.halfLength, FIELD.halfLength - margin),
  y: 0,
  z: math.clamp(z, margin - FIELD.halfWidth, FIELD.halfWidth - margin),
});

/** Of a team's two cars, the one that is nearer the ball attacks. One that has overrun the ball counts as farther. */
function isAttacker(world: ReadWorld, own: Entity, team: number, ball: Vec3): boolean {
  let best = { entity: own, cost: Infinity };
  world.each(Driver, Transform, ({ seat }, { position }, entity) => {
    const cost = vec3.distance(position, ball) + ((position.x - ball.x) * sideOf(team) < 0 ? 14 : 0);
    if (teamOf(seat) === team && cost < best.cost) best = { entity, cost };
  });
  return best.entity === own;
}

/** A point behind the ball, which closes in on it as the car does. From the wrong side, the way leads round it. */
function lineUp(me: Vec3, ball: Vec3, side: number): Vec3 {
  const shot = vec3.normalize(vec3.sub({ x: -side * (FIELD.halfLength + 3), y: 0, z: 0 }, ball));
  const offset = vec3.sub(ball, me);
  const distance = vec3.length(offset);
  const behind = vec3.addScaled(ball, shot, -math.clamp(distance * 0.4, 1.6, 10));
  if (vec3.dot(offset, shot) > -0.2 * distance) return behind;
  const across = { x: -shot.z, y: 0, z: shot.x };
  return vec3.addScaled(vec3.addScaled(behind, shot, -3), across, vec3.dot(offset, across) > 0 ? -5 : 5);
}

/** Whether it has run into a wall or a car, or is still backing away from one. */
function isBlocked(
  world: ReadWorld,
  own: Entity,
  { position, rotation }: Ref<typeof Transform>,
  velocity: Vec3,
): boolean {
  const forward = quat.rotate(rotation, { x: 1, y: 0, z: 0 });
  const speed = vec3.dot(velocity, forward);
  if (speed > 2) return false;
  const filter = (entity: Entity | null) => entity !== own && !world.has(entity, Ball);
  const hit = physics.castShape(world, FEELER, position, forward, { maxDistance: speed < -1 ? 5 : 2, filter });
  return hit !== undefined && hit.normal.y < 0.3;
}

/** The controls for a car. */
export function plan(world: ReadWorld, entity: Entity | undefined) {
  const [ball, flight] = world.query(Transform, Velocity, With(Ball)).single() ?? [];
  const [driver, car, transform, velocity, own] = world.query(Driver, Car, Transform, Velocity).get(entity) ?? [];
  const idle = { throttle: 0, steer: 0, boost: false, drift: false, jump: false };
  if (!ball || !flight || !driver || !car || !transform || !velocity || !own) return idle;
  if (world.resource(Match).phase !== 'play') return idle;

  const team = teamOf(driver.seat);
  const side = sideOf(team);
  const me = onFloor(transform.position);
  const gap = vec3.distance(me, onFloor(ball.position));
  const soon = inField(vec3.addScaled(ball.position, flight.linear, Math.min(1.2, gap / 30)), 2);
  const attacks = isAttacker(world, own, team, ball.position);
  const cover = vec3.lerp(soon, { x: side * (FIELD.halfLength - 4), y: 0, z: 0 }, 0.6);
  const isInGoal = Math.abs(me.x) > FIELD.halfLength;
  const wanted = inField(attacks ? lineUp(me, soon, side) : cover, 1.5);
  // Its aim wanders, or every kick-off would end the same way.
  const drift = { x: 0, y: 0, z: 0.7 * math.sin(world.tick / 53 + driver.seat * 2) };
  const exit = {
    x: Math.sign(me.x) * (FIELD.halfLength - 4),
    y: 0,
    z: math.clamp(wanted.z, 3 - GOAL.halfWidth, GOAL.halfWidth - 3),
  };
  const target = isInGoal ? exit : vec3.add(wanted, drift);

  const seen = quat.rotate(quat.inverse(transform.rotation), vec3.sub(target, transform.position));
  const angle = math.atan2(seen.z, seen.x);
  const [turn, distance, speed] = [Math.abs(angle), vec3.distance(me, target), vec3.length(velocity.linear)];
  const isStuck = isBlocked(world, own, transform, velocity.linear);
  const isOverhead = gap < 3 + speed * 0.2 && ball.position.y > 3.2 && ball.position.y < 6.5;
  const throttle = (!attacks && distance < 6) || (turn > 0.9 && distance < 12 && speed > 11) ? 0 : 1;
  return {
    throttle: isStuck ? -1 : throttle,
    steer: math.clamp(angle * 2.5, -1, 1) * (isStuck ? -1 : 1),
    boost: !isStuck && turn < 0.2 && (attacks || distance > 22) && car.isGrounded && car.boost > (gap < 15 ? 0 : 30),
    drift: turn > 1.3,
    jump: attacks && turn < 0.6 && (car.isGrounded ? isOverhead : gap < 4 && car.canFlip),
  };
}

export const playBots = system(
  'playBots',
  { bots: query(mut(Controls), With(Bot)) },
  ({ bots, world, tick }) =>
    bots.each((controls, entity) =>
      controls.setIfNeq(tick % THINK_TICKS === 0 ? plan(world, entity) : { jump: false }),
    ),
  { before: drive },
);
