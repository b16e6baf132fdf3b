// Village: sow and harvest together. Every fifth harvest builds a cottage, which is still there tomorrow.
import { defineGame, math, mut, query, system } from 'retick';
import { farmhand } from './bot.ts';
import {
  Account,
  Controls,
  Cottage,
  Granary,
  HALF_SIZE,
  HARVESTS_PER_COTTAGE,
  Harvested,
  isRipe,
  Place,
  Plot,
  Position,
  profile,
  Said,
  Say,
  standsOn,
  Travel,
  Travelling,
  TurnedBack,
  Villager,
} from './state.ts';

const TICK_RATE = 30;
const GROWTH_TICKS = 5 * TICK_RATE;
const SPEED = 6;
const SITES = [-5.2, 5.4].flatMap((y) => [0, -3, 3, -6, 6, -9, 9].map((x) => ({ x, y })));

const walk = system('walk', { walkers: query(mut(Position), Controls) }, ({ walkers, dt }) => {
  walkers.each((position, { x, y }) => {
    if (x === 0 && y === 0) return;
    const step = (SPEED * dt) / math.hypot(x, y);
    position.x = math.clamp(position.x + x * step, 0.5 - HALF_SIZE.x, HALF_SIZE.x - 0.5);
    position.y = math.clamp(position.y + y * step, 1 - HALF_SIZE.y, HALF_SIZE.y - 0.5);
  });
});

const farm = system(
  'farm',
  {
    farmers: query(Controls, Position, mut(Villager), Account),
    plots: query(mut(Plot), Position),
    granary: mut(Granary),
  },
  ({ farmers, plots, granary, world, commands }) => {
    farmers.each(({ work }, at, villager, { userId }) => {
      if (!work) return;
      plots.each((plot, place) => {
        if (!standsOn(at, place)) return;
        if (!plot.isSown) {
          plot.isSown = true;
          plot.growth.start(GROWTH_TICKS);
        } else if (isRipe(plot)) {
          plot.isSown = false;
          villager.harvests++;
          world.tell('server', Harvested({ userId, number: ++granary.harvests }));
          const site =
            granary.harvests % HARVESTS_PER_COTTAGE === 0 && SITES[granary.harvests / HARVESTS_PER_COTTAGE - 1];
          if (site) commands.spawn(Position(site), Cottage({ builder: villager.name }));
        }
      });
    });
  },
  { on: 'server' },
);

const listen = system(
  'listen',
  { lines: Say, wishes: Travel, refusals: TurnedBack },
  ({ lines, wishes, refusals, world }) => {
    lines.each(({ text }, from) => {
      const speaker = from === 'server' ? undefined : world.get(world.ownedBy(from)[0], Villager);
      world.tell('everyone', Said({ name: speaker?.name ?? '', text }));
    });
    // A simulation knows nothing of other rooms, so it asks the server's code.
    wishes.each(({ to }, player) => player !== 'server' && world.tell('server', Travelling({ player, to })));
    refusals.each(({ player }) => world.tell(player, Said({ name: '', text: 'That road is closed for now.' })));
  },
  { on: 'server' },
);

export default defineGame({
  name: 'village',
  version: '1',
  tickRate: TICK_RATE,
  maxPlayers: 16,
  input: Controls,
  roomOptions: Place,
  profile,
  components: [Cottage],
  messages: [Say, Travel, Said, Harvested, Travelling, TurnedBack],
  systems: [walk, farm, listen],
  // It runs for a new world, and not for one that is loaded.
  setup(world) {
    if (world.resource(Place).isLobby) return;
    for (const y of [-2, 0, 2]) for (const x of [-5, -3, -1, 1, 3, 5]) world.spawn(Position({ x, y }), Plot);
  },
  onJoin(player) {
    const gate = { x: -8, y: 2 * (player.id % 3) - 2 };
    player.spawn(Position(gate), Villager(player.profile), Account({ userId: player.userId }));
  },
  bot: farmhand,
});
