// The bots are a predicted system like any other. Clients need not guess what they will do, but work it out.
import { math, mut, query, type ReadWorld, system, With, when } from 'retick';
import { Bot, homeOf, isKeeper, Mallet, Position, Puck, sideOf, TABLE, Target, teamOf, Velocity } from './state.ts';

/** Where a mallet should go: a keeper shadows the puck, and a striker gets behind it and drives it at the goal. */
export function plan(world: ReadWorld, seat: number, me: { x: number; y: number }) {
  const [puck, velocity] = world.query(Position, Velocity, With(Puck)).single() ?? [];
  const side = sideOf(teamOf(seat));
  const home = homeOf(seat);
  if (!puck || !velocity) return { ...home, isSet: true };
  const depth = puck.x * side;
  const isSlow = math.hypot(velocity.x, velocity.y) < 7;
  const isMine = isKeeper(seat) ? depth > 8 && isSlow : depth > -0.6 && depth <= 8;
  // Now and then each backs off, or two could pin the puck between them.
  const isResting = math.sin(world.tick / 23 + seat * 2) > 0.85;
  if (!isMine || isResting) return towards(me, { x: home.x, y: puck.y * (isKeeper(seat) ? 0.35 : 0.6) }, 1.1);

  // The aim wanders, or two bots would play one rally for ever.
  const angle = math.atan2(5 * math.sin(world.tick / 47 + seat) - puck.y, -side * TABLE.halfLength - puck.x);
  const [dx, dy] = [math.cos(angle), math.sin(angle)];
  const isBehind = (puck.x - me.x) * dx + (puck.y - me.y) * dy > 0.3;
  // A puck that lies against the boards has no behind, and is knocked loose instead.
  const isOnBoards = isSlow && (depth > TABLE.halfLength - 1.6 || Math.abs(puck.y) > TABLE.halfWidth - 1.2);
  if (isBehind || isOnBoards) return towards(me, { x: puck.x + dx * 0.4, y: puck.y + dy * 0.4 }, 1.7);
  return towards(me, { x: puck.x - dx * 1.8, y: puck.y - dy * 1.8 + (me.y < puck.y ? -1.2 : 1.2) }, 1.5);
}

/** Looking only a short way ahead keeps a bot slower than a hand. */
function towards(from: { x: number; y: number }, to: { x: number; y: number }, stride: number) {
  const share = Math.min(1, stride / math.hypot(to.x - from.x, to.y - from.y));
  return { x: math.lerp(from.x, to.x, share), y: math.lerp(from.y, to.y, share), isSet: true };
}

export const playBots = system(
  'playBots',
  { bots: query(mut(Target), Mallet, Position, With(Bot)) },
  ({ bots, world }) => bots.each((target, { seat }, position) => target.setIfNeq(plan(world, seat, position))),
  { runIf: when.every(6) },
);
