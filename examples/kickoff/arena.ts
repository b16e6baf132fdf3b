// The arena, which is the physics' level. The origin is the centre spot, y is up, and team 0 defends the goal at -x.
import { math, type Vec3 } from 'retick';
import { box, createPhysics, mesh } from 'retick/physics3d';

export const FIELD = { halfLength: 44, halfWidth: 30, height: 20, cornerRadius: 13, rampRadius: 5 };
export const GOAL = { halfWidth: 9, height: 7, depth: 7 };
export const BALL_RADIUS = 1.8;
/** Wheels find only the first, so that no car drives up the ball. */
export const GROUPS = { arena: 1, moving: 2 };

const RAMP_STEPS = 6;
const CORNER_STEPS = 8;

/** One upright line of the wall. `out` points away from the field. */
interface Rib {
  readonly x: number;
  readonly z: number;
  readonly outX: number;
  readonly outZ: number;
  readonly ramp: number;
}

/** A quarter of the wall, from a goal post to the halfway line. The ramp fades out towards the post. */
function quarter(): Rib[] {
  const { halfLength, halfWidth, cornerRadius, rampRadius } = FIELD;
  const end = (z: number, ramp: number) => ({ x: halfLength, z, outX: 1, outZ: 0, ramp });
  const corner = Array.from({ length: CORNER_STEPS + 1 }, (_, step) => {
    const angle = (step / CORNER_STEPS) * (Math.PI / 2);
    const [outX, outZ] = [math.cos(angle), math.sin(angle)];
    const [x, z] = [halfLength + (outX - 1) * cornerRadius, halfWidth + (outZ - 1) * cornerRadius];
    return { x, z, outX, outZ, ramp: rampRadius };
  });
  return [end(GOAL.halfWidth, 0.2), end(GOAL.halfWidth + 4, rampRadius * 0.6), ...corner];
}

const mirrored = (signX: number, signZ: number) =>
  quarter().map((rib) => ({
    ...rib,
    x: rib.x * signX,
    z: rib.z * signZ,
    outX: rib.outX * signX,
    outZ: rib.outZ * signZ,
  }));

/** From the floor up: a ramp, the height of the crossbar, and a slant into the roof. */
function pointsOf({ x, z, outX, outZ, ramp }: Rib): Vec3[] {
  const at = (inset: number, y: number) => ({ x: x - outX * inset, y, z: z - outZ * inset });
  const curve = Array.from({ length: RAMP_STEPS + 1 }, (_, step) => {
    const angle = (step / RAMP_STEPS) * (Math.PI / 2);
    return at(ramp * (1 - math.sin(angle)), ramp * (1 - math.cos(angle)));
  });
  return [...curve, at(0, GOAL.height), at(0, FIELD.height - 4), at(1.2, FIELD.height - 1.2), at(4, FIELD.height)];
}

/** The wall as rows of points, all the way round. The page draws the very triangles that the cars drive on. */
export const RIBS = [mirrored(1, 1), mirrored(-1, 1).reverse(), mirrored(-1, -1), mirrored(1, -1).reverse()]
  .flat()
  .map(pointsOf);
export const ROWS = { rampTop: RAMP_STEPS, crossbar: RAMP_STEPS + 1, count: RIBS[0].length };

/** Whether a goal is between a rib and the next. */
export const isMouth = (rib: number) => (rib + 1) % (RIBS.length / 2) === 0;

/** The triangles between two rows, as indices into `RIBS.flat()`. */
export function wallTriangles(fromRow: number, toRow: number): number[] {
  const indices: number[] = [];
  for (let rib = 0; rib < RIBS.length; rib++) {
    for (let row = isMouth(rib) ? Math.max(fromRow, ROWS.crossbar) : fromRow; row < toRow; row++) {
      const [here, next] = [rib * ROWS.count + row, ((rib + 1) % RIBS.length) * ROWS.count + row];
      indices.push(here, next, here + 1, here + 1, next, next + 1);
    }
  }
  return indices;
}

function goalWalls(side: number) {
  const { halfWidth, height, depth } = GOAL;
  const x = side * (FIELD.halfLength + depth / 2);
  return [
    box({ x: 2, y: height, z: 2 * halfWidth }, { position: { x: x + side * (depth / 2 + 1), y: height / 2, z: 0 } }),
    box({ x: depth, y: 2, z: 2 * halfWidth }, { position: { x, y: height + 1, z: 0 } }),
    ...[-1, 1].map((sign) =>
      box({ x: depth, y: height, z: 2 }, { position: { x, y: height / 2, z: sign * (halfWidth + 1) } }),
    ),
  ];
}

/** The ball reaches it when all of the ball is over the line. */
const goalSensor = (side: number) =>
  box(
    { x: 2, y: GOAL.height, z: 2 * GOAL.halfWidth },
    { position: { x: side * (FIELD.halfLength + 2 * BALL_RADIUS + 1), y: GOAL.height / 2, z: 0 }, isSensor: true },
  );

const slab = (y: number) => box({ x: 120, y: 4, z: 80 }, { position: { x: 0, y, z: 0 } });

export const physics = createPhysics({
  gravity: { x: 0, y: -22, z: 0 },
  level: [
    ...[-1, 1].map(goalSensor),
    slab(-2),
    slab(FIELD.height + 2),
    mesh(RIBS.flat(), wallTriangles(0, ROWS.count - 1)),
    ...[-1, 1].flatMap(goalWalls),
  ],
});
