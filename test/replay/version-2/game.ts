// The game that wrote match.retick. It leans on all that version 2 changed. Leave both as they are.
import {
  component,
  defineGame,
  delayed,
  field,
  message,
  mut,
  Owner,
  Parent,
  Prediction,
  quat,
  query,
  relation,
  ridesOn,
  system,
  With,
} from 'retick';

const Controls = component('Controls', { x: field.int(-1, 1), aim: field.angle(8).sticky(), use: field.press() });
const Place = component('Place', { at: field.vec3(field.fixed(0.001)), turn: field.quat() }, { interpolate: true });
const Sailor = component('Sailor', { rating: field.int() }, { requires: [Place] });
const Ferry = component('Ferry');
const ThrownBy = relation('ThrownBy');
const RidesOn = ridesOn(Place);
export const Cheer = message('Cheer');
export const Cheered = message('Cheered', { rating: field.int() });

const sail = system('sail', { ferries: query(mut(Place), With(Ferry)) }, ({ ferries, dt }) =>
  ferries.each((place) => void Object.assign(place, { at: { ...place.at, z: place.at.z + dt } })),
);

const act = system('act', { all: query(mut(Place), Controls) }, ({ all, commands, world, dt }) =>
  all.each((place, { x, aim, use }, entity) => {
    place.at = { ...place.at, x: place.at.x + 3 * x * dt };
    place.turn = quat.fromAxisAngle({ x: 0, y: 1, z: 0 }, aim);
    if (!use) return;
    const rope = commands.spawn(Place({ at: place.at }), ThrownBy({ entity }), Prediction({ by: 'everyone' }));
    commands.after(20).despawn(rope);
    const [hat] = world.children(entity);
    if (hat) commands.insert(entity, Parent({ entity: hat }));
    commands.teleport(entity);
  }),
);

const listen = system(
  'listen',
  { cheers: Cheer },
  ({ cheers, world, commands }) =>
    cheers.each((_, from) => {
      const sailor = world.ownedBy(from).find((entity) => world.has(entity, Sailor));
      if (!sailor) return;
      world.tell('server', Cheered({ rating: world.get(sailor, Sailor).rating }));
      commands.remove(sailor, Owner);
    }),
  { on: 'server' },
);

export default defineGame({
  name: 'ferry',
  tickRate: 20,
  snapshotRate: 20,
  input: Controls,
  profile: { rating: field.int() },
  plugins: [delayed()],
  components: [Sailor, ThrownBy, RidesOn],
  messages: [Cheer, Cheered],
  systems: [sail, act, listen],
  setup: (world) => world.spawn(Ferry, Place),
  onJoin(player, world) {
    const [entity] = world.query(Ferry).entities();
    const sailor = player.spawn(Sailor({ rating: player.profile.rating }), RidesOn({ entity }));
    world.spawn(Place, Parent({ entity: sailor }));
  },
});
