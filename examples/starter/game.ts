// The rules. The server runs them, and each browser runs them too, ahead of the server.
import { component, defineGame, field, math, mut, query, system, With } from 'retick';

export const SIZE = 20;
const SPEED = 8;
const REACH = 0.9;

export const Position = component('Position', { x: field.fixed(0.001), y: field.fixed(0.001) }, { interpolate: true });
export const Controls = component('Controls', { x: field.int(-1, 1), y: field.int(-1, 1) });
export const Score = component('Score', { coins: field.int(0, 9999) });
export const Coin = component('Coin');

const move = system('move', { players: query(mut(Position), Controls) }, ({ players, dt }) => {
  players.each((position, controls) => {
    position.x = math.clamp(position.x + controls.x * SPEED * dt, 0, SIZE);
    position.y = math.clamp(position.y + controls.y * SPEED * dt, 0, SIZE);
  });
});

// Only the server can tell who got to a coin first, so clients do not predict this.
const collect = system(
  'collect',
  { players: query(Position, mut(Score)), coins: query(mut(Position), With(Coin)) },
  ({ players, coins, world, commands }) => {
    coins.each((coin, entity) => {
      players.each((player, score) => {
        if (math.hypot(player.x - coin.x, player.y - coin.y) > REACH) return;
        score.coins++;
        const random = world.random('coin', entity, score.coins);
        coin.x = random.range(1, SIZE - 1);
        coin.y = random.range(1, SIZE - 1);
        commands.teleport(entity);
      });
    });
  },
  { on: 'server' },
);

export default defineGame({
  name: 'starter',
  input: Controls,
  systems: [move, collect],
  setup: (world) => world.spawn(Coin, Position({ x: 15, y: 10 })),
  onJoin: (player) => player.spawn(Position({ x: 10, y: 10 }), Score),
});
