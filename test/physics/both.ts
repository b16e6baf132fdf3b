// Lets one test run in both dimensions. It speaks in x and y, and in 3D everything is as deep as it is wide.
import { defineGame, quat, simulate } from 'retick';
import * as plane from 'retick/physics2d';
import * as space from 'retick/physics3d';

const Z = { x: 0, y: 0, z: 1 };

function kit(name, api, own) {
  const { v, size } = own;
  const floor = api.box(size(200, 1), { position: v(0, -0.5) });
  const at = (x, y, angle = 0) => api.Transform({ position: v(x, y), rotation: own.turn(angle) });
  const crate = (values = {}, options = {}) => api.Body({ shapes: [api.box(size(1, 1), options)], ...values });

  /** A simulated game with a floor at y = 0, unless it is given another level. */
  function scene({ systems = () => [], components = [], historyTicks = 0, ...options } = {}) {
    const physics = api.createPhysics({ level: [floor], ...options });
    const game = defineGame({ name: 'physics', plugins: [physics], components, systems: systems(physics) });
    const local = simulate(game, { historyTicks });
    const { world } = local;
    return {
      ...local,
      local,
      world,
      game,
      physics,
      positionOf: (entity) => world.get(entity, api.Transform).position,
      angleOf: (entity) => own.angleOf(world.get(entity, api.Transform).rotation),
      velocityOf: (entity) => world.get(entity, api.Velocity).linear,
      spinOf: (entity) => own.rateOf(world.get(entity, api.Velocity).angular),
      isAsleep: (entity) => world.get(entity, api.Sleep).isAsleep,
    };
  }
  return { name, ...api, ...own, floor, at, crate, scene };
}

export const PLANE = kit('2D', plane, {
  v: (x, y) => ({ x, y }),
  size: (x, y) => ({ x, y }),
  turn: (angle) => angle,
  spin: (rate) => rate,
  angleOf: (angle) => angle,
  rateOf: (rate) => rate,
  hinge: {},
  /** A convex outline as a hull. */
  prism: (points, options) => plane.hull(points.flat(), options),
  /** A line through points as a mesh. */
  strip: (points, options) =>
    plane.mesh(
      points.flat(),
      points.slice(1).flatMap((_, at) => [at, at + 1]),
      options,
    ),
  hills: (heights, width, options) => plane.heightField(heights, { x: width, y: 1 }, options),
});

const deep = (points, half) => points.flatMap(([x, y]) => [x, y, -half, x, y, half]);

export const SPACE = kit('3D', space, {
  v: (x, y) => ({ x, y, z: 0 }),
  size: (x, y) => ({ x, y, z: x }),
  turn: (angle) => quat.fromAxisAngle(Z, angle),
  spin: (z) => ({ x: 0, y: 0, z }),
  angleOf: (rotation) => quat.toScaledAxis(rotation).z,
  rateOf: ({ z }) => z,
  hinge: { axis: Z },
  prism: (points, options) => space.hull(deep(points, 0.5), options),
  strip: (points, options) =>
    space.mesh(
      deep(points, 5),
      points.slice(1).flatMap((_, at) => [0, 1, 2, 2, 1, 3].map((corner) => 2 * at + corner)),
      options,
    ),
  hills: (heights, width, options) => space.heightField([heights, heights], { x: width, y: 1, z: 10 }, options),
});

export const BOTH = [PLANE, SPACE];
