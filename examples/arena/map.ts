// The map never changes, so it is a constant and not state. The origin is its centre, and y points down.
import { math } from 'retick';

export interface Point {
  readonly x: number;
  readonly y: number;
}

export const HALF_WIDTH = 32;
export const HALF_HEIGHT = 22;
/** How far a player sees. The server sends nothing from beyond. */
export const SIGHT = 21;

const inEachQuarter = (x: number, y: number): Point[] =>
  (x ? [x, -x] : [0]).flatMap((x) => (y ? [y, -y] : [0]).map((y) => ({ x, y })));

const walls = (x: number, y: number, width: number, height: number) =>
  inEachQuarter(x, y).map(({ x, y }) => ({
    left: x - width / 2,
    right: x + width / 2,
    top: y - height / 2,
    bottom: y + height / 2,
  }));

export const WALLS = [
  ...walls(6, 5, 2.4, 2.4),
  ...walls(0, 13, 9, 1.4),
  ...walls(16, 0, 1.4, 7),
  ...walls(15, 13, 1.4, 5),
  ...walls(24, 8, 5, 1.4),
];
export const SPAWNS = [
  ...inEachQuarter(27, 17),
  ...inEachQuarter(9, 18),
  ...inEachQuarter(28, 0),
  ...inEachQuarter(12, 7),
];
export const KITS = [{ x: 0, y: 0 }, ...inEachQuarter(21, 0), ...inEachQuarter(0, 17.5)];

export const distance = (a: Point, b: Point) => math.hypot(a.x - b.x, a.y - b.y);

/** Moves a circle out of the walls and into the map. */
export function keepClear({ x, y }: Point, radius: number): Point {
  for (const { left, right, top, bottom } of WALLS) {
    if (x < left - radius || x > right + radius || y < top - radius || y > bottom + radius) continue;
    const dx = x - math.clamp(x, left, right);
    const dy = y - math.clamp(y, top, bottom);
    const gap = math.hypot(dx, dy);
    if (gap === 0 || gap >= radius) continue;
    x += dx * (radius / gap - 1);
    y += dy * (radius / gap - 1);
  }
  return {
    x: math.clamp(x, radius - HALF_WIDTH, HALF_WIDTH - radius),
    y: math.clamp(y, radius - HALF_HEIGHT, HALF_HEIGHT - radius),
  };
}

/** How far a ray goes before it meets a wall or the edge of the map, up to `range`. */
export function reach({ x, y }: Point, angle: number, range: number): number {
  // A ray along an axis leans a little, so that nothing is divided by zero.
  const dx = math.cos(angle) || 1e-9;
  const dy = math.sin(angle) || 1e-9;
  let nearest = Math.min(range, (Math.sign(dx) * HALF_WIDTH - x) / dx, (Math.sign(dy) * HALF_HEIGHT - y) / dy);
  for (const { left, right, top, bottom } of WALLS) {
    const enters = Math.max(((dx > 0 ? left : right) - x) / dx, ((dy > 0 ? top : bottom) - y) / dy);
    const leaves = Math.min(((dx > 0 ? right : left) - x) / dx, ((dy > 0 ? bottom : top) - y) / dy);
    if (enters >= 0 && enters <= leaves) nearest = Math.min(nearest, enters);
  }
  return nearest;
}
