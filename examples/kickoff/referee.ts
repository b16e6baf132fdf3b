// Kick-offs, touches, goals and the clock. All are predicted: if the server disagrees, they roll back like anything else.
import { type DeferredWorld, type Entity, mut, query, system, type Vec3, vec3 } from 'retick';
import { Body, ball, ContactBegan, Contacts, Transform, Velocity } from 'retick/physics3d';
import { BALL_RADIUS, GROUPS, physics } from './arena.ts';
import {
  Ball,
  Car,
  Driver,
  Goal,
  MATCH_SECONDS,
  MAX_BOOST,
  Match,
  Pad,
  Refuel,
  startOf,
  Thump,
  teamOf,
} from './state.ts';

const TICKS = { countdown: 180, goal: 170, over: 420, refill: 360, match: MATCH_SECONDS * 60 };
const MAX_BALL_SPEED = 55;
const BLAST = { radius: 22, speed: 26 };

const BALL = Body({
  shapes: [ball(BALL_RADIUS, { restitution: 0.65, groups: GROUPS.moving })],
  mass: 30,
  gravityScale: 0.65,
  linearDamping: 0.15,
  angularDamping: 0.3,
  isFast: true,
});
export const ballParts = () => [
  Ball,
  BALL,
  Contacts,
  Velocity,
  Transform({ position: { x: 0, y: BALL_RADIUS, z: 0 } }),
];

export function kickOff(world: DeferredWorld): void {
  const { commands } = world;
  const match = world.resourceMut(Match);
  const wing = world.random('wing').pick([-1, 0.3, 1]);
  match.phase = 'countdown';
  match.wait.start(TICKS.countdown);
  world.each(Driver, ({ seat }, car) => {
    commands.insert(car, Car, Velocity, Transform(startOf(seat, wing)));
    commands.teleport(car);
  });
  for (const entity of world.query(Ball).entities()) {
    commands.insert(entity, ...ballParts());
    commands.teleport(entity);
  }
}

/** The ball bursts, and throws back the cars that are near. It waits under the floor. */
function score(world: DeferredWorld, entity: Entity, team: number, at: Vec3): void {
  const match = world.resourceMut(Match);
  match[team === 0 ? 'blue' : 'orange']++;
  match.phase = 'goal';
  match.wait.start(TICKS.goal);
  match.clock.pause();
  const scorer = world.get(world.get(entity, Ball)?.touchedBy.at(team), Driver)?.name ?? '';
  const speed = vec3.length(world.get(entity, Velocity)?.linear ?? at);
  world.emit(Goal({ team, at, scorer, speed }), entity);
  for (const { entity: car } of physics.overlaps(world, ball(BLAST.radius), at, { collidesWith: GROUPS.moving })) {
    const [state, transform] = [world.getMut(car, Car), world.get(car, Transform)];
    if (!car || !state || !transform) continue;
    const away = { ...vec3.normalize(vec3.sub(transform.position, at)), y: 0.5 };
    physics.applyImpulse(world, car, vec3.scale(away, BLAST.speed * physics.massOf(world, car)));
    state.takeOff.start(20);
  }
  world.commands.insert(entity, Body({ type: 'fixed' }), Velocity, Transform({ position: { ...at, y: -20 } }));
  world.commands.teleport(entity);
}

/** A car sends the ball off faster and higher than its mass alone would, and away from its middle, so that it can aim. */
function shoot(world: DeferredWorld, entity: Entity, car: Entity, speed: number): void {
  const [from, to] = [car, entity].map((each) => world.get(each, Transform)?.position as Vec3);
  const away = vec3.sub(to, from);
  const way = vec3.normalize({ ...away, y: away.y * 0.5 });
  physics.applyImpulse(world, entity, vec3.scale(way, Math.min(speed, 25) * 0.2 * physics.massOf(world, entity)));
  world.getMut(entity, Ball)?.touchedBy.set(teamOf(world.get(car, Driver)?.seat ?? 0), car);
}

export const touches = system('touches', { began: ContactBegan, match: Match }, ({ began, match, world }) =>
  began.each(({ entity, other, isSensor, point, speed }) => {
    if (!entity) return;
    const [isBall, byCar] = [world.has(entity, Ball), world.has(other, Car)];
    const [car, pad] = [world.getMut(entity, Car), world.getMut(other, Pad)];
    if (car && pad && other && !pad.refill.isRunning) {
      car.boost = MAX_BOOST;
      pad.refill.start(TICKS.refill);
      world.emit(Refuel(), other);
    }
    // The level's only sensors are the goals.
    if (isBall && isSensor && other === null && match.phase === 'play')
      score(world, entity, point.x > 0 ? 0 : 1, point);
    if (isBall && byCar && other) shoot(world, entity, other, speed);
    // Two cars each hear of their crash, so only one of them tells of it.
    const isLoud = !isSensor && speed > 4 && (isBall || (byCar && entity < (other as Entity)));
    if (isLoud) world.emit(Thump({ at: point, speed, isShot: isBall && byCar }), entity);
  }),
);

export const referee = system(
  'referee',
  { match: mut(Match), balls: query(mut(Velocity), Ball) },
  ({ match, balls, world }) => {
    balls.each((velocity) => {
      const speed = vec3.length(velocity.linear);
      if (speed > MAX_BALL_SPEED) velocity.linear = vec3.scale(velocity.linear, MAX_BALL_SPEED / speed);
    });
    if (match.wait.isRunning) return;
    const isDecided = !match.clock.isRunning && match.blue !== match.orange;
    if (match.phase === 'countdown') {
      match.phase = 'play';
      match.clock.resume();
    } else if (match.phase === 'over') {
      newMatch(world);
    } else if (isDecided) {
      match.phase = 'over';
      match.wait.start(TICKS.over);
    } else if (match.phase === 'goal') {
      kickOff(world);
    }
  },
);

export function newMatch(world: DeferredWorld): void {
  const match = world.resourceMut(Match);
  match.setIfNeq({ blue: 0, orange: 0 });
  match.clock.start(TICKS.match);
  match.clock.pause();
  kickOff(world);
}
