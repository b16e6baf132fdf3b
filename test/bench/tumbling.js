// The scene of the physics benchmarks, as a game and as a bare Rapier world.
import { component, defineGame, field, mut, query, system } from 'retick';
import { Body, ball, box, createPhysics, mesh, Transform, Velocity } from 'retick/physics3d';

const KICK_TICKS = 50;
const UNIT = { x: 1, y: 1, z: 1 };
const isBall = (index) => index % 4 === 3;

/** Each awake body has four square metres of a pen. The sleepers stand outside it, in stacks of four. */
function layOut({ awake, asleep }) {
  const across = Math.ceil(Math.sqrt(awake));
  const inPen = (index) => ({
    x: (index % across) * 2 - across + 1,
    y: 0.6,
    z: Math.floor(index / across) * 2 - across + 1,
  });
  const inStack = (index) => ({
    x: across + 4 + ((index >> 2) % 5) * 2,
    y: 0.5 + (index & 3),
    z: Math.floor(index / 20) * 2,
  });
  const walls = [-1, 1].flatMap((side) => [
    { size: { x: 1, y: 8, z: 2 * across + 2 }, position: { x: side * (across + 0.5), y: 4, z: 0 } },
    { size: { x: 2 * across + 2, y: 8, z: 1 }, position: { x: 0, y: 4, z: side * (across + 0.5) } },
  ]);
  return {
    walls,
    floor: { size: { x: 284, y: 1, z: 284 }, position: { x: 0, y: -0.5, z: 0 } },
    tumblers: Array.from({ length: awake }, (_, index) => inPen(index)),
    sleepers: Array.from({ length: asleep }, (_, index) => inStack(index)),
  };
}

/** The velocity that a body is given in a tick, if any. */
function kickOf(index, tick) {
  if ((tick + index) % KICK_TICKS !== 0) return undefined;
  const turn = (tick * 7 + index * 13) % 17;
  return { x: (turn % 5) - 2, y: 2 + (turn % 2), z: (turn % 3) * 2 - 2 };
}

/** The floor as 10,082 triangles, which every body stands on, and 1,000 boxes on it around the pen. */
function bigLevel() {
  const [points, indices, cells] = [[], [], 71];
  for (let row = 0; row <= cells; row++) {
    for (let column = 0; column <= cells; column++) {
      const at = row * (cells + 1) + column;
      points.push(column * 4 - 142, 0, row * 4 - 142);
      if (row > 0 && column > 0) indices.push(at - cells - 2, at - 1, at - cells - 1, at - cells - 1, at - 1, at);
    }
  }
  const places = Array.from({ length: 33 * 33 }, (_, at) => ({
    x: (at % 33) * 8 - 128,
    y: 0.5,
    z: Math.floor(at / 33) * 8 - 128,
  }));
  const clear = places.filter(({ x, z }) => Math.max(Math.abs(x), Math.abs(z)) > 28).slice(0, 1000);
  return [mesh(points, indices), ...clear.map((position) => box(UNIT, { position }))];
}

const Tumbler = component('Tumbler', { index: field.int() });

export function tumblingGame(scene) {
  const { walls, floor, tumblers, sleepers } = layOut(scene);
  const toBox = ({ size, position }) => box(size, { position });
  const physics = createPhysics({ level: [...(scene.hasLevel ? bigLevel() : [toBox(floor)]), ...walls.map(toBox)] });
  const kick = system(
    'kick',
    { all: query(Tumbler, mut(Velocity)) },
    ({ all, tick }) =>
      all.each(({ index }, velocity) => {
        const linear = kickOf(index, tick);
        if (linear) velocity.linear = linear;
      }),
    { before: physics.step },
  );
  return defineGame({
    name: 'tumbling',
    predict: 'all',
    plugins: [physics],
    systems: [kick],
    setup(world) {
      for (const [index, position] of tumblers.entries()) {
        const shapes = [isBall(index) ? ball(0.5) : box(UNIT)];
        world.spawn(Body({ shapes, canSleep: false }), Transform({ position }), Tumbler({ index }));
      }
      for (const position of sleepers) world.spawn(Body({ shapes: [box(UNIT)] }), Transform({ position }));
    },
  });
}

/** It only steps: nothing is read back, as a game would have to. */
export async function keptWorld(scene) {
  const { World, ColliderDesc, RigidBodyDesc } = await import('@dimforge/rapier3d-deterministic-compat');
  const { walls, floor, tumblers, sleepers } = layOut(scene);
  const world = new World({ x: 0, y: -9.81, z: 0 });
  for (const { size, position } of [floor, ...walls]) {
    const shape = ColliderDesc.cuboid(size.x / 2, size.y / 2, size.z / 2);
    world.createCollider(shape.setTranslation(position.x, position.y, position.z));
  }
  const bodies = [...tumblers, ...sleepers].map(({ x, y, z }, index) => {
    const isTumbler = index < tumblers.length;
    const body = world.createRigidBody(RigidBodyDesc.dynamic().setTranslation(x, y, z).setCanSleep(!isTumbler));
    world.createCollider(
      isTumbler && isBall(index) ? ColliderDesc.ball(0.5) : ColliderDesc.cuboid(0.5, 0.5, 0.5),
      body,
    );
    return body;
  });
  let tick = 0;
  return {
    sleepers: () => bodies.filter((body) => body.isSleeping()).length,
    advance(ticks) {
      for (const last = tick + ticks; tick < last; ) {
        tick++;
        for (let index = 0; index < tumblers.length; index++) {
          const linear = kickOf(index, tick);
          if (linear) bodies[index].setLinvel(linear, true);
        }
        world.step();
      }
    },
  };
}
