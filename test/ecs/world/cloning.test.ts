import { component, event, field, Owner, observer, Parent, system } from 'retick';
import { expect, test } from 'vitest';
import { Frozen, Health, Position, start } from '../support.ts';

const Secret = component('Secret', { code: field.int() }, { clone: 'ignore' });
const Age = component('Age', { n: field.int() }, { clone: ({ n }) => (n < 9 ? { n: n + 1 } : undefined) });
const Links = component('Links', {
  one: field.entity(),
  many: field.list(field.struct({ to: field.entity() })),
  byKey: field.map(field.entity(), field.entity()),
});
const components = [Secret, Age, Links];

test.each([
  ['by default, by each handler', {}, { Health: { hp: 5 }, Frozen: {}, Age: { n: 2 } }],
  ['only what is allowed', { allow: [Health, Secret] }, { Health: { hp: 5 } }],
  ['all but what is denied', { deny: [Health, Age] }, { Frozen: {} }],
  ['nothing that is both', { allow: [Health, Frozen], deny: [Frozen] }, { Health: { hp: 5 } }],
  [
    'by the handlers of the call',
    {
      handlers: [Secret.cloneWith('default'), Age.cloneWith('ignore'), Health.cloneWith((_, clone) => ({ hp: clone }))],
    },
    { Health: { hp: 2 }, Frozen: {}, Secret: { code: 7 } },
  ],
  [
    'nothing for which a handler returns nothing',
    { handlers: [Health.cloneWith(() => {})] },
    { Frozen: {}, Age: { n: 2 } },
  ],
])('the world and commands both copy %s', (_, options, expected) => {
  const setup = (world) => world.spawn(Health({ hp: 5 }), Frozen, Secret({ code: 7 }), Age({ n: 1 }));
  const { world } = start({ components, setup });
  expect(world.inspect(world.clone(1, options))).toEqual(expected);
  const game = start({
    components,
    setup,
    systems: [system('copy', {}, ({ commands }) => commands.clone(1, options))],
  });
  game.advance();
  expect(game.world.inspect(2)).toEqual(expected);
});

test('a clone shares nothing that can be seen with its original', () => {
  const { world } = start({ components });
  const original = world.spawn(Links({ many: [{ to: null }] }));
  world.getMut(world.clone(original), Links).many.at(0).to = 5;
  expect(world.get(original, Links).many.toArray()).toEqual([{ to: null }]);
});

test('a clone has children only if recursive, and a parent only as a sibling', () => {
  const { world } = start();
  const parent = world.spawn();
  const original = world.spawn(Parent({ entity: parent }));
  world.spawn(Parent({ entity: original }), Health({ hp: 3 }), Position);
  const alone = world.clone(original);
  const sibling = world.clone(original, { asSibling: true, recursive: true, allow: [Health] });
  expect([world.inspect(alone), world.children(alone)]).toEqual([{}, []]);
  expect(world.children(parent)).toEqual([original, sibling]);
  expect(world.children(sibling).map((child) => world.inspect(child))).toEqual([
    { Parent: { entity: sibling }, Health: { hp: 3 } },
  ]);
});

test('references inside a cloned tree point into the copy, wherever they are kept', () => {
  const { world } = start({ components });
  const [root, outsider] = [world.spawn(), world.spawn()];
  const links = (self, other) => ({
    one: other,
    many: [{ to: self }, { to: outsider }, { to: null }],
    byKey: new Map([self, outsider].map((key) => [key, other])),
  });
  const child = world.spawn(Parent({ entity: root }));
  world.insert(root, Links(links(root, child)));
  const copy = world.clone(root, { recursive: true });
  const copied = world.get(copy, Links);
  expect(copied.toObject()).toEqual(links(copy, world.children(copy)[0]));
  expect([copied.byKey.has(copy), copied.byKey.has(outsider)]).toEqual([true, true]);
  expect(world.get(root, Links).toObject()).toEqual(links(root, child));
});

test('keys that come to mean the same entity are merged', () => {
  const { world } = start({ components });
  const original = world.spawn(Links);
  const both = Links.cloneWith((_, clone) => ({ byKey: new Map([original, clone].map((key) => [key, null])) }));
  const copy = world.clone(original, { handlers: [both] });
  expect(world.get(copy, Links).byKey.size).toBe(1);
});

test('observers are copied on request, and hooks run for the clone', () => {
  const log = [];
  const Knock = event('Knock');
  const Door = component('Door').onAdd((_, entity) => log.push(`add ${entity}`));
  const answer = observer('answer', Knock, (_, { entity }) => log.push(`knock ${entity}`), { scope: 'entity' });
  const { world } = start({ components: [Door], observers: [answer] });
  const door = world.spawn(Door, answer);
  world.trigger(Knock(), [world.clone(door), world.clone(door, { observers: true })]);
  expect(log).toEqual(['add 1', 'add 2', 'add 3', 'knock 3']);
});

test("a predicted clone gets the id that its owner's client would choose", () => {
  const idFrom = (make) => {
    let id = 0;
    const setup = (world) => world.spawn(Owner({ player: 3 }));
    start({ setup, systems: [system('make', {}, ({ commands }) => (id = make(commands)))] }).advance();
    expect(id).toBeGreaterThan(2 ** 52);
    return id;
  };
  expect(idFrom((commands) => commands.clone(1))).toBe(idFrom((commands) => commands.spawn(Owner({ player: 3 }))));
});

test('wrong options are refused at the call', () => {
  const { world } = start();
  const entity = world.spawn();
  expect(() => world.clone(entity, { deep: true })).toThrow('clone has no option "deep"');
  expect(() => world.clone(entity, { allow: Health })).toThrow('allow must be an array');
  expect(() => world.clone(entity, { handlers: [Health] })).toThrow('must come from cloneWith');
  expect(() => Health.cloneWith('skip')).toThrow('must be one of "default", "ignore"');
  expect(() => world.clone(99)).toThrow('entity 99 does not exist');
});

test('a clone onto an entity replaces what both have, keeps the rest, and points references at that entity', () => {
  const log = [];
  const Self = component('Self', { entity: field.entity() });
  Self.onAdd((_, entity) => log.push(`add ${entity}`)).onInsert((_, entity) => log.push(`insert ${entity}`));
  const { world } = start({ components: [Self] });
  const [source, home] = [world.spawn(Health({ hp: 9 }), Self({ entity: 1 })), world.spawn()];
  const target = world.spawn(Health, Self, Position({ x: 2 }), Parent({ entity: home }));
  world.spawn(Parent({ entity: source }), Self({ entity: source }));
  log.length = 0;
  expect(world.clone(source, { onto: target, recursive: true })).toBe(target);
  const [child] = world.children(target);
  expect([world.inspect(target), world.get(child, Self).entity, log]).toEqual([
    { Health: { hp: 9 }, Self: { entity: target }, Position: { x: 2, y: 0 }, Parent: { entity: home } },
    target,
    [`insert ${target}`, `add ${child}`, `insert ${child}`],
  ]);
});

test('a clone onto an entity that has gone is an error at once, and skipped as a command', () => {
  const { world, advance } = start();
  const source = world.spawn(Health);
  world.spawn(Parent({ entity: source }));
  expect(() => world.clone(source, { onto: 9 })).toThrow('world.clone: entity 9 does not exist');
  expect(() => world.commands.clone(source, { onto: 'it' })).toThrow('clone: onto needs an entity');
  world.commands.clone(source, { onto: 9, recursive: true });
  advance();
  expect(world.query().count()).toBe(2);
});
