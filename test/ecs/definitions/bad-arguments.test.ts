// What would otherwise pass in silence, and do something else than was meant.
import { component, event, field, observer, query, system, systemSet, when } from 'retick';
import { connect } from 'retick/client';
import { expect, test } from 'vitest';
import { walkGame } from '../../support/walk.ts';
import { Frozen, Health, start } from '../support.ts';

const Fuse = component('Fuse', { timer: field.timer() });
const nothing = () => {};

test.each([
  ['A: interpolate', () => component('A', { x: field.float32() }, { interpolate: 'no' })],
  ['A: sendChangeTicks', () => component('A', {}, { sendChangeTicks: 1 })],
  ['A: bubbles', () => event('A', {}, { bubbles: 'false' })],
  ['a: chain', () => systemSet('a', [], { chain: 'no' })],
  ['clone: recursive', ({ world }) => world.clone(world.spawn(), { recursive: 2 })],
  ['repeats', ({ world }) => world.getMut(world.spawn(Fuse), Fuse).timer.start(5, { repeats: 3 })],
])('%s must be true or false', (what, act) => {
  expect(() => act(start({ components: [Fuse] }))).toThrow(`${what} must be true or false`);
});

test.each(['spectate', 'rememberSeat'])('so must %s', async (key) => {
  await expect(connect(walkGame(), 'ws://127.0.0.1:0', { [key]: 'no' })).rejects.toThrow(
    `${key} must be true or false`,
  );
});

test("a timer's misspelt option is refused", () => {
  const { world } = start({ components: [Fuse] });
  const { timer } = world.getMut(world.spawn(Fuse), Fuse);
  expect(() => timer.start(5, { repeat: true })).toThrow('no option "repeat"');
  expect(timer.isRunning).toBe(false);
});

test('an observer of two things is refused, and does not watch the first alone', () => {
  expect(() => observer('both', { add: Health, remove: Frozen }, nothing)).toThrow('has add and remove');
});

test('values in a Map or a promise are not taken for the defaults', () => {
  expect(() => Health(new Map([['hp', 5]]))).toThrow('Health cannot be a Map');
  expect(() => Health(Promise.resolve({ hp: 5 }))).toThrow('Health cannot be a promise');
});

test.each([
  ['alone', (never) => never],
  ['in and', (never) => when.and(never)],
  ['in or', (never) => when.or(never)],
  ['in not', (never) => when.not(never)],
  ['in xor', (never) => when.xor(never, () => false)],
])('an async run condition, %s, is an error and does not count as true', (_, wrap) => {
  const game = start({ systems: [system('a', {}, nothing, { runIf: wrap(async () => false) })] });
  expect(() => game.advance()).toThrow('A run condition cannot be async');
});

test.each([
  ['each(Health, (value) => …)', (world) => world.each(Health)],
  ['query() makes a parameter of a system', (world) => world.each(query(Health), nothing)],
  ['The player of ownedBy must be', (world) => world.ownedBy(undefined)],
  ['Expected an entity, but got an array of 0', (world) => world.get(world.ownedBy(1), Health)],
  ['Expected an entity, but got "1"', (world) => world.query(Health).get('1')],
  ['Expected an entity, but got an object', (world) => world.children({})],
  ['Call the event to make one: Rang({ … })', (world) => world.send(event('Rang'))],
])('a slip in a call is told: %s', (remedy, act) => {
  expect(() => act(start({ components: [Health] }).world)).toThrow(remedy);
});
