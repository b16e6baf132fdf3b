// Puck: two-a-side air hockey. Every client predicts the whole table, and rolls back when another player surprises it.
import { defineGame, mut, Owner, query, system, With } from 'retick';
import { plan, playBots } from './bots.ts';
import { moveMallets, movePuck } from './physics.ts';
import {
  Bot,
  Clack,
  Goal,
  homeOf,
  Mallet,
  Position,
  PUCK_RADIUS,
  Puck,
  playerName,
  Score,
  SEATS,
  TABLE,
  Target,
  Velocity,
  WINNING_SCORE,
} from './state.ts';

const TICKS = { goal: 70, win: 200, shotClock: 420 };

/** Goals are predicted too. If the server disagrees, the score rolls back and the effect is cancelled. */
const referee = system(
  'referee',
  { pucks: query(mut(Puck), mut(Position), mut(Velocity)), score: mut(Score) },
  ({ pucks, score, world, commands }) => {
    pucks.each((puck, position, velocity, entity) => {
      const side = position.x < 0 ? -1 : 1;
      const serve = (to: number) => {
        position.setIfNeq({ x: to * 2.5, y: world.random('serve').range(-3, 3) });
        velocity.setIfNeq({ x: 0, y: 0 });
        puck.shotClock.start(TICKS.shotClock);
        commands.teleport(entity);
      };
      if (score.pause.isRunning) return;
      if (score.pause.justFinished) {
        if (Math.max(score.left, score.right) === WINNING_SCORE) score.setIfNeq({ left: 0, right: 0 });
        serve(side);
      } else if (Math.abs(position.x) > TABLE.halfLength + PUCK_RADIUS) {
        const team = side === 1 ? 0 : 1;
        const isWinner = ++score[team === 0 ? 'left' : 'right'] === WINNING_SCORE;
        score.pause.start(isWinner ? TICKS.win : TICKS.goal);
        velocity.setIfNeq({ x: 0, y: 0 });
        world.emit(Goal({ team, isWinner }), entity);
      } else if (puck.setIfNeq({ side })) {
        puck.shotClock.start(TICKS.shotClock);
      } else if (puck.shotClock.justFinished) {
        // A team that keeps the puck for seven seconds loses it, so an idle player cannot stop the game.
        serve(-side);
      }
    });
  },
);

const fillSeats = system(
  'fillSeats',
  { mallets: query(Mallet) },
  ({ mallets, commands }) => {
    if (mallets.count() === SEATS.length) return;
    const taken = [...mallets].map(([{ seat }]) => seat);
    for (const seat of SEATS.filter((seat) => !taken.includes(seat))) {
      commands.spawn(Mallet({ seat, name: 'bot' }), Bot, Target, Position(homeOf(seat)), Velocity);
    }
  },
  { on: 'server' },
);

export default defineGame({
  name: 'puck',
  maxPlayers: SEATS.length,
  predict: 'all',
  input: Target,
  joinOptions: { name: playerName },
  effects: [Clack, Goal],
  systems: [playBots, moveMallets, movePuck, referee, fillSeats],
  setup: (world) => void world.spawn(Puck, Position({ x: -2.5 }), Velocity),
  onJoin(player, world) {
    const taken = [...world.query(Mallet, With(Owner))].map(([{ seat }]) => seat);
    const [seat] = SEATS.filter((seat) => !taken.includes(seat));
    for (const [mallet, bot] of [...world.query(Mallet, With(Bot))]) if (mallet.seat === seat) world.despawn(bot);
    const name = player.options.name.trim() || `Player ${player.id}`;
    player.spawn(Mallet({ seat, name }), Position(homeOf(seat)), Velocity);
  },
  bot({ view, player }) {
    const [own] = view.ownedBy(player);
    const [mallet, position] = [view.get(own, Mallet), view.get(own, Position)];
    return mallet && position ? plan(view, mallet.seat, position) : {};
  },
});
