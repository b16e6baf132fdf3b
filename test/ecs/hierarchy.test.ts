import { Name, Parent } from 'retick';
import { expect, test } from 'vitest';
import { start } from './support.ts';

const childOf = (world, entity) => world.spawn(Parent({ entity }));

test('children are listed in spawn order, and follow every kind of change to Parent', () => {
  const { world } = start();
  const [first, second, early] = [world.spawn(), world.spawn(), world.spawn()];
  const [a, b, c] = [childOf(world, first), childOf(world, first), childOf(world, first)];
  world.insert(early, Parent({ entity: first }));
  expect(world.children(first)).toEqual([early, a, b, c]);
  world.getMut(a, Parent).entity = second;
  world.getMut(b, Parent).bypassChangeDetection().entity = second;
  world.remove(c, Parent);
  world.despawn(early);
  expect([world.children(first), world.children(second)]).toEqual([[], [a, b]]);
});

test('a despawn takes all descendants and nothing else, and a rewind brings the tree back', () => {
  const game = start();
  const { world } = game;
  const root = world.spawn();
  const [branch, sibling] = [childOf(world, root), childOf(world, root)];
  const leaf = childOf(world, branch);
  game.advance();
  world.despawn(branch);
  expect(world.query().entities()).toEqual([root, sibling]);
  game.rewindTo(1);
  expect([world.children(root), world.children(branch)]).toEqual([[branch, sibling], [leaf]]);
});

test('a chain too deep for recursion, and a loop of parents, are cloned and despawned', () => {
  const { world } = start();
  const root = world.spawn();
  let last = root;
  for (let depth = 1; depth < 12_000; depth++) last = childOf(world, last);
  world.insert(root, Parent({ entity: last }));
  world.clone(root, { recursive: true });
  world.despawn(root);
  expect(world.query().count()).toBe(12_000);
});

test('a name finds the oldest entity that has it now', () => {
  const game = start();
  const { world } = game;
  const [first, second] = [world.spawn(Name({ value: 'door' })), world.spawn(Name({ value: 'door' }))];
  game.advance();
  expect(world.named('door')).toBe(first);
  world.getMut(first, Name).value = 'gate';
  expect([world.named('door'), world.named('gate')]).toEqual([second, first]);
  game.rewindTo(1);
  expect([world.named('door'), world.named('gate')]).toEqual([first, undefined]);
});
