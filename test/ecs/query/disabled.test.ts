import {
  Changed,
  component,
  Disabled,
  defineGame,
  edits,
  mut,
  Name,
  Or,
  optional,
  Parent,
  query,
  system,
  With,
  Without,
} from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { Frozen, Health, start } from '../support.ts';

test('a query passes over a disabled entity unless it names Disabled', () => {
  const { world } = start({ components: [Disabled] });
  const [on, off] = [world.spawn(Health), world.spawn(Health, Disabled)];
  const found = (...terms) => world.query(...terms).entities();
  expect([found(), found(Health), found(Without(Disabled)), found(Without(Frozen))]).toEqual(Array(4).fill([on]));
  expect([found(Disabled), found(Health, With(Disabled)), found(Or(With(Frozen), With(Disabled)))]).toEqual(
    Array(3).fill([off]),
  );
  expect([found(Health, optional(Disabled)), world.query(Health).get(off)]).toEqual([[on, off], undefined]);
});

test('look-ups still find it, its children stay enabled, and a despawn takes it', () => {
  const { world } = start({ components: [Disabled] });
  const root = world.spawn();
  const off = world.spawn(Health({ hp: 3 }), Name({ value: 'off' }), Parent({ entity: root }), Disabled);
  const child = world.spawn(Parent({ entity: off }));
  expect([world.get(off, Health).hp, world.named('off'), world.children(root)]).toEqual([3, off, [off]]);
  expect(world.query().entities()).toEqual([root, child]);
  world.despawn(root);
  expect(world.exists(off)).toBe(false);
});

test("a system's queries follow it through a rewind; a filter misses what changed meanwhile, and edits does not", () => {
  const log = [];
  const params = { all: query(Health), changed: query(Changed(Health)), edited: edits(Health) };
  const look = system('look', params, ({ all, changed, edited }) => {
    let batches = 0;
    edited.each(() => batches++);
    log.push(`${all.count()}${changed.count()}${batches}`);
  });
  const { world, advance, rewindTo } = start({ components: [Disabled], systems: [look] });
  const entity = world.spawn(Health);
  advance();
  world.insert(entity, Disabled, Health({ hp: 1 }));
  advance();
  world.remove(entity, Disabled);
  advance();
  rewindTo(2);
  advance();
  expect(log).toEqual(['111', '001', '100', '000']);
});

test('a client neither simulates nor draws a disabled entity', () => {
  const heal = system('heal', { all: query(mut(Health)) }, ({ all }) => all.each((health) => health.hp++));
  const onJoin = (player) => void player.spawn(Health, Disabled);
  const match = createMatch(defineGame({ name: 'off', components: [Disabled], systems: [heal], onJoin }));
  const { client } = match.join({ latencyMs: 100 });
  match.advance(500);
  expect([client.view.query(Health).count(), client.view.query(Health, Disabled).single()[0].hp]).toEqual([0, 0]);
});

test('a game that does not list it has no such component, and may use the name', () => {
  expect(() => start().world.spawn(Disabled)).toThrow('Disabled is not part of this world. Add it to the components');
  const Own = component('Disabled');
  const { world } = start({ components: [Own] });
  expect([world.spawn(Own)]).toEqual(world.query().entities());
});
