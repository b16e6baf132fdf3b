import {
  Changed,
  component,
  defineGame,
  delayed,
  edits,
  field,
  local,
  mut,
  observer,
  optional,
  plugin,
  query,
  type ReadWorld,
  Removed,
  relation,
  simulate,
  system,
  With,
} from 'retick';
import { Bang, Hit, Phase, Position, Say, Score, Tick, Unit } from './fixtures.ts';

const params = { read: query(Position, Unit), write: query(mut(Position), optional(mut(Unit))) };

system('readOnly', { ...params, score: Score, hits: Hit, phase: mut(Phase) }, ({ read, score, hits, phase, world }) => {
  read.each((position, unit, entity) => {
    // Refused: a term without mut
    position.x = 1;
    // Refused: nor can it be marked
    position.setChanged();
    // Refused: or bypassed
    position.bypassChangeDetection();
    // Refused: nor its lists
    unit.items.push({ count: 1 });
    // Refused: or what is in them
    for (const item of unit.items) item.count++;
    // Refused: or its maps
    unit.scores.set('a', 1);
    // Refused: or its timers
    unit.reload.start(1);
    // Refused: get is for reading
    world.get(entity, Position)?.setIfNeq({ x: 1 });
  });
  // Refused: a resource without mut
  score.goals++;
  // Refused: an event without mut
  hits.each((hit) => hit.damage++);
  // Refused: a state changes through next
  phase.current = 'play';
});

system('fields', params, ({ write, tick, commands }) => {
  write.each((position, unit) => {
    // Refused: an unknown field
    position.z = 1;
    // Refused: here too
    position.setIfNeq({ z: 1 });
    // Refused: and here
    position.mapUnchanged('z');
    // Refused: a value of another type
    position.x = '1';
    // Refused: an optional term may be missing
    unit.team = 'red';
    if (!unit) return;
    // Refused: not one of the choices
    unit.team = 'green';
    // Refused: a number is not an entity
    unit.target = 7;
    // Refused: a list is edited, or replaced by its method
    unit.items = [];
    // Refused: a tick is not a change tick
    position.setLastChanged(tick);
    // Refused: and a change tick is not an entity
    commands.despawn(position.lastChanged());
  });
  // Refused: more arguments than terms
  write.each((_position, _unit, _entity, _more) => {});
  // Refused: an unknown field
  commands.spawn(Position({ z: 1 }));
  // Refused: a resource is not a component
  commands.spawn(Score);
});

Position.onAdd((_, entity, world) => {
  // Refused: a hook cannot change structure
  world.spawn();
  // Refused: by despawning
  world.despawn(entity);
  // Refused: inserting
  world.insert(entity, Unit);
  // Refused: removing
  world.remove(entity, Unit);
  // Refused: or cloning
  world.clone(entity);
});
// Refused: nor can an observer
observer('structural', Tick, (_, __, world) => world.spawn());
// Refused: or a system
system('structural', {}, ({ world }) => world.spawn());
// Refused: a condition only reads
system('conditional', {}, () => {}, { runIf: (world) => world.resourceMut(Score).goals++ > 0 });

export function look(world: ReadWorld): void {
  // Refused: a read-only world has no mut
  world.query(mut(Position));
}

const game = simulate(defineGame({ name: 'types', input: Position, joinOptions: { nick: field.string() } }));
// Refused: a payload of the wrong type
game.world.send(Hit({ damage: 'much' }));
// Refused: with a field missing
game.world.send(Hit({}));
// Refused: with one too many
game.world.send(Hit({ damage: 1, by: 2 }));
// Refused: for an event that has none
game.world.send(Tick({ damage: 1 }));
// Refused: an event without its payload
game.world.trigger(Hit);
// Refused: a message is not an event
game.world.trigger(Say({ text: '' }));
// Refused: nor is an effect
game.world.send(Bang());
// Refused: the payload of another event
observer('payload', Hit, ({ text }) => text);
// Refused: a control that the game lacks
game.input(1, { fire: true });
// Refused: an option that the game lacks
game.join({ name: 'a' });

// Refused: a component needs a query
system('bare', { position: Position }, () => {});
// Refused: a resource is not a term
query(Score);
// Refused: even with mut
query(mut(Score));
// Refused: an event is not a component
Changed(Hit);
// Refused: not one of the states
Phase.is('over');
// Refused: a default of another type
field.int().default('none');
// Refused: a clone of another type
Position.cloneWith(() => ({ x: 'far' }));

const Body = component('Body', { at: field.vec3(), turn: field.quat(), name: field.string() });
const Follows = relation('Follows');
const hot = { bodies: query(mut(Body), Position), some: query(optional(Position)) };
system('additions', hot, ({ bodies, some, commands, world }) => {
  bodies.columns((body, position, count, entityAt) => {
    // Refused: a column without mut
    position.x[0] = count;
    // Refused: a field that has no column
    body.name[0] = 'a';
    // Refused: a column is written, never replaced
    body.at.x = new Float64Array(count);
    // Refused: a delayed command needs its entity
    commands.after(90).despawn(entityAt);
  });
  // Refused: an optional term has no columns
  some.columns((position) => position.x);
  bodies.each((body, _, entity) => {
    // Refused: a vector is written whole
    body.at.x = 1;
    // Refused: with all its parts
    body.at = { x: 1, y: 2 };
    // Refused: a rotation has four
    body.turn = { x: 0, y: 0, z: 0 };
    // Refused: a relation's target is an entity
    commands.insert(entity, Follows({ entity: 'leader' }));
    // Refused: a resource is no relation
    world.related(entity, Score);
    // Refused: an event is not inserted
    commands.insert(entity, Hit({ damage: 1 }));
    // Refused: a resource is not got from an entity
    world.get(entity, Score);
    // Refused: and a component is not a resource
    world.resource(Position);
  });
});
// Refused: not a rule for a relation
relation('Likes', {}, { onTargetDespawn: 'cascade' });
// Refused: a resource cannot be required
component('Ship', {}, { requires: [Score] });
// Refused: or delayed
delayed(Score);
// Refused: a plugin has no input of its own
plugin('moving', { input: Position });
// Refused: a plugin is listed once it is made
defineGame({ name: 'plugins', plugins: [delayed] });
// Refused: a local has no owner
local({ count: field.int() }, { sync: 'owner' });
// Refused: a field is made by calling its kind
component('Uncalled', { x: field.int });
// Refused: and is not a plain value
component('Plain', { x: 0 });
// Refused: mut of a component needs a query too
system('bareMut', { position: mut(Position) }, () => {});
// Refused: a value is not a term
query(Position({ x: 1 }));
// Refused: Removed is a parameter, and no term
query(Position, Removed(Unit));
// Refused: a filter is a term, and no parameter
system('bareFilter', { units: With(Unit) }, () => {});
// Refused: an event has no edits
edits(Hit);
