import { field, Name, Parent, Removed, relation, system } from 'retick';
import { expect, test } from 'vitest';
import { drain, Health, start } from '../support.ts';

const Targets = relation('Targets', { since: field.int() });
const HeldBy = relation('HeldBy', {}, { onTargetDespawn: 'despawn' });
const Avenges = relation('Avenges', {}, { onTargetDespawn: 'keep' });
const components = [Targets, HeldBy, Avenges];

test('the reverse lookup is in spawn order, and follows inserts, writes, removals and rewinds', () => {
  const { world, advance, rewindTo } = start({ components });
  const [early, prey, other] = [world.spawn(), world.spawn(), world.spawn()];
  const late = world.spawn(Targets({ entity: prey, since: 3 }));
  world.insert(early, Targets({ entity: prey }));
  advance();
  expect([world.related(prey, Targets), world.related(prey, HeldBy), world.related(null, Targets)]).toEqual([
    [early, late],
    [],
    [],
  ]);
  world.getMut(late, Targets).entity = other;
  world.remove(early, Targets);
  expect([world.related(prey, Targets), world.related(other, Targets)]).toEqual([[], [late]]);
  rewindTo(1);
  expect(world.related(prey, Targets)).toEqual([early, late]);
});

test('when a target goes, each relation follows its rule, down any chain, and a rewind undoes it all', () => {
  let removed = [];
  const watch = system('watch', { gone: Removed(Targets) }, ({ gone }) => (removed = drain(gone)));
  const { world, advance, rewindTo, checksum } = start({ components, systems: [watch] });
  const knight = world.spawn();
  const bag = world.spawn(HeldBy({ entity: knight }));
  const coin = world.spawn(Parent({ entity: bag }));
  const thief = world.spawn(Targets({ entity: coin }), Avenges({ entity: knight }));
  advance();
  const before = checksum();
  world.despawn(knight);
  advance();
  expect([world.query().entities(), removed, world.related(knight, Avenges)]).toEqual([[thief], [thief], [thief]]);
  expect(world.inspect(thief)).toEqual({ Avenges: { entity: knight } });
  rewindTo(1);
  expect(checksum()).toBe(before);
});

test('relations may point at their own entity or form a ring, and each hook still runs once', () => {
  const log = [];
  const Likes = relation('Likes').onRemove((_, entity) => log.push(entity));
  const { world } = start({ components: [Likes, HeldBy] });
  const [a, b] = [world.spawn(), world.spawn()];
  world.insert(a, HeldBy({ entity: b }), Likes({ entity: a }));
  world.insert(b, HeldBy({ entity: a }), Likes({ entity: a }));
  world.despawn(a);
  expect([world.query().count(), log]).toEqual([0, [a, b]]);
});

test('a relation that is inserted after an earlier command despawned its target follows the rule too', () => {
  const race = system('race', {}, ({ commands }) => {
    commands.despawn(1);
    for (const type of components) commands.spawn(type({ entity: 1 }), Name({ value: type.name }));
  });
  const { world, advance } = start({ components, systems: [race] });
  world.spawn();
  advance();
  expect(
    world
      .query()
      .entities()
      .map((entity) => world.inspect(entity)),
  ).toEqual([{ Name: { value: 'Targets' } }, { Name: { value: 'Avenges' }, Avenges: { entity: 1 } }]);
});

test.each([
  [() => start().world.related(1, Health), 'Health is not a relation. Define it with relation().'],
  [() => relation('A', { entity: field.int() }), 'takes its fields other than entity'],
  [() => relation('A', { onTargetDespawn: 'keep' }), 'and then its options'],
  [() => relation('A', {}, { onTargetDespawn: 'clear' }), 'must be one of "remove", "despawn", "keep"'],
  [() => relation('A', {}, { sync: 'client' }), 'the view applies no rules'],
])('%s is refused', (define, text) => expect(define).toThrow(text));
