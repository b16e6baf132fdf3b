import { component, defineGame, field, mut, query, system } from 'retick';
import { seededIntegers } from './measure.js';

const SIDE = 100;

export const Position = component('Position', { x: field.fixed(0.01), y: field.fixed(0.01) }, { interpolate: true });
const Velocity = component('Velocity', { x: field.fixed(0.01), y: field.fixed(0.01) });

const bounce = system('bounce', { balls: query(mut(Position), mut(Velocity)) }, ({ balls, dt }) => {
  balls.each((position, velocity) => {
    position.x += velocity.x * dt;
    position.y += velocity.y * dt;
    if (position.x < 0 || position.x > SIDE) velocity.x = -velocity.x;
    if (position.y < 0 || position.y > SIDE) velocity.y = -velocity.y;
  });
});

/** The idle entities are spawned in among the others, so that those are not all side by side in memory. */
export function bouncingGame(moving, idle, rules = {}) {
  const setup = (world) => {
    const below = seededIntegers();
    for (let ball = 0; ball < moving; ball++) {
      world.spawn(Position({ x: below(SIDE), y: below(SIDE) }), Velocity({ x: below(41) - 20, y: below(41) - 20 }));
      for (let still = 0; still < idle / moving; still++) world.spawn(Position);
    }
  };
  return defineGame({ name: 'bounce', systems: [bounce], setup, ...rules });
}
