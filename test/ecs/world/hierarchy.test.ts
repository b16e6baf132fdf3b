import { mut, Name, Parent, query, system } from 'retick';
import { describe, expect, test } from 'vitest';
import { start } from '../support.ts';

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

test('a chain too deep for recursion is cloned and despawned', () => {
  const { world } = start();
  const root = world.spawn();
  let last = root;
  for (let depth = 1; depth < 12_000; depth++) last = childOf(world, last);
  world.clone(root, { recursive: true });
  world.despawn(root);
  expect(world.query().count()).toBe(12_000);
});

describe.each([1, 2, 50])('a link that would close a ring of %i', (length) => {
  /** A chain of `length` entities from `top` to `bottom`, which hangs from another. */
  function chain(systems = []) {
    const game = start({ systems });
    const { world } = game;
    const top = childOf(world, world.spawn());
    let bottom = top;
    for (let count = 1; count < length; count++) bottom = childOf(world, bottom);
    return { ...game, top, bottom };
  }

  test('is dropped from an insert or a clone, with the parent that it was to replace', () => {
    for (const link of [
      ({ world, top, bottom }) => world.insert(top, Parent({ entity: bottom }), Name),
      ({ world, top, bottom }) =>
        world.clone(world.spawn(Parent({ entity: bottom }), Name), { onto: top, asSibling: true }),
    ]) {
      const game = chain();
      link(game);
      expect(game.world.inspect(game.top)).toEqual({ Name: { value: '' } });
    }
  });

  test.each([
    (parent, entity) => (parent.entity = entity),
    (parent, entity) => (parent.bypassChangeDetection().entity = entity),
    (parent, entity) => (parent.mapUnchanged('entity').value = entity),
    (parent, entity) => parent.setIfNeq({ entity }),
  ])('leaves null when it is written: %s', (write) => {
    const inLoop = system('inLoop', { all: query(mut(Parent)) }, ({ all }) =>
      all.each((parent, entity) => entity === top && write(parent, bottom)),
    );
    const { world, advance, rewindTo, top, bottom } = chain([inLoop]);
    write(world.getMut(top, Parent), bottom);
    expect(world.get(top, Parent).entity).toBe(null);
    write(world.getMut(top, Parent), 1);
    advance();
    expect([world.get(top, Parent).entity, world.children(1)]).toEqual([null, []]);
    rewindTo(0);
    expect(world.exists(top)).toBe(false);
  });
});

test('a ring cannot be closed by the spawn of a parent that was named before it existed', () => {
  const { world } = start();
  const child = childOf(world, 2);
  expect([childOf(world, child), world.has(2, Parent), world.children(2)]).toEqual([2, false, [child]]);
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
