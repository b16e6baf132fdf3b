// The rules. The server runs them, and each browser runs them too, physics and all, ahead of the server.
import { component, defineGame, field, mut, query, system } from 'retick';
import { Body, ball, box, createPhysics, Transform, Velocity } from 'retick/physics3d';

export const FLOOR = { x: 20, y: 1, z: 20 };
export const BALL_RADIUS = 0.6;
export const CRATE = { x: 1, y: 1, z: 1 };
const PUSH = 70;
const JUMP_SPEED = 6;
/** What falls this far is dropped on the floor again. */
const DEPTH = -12;

export const Controls = component('Controls', { x: field.int(-1, 1), z: field.int(-1, 1), jump: field.press() });
export const Crate = component('Crate');

const physics = createPhysics({ level: [box(FLOOR, { position: { x: 0, y: -FLOOR.y / 2, z: 0 }, friction: 1 })] });

const steer = system(
  'steer',
  { balls: query(Controls, Transform) },
  ({ balls, world }) => {
    balls.each(({ x, z, jump }, { position }, entity) => {
      if (x !== 0 || z !== 0) physics.applyForce(world, entity, { x: x * PUSH, y: 0, z: z * PUSH });
      const down = { x: 0, y: -1, z: 0 };
      if (jump && physics.castRay(world, position, down, { exclude: entity, maxDistance: BALL_RADIUS + 0.1 }))
        physics.applyImpulse(world, entity, { x: 0, y: JUMP_SPEED * physics.massOf(world, entity), z: 0 });
    });
  },
  { before: physics.step },
);

const rescue = system('rescue', { bodies: query(mut(Transform), mut(Velocity)) }, ({ bodies, world, commands }) => {
  bodies.each((transform, velocity, entity) => {
    if (transform.position.y > DEPTH) return;
    const random = world.random('rescue', entity);
    transform.position = { x: random.range(-4, 4), y: 6, z: random.range(-4, 4) };
    velocity.linear = velocity.angular = { x: 0, y: 0, z: 0 };
    commands.teleport(entity);
  });
});

export default defineGame({
  name: 'starter',
  maxPlayers: 8,
  input: Controls,
  // So that a crate moves in the very frame in which you hit it.
  predict: 'all',
  plugins: [physics],
  components: [Crate],
  systems: [steer, rescue],
  setup(world) {
    const rows = 4;
    for (let row = 0; row < rows; row++) {
      for (let at = 0; at < rows - row; at++) {
        const position = { x: (at - (rows - row - 1) / 2) * 1.1, y: row + 0.5, z: -3 };
        world.spawn(Crate, Body({ shapes: [box(CRATE)], mass: 0.5 }), Transform({ position }));
      }
    }
  },
  onJoin: (player) =>
    player.spawn(
      Body({ shapes: [ball(BALL_RADIUS, { friction: 1 })], mass: 4, angularDamping: 2 }),
      Transform({ position: { x: ((player.id + 3) % 8) * 1.5 - 6, y: 2, z: 5 } }),
    ),
});
