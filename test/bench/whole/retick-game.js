import { component, defineGame, field, mut, query, system } from 'retick';
import { clamp, DRONES, droneAt, ROOM_SIZE, SIDE, SNAPSHOT_RATE, SPEED, TICK_RATE } from './rules.js';

const Controls = component('Controls', { x: field.int(-1, 1), y: field.int(-1, 1) });
export const Position = component('Position', { x: field.fixed(0.01), y: field.fixed(0.01) }, { interpolate: true });
const Velocity = component('Velocity', { x: field.fixed(0.01), y: field.fixed(0.01) });

const steer = system('steer', { players: query(mut(Position), Controls) }, ({ players, dt }) => {
  players.each((position, { x, y }) => {
    position.x = clamp(position.x + x * SPEED * dt);
    position.y = clamp(position.y + y * SPEED * dt);
  });
});

const bounce = system('bounce', { drones: query(mut(Position), mut(Velocity)) }, ({ drones, dt }) => {
  drones.each((position, velocity) => {
    position.x += velocity.x * dt;
    position.y += velocity.y * dt;
    if (position.x < 0 || position.x > SIDE) velocity.x = -velocity.x;
    if (position.y < 0 || position.y > SIDE) velocity.y = -velocity.y;
  });
});

export default defineGame({
  name: 'drones',
  tickRate: TICK_RATE,
  snapshotRate: SNAPSHOT_RATE,
  maxPlayers: ROOM_SIZE,
  input: Controls,
  systems: [steer, bounce],
  setup(world) {
    for (let index = 0; index < DRONES; index++) {
      const { x, y, vx, vy } = droneAt(index);
      world.spawn(Position({ x, y }), Velocity({ x: vx, y: vy }));
    }
  },
  onJoin: (player) => player.spawn(Position({ x: SIDE / 2, y: SIDE / 2 })),
});
