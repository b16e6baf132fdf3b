// Kickoff: cars and a ball, two a side. Every client predicts the whole arena, physics and bots included.
import { defineGame, Owner, query, system, With } from 'retick';
import { Body, ball, Transform, Velocity } from 'retick/physics3d';
import { physics } from './arena.ts';
import { plan, playBots } from './bots.ts';
import { carParts, drive } from './driving.ts';
import { ballParts, newMatch, referee, touches } from './referee.ts';
import { Bot, Controls, Driver, Goal, Pad, playerName, Refuel, SEATS, startOf, Thump } from './state.ts';

const BOT_NAMES = ['Sprocket', 'Gasket', 'Piston', 'Camshaft'];
const PADS = [-31, 0, 31].flatMap((x) => [-1, 1].map((sign) => ({ x, y: 0.5, z: sign * (x === 0 ? 22 : 19) })));

const fillSeats = system(
  'fillSeats',
  { drivers: query(Driver) },
  ({ drivers, commands }) => {
    if (drivers.count() === SEATS.length) return;
    const taken = [...drivers].map(([{ seat }]) => seat);
    for (const seat of SEATS.filter((seat) => !taken.includes(seat)))
      commands.spawn(
        Driver({ seat, name: BOT_NAMES[seat] }),
        Bot,
        Controls,
        Transform(startOf(seat, 1)),
        ...carParts(),
      );
  },
  { on: 'server' },
);

export default defineGame({
  name: 'kickoff',
  maxPlayers: SEATS.length,
  predict: 'all',
  input: Controls,
  joinOptions: { name: playerName },
  plugins: [physics],
  components: [Pad],
  effects: [Thump, Refuel, Goal],
  systems: [playBots, drive, touches, referee, fillSeats],
  setup(world) {
    world.spawn(...ballParts());
    const sensor = Body({ type: 'fixed', shapes: [ball(1.8, { isSensor: true })] });
    for (const position of PADS) world.spawn(Pad, sensor, Transform({ position }));
    newMatch(world);
  },
  // A player takes over from a bot where it is.
  onJoin(player, world) {
    const taken = [...world.query(Driver, With(Owner))].map(([{ seat }]) => seat);
    const [seat] = SEATS.filter((seat) => !taken.includes(seat));
    const name = player.options.name.trim() || `Player ${player.id}`;
    const car = player.spawn(Driver({ seat, name }), Transform(startOf(seat, 1)), ...carParts());
    for (const [driver, transform, velocity, bot] of [...world.query(Driver, Transform, Velocity, With(Bot))]) {
      if (driver.seat !== seat) continue;
      world.insert(car, Transform(transform.toObject()), Velocity(velocity.toObject()));
      world.despawn(bot);
    }
    // The first player gets a whole match, however long the page took to load.
    if (taken.length === 0) newMatch(world);
  },
  bot: ({ view, player }) => plan(view, view.ownedBy(player)[0]),
});
