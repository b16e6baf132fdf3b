// A game that shows what its server did: who joined and left, what acted, and how long the room has run.
import { component, defineGame, field, message, mut, Owner, query, type ReadWorld, resource, system } from 'retick';

export const Controls = component('Controls', { x: field.int(-1, 1), jump: field.press() });
export const Walker = component(
  'Walker',
  { x: field.fixed(0.01), jumps: field.int(), user: field.string(256) },
  { interpolate: true },
);
export const Marker = component('Marker', { tick: field.int() });
export const Rules = resource('Rules', { mode: field.enum(['calm', 'wild', 'broken']) });
export const Diary = resource('Diary', {
  joins: field.int(),
  leaves: field.int(),
  notes: field.int(),
  note: field.bytes(4096),
});
export const Note = message('Note', { bytes: field.bytes(4096) });
export const Throw = message('Throw', {});
export const Decree = message('Decree', {}, { from: 'server' });

/** A test can put work of its own into each tick. */
export const probe: { onTick?(world: ReadWorld): void } = {};

const walk = system('walk', { walkers: query(mut(Walker), Controls, Owner) }, ({ walkers, commands, world }) => {
  walkers.each((walker, { x, jump }, { player }) => {
    if (x !== 0) walker.x += x;
    if (!jump) return;
    walker.jumps++;
    commands.spawn(Marker({ tick: world.tick }), Owner({ player }));
  });
});

const obey = system(
  'obey',
  { notes: Note, throws: Throw, diary: mut(Diary) },
  ({ notes, throws, diary, world }) => {
    notes.each(({ bytes }) => {
      diary.notes++;
      diary.note = bytes;
    });
    throws.each(() => {
      throw new Error('As asked.');
    });
    probe.onTick?.(world);
  },
  { on: 'server' },
);

export default defineGame({
  name: 'yard',
  maxPlayers: 3,
  input: Controls,
  roomOptions: Rules,
  components: [Marker],
  systems: [walk, obey],
  messages: [Note, Throw, Decree],
  setup(world) {
    if (world.resource(Rules).mode === 'broken') throw new Error('This mode cannot be set up.');
  },
  onJoin(player, world) {
    world.resourceMut(Diary).joins++;
    player.spawn(Walker({ user: player.userId }));
  },
  onLeave: (_, world) => void world.resourceMut(Diary).leaves++,
});

export function walkerOf(world: ReadWorld, player: number) {
  const entity = world.ownedBy(player).find((each) => world.has(each, Walker));
  const walker = world.get(entity ?? null, Walker);
  return walker && { entity, x: walker.x, jumps: walker.jumps, user: walker.user };
}
