// A client writes the server's state into the store, below the level at which behaviour lives.
import { Changed, component, field, index, observer, query, system } from 'retick';
import { expect, test } from 'vitest';
import { start } from '../support.ts';

test('rows written into the store fire no hook or observer, and filters and indexes see them by their stamps', () => {
  const fired = [];
  const fire = () => fired.push('fired');
  const Ammo = component('Ammo', { n: field.int() }).onAdd(fire).onInsert(fire).onRemove(fire);
  const observers = ['add', 'insert', 'remove'].map((when) => observer(when, { [when]: Ammo }, fire));
  const rounds = index(Ammo, {
    create: () => new Map(),
    set: (map, entity, { n }) => map.set(entity, n),
    delete: (map, entity) => map.delete(entity),
  });
  let changed = [];
  const watch = system('watch', { found: query(Changed(Ammo)) }, ({ found }) => (changed = found.entities()));
  const setup = (world) => [1, 2, 3].map((n) => world.spawn(Ammo({ n })));
  const game = start({ observers, systems: [watch], setup });
  const { world } = game;
  game.advance(2);
  world.index(rounds);
  fired.length = 0;

  const { store } = world;
  const table = store.table(Ammo.layout);
  table.putBypassing(store.slotOf(1), Ammo({ n: 10 }).row);
  table.putBypassing(store.slotOf(2), Ammo({ n: 20 }).row);
  table.setLastChanged(store.slotOf(2), store.clock.stampAt(2, 2));
  store.destroy(store.slotOf(3));
  table.put(store.create(9, 9, -1), Ammo({ n: 90 }).row);
  game.advance();

  expect([fired, changed]).toEqual([[], [2, 9]]);
  expect(Object.fromEntries(world.index(rounds))).toEqual({ 1: 10, 2: 20, 9: 90 });
});
