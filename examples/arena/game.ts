// Arena: a top-down shooter. Each player predicts their own ship and bolts, and sees the others a little in the past.
import {
  type DeferredWorld,
  defineGame,
  type Entity,
  observer,
  query,
  Rewindable,
  system,
  systemSet,
  With,
} from 'retick';
import { autopilot, play } from './bots.ts';
import { boltHits, railHits, repair, respawn, rounds, safeSpawn } from './combat.ts';
import { fly, shoot, steer } from './flight.ts';
import { KITS, SIGHT } from './map.ts';
import {
  Autopilot,
  Beam,
  Controls,
  Cooldowns,
  Dash,
  FULL_HEALTH,
  Heading,
  Hit,
  Kill,
  Pilot,
  Position,
  pilotName,
  Repair,
  RepairKit,
  Settings,
  Shielded,
  Ship,
  shipOf,
  Velocity,
  Victory,
} from './state.ts';

const BOT_NAMES = ['Vega', 'Rigel', 'Mira', 'Altair', 'Lyra', 'Deneb', 'Nash', 'Castor', 'Spica', 'Atlas', 'Maia'];
const HUES = [188, 28, 325, 95, 55, 275, 358, 160, 215, 300];

/** Makes a ship of an entity. */
function launch(world: DeferredWorld, ship: Entity, name: string, isBot: boolean): void {
  const worn = [...world.query(Pilot)].map(([{ hue }]) => hue);
  const hue = HUES.find((hue) => !worn.includes(hue)) ?? world.random('hue', ship).int(0, 359);
  const pilot = world.commands.spawn(Pilot({ name, hue, isBot }));
  const parts = [Heading, Velocity, Cooldowns, Shielded, Rewindable];
  world.commands.insert(ship, Ship({ pilot, health: FULL_HEALTH }), Position(safeSpawn(world, ship)), ...parts);
}

/** A pilot leaves with its ship. As the ship's child it would too, but would be seen only where the ship is. */
const retire = observer(
  'retire',
  { remove: Ship },
  ({ pilot }, _, world) => {
    if (pilot) world.commands.despawn(pilot);
  },
  { on: 'server' },
);

/** Bots keep a visitor company, and make way as people join. */
const fillWithBots = system(
  'fillWithBots',
  { settings: Settings, ships: query(With(Ship)), bots: query(With(Autopilot)) },
  ({ settings, ships, bots, world, commands }) => {
    const [missing, count] = [settings.ships - ships.count(), bots.count()];
    if (missing < 0 && count > 0) commands.despawn(bots.entities()[count - 1]);
    if (missing > 0) launch(world, commands.spawn(Autopilot, Controls), BOT_NAMES[count % BOT_NAMES.length], true);
  },
);

export default defineGame({
  name: 'arena',
  tickRate: 60,
  snapshotRate: 30,
  maxPlayers: 25,
  input: Controls,
  joinOptions: { name: pilotName },
  roomOptions: Settings,
  effects: [Beam, Dash, Hit, Kill, Repair, Victory],
  interest: { grid: { position: Position, radius: SIGHT } },
  systems: [
    autopilot,
    steer,
    shoot,
    fly,
    systemSet('referee', [railHits, boltHits, respawn, repair, rounds, fillWithBots], { on: 'server' }),
  ],
  observers: [retire],
  setup(world) {
    for (const place of KITS) world.spawn(Position(place), RepairKit);
  },
  onJoin(player, world) {
    launch(world, player.spawn(), player.options.name.trim() || `Pilot ${player.id}`, false);
  },
  bot: ({ view, player, random }) => play(view, shipOf(view, player), random),
});
