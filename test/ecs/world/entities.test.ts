import { component, defineGame, field, query, resource, SystemError, simulate, system } from 'retick';
import { expect, test } from 'vitest';
import { Frozen, Health, onTicks, Position, start } from '../support.ts';

test('components are inserted, replaced whole and removed', () => {
  const { world } = start();
  const entity = world.spawn(Position({ x: 1, y: 2 }), Frozen);
  world.insert(entity, Position({ x: 5 }), Health({ hp: 3 }));
  world.remove(entity, Frozen, Frozen);
  expect(world.inspect(entity)).toEqual({ Position: { x: 5, y: 0 }, Health: { hp: 3 } });
  expect([world.has(entity, Frozen), world.get(entity, Frozen)]).toEqual([false, undefined]);
});

test.each([0, 4])(
  'an old id and an old handle never reach the entity that took their place (history %i)',
  (historyTicks) => {
    const game = start({}, { historyTicks });
    const { world } = game;
    const old = world.spawn(Health({ hp: 1 }));
    const handle = world.getMut(old, Health);
    world.despawn(old);
    game.advance(8);
    const fresh = world.spawn(Health({ hp: 2 }));
    expect(world.store.entities.slotCount).toBe(2);
    expect([world.exists(old), world.get(old, Health), world.inspect(old)]).toEqual([false, undefined, undefined]);
    expect(() => handle.hp++).toThrow('This Health has been removed, or its entity despawned');
    expect(world.get(fresh, Health).hp).toBe(2);
  },
);

test('lookups take null, and ids that never were', () => {
  const { world } = start();
  for (const id of [null, undefined, 0, -1, 0.5, NaN, 2 ** 53]) {
    expect([world.exists(id), world.has(id, Health), world.get(id, Health)]).toEqual([false, false, undefined]);
    expect(world.query().get(id)).toBeUndefined();
  }
});

test('a handle stays good while its table grows', () => {
  const { world } = start();
  const first = world.spawn(Health);
  const handle = world.getMut(first, Health);
  for (let count = 0; count < 500; count++) world.spawn(Health);
  handle.hp = 7;
  expect(world.get(first, Health).hp).toBe(7);
});

test('worlds of one game share no data', () => {
  const Score = resource('Score', { n: field.int() });
  const game = defineGame({ name: 'twins', components: [Health, Score] });
  const [one, other] = [simulate(game).world, simulate(game).world];
  const [a, b] = [one.spawn(Health({ hp: 1 })), other.spawn(Health({ hp: 2 }))];
  one.resourceMut(Score).n = 5;
  expect([one.get(a, Health).hp, other.get(b, Health).hp, other.resource(Score).n]).toEqual([1, 2, 0]);
});

test('commands wait for the end of their system, run in order, and the next system sees them', () => {
  const seen = [];
  const spawner = system('spawner', { all: query(Health) }, ({ all, commands, world }) => {
    const entity = commands.spawn(Health({ hp: 1 }), Frozen);
    commands.insert(entity, Health({ hp: 2 }));
    commands.remove(entity, Frozen);
    seen.push(all.count(), world.exists(entity));
  });
  const next = system('next', { all: query(Health) }, ({ all, world }) => seen.push(world.inspect(all.entities()[0])));
  start({ systems: [spawner, next] }).advance();
  expect(seen).toEqual([0, false, { Health: { hp: 2 } }]);
});

test('commands skip an entity that has gone', () => {
  const kill = system('kill', { all: query(Health) }, ({ all, commands }) =>
    all.each((_, entity) => {
      commands.despawn(entity);
      commands.despawn(entity);
      commands.insert(entity, Frozen);
      commands.remove(entity, Health);
      commands.clone(entity);
    }),
  );
  const game = start({ systems: [kill], setup: (world) => world.spawn(Health) });
  game.advance();
  expect(game.world.query().count()).toBe(0);
});

test('a system that throws is named with its tick, and its commands never happen', () => {
  const cause = new Error('boom');
  const run = ({ commands }) => {
    commands.spawn(Health);
    throw cause;
  };
  const game = start({ systems: [system('faulty', {}, run, { runIf: onTicks(2) })] });
  expect(() => game.advance(3)).toThrow(
    expect.objectContaining({ constructor: SystemError, message: 'faulty failed at tick 2: boom', tick: 2, cause }),
  );
  game.advance();
  expect(game.world.query().count()).toBe(0);
  game.rewindTo(1);
  expect(game.world.tick).toBe(1);
});

test('misuse of a world names the thing and the remedy', () => {
  const Stranger = component('Stranger');
  const Score = resource('Score', { n: field.int() });
  const { world } = start({ components: [Score] });
  const entity = world.spawn(Health);
  expect(() => world.spawn(Stranger)).toThrow('Stranger is not part of this world. Add it to the components');
  expect(() => world.spawn({ hp: 1 })).toThrow('Expected a component, made with component(), but got an object.');
  expect(() => world.spawn(Score)).toThrow('but got the resource Score');
  expect(() => world.resource(Health)).toThrow('Expected a resource');
  expect(() => Health({ health: 1 })).toThrow('Health has no field "health". It has: hp.');
  expect(() => world.despawn(undefined)).toThrow('despawn needs an entity, but got undefined.');
  expect(() => world.insert(99, Health)).toThrow('entity 99 does not exist');
  expect(() => world.get(entity, Health).hp++).toThrow('Health.hp is read-only here. Ask for mut(Health)');
  expect(() => world.each(Health, () => world.despawn(entity))).toThrow('Use commands.despawn.');
  world.despawn(entity);
  expect(world.query().count()).toBe(0);
});

test('two definitions cannot share a name', () => {
  expect(() => start({ components: [component('Health')] })).toThrow('Two different definitions are called Health');
  expect(() => start({ components: [component('Name')] })).toThrow('Name is built in');
});
