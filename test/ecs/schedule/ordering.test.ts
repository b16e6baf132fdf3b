// Steps whose order, or whose being there at all, no other test of the ECS would miss.
import { component, defineGame, event, field, Owner, observer, Parent, resource, simulate, system } from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { Frozen, Health, start } from '../support.ts';

test('a system writes in its own phase, and its commands are applied in the next', () => {
  const write = system('write', {}, ({ world, commands }) => {
    world.getMut(1, Health).hp++;
    commands.insert(2, Health);
  });
  const { world, advance } = start({ systems: [system('idle', {}, () => {}), write] });
  const entities = [world.spawn(Health), world.spawn()];
  advance(2);
  // With two systems a tick has five phases.
  expect(entities.map((entity) => world.get(entity, Health).lastChanged())).toEqual([2 * 5 + 3, 2 * 5 + 4]);
});

test('a rewind takes back setLastChanged', () => {
  const { world, advance, rewindTo } = start();
  const early = world.get(world.spawn(Health), Health).lastChanged();
  advance(2);
  const entity = world.spawn(Health);
  const late = world.get(entity, Health).lastChanged();
  advance();
  world.getMut(entity, Health).setLastChanged(early);
  advance();
  rewindTo(3);
  expect([world.get(entity, Health).lastChanged(), late > early]).toEqual([late, true]);
});

test("a rewind takes back a write to a resource's text", () => {
  const Topic = resource('Topic', { text: field.string().default('old') });
  const { world, advance, rewindTo } = start({ components: [Topic] });
  advance();
  world.resourceMut(Topic).text = 'new';
  advance();
  rewindTo(1);
  expect(world.resource(Topic).text).toBe('old');
});

test('spawns that rewinds take back do not use up memory', () => {
  const { world, advance, rewindTo } = start({}, { historyTicks: 2 });
  for (let round = 0; round < 50; round++) {
    for (let count = 0; count < 5; count++) world.spawn();
    rewindTo(world.tick);
    // As on a client, whose next spawns have other ids.
    for (let count = 0; count < 5; count++) world.store.nextSerial();
    advance();
  }
  expect(world.store.entities.slotCount).toBeLessThan(40);
});

test('to its own onRemove hook, an entity is not despawned yet', () => {
  let seen = [];
  const Doomed = component('Doomed').onRemove((_, entity, world) => {
    seen = [world.exists(entity), world.despawnedAt(entity)];
  });
  const { world } = start({ components: [Doomed] });
  world.despawn(world.spawn(Doomed));
  expect(seen).toEqual([true, undefined]);
});

test('a child of a parent that has gone already lives on', () => {
  const { world } = start();
  const parent = world.spawn();
  world.despawn(parent);
  expect(world.exists(world.spawn(Parent({ entity: parent })))).toBe(true);
});

test('an entity lets go of its controls when it loses its Owner, and no other component', () => {
  const Controls = component('Controls', { x: field.int(-1, 1) });
  const onJoin = (player) => player.spawn(Frozen);
  const { world, advance, join, input } = start({ input: Controls, onJoin });
  input(join(), { x: 1 });
  advance(2);
  const after = (type) => {
    world.remove(1, type);
    return world.get(1, Controls).x;
  };
  expect([after(Frozen), after(Owner)]).toEqual([1, 0]);
});

test("an observer that follows one of the server's draws the random numbers that a client would", () => {
  const Ping = event('Ping');
  const drawn = (...before) => {
    let number = 0;
    const draw = observer('draw', Ping, (_, __, world) => {
      number = world.random().float();
    });
    const ping = system('ping', {}, ({ commands }) => commands.trigger(Ping()));
    start({ systems: [ping], observers: [...before, draw] }).advance();
    return number;
  };
  expect(drawn(observer('secret', Ping, () => {}, { on: 'server' }))).toBe(drawn());
});

test("a client is told of an observer on an entity, unless it is the server's alone", () => {
  const observers = ['both', 'server'].map((on) => observer(on, { add: Health }, () => {}, { scope: 'entity', on }));
  const onJoin = (player) => player.spawn(...observers);
  const match = createMatch(defineGame({ name: 'watched', observers, onJoin }));
  const { client } = match.join();
  match.advance(200);
  const names = (world) => observers.map(({ name }) => name).filter((name) => name in world.inspect(1));
  expect([names(match.world), names(client.view)]).toEqual([['both', 'server'], ['both']]);
});

test('an event bubbles along a field that is not the first', () => {
  const Wire = component('Wire', { from: field.entity(), to: field.entity() });
  const Spark = event('Spark', {}, { bubbles: true, along: [Wire, 'to'] });
  const path = [];
  const { world } = start({ observers: [observer('follow', Spark, (_, { entity }) => path.push(entity))] });
  const [source, lamp] = [world.spawn(), world.spawn()];
  const wire = world.spawn(Wire({ from: source, to: lamp }));
  world.trigger(Spark(), wire);
  expect(path).toEqual([wire, lamp]);
});

test('a system that turns stepping off is refused before any other runs', () => {
  let runs = 0;
  const stop = system('stop', {}, () => ++runs === 1 && stepping.disable());
  const { stepping } = simulate(defineGame({ name: 'steps', systems: [stop] }));
  stepping.enable();
  expect(() => stepping.step()).toThrow('cannot be stepped from inside a system');
  expect(runs).toBe(1);
});

test('ticks that are taken in steps leave no more history than was asked for', () => {
  const { stepping, rewindTo } = start({}, { historyTicks: 2 });
  stepping.enable();
  for (let tick = 0; tick < 5; tick++) stepping.continue();
  expect(() => rewindTo(2)).toThrow('history holds ticks 3 to 5');
});
