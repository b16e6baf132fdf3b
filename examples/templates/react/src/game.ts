// The rules. The server runs them, and each browser runs them too, ahead of the server.
import { component, defineGame, field, math, message, mut, query, resource, system, With } from 'retick';

export const SIZE = 20;
export const COINS_TO_WIN = 5;
const SPEED = 8;
const REACH = 0.9;

export const Position = component('Position', { x: field.fixed(0.001), y: field.fixed(0.001) }, { interpolate: true });
export const Controls = component('Controls', { x: field.int(-1, 1), y: field.int(-1, 1) });
export const Score = component('Score', { name: field.string(16), coins: field.int(0, 9999) });
export const Coin = component('Coin');
export const Round = resource('Round', { number: field.int().default(1) });
export const Won = message('Won', { name: field.string(16) }, { from: 'server' });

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

const endRound = system(
  'endRound',
  { scores: query(mut(Score)), round: mut(Round) },
  ({ scores, round, world }) => {
    const [winner] = [...scores].find(([{ coins }]) => coins >= COINS_TO_WIN) ?? [];
    if (!winner) return;
    world.tell('everyone', Won({ name: winner.name }));
    round.number++;
    scores.each((score) => score.setIfNeq({ coins: 0 }));
  },
  { on: 'server' },
);

export default defineGame({
  name: 'starter',
  input: Controls,
  joinOptions: { name: field.string(16) },
  messages: [Won],
  systems: [move, collect, endRound],
  setup: (world) => world.spawn(Coin, Position({ x: 15, y: 10 })),
  onJoin: (player) => player.spawn(Position({ x: 10, y: 10 }), Score({ name: player.options.name || 'Anyone' })),

  // It plays against you offline, and in `retick soak`. It rests half of the time, to give you a chance.
  bot({ view, player, turn }) {
    const own = view.get(view.ownedBy(player)[0], Position);
    const [coin] = view.query(Position, With(Coin)).single() ?? [];
    if (!own || !coin || turn % 90 < 45) return {};
    const towards = (gap: number) => (Math.abs(gap) < REACH / 2 ? 0 : Math.sign(gap));
    return { x: towards(coin.x - own.x), y: towards(coin.y - own.y) };
  },
  botJoinOptions: ({ index }) => ({ name: `Bot ${index + 1}` }),
});
