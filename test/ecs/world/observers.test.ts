import { component, event, field, observer, Parent, system } from 'retick';
import { expect, test } from 'vitest';
import { Health, start } from '../support.ts';

const Hit = event('Hit', { damage: field.int() }, { bubbles: true });

/** Entities 1 to `count`, each the child of the one before. */
function family(world, count) {
  for (let at = 0; at < count; at++) world.spawn(Health, ...(at > 0 ? [Parent({ entity: at })] : []));
}

test('any number observe a lifecycle event, in the order listed, inside the hooks', () => {
  const log = [];
  const note = (text) => () => log.push(text);
  const A = component('A').onAdd(note('add hook')).onRemove(note('remove hook'));
  const observers = ['add', 'add', 'insert', 'remove'].map((when, at) =>
    observer(`observer${at}`, { [when]: A }, note(`${when} ${at}`)),
  );
  const { world } = start({ observers });
  world.despawn(world.spawn(A));
  expect(log).toEqual(['add hook', 'add 0', 'add 1', 'insert 2', 'remove 3', 'remove hook']);
});

test('a trigger has no target, one or several, and skips those that have gone', () => {
  const log = [];
  const { world } = start({
    observers: [observer('note', Hit, ({ damage }, { entity }) => log.push([damage, entity]))],
  });
  const [a, b] = [world.spawn(), world.spawn()];
  world.trigger(Hit({ damage: 1 }));
  world.trigger(Hit({ damage: 2 }), a);
  world.trigger(Hit({ damage: 3 }), [b, 99, a]);
  world.trigger(Hit({ damage: 4 }), []);
  expect(log.join(' ')).toBe('1, 2,1 3,2 3,1');
});

test('an observer on an entity hears only of it, and goes with it or when removed', () => {
  const log = [];
  const onHit = observer('onHit', Hit, (_, { entity }) => log.push(`hit ${entity}`), { scope: 'entity' });
  const onLoss = observer('onLoss', { remove: Health }, (_, entity) => log.push(`lost ${entity}`), { scope: 'entity' });
  const { world } = start({ observers: [onHit, onLoss] }, { historyTicks: 0 });
  const all = [world.spawn(Health, onHit, onLoss), world.spawn(Health), world.spawn(onHit)];
  world.trigger(Hit({ damage: 1 }), all);
  world.trigger(Hit({ damage: 1 }));
  world.despawn(all[0]);
  world.despawn(all[1]);
  world.remove(all[2], onHit);
  world.trigger(Hit({ damage: 1 }), [...all, world.spawn(), world.spawn()]);
  expect(log).toEqual(['hit 1', 'hit 3', 'lost 1']);
});

test('an event bubbles to each ancestor, which sees where it began and what was done to it', () => {
  const log = [];
  const absorb = observer('absorb', Hit, (hit, trigger) => {
    log.push(`${trigger.origin}>${trigger.entity}:${hit.damage--}`);
    if (hit.damage === 0) trigger.propagate = false;
  });
  const { world } = start({ observers: [absorb] });
  family(world, 3);
  world.trigger(Hit({ damage: 9 }), 3);
  world.trigger(Hit({ damage: 2 }), 3);
  expect(log).toEqual(['3>3:9', '3>2:8', '3>1:7', '3>3:2', '3>2:1']);
});

test('an event bubbles along any reference, and on request if not by default', () => {
  const Wire = component('Wire', { volts: field.int(), to: field.entity() });
  const Pulse = event('Pulse', { passOn: field.bool() }, { along: [Wire, 'to'] });
  const log = [];
  const relay = observer('relay', Pulse, ({ passOn }, trigger) => {
    log.push(trigger.entity);
    if (passOn) trigger.propagate = true;
  });
  const { world } = start({ observers: [relay] });
  const head = world.spawn(Wire({ volts: 5, to: world.spawn(Wire({ to: world.spawn(Wire) })) }));
  world.trigger(Pulse({ passOn: false }), head);
  world.trigger(Pulse({ passOn: true }), head);
  expect(log).toEqual([3, 3, 2, 1]);
});

test('the observers of one entity all run and share the flag, which starts afresh for each target', () => {
  const log = [];
  const stop = observer('stop', Hit, (_, trigger) => (trigger.propagate = false), { scope: 'entity' });
  const note = observer('note', Hit, (_, { entity, propagate }) => log.push(`${entity} ${propagate}`));
  const { world } = start({ observers: [stop, note] });
  family(world, 3);
  world.insert(3, stop);
  world.trigger(Hit({ damage: 1 }), [3, 2]);
  expect(log).toEqual(['3 false', '2 true', '1 true']);
});

test('a loop of parents or of triggers is an error and not a hang', () => {
  const Echo = event('Echo');
  const { world } = start({ observers: [observer('echo', Echo, (_, __, { commands }) => commands.trigger(Echo()))] });
  family(world, 3);
  // Only the rules of a version 1 recording let parents form one.
  world.store.rules = 1;
  world.insert(1, Parent({ entity: 3 }));
  expect(() => world.trigger(Hit({ damage: 1 }), 3)).toThrow(
    'Hit bubbled in a loop along Parent.entity: 3 → 2 → 1 → 3.',
  );
  expect(() => world.trigger(Echo())).toThrow('Break the loop.');
});

test("a system's trigger runs in its place among the commands", () => {
  const seen = [];
  const note = observer('note', Hit, (_, { entity }, world) => seen.push(world.get(entity, Health).hp));
  const strike = system('strike', {}, ({ commands }) => {
    const entity = commands.spawn(Health({ hp: 1 }));
    commands.trigger(Hit({ damage: 1 }), entity);
    commands.insert(entity, Health({ hp: 2 }));
    seen.push('end of system');
  });
  start({ observers: [note], systems: [strike] }).advance();
  expect(seen).toEqual(['end of system', 1]);
});

test('misuse of observers names the remedy', () => {
  const everywhere = observer('everywhere', Hit, () => {});
  const unlisted = observer('unlisted', Hit, () => {}, { scope: 'entity' });
  const { world } = start({ observers: [everywhere] });
  expect(() => world.spawn(everywhere)).toThrow("Define it with { scope: 'entity' }");
  expect(() => world.spawn(unlisted)).toThrow('Add it to the observers of defineGame.');
  expect(() => world.trigger(Hit)).toThrow('Call the event to make one');
  expect(() => observer('bad', Health, () => {})).toThrow('needs an event, { add: C }');
  expect(() => event('Bad', {}, { along: [Health, 'hp'] })).toThrow('cannot bubble along Health.hp');
  expect(() => start({ observers: [everywhere, everywhere] })).toThrow('called everywhere');
});
