import { component, defineGame, field, Prediction, simulate, system } from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';

const counter = (name, ...requires) => component(name, { n: field.int() }, { requires });
const Mass = counter('Mass');
const Place = counter('Place');
const Body = counter('Body', Mass({ n: 1 }), Place);
const Heavy = counter('Heavy', Mass({ n: 9 }));
const start = (...components) => simulate(defineGame({ name: 'required', components })).world;

test('what a component requires comes with it, at any depth, and the game finds it unlisted', () => {
  const Car = counter('Car', Body({ n: 4 }));
  const world = start(Car);
  expect(world.inspect(world.spawn(Car))).toEqual({ Car: { n: 0 }, Body: { n: 4 }, Mass: { n: 1 }, Place: { n: 0 } });
});

test('a value that is given or already there counts, then a direct default, then the first that is listed', () => {
  const [Direct, BodyFirst, HeavyFirst] = [
    counter('Direct', Body, Mass({ n: 5 })),
    counter('BodyFirst', Body, Heavy),
    counter('HeavyFirst', Heavy, Body),
  ];
  const world = start(Direct, BodyFirst, HeavyFirst);
  const massOf = (...values) => world.get(world.spawn(...values), Mass).n;
  expect([massOf(Body, Mass({ n: 3 })), massOf(Direct), massOf(BodyFirst), massOf(HeavyFirst)]).toEqual([3, 5, 1, 9]);
  expect([massOf(Body, Heavy), massOf(Heavy, Body)]).toEqual([1, 9]);
  const entity = world.spawn(Mass({ n: 7 }));
  world.insert(entity, Body);
  expect(world.get(entity, Mass).n).toBe(7);
});

test('either can be removed alone, and the next insert brings back what is missing', () => {
  const world = start(Body);
  const entity = world.spawn(Body);
  world.remove(entity, Mass);
  expect(Object.keys(world.inspect(entity))).toEqual(['Body', 'Place']);
  world.insert(entity, Body);
  world.remove(entity, Body);
  expect(Object.keys(world.inspect(entity))).toEqual(['Mass', 'Place']);
});

test('all are in place before any hook, and a required one that was there runs none', () => {
  const log = [];
  const Inner = counter('Inner').onInsert(() => log.push('inner'));
  const Outer = counter('Outer', Inner({ n: 2 })).onInsert((_, entity, world) => log.push(world.get(entity, Inner).n));
  const world = start(Outer);
  world.insert(world.spawn(Outer), Outer);
  expect(log).toEqual([2, 'inner', 2]);
});

test('a clone that is allowed a component copies what that requires, and one that is denied it gets the default', () => {
  const world = start(Body);
  const entity = world.spawn(Body, Mass({ n: 6 }));
  const massOf = (options) => world.get(world.clone(entity, options), Mass).n;
  expect([massOf({ allow: [Body] }), massOf({ deny: [Mass] })]).toEqual([6, 1]);
});

test('a spawn is predicted if it requires a Prediction', () => {
  const Spark = component('Spark', {}, { requires: [Prediction({ by: 'everyone' })] });
  const ids = new Set();
  const strike = system('strike', {}, ({ commands, tick }) => tick === 90 && ids.add(commands.spawn(Spark)));
  const match = createMatch(defineGame({ name: 'sparks', components: [Spark], systems: [strike] }));
  const { client } = match.join({ latencyMs: 100 });
  match.until(() => client.view.query(Spark).count() === 1);
  expect(match.world.tick).toBeLessThan(90);
  match.advance(500);
  expect([...ids]).toEqual(match.world.query(Spark).entities());
});

test.each([
  [() => component('A', {}, { requires: Mass }), 'requires must be an array'],
  [() => counter('A', Mass, Mass({ n: 1 })), 'A requires Mass twice'],
  [() => counter('A', undefined), 'Expected a component'],
  [() => counter('A', component('Sprite', {}, { sync: 'client' })), 'A cannot require Sprite'],
])('%s is refused', (define, text) => expect(define).toThrow(text));
