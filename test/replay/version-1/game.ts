// The game of match.retick. Neither file may ever change: every release must open that recording and reproduce it.
import {
  Changed,
  component,
  defineGame,
  event,
  field,
  math,
  message,
  mut,
  Owner,
  query,
  Removed,
  Rewindable,
  resource,
  rewind,
  system,
} from 'retick';

const Controls = component('Controls', {
  throttle: field.fixed(0.1, { min: -1, max: 1 }),
  heading: field.angle(12),
  gear: field.enum(['low', 'high']),
  lean: field.float32(),
  target: field.entity(),
  drop: field.press(),
});
const Position = component('Position', { x: field.fixed(0.01), y: field.fixed(0.01) });
const Trip = component('Trip', {
  distance: field.float64(),
  sway: field.float64(),
  score: field.int(),
  badge: field.bytes(4),
});
const Seed = component('Seed', { ripens: field.timer() });
const Garden = resource('Garden', { width: field.int(1, 100).default(10), isWet: field.bool() });
const Book = resource('Book', {
  notes: field.list(field.struct({ by: field.int(0, 9), text: field.string(32) })),
  scores: field.map(field.string(16), field.int()),
  harvested: field.int(),
});
const Note = message('Note', { text: field.string(32) });
const Ripened = event('Ripened', { by: field.int(0, 9) });

const drive = system(
  'drive',
  { carts: query(mut(Position), mut(Trip), Controls, Owner), garden: Garden },
  ({ carts, garden, commands, dt, tick }) =>
    carts.each((position, trip, { throttle, heading, gear, lean, drop }, { player }) => {
      const step = throttle * (gear === 'high' ? 9 : 4) * (garden.isWet ? math.exp(-0.3) : 1) * dt;
      position.x = math.clamp(position.x + math.cos(heading + lean) * step, -garden.width, garden.width);
      position.y += math.sin(heading + lean) * step;
      trip.distance += math.pow(Math.abs(step), 1.5) + math.atan2(position.y, position.x) / 1000;
      // Not rounded or summed, so that one differing bit of a result shows in the checksum.
      trip.sway = math.cos(trip.distance * 7) * math.pow(1 + Math.abs(lean), heading);
      const ripens = { startedAt: tick, ticks: 25, repeats: false };
      if (drop) commands.spawn(Position({ x: position.x, y: position.y }), Seed({ ripens }), Owner({ player }));
    }),
);

const ripen = system('ripen', { seeds: query(Seed, Owner) }, ({ seeds, commands, world }) =>
  seeds.each(({ ripens }, { player }, entity) => {
    if (!ripens.justFinished) return;
    world.send(Ripened({ by: player }));
    commands.despawn(entity);
  }),
);

// It comes before `ripen`, so events and removals wait over the end of a tick, where keyframes are taken.
const score = system(
  'score',
  { ripened: Ripened, gone: Removed(Seed), book: mut(Book), past: rewind(Position) },
  ({ ripened, gone, book, past, world }) => {
    book.harvested += gone.count();
    ripened.each(({ by }) =>
      past.asSeenBy(by).each(({ x }, cart) => {
        const trip = world.getMut(cart, Trip);
        if (trip) trip.score += world.random('score', cart).int(1, 6) + Math.round(x * 10);
      }),
    );
  },
  { on: 'server' },
);

const write = system(
  'write',
  { notes: Note, book: mut(Book), trips: query(Trip, Owner, Changed(Trip)) },
  ({ notes, book, trips }) => {
    trips.each((trip, { player }) => book.scores.set(`player ${player}`, trip.score));
    notes.each(({ text }, from) => {
      if (text === 'the end') throw new Error('The book is closed.');
      book.notes.push({ by: from === 'server' ? 0 : from, text });
    });
  },
  { on: 'server' },
);

export default defineGame({
  name: 'garden',
  version: '1',
  tickRate: 20,
  input: Controls,
  joinOptions: { badge: field.bytes(4) },
  roomOptions: Garden,
  systems: [drive, score, ripen, write],
  setup: (world) => void world.spawn(Position({ x: world.random('well').range(-5, 5) })),
  onJoin: (player) => void player.spawn(Position, Trip({ badge: player.options.badge }), Rewindable),
});
