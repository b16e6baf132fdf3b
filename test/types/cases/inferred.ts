import {
  Changed,
  type ChangeTick,
  defineGame,
  type Edit,
  type Entity,
  edits,
  field,
  index,
  local,
  type Mut,
  mut,
  observer,
  optional,
  query,
  type Ref,
  Removed,
  SpawnDetails,
  simulate,
  system,
  Without,
} from 'retick';
import { expectTypeOf } from 'vitest';
import { Frozen, Hit, Phase, Position, Say, Score, Unit } from './fixtures.ts';

const units = query(mut(Position), Without(Frozen), Unit, Changed(Unit), optional(mut(Unit)), SpawnDetails);

system('queries', { units }, ({ units }) => {
  units.each((position, unit, maybe, details, entity) => {
    expectTypeOf(position.x).toEqualTypeOf<number>();
    expectTypeOf(position.replaceIfNeq({ x: 1 })).toEqualTypeOf<{ x: number; y: number } | undefined>();
    expectTypeOf(position.mapUnchanged('x').value).toEqualTypeOf<number>();
    expectTypeOf(unit.team).toEqualTypeOf<'red' | 'blue'>();
    expectTypeOf(unit.target).toEqualTypeOf<Entity | null>();
    expectTypeOf(unit.items.toArray()).toEqualTypeOf<{ count: number }[]>();
    expectTypeOf(unit.scores.get('a')).toEqualTypeOf<number | undefined>();
    expectTypeOf(maybe?.reload.justFinished).toEqualTypeOf<boolean | undefined>();
    expectTypeOf(details.spawnedAt).toEqualTypeOf<ChangeTick>();
    expectTypeOf(entity).toEqualTypeOf<Entity>();
    position.setLastChanged(unit.lastChanged());
    for (const item of maybe?.items ?? []) item.count++;
    push(position, position);
  });
  units.pairs(([first], [second]) => push(first, second));
  expectTypeOf(units.single()?.[4]).toEqualTypeOf<Entity | undefined>();
});

/** A `Mut` serves where a `Ref` is asked for. */
function push(target: Mut<typeof Position>, by: Ref<typeof Position>): void {
  target.x += by.x;
}

const params = { score: mut(Score), phase: mut(Phase), own: local({ isOn: field.bool() }) };
const readers = { hits: mut(Hit), said: Say, lost: Removed(Unit), edited: edits(Unit), scored: edits(Score) };

system('params', { ...params, ...readers }, ({ score, phase, own, hits, said, lost, edited, scored, world }) => {
  score.goals++;
  phase.next = 'play';
  own.isOn = true;
  expectTypeOf(phase.current).toEqualTypeOf<'lobby' | 'play'>();
  hits.each((hit) => hit.damage--);
  said.each((say, from) =>
    expectTypeOf([say.text, from] as const).toEqualTypeOf<readonly [string, number | 'server']>(),
  );
  lost.each((entity) => expectTypeOf(entity).toEqualTypeOf<Entity>());
  edited.each((_, entity) => expectTypeOf(entity).toEqualTypeOf<Entity>());
  scored.each((batch) => expectTypeOf(batch).toEqualTypeOf<Edit[]>());
  world.each(mut(Position), Without(Frozen), Unit, (position, unit, entity) => {
    position.x = unit.scores.size;
    if (world.exists(unit.target)) world.commands.insert(unit.target, Unit({ target: entity }), Frozen);
  });
});

Position.onAdd((position, entity, world) => {
  position.x = world.get(entity, Unit)?.items.length ?? 0;
});
observer('hit', Hit, (hit) => expectTypeOf(hit).toEqualTypeOf<{ damage: number }>());
observer('gone', { remove: Unit }, (unit) => expectTypeOf(unit.team).toEqualTypeOf<'red' | 'blue'>());

const xs = index(Position, {
  create: () => new Map<Entity, number>(),
  set: (map, entity, { x }) => map.set(entity, x),
  delete: (map, entity) => map.delete(entity),
});
const { world } = simulate(defineGame({ name: 'types', components: [Position, Score, Phase] }));
expectTypeOf(world.index(xs)).toEqualTypeOf<Map<Entity, number>>();
expectTypeOf(world.resource(Phase).next).toEqualTypeOf<'lobby' | 'play'>();
world.clone(world.spawn(Position), { handlers: [Position.cloneWith(({ x }) => ({ x: x + 1 }))] });

// What one lookup may not find can be given to the next.
system('lookups', { units: query(Unit) }, ({ world, units }) => {
  const boss = world.named('boss');
  expectTypeOf(world.get(boss, Position)?.x).toEqualTypeOf<number | undefined>();
  expectTypeOf(world.children(boss)).toEqualTypeOf<Entity[]>();
  if (units.get(boss) && world.exists(boss)) world.commands.despawn(boss);
});
