// A game in which players never touch, and each uses every part of the ECS. All that a system sees goes into a sum in
// replicated state, so a hit that is missed or doubled is a wrong prediction.
import {
  Added,
  Changed,
  component,
  defineGame,
  edits,
  effect,
  event,
  field,
  local,
  math,
  mut,
  Or,
  Owner,
  observer,
  Parent,
  query,
  Removed,
  resource,
  SpawnDetails,
  Spawned,
  states,
  system,
  With,
  when,
} from 'retick';

export const Controls = component('Controls', {
  x: field.int(-1, 1),
  turn: field.angle(8),
  fire: field.press(),
  shield: field.bool(),
});
export const Position = component('Position', { x: field.fixed(0.01), y: field.float32() }, { interpolate: true });
export const Sums = component('Sums', { hash: field.int(0, 1 << 20), last: field.entity() });
export const Diary = component('Diary', { lines: field.list(field.int(), 4) }, { sync: 'owner' });
export const Shot = component('Shot', { fuse: field.timer(), speed: field.fixed(0.01), from: field.entity() });
export const Spark = component('Spark', { heat: field.int() });
export const Shield = component('Shield', { power: field.int() });
export const Wind = resource('Wind', { force: field.int() });
export const Weather = states('Weather', ['calm', 'storm']);
export const Pop = effect('Pop', { x: field.fixed(0.01) });
const Fired = event('Fired', { by: field.entity() });
const Burst = event('Burst', { size: field.int() }, { bubbles: true });

/** `note(world, what)` is told when a tick begins, of each hit of a filter or reader, and of the state at the end. */
export function workshop({ note = undefined, meddle = undefined, ...settings } = {}) {
  const mix = (world, avatar, value) => {
    const sums = world.getMut(avatar, Sums);
    if (sums) sums.hash = (sums.hash * 31 + Math.abs(Math.round(value))) % 1_000_003;
  };
  const hit = (world, what, entity, avatar = entity) => {
    note?.(world, `${what} ${entity}`);
    mix(world, avatar, what.length + (entity % 1000));
  };
  const mine = (...terms) => query(mut(Sums), ...terms);

  const watchers = (name, placement) =>
    system(
      name,
      {
        moved: mine(Changed(Position)),
        shielded: mine(Or(Added(Shield), Changed(Controls))),
        born: query(mut(Shot), SpawnDetails, Spawned),
        armed: query(mut(Shot), Added(Shot)),
        lowered: Removed(Shield),
        spent: Removed(Shot),
        avatars: mine(),
        fired: Fired,
      },
      ({ moved, shielded, born, armed, lowered, spent, avatars, fired, world }) => {
        moved.each((_, entity) => hit(world, `${name} changed`, entity));
        shielded.each((_, entity) => hit(world, `${name} or`, entity));
        born.each(({ from }, { spawnedAt }, entity) => hit(world, `${name} spawned at ${spawnedAt}`, entity, from));
        armed.each(({ from }, entity) => hit(world, `${name} added`, entity, from));
        lowered.each((entity) => avatars.get(entity) && hit(world, `${name} removed`, entity));
        spent.each((shot) =>
          avatars.each(({ last }, entity) => last === shot && hit(world, `${name} despawned`, shot, entity)),
        );
        // Events are not sent, so a reader that waits cannot be corrected in them.
        if (name === 'late') fired.each(({ by }) => mix(world, by, 5));
      },
      placement,
    );

  const blow = system(
    'blow',
    { wind: mut(Wind), weather: mut(Weather) },
    ({ wind, weather, world }) => {
      wind.force = world.random('wind').int(-3, 3);
      weather.next = wind.force > 0 ? 'storm' : 'calm';
    },
    { runIf: when.every(17) },
  );
  const brace = system('brace', { all: mine() }, ({ all, world }) => all.each((_, entity) => mix(world, entity, 9)), {
    runIf: when.or(Weather.entering('storm'), when.changed(Wind)),
  });
  const move = system('move', { all: query(mut(Position), Controls), wind: Wind }, ({ all, wind, dt }) =>
    all.each((position, { x, turn }) => {
      if (x !== 0) position.setIfNeq({ x: position.x + x * (8 + wind.force) * dt, y: math.sin(turn) });
    }),
  );
  const guard = system('guard', { all: mine(Controls) }, ({ all, commands, world }) =>
    all.each((_, { shield }, entity) => {
      if (shield && !world.has(entity, Shield)) commands.insert(entity, Shield({ power: 3 }));
      if (!shield) commands.remove(entity, Shield);
    }),
  );
  const fire = system(
    'fire',
    { all: mine(mut(Diary), Controls, Position, Owner), own: local({ tick: field.float64() }) },
    ({ all, own, commands, world, tick }) => {
      // A local that is set anew in every tick is right from a client's first.
      const sinceLast = own.tick === 0 ? 1 : tick - own.tick;
      own.tick = tick;
      all.each((sums, diary, controls, { x }, { player }, entity) => {
        if (!controls.fire) return;
        const random = world.random('fire', player);
        for (let count = random.int(1, 2); count > 0; count--) {
          const shot = Shot({ speed: random.range(-9, 9) * sinceLast, from: entity });
          sums.last = commands.spawn(shot, Position({ x }), Owner({ player }), absorb);
          commands.spawn(Spark, Parent({ entity: sums.last }), Owner({ player }));
        }
        if (diary.lines.length === 4) diary.lines.splice(0, 1);
        diary.lines.push(random.int(0, 99));
        world.send(Fired({ by: entity }));
      });
    },
  );
  const fly = system('fly', { all: query(mut(Shot), mut(Position)) }, ({ all, commands, world, dt }) =>
    all.each((shot, position, entity) => {
      position.x += shot.speed * dt;
      if (shot.fuse.isRunning && !shot.fuse.justFinished) return;
      world.emit(Pop({ x: position.x }), shot.from);
      commands.trigger(Burst({ size: 2 }), world.children(entity));
      commands.despawn(entity);
    }),
  );
  const read = system('read', { diaries: edits(Diary) }, ({ diaries, world }) =>
    diaries.each((batch, entity) => batch.length > 0 && mix(world, entity, 1)),
  );
  const report = system('report', { all: query(mut(Position)) }, ({ all, world }) =>
    all.each((_, entity) => note?.(world, `state ${entity} ${JSON.stringify(world.inspect(entity))}`)),
  );

  const absorb = observer(
    'absorb',
    Burst,
    ({ size }, { entity }, world) => mix(world, world.get(entity, Shot).from, size),
    { scope: 'entity' },
  );
  const light = observer('light', { add: Shot }, (shot, entity, world) =>
    shot.fuse.start(world.random('fuse', entity).int(1, 20)),
  );
  const lower = observer('lower', { remove: Shield }, ({ power }, entity, world) => mix(world, entity, power));

  return defineGame({
    name: 'workshop',
    input: Controls,
    components: [Spark],
    effects: [Pop],
    observers: [absorb, light, lower],
    systems: [
      system('begin', {}, ({ world }) => note?.(world, 'begin'), { before: 'brace' }),
      watchers('early'),
      blow,
      brace,
      move,
      guard,
      fire,
      watchers('seldom', { runIf: when.every(10) }),
      fly,
      read,
      watchers('late'),
      report,
      ...(meddle ? [system('meddle', { all: query(Owner, With(Sums)) }, meddle, { on: 'server' })] : []),
    ],
    onJoin: (player) => void player.spawn(Position({ x: player.id * 2 }), Sums, Diary),
    ...settings,
  });
}

Spark.onAdd((spark, entity, world) => {
  spark.heat = world.random('spark', entity).int(1, 9);
});
Shield.onInsert((shield, _, world) => {
  shield.power += world.tick % 7;
});
