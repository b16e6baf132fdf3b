import { component, field, observer, Parent, system } from 'retick';
import { expect, test } from 'vitest';
import { Frozen, Health, onTicks, start } from '../support.ts';

function hooked(name, log) {
  const note = (what) => (value, entity) => log.push(`${what} ${name} ${entity}=${value.n}`);
  return component(name, { n: field.int() }).onAdd(note('add')).onInsert(note('insert')).onRemove(note('remove'));
}

test('onAdd runs on first arrival, onInsert on every insert, and onRemove while the value can be read', () => {
  const log = [];
  const A = hooked('A', log);
  const { world } = start({ components: [A] });
  const entity = world.spawn(A({ n: 1 }));
  world.insert(entity, A({ n: 2 }));
  world.getMut(entity, A).n = 3;
  world.remove(entity, A);
  world.remove(entity, A);
  world.insert(entity, A({ n: 4 }), A({ n: 5 }));
  expect(log).toEqual(['add A 1=1', 'insert A 1=1', 'insert A 1=2', 'remove A 1=3', 'add A 1=5', 'insert A 1=5']);
});

test('a despawn removes everything, parents first', () => {
  const log = [];
  const [A, B] = [hooked('A', log), hooked('B', log)];
  const { world } = start({ components: [A, B] });
  const parent = world.spawn(B, A);
  world.spawn(A, Parent({ entity: parent }));
  expect(log.splice(0).slice(0, 4)).toEqual(['add B 1=0', 'add A 1=0', 'insert B 1=0', 'insert A 1=0']);
  world.despawn(parent);
  expect(log).toEqual(['remove A 1=0', 'remove B 1=0', 'remove A 2=0']);
});

test('a hook sees the whole entity, on the way in and on the way out', () => {
  const seen = [];
  const look = (_, entity, world) => seen.push(world.get(entity, Health)?.hp);
  const Zone = component('Zone').onAdd(look).onRemove(look);
  const { world } = start({ components: [Zone] });
  world.despawn(world.spawn(Zone, Health({ hp: 4 })));
  expect(seen).toEqual([4, 4]);
});

test('a hook writes values at once, and its commands run before the next command of the system', () => {
  const Armour = component('Armour', { n: field.int() }).onAdd((armour, entity, world) => {
    world.getMut(entity, Health).hp += armour.n--;
    world.commands.insert(entity, Frozen);
  });
  const equip = system('equip', {}, ({ commands }) => {
    commands.spawn(Health, Armour({ n: 5 }));
    commands.remove(commands.spawn(Health, Armour({ n: 5 })), Frozen);
  });
  const game = start({ components: [Armour], systems: [equip] });
  game.advance();
  expect(game.world.inspect(1)).toEqual({ Health: { hp: 5 }, Armour: { n: 4 }, Frozen: {} });
  expect(game.world.has(2, Frozen)).toBe(false);
});

test.each(['spawn', 'despawn', 'insert', 'remove', 'clone', 'trigger'])('a hook cannot call world.%s', (method) => {
  const Rash = component('Rash').onAdd((_, entity, world) => world[method](entity));
  const { world } = start({ components: [Rash] });
  expect(() => world.spawn(Rash)).toThrow(
    `cannot run inside a system, hook, observer or loop. Use commands.${method}.`,
  );
});

test('a rewind fires no hook or observer, and resimulation fires them as the first run did', () => {
  const log = [];
  const A = hooked('A', log);
  const observers = ['add', 'remove'].map((when) => observer(when, { [when]: A }, () => log.push(`saw ${when}`)));
  const swap = ({ commands }) => {
    commands.despawn(1);
    commands.spawn(A({ n: 2 }));
  };
  const systems = [system('swap', {}, swap, { runIf: onTicks(2) })];
  const game = start({ observers, systems, setup: (world) => world.spawn(A({ n: 1 })) });
  log.length = 0;
  game.advance(3);
  const first = log.splice(0);
  expect(first).toEqual(['saw remove', 'remove A 1=1', 'add A 2=2', 'saw add', 'insert A 2=2']);
  game.world.commands.spawn(A);
  game.rewindTo(1);
  expect([log, game.world.query(A).entities()]).toEqual([[], [1]]);
  game.advance(2);
  expect(log).toEqual(first);
});

test('hooks that set each other off for ever are an error, and the world goes on', () => {
  const Echo = component('Echo').onInsert((_, entity, { commands }) => {
    commands.insert(entity, Echo);
    commands.insert(entity, Echo);
  });
  const game = start({ components: [Echo] });
  expect(() => game.world.spawn(Echo)).toThrow('a chain of 1000 commands, each setting off the next');
  game.advance();
  expect(game.world.tick).toBe(1);
});

test('the commands of a hook that throws are dropped', () => {
  const Faulty = component('Faulty').onAdd((_, __, { commands }) => {
    commands.spawn(Health);
    throw new Error('boom');
  });
  const game = start({ components: [Faulty] });
  expect(() => game.world.spawn(Faulty)).toThrow('boom');
  game.advance();
  expect(game.world.query(Health).count()).toBe(0);
});

test('a component has one hook of each kind, set before its first use, and not async', () => {
  const Late = component('Late').onAdd(() => {});
  const Slow = component('Slow').onAdd(async () => {});
  expect(() => Late.onAdd(() => {})).toThrow('Late already has an onAdd hook. Use an observer');
  const { world } = start({ components: [Late, Slow] });
  world.spawn(Late);
  expect(() => Late.onRemove(() => {})).toThrow('Late is already in use. Call onRemove where');
  expect(() => world.spawn(Slow)).toThrow('cannot be async');
  expect(() => component('Sprite', {}, { sync: 'client' }).onAdd(() => {})).toThrow('Use view.appeared');
});

test('a component without hooks or observers has no handle made for it', () => {
  const Plain = component('Plain', { n: field.int() });
  const { world } = start({ components: [Plain] });
  world.despawn(world.spawn(Plain));
  expect(Plain.layout.handles).toBeUndefined();
});
