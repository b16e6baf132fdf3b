// Every client runs all of this for every mallet and the puck, so a hit is felt at once, whoever's it is.
import { type Mut, math, mut, query, system, With } from 'retick';
import {
  Clack,
  MALLET_RADIUS,
  Mallet,
  Position,
  PUCK_RADIUS,
  Puck,
  sideOf,
  TABLE,
  Target,
  teamOf,
  Velocity,
} from './state.ts';

// Together these cover less than a mallet's radius in a tick, so the puck cannot pass through one.
const MALLET_SPEED = 20;
const PUCK_SPEED = 26;
/** The share of the way to its target that a mallet goes in a tick. */
const EAGERNESS = 0.3;
const GLIDE = 0.996;
const BOUNCE = 0.88;
/** Softer touches make no effect. */
const CLACK_SPEED = 2;
const STILL = { x: 0, y: 0 };

interface Vector {
  readonly x: number;
  readonly y: number;
}

function limit({ x, y }: Vector, most: number): Vector {
  const scale = Math.min(1, most / math.hypot(x, y));
  return { x: x * scale, y: y * scale };
}

/** The shortest move that takes a point to `gap` from another, if it is nearer. */
function outOf(other: Vector, gap: number, { x, y }: Vector): Vector | undefined {
  const distance = math.hypot(x - other.x, y - other.y);
  if (distance >= gap) return undefined;
  if (distance === 0) return { x: 0, y: gap };
  return { x: (x - other.x) * (gap / distance - 1), y: (y - other.y) * (gap / distance - 1) };
}

/** The shortest move that takes a circle back onto the table: all that is within a corner's radius of a rectangle. */
function ontoTable({ x, y }: Vector, radius: number): Vector | undefined {
  const { halfLength, halfWidth, cornerRadius } = TABLE;
  const dx = x - math.clamp(x, cornerRadius - halfLength, halfLength - cornerRadius);
  const dy = y - math.clamp(y, cornerRadius - halfWidth, halfWidth - cornerRadius);
  const excess = 1 - (cornerRadius - radius) / math.hypot(dx, dy);
  return excess > 0 ? { x: -dx * excess, y: -dy * excess } : undefined;
}

function shift(position: Mut<typeof Position>, { x, y }: Vector = STILL, scale = 1): void {
  position.setIfNeq({ x: position.x + x * scale, y: position.y + y * scale });
}

export const moveMallets = system(
  'moveMallets',
  { mallets: query(mut(Position), mut(Velocity), Target, Mallet) },
  ({ mallets, dt }) => {
    const all = [...mallets];
    for (const [position, velocity, target, { seat }] of all) {
      const start = position.toObject();
      const way = { x: (target.x - start.x) * EAGERNESS, y: (target.y - start.y) * EAGERNESS };
      if (target.isSet) shift(position, limit(way, MALLET_SPEED * dt));
      for (const [other] of all) if (other !== position) shift(position, outOf(other, 2 * MALLET_RADIUS, position));
      // A mallet may reach over the centre line, but its middle may not cross.
      if (position.x * sideOf(teamOf(seat)) < 0) position.x = 0;
      shift(position, ontoTable(position, MALLET_RADIUS));
      velocity.setIfNeq({ x: (position.x - start.x) / dt, y: (position.y - start.y) / dt });
    }
  },
);

export const movePuck = system(
  'movePuck',
  { pucks: query(mut(Position), mut(Velocity), With(Puck)), mallets: query(Position, Velocity, With(Mallet)) },
  ({ pucks, mallets, world, dt }) => {
    pucks.each((position, velocity, puck) => {
      /** Pushes the puck out of something that does not give way, and bounces it off. */
      const bounce = (push: Vector | undefined, surface: Vector = STILL) => {
        if (!push) return;
        shift(position, push);
        const depth = math.hypot(push.x, push.y);
        const [x, y] = [push.x / depth, push.y / depth];
        const speed = (surface.x - velocity.x) * x + (surface.y - velocity.y) * y;
        if (!(speed > 0)) return;
        const kick = (1 + BOUNCE) * speed;
        velocity.setIfNeq(limit({ x: velocity.x + x * kick, y: velocity.y + y * kick }, PUCK_SPEED));
        const touch = { x: position.x - x * PUCK_RADIUS, y: position.y - y * PUCK_RADIUS };
        if (speed > CLACK_SPEED) world.emit(Clack({ ...touch, speed }), puck);
      };
      velocity.setIfNeq({ x: velocity.x * GLIDE, y: velocity.y * GLIDE });
      shift(position, velocity, dt);
      mallets.each((mallet, speed) => bounce(outOf(mallet, MALLET_RADIUS + PUCK_RADIUS, position), speed));
      // Between the posts the end of the table is open.
      const post = { x: Math.sign(position.x) * TABLE.halfLength, y: Math.sign(position.y) * TABLE.halfGoal };
      const isFacingGoal = Math.abs(position.y) < TABLE.halfGoal;
      bounce(isFacingGoal ? outOf(post, PUCK_RADIUS, position) : ontoTable(position, PUCK_RADIUS));
    });
  },
);
