import { component, defineGame, field, mut, query, resource, system } from 'retick';
import arena from '../../../../examples/arena/game.ts';

const Controls = component('Controls', { x: field.int(-1, 1), y: field.int(-1, 1) });
const Position = component('Position', { x: field.fixed(0.01), y: field.fixed(0.01) }, { interpolate: true });
const Settings = resource('Settings', { padding: field.int(0, 60_000) });
const Padding = resource('Padding', { bytes: field.bytes(60_000) });

const walk = system('walk', { walkers: query(mut(Position), Controls) }, ({ walkers, dt }) => {
  walkers.each((position, { x, y }) => {
    position.x += 5 * x * dt;
    position.y += 5 * y * dt;
  });
});

const pad = system(
  'pad',
  { settings: Settings, padding: mut(Padding) },
  ({ settings, padding, world }) => {
    if (settings.padding > 0) padding.bytes = new Uint8Array(settings.padding).map((_, at) => world.tick + at);
  },
  { on: 'server' },
);

/** A player whom nothing disturbs, so every correction is the network's. `padding` bytes change in every snapshot. */
const walker = defineGame({
  name: 'walker',
  input: Controls,
  roomOptions: Settings,
  systems: [walk, pad],
  onJoin: (player) => void player.spawn(Position),
});

export const GAMES = { walker, arena };
