// The part of Retick's API that random programs use, written the slow and obvious way and sharing no code with it.
// Change ticks never wrap here, every filter tests every entity, and nothing is cached.
import { ModelWorld } from './model-world.ts';

const leaf = (initial) => ({ initial });
export const field = {
  int: () => leaf(0),
  string: () => leaf(''),
  entity: () => leaf(null),
  vec2: () => leaf({ x: 0, y: 0 }),
  vec3: () => leaf({ x: 0, y: 0, z: 0 }),
  quat: () => leaf({ x: 0, y: 0, z: 0, w: 1 }),
  list: () => leaf([]),
  map: () => leaf(new Map()),
  timer: () => leaf({ startedAt: 0, ticks: 0, repeats: false }),
};

const defaults = (fields) => Object.fromEntries(Object.entries(fields).map(([name, { initial }]) => [name, initial]));

function callable(kind, id, fields, options) {
  const type = (values = {}) => ({ type, values: structuredClone({ ...defaults(fields), ...values }) });
  return Object.assign(type, { kind, id, options });
}

export function component(name, fields = {}, options = {}) {
  const direct = (options.requires ?? []).map((item) => (item.kind ? item() : item));
  const required = [...direct, ...direct.flatMap(({ type }) => type.required)];
  const type = Object.assign(callable('component', name, fields, options), { hooks: {}, required });
  const hook = (when) => (run) => {
    type.hooks[when] = run;
  };
  const cloneWith = (handler) => ({ type, handler });
  return Object.assign(type, { onAdd: hook('add'), onInsert: hook('insert'), onRemove: hook('remove'), cloneWith });
}

export const relation = (name, fields, { onTargetDespawn }) =>
  Object.assign(component(name, { entity: field.entity(), ...fields }), { rule: onTargetDespawn });

export const Parent = relation('Parent', {}, { onTargetDespawn: 'despawn' });
export const Disabled = component('Disabled');
export const Name = component('Name', { value: field.string() });
export const resource = (name, fields) => callable('resource', name, fields, {});
export const event = (name, fields, options = {}) =>
  callable('event', name, fields, { along: [Parent, 'entity'], ...options });

export function observer(name, of, run, { scope = 'global' } = {}) {
  const [when, subject] = of.kind === 'event' ? ['event', of] : Object.entries(of)[0];
  return Object.assign(component(name), { when, subject, run, scope });
}

export function states(name, [first]) {
  const type = resource(name, { current: leaf(first), next: leaf(first), previous: leaf(first), enteredAt: leaf(-1) });
  const holds = (stage, test) => Object.assign((world) => test(world.resource(type), world.tick), { stage });
  return Object.assign(type, {
    isState: true,
    is: (state) => holds(0, ({ current }) => current === state),
    entering: (state) => holds(-1, (now, tick) => now.enteredAt === tick && now.current === state),
    leaving: (state) =>
      holds(-2, (now, tick) => now.enteredAt === tick && now.previous === state && now.current !== state),
  });
}

export const when = {
  every: (ticks) => (world) => world.tick % ticks === 0,
  changed: (type) => (world) => world.resource(type).isChanged(),
  not: (a) => (world) => !a(world),
  and: (a, b) => (world) => a(world) && b(world),
  or: (a, b) => (world) => a(world) || b(world),
  xor: (a, b) => (world) => a(world) !== b(world),
};

const filter = (passes, ...types) => ({ passes, types });
export const With = (type) => filter((entity) => entity.cells.has(type), type);
export const Without = (type) => filter((entity) => !entity.cells.has(type), type);
export const Added = (type) => filter((entity, lastRun) => entity.cells.get(type)?.added > lastRun, type);
export const Changed = (type) => filter((entity, lastRun) => entity.cells.get(type)?.changed > lastRun, type);
export const Spawned = filter((entity, lastRun) => entity.spawnedAt > lastRun);
export const Or = (...all) =>
  filter((entity, lastRun) => all.some(({ passes }) => passes(entity, lastRun)), ...all.flatMap(({ types }) => types));
export const SpawnDetails = { isSpawnDetails: true };
export const mut = (of) => ({ kind: 'mut', of });
export const optional = (term) => ({ isOptional: true, of: term.of ?? term });
export const index = (type, methods) => ({ type, methods });

// A parameter is bound to its world once, and may have something to do after each run.
export const query = (...terms) => ({ bind: (world) => world.query(...terms) });
export const Removed = (type) => ({ bind: (world) => world.reader(type) });
export const local = (fields) => ({ bind: (world) => world.resource(world.add(resource('local', fields))) });

export function edits(type) {
  const seen = new Map();
  const text = (value) => JSON.stringify(value, (_, part) => (part instanceof Map ? [...part].sort() : part));
  const bind = (world) => ({
    each: (visit) =>
      world.query(type, Changed(type), optional(Disabled)).each((value, _, id) => {
        const now = value.toObject();
        if (value.isAdded() || text(now) !== seen.get(id)) visit([{ kind: 'replace', path: [], value: now }], id);
        seen.set(id, text(now));
      }),
  });
  return { bind };
}

export const system = (name, params, run, { runIf = () => true } = {}) => ({ name, params, run, runIf });
export const plugin = (_, definition) => definition;
export const delayed = () => ({ systems: [system('delayed.commands', {}, ({ world }) => world.releaseDelays())] });

export function defineGame({ plugins = [], ...own }) {
  const parts = [...plugins.map(defineGame), own];
  const all = (key) => [key, parts.flatMap((part) => part[key] ?? [])];
  return Object.fromEntries(['components', 'systems', 'observers'].map(all));
}

export function simulate({ components, systems, observers }, { startTick }) {
  const stageOf = ({ runIf }) => runIf.stage ?? 0;
  const schedule = systems.toSorted((a, b) => stageOf(a) - stageOf(b));
  const stride = 2 * schedule.length + 1;
  const world = new ModelWorld(observers, [Parent, ...components.filter(({ rule }) => rule)], stride, startTick);
  for (const type of components) if (type.kind === 'resource') world.add(type);
  const bind = (given) => {
    if (given.bind && !given.kind) return given.bind(world);
    const type = given.of ?? given;
    return type.kind === 'resource' ? world.resource(type) : world.reader(type);
  };
  const runners = schedule.map((each) => {
    const bound = Object.fromEntries(Object.entries(each.params).map(([key, given]) => [key, bind(given)]));
    return { ...each, bound, lastRun: -Infinity };
  });

  function advance() {
    world.tick++;
    world.enter(0);
    for (const state of components.filter((type) => type.isState).map((type) => world.resource(type))) {
      if (state.enteredAt !== -1 && state.next === state.current) continue;
      state.previous = state.enteredAt === -1 ? state.next : state.current;
      state.current = state.next;
      state.enteredAt = world.tick;
    }
    runners.forEach((runner, at) => {
      world.enter(2 * at + 1);
      world.lastRun = runner.lastRun;
      if (!runner.runIf(world)) return;
      world.system = runner.name;
      runner.run({ ...runner.bound, world, commands: world.commands, tick: world.tick });
      runner.lastRun = world.now;
      world.enter(2 * at + 2);
      world.flush();
      world.system = undefined;
    });
    world.enter(stride);
  }
  return { world, advance };
}
