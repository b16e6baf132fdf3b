import { Changed, defineGame, field, mut, observer, optional, query, type ReadWorld, simulate, system } from 'retick';
import { Bang, Hit, Phase, Position, Say, Score, Tick, Unit } from './fixtures.ts';

const params = { read: query(Position, Unit), write: query(mut(Position), optional(mut(Unit))) };

system('readOnly', { ...params, score: Score, hits: Hit, phase: mut(Phase) }, ({ read, score, hits, phase, world }) => {
  read.each((position, unit, entity) => {
    // @ts-expect-error: a term without mut
    position.x = 1;
    // @ts-expect-error: nor can it be marked
    position.setChanged();
    // @ts-expect-error: or bypassed
    position.bypassChangeDetection();
    // @ts-expect-error: nor its lists
    unit.items.push({ count: 1 });
    // @ts-expect-error: or what is in them
    for (const item of unit.items) item.count++;
    // @ts-expect-error: or its maps
    unit.scores.set('a', 1);
    // @ts-expect-error: or its timers
    unit.reload.start(1);
    // @ts-expect-error: get is for reading
    world.get(entity, Position)?.setIfNeq({ x: 1 });
  });
  // @ts-expect-error: a resource without mut
  score.goals++;
  // @ts-expect-error: an event without mut
  hits.each((hit) => hit.damage++);
  // @ts-expect-error: a state changes through next
  phase.current = 'play';
});

system('fields', params, ({ write, tick, commands }) => {
  write.each((position, unit) => {
    // @ts-expect-error: an unknown field
    position.z = 1;
    // @ts-expect-error: here too
    position.setIfNeq({ z: 1 });
    // @ts-expect-error: and here
    position.mapUnchanged('z');
    // @ts-expect-error: a value of another type
    position.x = '1';
    // @ts-expect-error: an optional term may be missing
    unit.team = 'red';
    if (!unit) return;
    // @ts-expect-error: not one of the choices
    unit.team = 'green';
    // @ts-expect-error: a number is not an entity
    unit.target = 7;
    // @ts-expect-error: a list is edited, or replaced by its method
    unit.items = [];
    // @ts-expect-error: a tick is not a change tick
    position.setLastChanged(tick);
    // @ts-expect-error: and a change tick is not an entity
    commands.despawn(position.lastChanged());
  });
  // @ts-expect-error: more arguments than terms
  write.each((_position, _unit, _entity, _more) => {});
  // @ts-expect-error: an unknown field
  commands.spawn(Position({ z: 1 }));
  // @ts-expect-error: a resource is not a component
  commands.spawn(Score);
});

Position.onAdd((_, entity, world) => {
  // @ts-expect-error: a hook cannot change structure
  world.spawn();
  // @ts-expect-error: by despawning
  world.despawn(entity);
  // @ts-expect-error: inserting
  world.insert(entity, Unit);
  // @ts-expect-error: removing
  world.remove(entity, Unit);
  // @ts-expect-error: or cloning
  world.clone(entity);
});
// @ts-expect-error: nor can an observer
observer('structural', Tick, (_, __, world) => world.spawn());
// @ts-expect-error: or a system
system('structural', {}, ({ world }) => world.spawn());
// @ts-expect-error: a condition only reads
system('conditional', {}, () => {}, { runIf: (world) => world.resourceMut(Score).goals++ > 0 });

export function look(world: ReadWorld): void {
  // @ts-expect-error: a read-only world has no mut
  world.query(mut(Position));
}

const game = simulate(defineGame({ name: 'types', input: Position, joinOptions: { nick: field.string() } }));
// @ts-expect-error: a payload of the wrong type
game.world.send(Hit({ damage: 'much' }));
// @ts-expect-error: with a field missing
game.world.send(Hit({}));
// @ts-expect-error: with one too many
game.world.send(Hit({ damage: 1, by: 2 }));
// @ts-expect-error: for an event that has none
game.world.send(Tick({ damage: 1 }));
// @ts-expect-error: an event without its payload
game.world.trigger(Hit);
// @ts-expect-error: a message is not an event
game.world.trigger(Say({ text: '' }));
// @ts-expect-error: nor is an effect
game.world.send(Bang());
// @ts-expect-error: the payload of another event
observer('payload', Hit, ({ text }) => text);
// @ts-expect-error: a control that the game lacks
game.input(1, { fire: true });
// @ts-expect-error: an option that the game lacks
game.join({ name: 'a' });

// @ts-expect-error: a component needs a query
system('bare', { position: Position }, () => {});
// @ts-expect-error: a resource is not a term
query(Score);
// @ts-expect-error: even with mut
query(mut(Score));
// @ts-expect-error: an event is not a component
Changed(Hit);
// @ts-expect-error: not one of the states
Phase.is('over');
// @ts-expect-error: a default of another type
field.int().default('none');
// @ts-expect-error: a clone of another type
Position.cloneWith(() => ({ x: 'far' }));
