// One way of playing, for the bots that the server flies and for those that tests connect as players.
import { type Entity, math, mut, type Plain, query, type Random, type ReadWorld, system, With, when } from 'retick';
import { RANGE } from './flight.ts';
import { distance, type Point, reach } from './map.ts';
import { Autopilot, Controls, Position, RepairKit, Ship } from './state.ts';

const DUEL_DISTANCE = 8;
const FIRING_DISTANCE = 13;
/** Turns to try, in order, when the way ahead is blocked. */
const DETOURS = [0, 0.8, 1.6, -0.8, -1.6, 2.4];

const bearing = (from: Point, to: Point) => math.atan2(to.y - from.y, to.x - from.x);

function nearest(from: Point, each: (offer: (point: Point) => void) => void): Point | undefined {
  let best: Point | undefined;
  each((point) => {
    if (!best || distance(from, point) < distance(from, best)) best = { x: point.x, y: point.y };
  });
  return best;
}

/** Closes in on the nearest enemy and circles it, or runs for repairs. It remembers nothing: its moods follow the tick. */
export function play(world: ReadWorld, self: Entity | null, random: Random): Partial<Plain<typeof Controls.fields>> {
  const me = world.get(self, Position)?.toObject();
  const ship = world.get(self, Ship);
  if (!self || !me || !ship?.health) return {};
  const enemy = nearest(me, (offer) =>
    world.each(Position, Ship, (position, { health }, other) => health > 0 && other !== self && offer(position)),
  );
  const kit =
    ship.health < 40 &&
    nearest(me, (offer) => world.each(Position, RepairKit, (position, { isReady }) => isReady && offer(position)));

  const mood = world.tick / 60 + (self % 97);
  const side = math.sin(mood * 0.9) > 0 ? 1 : -1;
  const target = enemy ?? { x: 0, y: 0 };
  const gap = distance(me, target);
  const toTarget = bearing(me, target);
  const hasShot = enemy !== undefined && gap < FIRING_DISTANCE && reach(me, toTarget, RANGE) >= gap;
  const circling = hasShot ? side * math.clamp(1.6 + (DUEL_DISTANCE - gap) * 0.2, 0.4, 2.6) : 0;
  const wanted = kit ? bearing(me, kit) : toTarget + circling;
  const course = wanted + side * (DETOURS.find((turn) => reach(me, wanted + side * turn, 2) === 2) ?? 0);
  return {
    x: Math.round(math.cos(course) * 1.3),
    y: Math.round(math.sin(course) * 1.3),
    // An unsteady hand and pauses between bursts give people a chance.
    aim: toTarget + 0.2 * math.sin(mood * 3.1),
    fire: hasShot && math.sin(mood * 2.3) > -0.2,
    rail: hasShot && random.chance(0.007),
    dash: random.chance(0.005),
  };
}

/** Bots write the same Controls as players do, so the other systems cannot tell them apart. */
export const autopilot = system(
  'autopilot',
  { bots: query(mut(Controls), With(Autopilot)) },
  ({ bots, world }) => bots.each((controls, bot) => controls.setIfNeq(play(world, bot, world.random('bot', bot)))),
  { on: 'server', runIf: when.every(2) },
);
