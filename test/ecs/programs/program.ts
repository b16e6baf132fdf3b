// A random game. It is written once against `api`, which is Retick or the model, and notes all that it sees.
import { Random } from '../../../shared/math/random.ts';
import { applyEdits } from '../apply-edits.ts';

const MAX_ENTITIES = 14;
/** How many things hooks and observers may do in a tick, since they set each other off. */
const REACTIONS = 10;

const text = (value) => JSON.stringify(value, (_, part) => (part instanceof Map ? [...part].sort() : part));

export function randomProgram(api, seed) {
  const { component, field, Parent, Name, Disabled, mut, when } = api;
  const design = new Random(seed, 'design');
  const bagFields = () => ({
    text: field.string(4096),
    list: field.list(field.int()),
    map: field.map(field.int(), field.int()),
  });
  const Count = component('Count', { n: field.int() });
  const Clock = component('Clock', { n: field.int(), timer: field.timer() }, { clone: ({ n }) => ({ n: n + 1 }) });
  const Link = component('Link', { to: field.entity() });
  const Tag = component('Tag', {}, { clone: design.pick(['default', 'ignore']) });
  const Spot = component(
    'Spot',
    { n: field.int(), at: field.vec2(field.int()), size: field.vec3(), turn: field.quat() },
    { requires: [Count({ n: 7 }), Tag] },
  );
  const Kit = component('Kit', { n: field.int() }, { requires: design.shuffle([Spot({ n: 1 }), Count({ n: 8 })]) });
  const relations = ['Holds', 'Wants'].map((name) =>
    api.relation(name, { n: field.int() }, { onTargetDespawn: design.pick(['remove', 'remove', 'despawn', 'keep']) }),
  );
  const Bag = component('Bag', bagFields());
  const Mirror = component('Mirror', bagFields(), { clone: 'ignore' });
  const Score = api.resource('Score', { n: field.int() });
  const Phase = api.states('Phase', ['a', 'b', 'c']);
  const Ping = api.event('Ping', { n: field.int() }, { bubbles: true });
  const Poke = api.event('Poke', { n: field.int() }, { along: [Link, 'to'] });
  const types = [Count, Clock, Link, Tag, Bag, Name, Spot, Kit, ...relations];
  const counts = api.index(Count, {
    create: () => new Map(),
    set: (map, entity, { n }) => map.set(entity, n),
    delete: (map, entity) => map.delete(entity),
  });

  let random = design;
  let reactions = 0;
  let isReacting = false;
  let notes = [];
  const note = (...parts) => notes.push(text(parts));
  const often = (chance) => random.float() < chance;
  const small = () => random.int(0, 3);
  const some = (items) => items.filter(() => often(0.4));
  // Only the model says how a paused timer is stored.
  const plain = (value) =>
    value.timer ? [value.n, value.timer.remainingTicks, value.timer.isPaused] : value.toObject();
  const everyEntity = (world) => world.query(api.optional(Disabled)).entities();
  const describe = (value) => value && [plain(value), value.isAdded(), value.isChanged(), value.lastChanged()];
  /** Mostly one that lives. */
  const anyEntity = (world) => {
    const live = everyEntity(world);
    return live.length > 0 && often(0.9) ? random.pick(live) : random.int(1, 40);
  };
  const anyValues = (world) => [
    ...some([Count({ n: small() }), Count, Clock, Tag, Link({ to: anyEntity(world) })]),
    ...some([Bag({ list: [1, 2, 3, 4, 5, 6] }), Name({ value: `n${small()}` }), ...attachable]),
    ...some([Kit, Spot({ at: { x: small(), y: 1 } }), random.pick(relations)({ entity: anyEntity(world) })]),
  ];

  function write(world, type, target) {
    if (!target) return;
    const value = often(0.2) ? target.bypassChangeDetection() : target;
    if (often(0.1)) return target.setChanged();
    if (often(0.1)) return target.setLastChanged(world.resource(random.pick([Score, Phase])).lastChanged());
    if (type === Link) value.to = anyEntity(world);
    else if (type === Name) value.value = `n${small()}`;
    else if (type === Bag) editBag(value);
    else if (type === Clock && often(0.4)) value.timer.start(1 + small(), { repeats: often(0.5) });
    else if (type === Clock && often(0.6)) value.timer[random.pick(['pause', 'resume'])]();
    else if (type === Spot && often(0.7)) moveSpot(value);
    else if (type === Parent || (relations.includes(type) && often(0.5))) value.entity = anyEntity(world);
    else if (type !== Tag && often(0.5)) value.n = small();
    else if (type !== Tag) note('setIfNeq', target.setIfNeq({ n: small() }));
  }

  function moveSpot(spot) {
    random.pick([
      () => (spot.at = { x: spot.at.y, y: small() }),
      () => (spot.size = { ...spot.size, z: small() / 2 }),
      () => (spot.turn = { x: 0, y: 0, z: 0, w: 0, [random.pick([...'xyzw'])]: -1 }),
    ])();
  }

  function editBag(bag) {
    const { length } = bag.list;
    random.pick([
      () => (bag.text += small()),
      () => (bag.text = `${small()}`),
      () => bag.list.push(small()),
      () => bag.list.pop(),
      () => length > 0 && bag.list.set(random.int(0, length - 1), small()),
      () => length > 0 && bag.list.splice(random.int(0, length - 1), random.int(0, 1), ...some([7, 8])),
      () => bag.map.set(small(), small()),
      () => bag.map.delete(small()),
    ])();
  }

  /** `changes` is the world itself between ticks, and its commands everywhere else. */
  function act(world, changes = world.commands) {
    const entity = anyEntity(world);
    const type = random.pick(types);
    const hasRoom = everyEntity(world).length < MAX_ENTITIES;
    const mayUse = changes !== world || world.exists(entity);
    const writeOne = () => write(world, type, world.getMut(entity, type));
    const spawn = () => hasRoom && note('spawned', changes.spawn(...anyValues(world)));
    const adopt = () => {
      const parent = anyEntity(world);
      if (mayUse) changes.insert(entity, Parent({ entity: parent }));
      if (parent === entity || world.get(parent, Parent)?.entity === entity) note('ring');
    };
    const later = () => {
      const after = changes.after(1 + small());
      const command = random.pick([
        () => after.despawn(entity),
        () => after.insert(entity, ...some([Count({ n: small() }), Kit({ n: 2 }), Disabled()])),
        () => after.remove(entity, ...some([Count, Kit, Disabled])),
      ]);
      note('delayed', command());
    };
    const tick = () => {
      const timer = world.getMut(world.query(Clock).entities()[0], Clock)?.timer;
      if (timer?.remainingTicks === 0) timer.start(1 + small(), { repeats: often(0.7) });
      else if (timer) note('paused', timer[timer.isPaused ? 'resume' : 'pause']());
    };
    const clone = () => {
      const options = {
        allow: often(0.2) ? some(types) : undefined,
        deny: often(0.3) ? some([...types, ...attachable]) : undefined,
        handlers: some([Count.cloneWith(({ n }) => ({ n: n + 10 })), Tag.cloneWith('default')]),
        recursive: often(0.6),
        asSibling: often(0.5),
        observers: often(0.5),
        onto: often(0.3) ? anyEntity(world) : undefined,
      };
      const isThere = changes !== world || !options.onto || world.exists(options.onto);
      if (hasRoom && mayUse && isThere) note(options.onto ? 'onto' : 'cloned', changes.clone(entity, options));
    };
    random.pick([
      ...[writeOne, writeOne, writeOne, writeOne, spawn, spawn, adopt, adopt, clone, clone, later, tick, tick],
      // An event that was bubbling would meet an entity twice.
      () => !isReacting && write(world, Parent, world.getMut(entity, Parent)),
      () => mayUse && changes[often(0.4) ? 'insert' : 'remove'](entity, Disabled),
      () => note('related', world.related(entity, random.pick(relations))),
      () => write(world, Bag, world.getMut(entity, Bag)),
      () => write(world, Score, world.resourceMut(Score)),
      () => {
        if (often(0.4)) world.resourceMut(Phase).next = random.pick(['a', 'b', 'c']);
      },
      () => mayUse && changes.insert(entity, ...anyValues(world)),
      () => changes.remove(entity, ...some([...types, Parent, ...attachable])),
      () => changes.despawn(entity),
      () => changes.trigger(random.pick([Ping, Poke])({ n: 0 }), often(0.8) ? [entity, anyEntity(world)] : undefined),
      () => changes !== world && world.send(random.pick([Ping, Poke])({ n: small() })),
      () => note('index', world.index(counts), world.named(`n${small()}`), world.despawnedAt(entity)),
    ])();
  }

  function react(world) {
    isReacting = true;
    if (often(0.4) && reactions++ < REACTIONS) act(world);
    isReacting = false;
  }
  const onLifecycle = (name, type) => (value, entity, world) => {
    note('hook', name, entity, describe(value));
    if (often(0.2)) write(world, type, value);
    react(world);
  };
  const onEvent = (name) => (payload, trigger, world) => {
    note('observed', name, payload.n++, trigger);
    react(world);
    if (often(0.5)) trigger.propagate = often(0.7);
  };
  // Links can form loops, so a poke goes one step at most.
  const limitPokes = api.observer('limitPokes', Poke, (_, trigger, world) => {
    const { entity, origin } = trigger;
    note('poked', trigger);
    if (entity !== origin || world.get(entity, Link)?.to === entity) trigger.propagate = false;
  });

  for (const type of [Count, Clock, Link, Tag, Bag, Kit, ...relations]) {
    for (const method of some(['onAdd', 'onInsert', 'onRemove'])) type[method](onLifecycle(method, type));
  }
  const observers = Array.from({ length: design.int(2, 7) }, (_, at) => {
    const name = `observer${at}`;
    const scope = design.pick(['global', 'entity']);
    const [type, signal] = [design.pick(types), design.pick([Ping, Poke])];
    const lifecycle = { [design.pick(['add', 'insert', 'remove'])]: type };
    const [of, run] = often(0.5) ? [signal, onEvent(name)] : [lifecycle, onLifecycle(name, type)];
    return { scope, observer: api.observer(name, of, run, { scope }) };
  });
  const attachable = observers.filter(({ scope }) => scope === 'entity').map(({ observer }) => observer);

  const anyFilter = (depth = 0) => {
    if (depth < 2 && often(0.25)) return api.Or(anyFilter(depth + 1), anyFilter(depth + 1));
    const make = design.pick([api.With, api.Without, api.Added, api.Changed, api.Changed, () => api.Spawned]);
    return make(design.pick([...types, Parent, Disabled]));
  };
  const plainCondition = () =>
    design.pick([when.every(design.int(2, 7)), when.changed(Score), Phase.is(design.pick(['a', 'b']))]);
  const anyCondition = () =>
    design.pick([
      ...[undefined, undefined, undefined, plainCondition(), plainCondition(), when.not(plainCondition())],
      design.pick([when.and, when.or, when.xor])(plainCondition(), plainCondition()),
      design.pick([Phase.entering, Phase.leaving])(design.pick(['a', 'b'])),
    ]);

  function anySystem(name) {
    const [written, read] = [design.pick(types), design.pick(types)];
    const editsEvents = often(0.5);
    const signal = design.pick([Ping, Poke]);
    const params = {
      writing: api.query(mut(written), api.optional(read), ...some([anyFilter(), anyFilter()])),
      watching: api.query(api.SpawnDetails, anyFilter()),
      timers: api.query(Clock),
      spots: api.query(mut(Spot), ...some([anyFilter()])),
      removed: api.Removed(design.pick([...types, Parent])),
      events: editsEvents ? mut(signal) : signal,
      score: Score,
      own: api.local({ n: field.int() }),
    };
    const run = ({ writing, watching, timers, spots, removed, events, score, own, world }) => {
      note('ran', name, describe(own), describe(score));
      if (often(0.5)) own.n++;
      if (often(0.5)) act(world);
      // A system that does not look must miss what was there, and no more.
      if (often(0.15)) return;
      writing.each((value, other, entity) => {
        note('matched', entity, describe(value), describe(other));
        if (often(0.3)) write(world, written, value);
        if (often(0.8)) return;
        note('nested', writing.entities(), world.index(counts));
        write(world, written, value);
      });
      if (often(0.5)) act(world);
      const step = small();
      if (often(0.3)) {
        spots.columns(({ n, at }, count, entityAt) => {
          for (let i = 0; i < count; i++) {
            note('column', entityAt(i), n[i], at.x[i]);
            at.x[i] += step;
            n[i] = at.y[i];
          }
        });
      }
      watching.each((info, entity) => note('filtered', entity, info.isSpawned, info.spawnedAt, info.spawnedBy));
      timers.each(({ timer }, entity) => timer.justFinished && note('timer', entity));
      removed.each((entity) => note('removed', entity));
      events.each((payload) => note('event', editsEvents ? payload.n++ : payload.n));
      act(world);
    };
    return api.system(name, params, run, { runIf: anyCondition() });
  }

  const keepMirror = ({ bags, world, commands }) =>
    bags.each((edits, entity) => {
      const copy = applyEdits(world.get(entity, Mirror)?.toObject(), edits);
      note('edited', entity, copy);
      commands.insert(entity, Mirror(copy));
    });
  const systems = Array.from({ length: design.int(2, 6) }, (_, at) => anySystem(`system${at}`));
  const mirror = api.system('mirror', { bags: api.edits(Bag) }, keepMirror, { runIf: anyCondition() });
  systems.splice(design.int(0, systems.length), 0, mirror);
  const stride = 2 * (systems.length + 1) + 1;
  const inner = api.plugin('inner', { components: types, systems: systems.splice(0, design.int(0, 2)) });
  const outer = api.plugin('outer', { plugins: [inner], observers: observers.map(({ observer }) => observer) });

  return {
    game: api.defineGame({
      name: 'random',
      plugins: [outer, api.delayed(Count, Kit, Disabled)],
      components: [Mirror, Score, Phase, Disabled],
      systems,
      observers: [limitPokes],
    }),
    /** Shortly before the tick or the change tick passes a power of two, or the periodic scan falls due. */
    startTick: design.pick([
      0,
      ...[2 ** 16, 2 ** 31, 2 ** 32].flatMap((edge) => [edge - 9, Math.floor(edge / stride) - 9]),
      Math.floor(518_400_000 / stride) - 9,
    ]),
    /** Meddles from outside, runs a tick and returns all that was seen. Another `variant` goes another way. */
    playTick(world, advance, variant = 0) {
      random = new Random(seed, world.tick, variant);
      reactions = 0;
      notes = [];
      for (let left = small(); left > 0; left--) act(world, world);
      advance();
      for (const entity of everyEntity(world)) {
        const values = [...types, Parent, Disabled, ...attachable].map((type) => describe(world.get(entity, type)));
        note('entity', entity, values, world.children(entity), world.spawnDetails(entity));
      }
      note('resources', describe(world.resource(Score)), describe(world.resource(Phase)));
      return notes;
    },
  };
}
