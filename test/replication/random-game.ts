// A game of random components and interest rules, whose server does random things to them.
import {
  Changed,
  component,
  defineGame,
  effect,
  field,
  message,
  mut,
  Owner,
  Parent,
  Prediction,
  query,
  Removed,
  Spawned,
  system,
  when,
} from 'retick';
import { Random } from '../../shared/math/random.ts';
import { FIRST_KEYED_ID } from '../../shared/sim/spawn-ids.ts';
import { anyComponent, anyResource, anyShape, times } from './random-fields.ts';

const Controls = component('Controls', { x: field.int(-1, 1), aim: field.angle(), fire: field.press() });
const Count = component('Count', { hits: field.int() });
/** Each is a set of players, as bits. */
const Cover = component('Cover', { hiddenFrom: field.int(0, 255), shownTo: field.int(0, 255) }, { sync: 'server' });
const includes = (bits, player) => (bits & (1 << (player % 8))) !== 0;

function anyInterest(random, Position) {
  const maybe = (value) => (random.chance(0.6) ? value : undefined);
  return {
    grid: random.chance(0.8) ? { position: Position, radius: 10, hysteresis: random.pick([0, 1, 6]) } : undefined,
    hide: maybe((entity, { player }, world) => includes(world.get(entity, Cover)?.hiddenFrom ?? 0, player)),
    reveal: maybe(({ player }, world) =>
      [...world.query(Cover)].filter(([cover]) => includes(cover.shownTo, player)).map(([, entity]) => entity),
    ),
    budgetBytes: random.chance(0.35) ? random.pick([32, 80, 200]) : undefined,
    priority: maybe((entity) => 1 + (entity % 3)),
  };
}

export function randomGame(seed) {
  const random = new Random(seed, 'game');
  const axes = random.pick([
    ['x', 'y'],
    ['x', 'y', 'z'],
  ]);
  const axis = random.pick([field.fixed(0.25), field.int(-100, 100), field.float32()]);
  const Position = component('Position', Object.fromEntries(axes.map((name) => [name, axis])));
  const kinds = ['all', 'all', 'all', 'owner', 'owner', 'server'].map((sync, at) =>
    anyComponent(random, `C${at}`, sync),
  );
  const resources = [anyResource(random, 'Shown', 'all'), anyResource(random, 'Kept', 'server')];
  const signal = anyShape(random, 2);
  const [Flash, Note] = [effect('Flash', signal.fields), message('Note', signal.fields)];
  const interest = seed % 4 === 0 ? undefined : anyInterest(random, Position);
  const anywhere = (random) => Position(Object.fromEntries(axes.map((name) => [name, random.int(-12, 12)])));
  const anyValue = (random) => {
    const { type, make } = random.pick(kinds);
    return random.pick([
      ...times(4, () => type(make(random))),
      anywhere(random),
      anywhere(random),
      // The third to join is a spectator, whom a game never hears of.
      Owner({ player: random.pick([0, 1, 2, 4]) }),
      Prediction({ by: random.pick(['owner', 'everyone', 'nobody']) }),
      Cover({ hiddenFrom: random.int(0, 255) & random.int(0, 255), shownTo: random.int(0, 255) & random.int(0, 255) }),
      random.pick([Count, Controls]),
    ]);
  };
  const spawn = (world, random) => world.commands.spawn(...times(random.int(0, 5), () => anyValue(random)));

  const actions = [
    spawn,
    (world, random, entity) => random.chance(0.6) && world.commands.despawn(entity),
    (world, random, entity) => world.commands.insert(entity, anyValue(random), anyValue(random)),
    (world, random, entity) =>
      world.commands.remove(
        entity,
        random.pick([Owner, Prediction, Position, Cover, ...kinds.map(({ type }) => type)]),
      ),
    (world, random, entity) => {
      const elders = world
        .query()
        .entities()
        .filter((other) => other < entity);
      if (elders.length > 0) world.commands.insert(entity, Parent({ entity: random.pick(elders) }));
    },
    (world, random) => {
      const { type, edit } = random.pick(resources);
      edit(world.resourceMut(type), random);
    },
    (world, random, entity) => {
      const { type, edit } = random.pick(kinds);
      const handle = world.getMut(entity, type);
      if (handle) edit(handle.bypassChangeDetection(), random);
    },
    (world, random, entity) => world.emit(Flash(signal.make(random)), entity),
    (world, random) => world.tell(random.pick(['everyone', 1, 2]), Note(signal.make(random))),
    ...times(4, () => (world, random) => {
      const { type, edit } = random.pick(kinds);
      world.each(mut(type), (handle) => random.chance(0.4) && edit(handle, random));
    }),
    ...times(
      2,
      () => (world, random) =>
        world.each(mut(Position), (position) => {
          const name = random.pick(axes);
          position[name] += Math.abs(position[name]) > 14 ? -Math.sign(position[name]) : random.int(-2, 2);
        }),
    ),
  ];

  const control = { isCalm: false, mustMarkAll: false };
  let meddlings = 0;
  const meddle = system(
    'meddle',
    {},
    ({ world, tick }) => {
      const random = new Random(seed, tick);
      if (control.mustMarkAll) for (const { type } of kinds) world.each(mut(type), (handle) => handle.setChanged());
      control.mustMarkAll = false;
      if (control.isCalm) return;
      // A grid is one cell until its world has been large.
      if (seed % 2 === 1 && ++meddlings === 60)
        for (const entity of times(300, () => world.commands.spawn())) world.commands.despawn(entity);
      const entities = world.query().entities();
      if (entities.length < 10) return void spawn(world, random);
      for (let left = random.int(0, 4); left > 0; left--) random.pick(actions)(world, random, random.pick(entities));
    },
    { on: 'server' },
  );

  const steer = system('steer', { all: query(mut(Position), Controls, Owner) }, ({ all, commands }) =>
    all.each((position, controls, { player }) => {
      if (controls.x !== 0 && Math.abs(position.x + controls.x) < 14) position.x += controls.x;
      if (controls.fire) commands.spawn(Owner({ player }), kinds[0].type);
    }),
  );
  // So that change ticks, spawn ticks, removals and last runs are sent.
  const watch = system(
    'watch',
    {
      counts: query(mut(Count), random.pick([Changed(kinds[0].type), Changed(kinds[3].type), Spawned])),
      lost: Removed(kinds[1].type),
    },
    ({ counts }) => counts.each((count) => void count.hits++),
    { runIf: when.every(random.int(1, 9)) },
  );

  /** By tick: all that decides who sees each entity. */
  const census = new Map();
  const publicFrom = new Map();
  const publicTypes = [Position, Owner, Prediction, Parent, Count, ...kinds.slice(0, 3).map(({ type }) => type)];
  const count = system(
    'count',
    {},
    ({ world, tick }) => {
      const facts = (entity) => ({
        entity,
        point: world.has(entity, Position) ? Object.values(world.get(entity, Position).toObject()) : undefined,
        owner: world.get(entity, Owner)?.player,
        by: world.get(entity, Prediction)?.by,
        parent: world.get(entity, Parent)?.entity,
        isPublic: entity >= FIRST_KEYED_ID || publicTypes.some((type) => world.has(entity, type)),
        isSteered: world.has(entity, Controls),
        ...(world.get(entity, Cover)?.toObject() ?? { hiddenFrom: 0, shownTo: 0 }),
      });
      census.set(tick, world.query().entities().map(facts));
      for (const { entity, isPublic } of census.get(tick))
        if (isPublic && !publicFrom.has(entity)) publicFrom.set(entity, tick);
    },
    { on: 'server' },
  );

  const predict = random.pick(['owned', 'owned', 'all']);
  const isPredictedByAll = (by) => (by ?? (predict === 'all' ? 'everyone' : 'owner')) === 'everyone';
  const game = defineGame({
    name: 'random',
    tickRate: 30,
    snapshotRate: random.pick([30, 15, 12, 7]),
    predict,
    input: Controls,
    components: [Position, Cover, Count, ...[...kinds, ...resources].map(({ type }) => type)],
    systems: [steer, meddle, ...(random.chance(0.7) ? [watch] : []), count],
    effects: [Flash],
    messages: [Note],
    interest,
    onJoin: (player, world) => void player.spawn(anywhere(world.random(player.id)), Count, kinds[3].type),
  });

  /** The interest rules as the guide states them, by brute force. `known` is what the viewer had before. */
  function visibleTo({ player, isSpectator }, tick, known) {
    const all = census.get(tick);
    const { grid, hide, reveal } = interest ?? {};
    const centres = all.filter(({ owner, isSteered, point }) => owner === player && isSteered && point);
    const isNear = ({ entity, point }) =>
      centres.some((centre) => {
        const squared = point.reduce((sum, along, at) => sum + (along - centre.point[at]) ** 2, 0);
        return squared <= (grid.radius + (known.includes(entity) ? grid.hysteresis : 0)) ** 2;
      });
    const parentOf = ({ parent }) => all.find(({ entity }) => entity === parent);
    const isHidden = (it) => it && it.owner !== player && (includes(it.hiddenFrom, player) || isHidden(parentOf(it)));
    const isInRange = (it) => {
      if (!grid || isSpectator || it.owner === player || (reveal && includes(it.shownTo, player))) return true;
      return it.point ? isNear(it) : !parentOf(it) || isInRange(parentOf(it));
    };
    return all
      .filter((it) => publicFrom.get(it.entity) <= tick && isInRange(it) && !(hide && isHidden(it)))
      .map(({ entity, owner, by, isPublic }) => ({
        entity,
        // It may have been public only between two snapshots.
        mayBeUnsent: !isPublic && !known.includes(entity),
        mayWait: interest?.budgetBytes && owner !== player && !isPredictedByAll(by) && !known.includes(entity),
      }));
  }

  /** What a player should have of an entity that it sees. */
  function shareOf(player, components) {
    const isOwner = components.Owner?.player === player;
    const isSent = (name) => {
      if (name === 'Controls') return isOwner || isPredictedByAll(components.Prediction?.by);
      const sync = name === 'Cover' ? 'server' : kinds.find(({ type }) => type.name === name)?.sync;
      return sync !== 'server' && (sync !== 'owner' || isOwner);
    };
    return Object.fromEntries(Object.entries(components).filter(([name]) => isSent(name)));
  }

  return { game, control, visibleTo, shareOf, Shown: resources[0].type, Note, anyNote: signal.make };
}
