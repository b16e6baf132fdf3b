// The game that wrote version-1.save. Leave both as they are: a later format gets a fixture of its own.
import {
  component,
  defineGame,
  edits,
  field,
  message,
  mut,
  Name,
  Parent,
  query,
  resource,
  simulate,
  system,
} from 'retick';

export const Place = component('Place', { x: field.fixed(0.01), y: field.fixed(0.01) });
export const Crop = component('Crop', {
  kind: field.enum(['rye', 'kale']),
  growth: field.timer(),
  well: field.entity(),
  harvests: field.list(field.int()),
});
export const Farmer = component('Farmer', { user: field.string() });
export const Barn = resource('Barn', { stock: field.map(field.string(), field.int()), plan: field.bytes() });
export const Audit = resource('Audit', { edits: field.int(), gifts: field.int() });
export const Gift = message('Gift', { sacks: field.int() });

const audit = system(
  'audit',
  { changes: edits(Barn), gifts: Gift, audit: mut(Audit) },
  ({ changes, gifts, audit }) => {
    changes.each((batch) => (audit.edits += batch.length));
    gifts.each(({ sacks }) => (audit.gifts += sacks));
  },
  { on: 'server', runIf: ({ tick }) => tick % 10 === 1 },
);

const ripen = system('ripen', { crops: query(mut(Crop)) }, ({ crops, world }) =>
  crops.each((crop) => crop.growth.justFinished && crop.harvests.push(world.tick)),
);

export const rules = {
  name: 'farm',
  version: '1',
  components: [Place, Farmer],
  messages: [Gift],
  systems: [audit, ripen],
  setup(world) {
    const well = world.spawn(Name({ value: 'well' }), Place({ x: 1.25, y: -3 }));
    const crop = world.spawn(Name({ value: 'crop' }), Crop({ kind: 'kale', well }), Parent({ entity: well }));
    world.getMut(crop, Crop).growth.start(20, { repeats: true });
    world.resourceMut(Barn).plan = Uint8Array.of(0, 127, 255);
  },
  onJoin: (player) => player.spawn(Farmer({ user: player.userId })),
};

export const farm = defineGame(rules);

/** At tick 25, with a player, a running timer, and a message and two edits that `audit` has yet to read. */
export function playFarm() {
  const local = simulate(farm);
  local.join({}, { userId: 'ada' });
  local.advance(24);
  local.send(Gift({ sacks: 3 }));
  const { stock } = local.world.resourceMut(Barn);
  stock.set('rye', 4);
  stock.set('kale', 2);
  local.world.despawn(local.world.spawn());
  local.advance();
  return local;
}
