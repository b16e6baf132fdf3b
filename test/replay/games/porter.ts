// A 3D game with a long list, a map and a carried item.
import { component, defineGame, effect, field, mut, Parent, query, system } from 'retick';

const Position = component('Position', { x: field.int(), y: field.int(), z: field.int() });
const Pack = component('Pack', {
  slots: field.list(field.struct({ count: field.int() })),
  coins: field.map(field.enum(['gold', 'silver']), field.int()),
});
const Lamp = component('Lamp');
const Clink = effect('Clink');

const trade = system('trade', { packs: query(mut(Pack)) }, ({ packs, world }) =>
  packs.each(({ slots, coins }, entity) => {
    slots.set(250, { count: 7 });
    coins.delete('silver');
    world.emit(Clink(), entity);
  }),
);

export default defineGame({
  name: 'porter',
  components: [Position, Lamp],
  effects: [Clink],
  systems: [trade],
  setup(world) {
    const slots = Array.from({ length: 300 }, () => ({ count: 1 }));
    const porter = world.spawn(Position({ y: 10 }), Pack({ slots, coins: new Map([['silver', 3]]) }));
    world.spawn(Lamp, Parent({ entity: porter }));
    world.spawn(Position);
  },
});
