// Seeded games in which things move in every way that a view must draw, played over links that change and fail.
import {
  component,
  defineGame,
  field,
  math,
  mut,
  Owner,
  Parent,
  Prediction,
  query,
  ridesOn,
  system,
  With,
} from 'retick';
import { createMatch } from 'retick/testing';
import { LOSSY_LINK } from '../support/lossy.ts';
import { randomFor } from '../support/watch.ts';

const Controls = component('Controls', {
  x: field.int(-1, 1),
  aim: field.angle(10).sticky(),
  fire: field.press(),
  use: field.press(),
});
const Position = component('Position', { x: field.fixed(0.001), y: field.float32() }, { interpolate: true });
const Facing = component(
  'Facing',
  { angle: field.angle(), turns: field.int(), spin: field.quat(), reach: field.vec2(field.fixed(0.01)) },
  { interpolate: true },
);
/** It goes round in a circle, in bursts between which it stands still. */
const Orbit = component('Orbit', { phase: field.fixed(0.01), isPredictable: field.bool() });
const Shot = component('Shot', { aim: field.angle(10), endsAt: field.float64() });
const Pocket = component('Pocket', { uses: field.int() }, { sync: 'owner' });
/** Each tick writes its own number here, so a drawn one says what tick it is from. */
export const Watch = component('Watch', { tick: field.float64() });
const RidesOn = ridesOn(Position);

const orbit = (name, isPredictable) =>
  system(
    name,
    { all: query(mut(Position), mut(Facing), Orbit) },
    ({ all, tick, dt }) =>
      all.each((position, facing, { phase, isPredictable: is }) => {
        const angle = tick * dt * 2 + phase;
        if (is !== isPredictable || math.sin(angle / 3) < -0.3) return;
        position.x += math.cos(angle) * 6 * dt;
        position.y += math.sin(angle) * 6 * dt;
        Object.assign(facing, { angle, turns: Math.floor(angle), reach: { x: phase, y: angle % 7 } });
        facing.spin = { x: 0.6 * math.sin(angle), y: 0.8 * math.sin(angle), z: 0, w: math.cos(angle) };
      }),
    isPredictable ? {} : { on: 'server' },
  );

const act = system(
  'act',
  { players: query(mut(Position), Controls, Owner) },
  ({ players, commands, world, tick, dt }) =>
    players.each((position, { x, aim, fire, use }, { player }, entity) => {
      if (x !== 0) position.x = math.clamp(position.x + x * 5 * dt, -15, 15);
      const random = world.random('act', player);
      if (fire) {
        const who = random.pick([Owner({ player }), Prediction({ by: 'everyone' }), Prediction({ by: 'nobody' })]);
        const endsAt = tick + Math.ceil(random.pick([0.01, 0.1, 1]) / dt);
        commands.spawn(Position({ x: position.x, y: position.y }), Shot({ aim, endsAt }), who);
      }
      if (!use) return;
      // As a game may, this counts on a client having the secrets of all that it predicts by owning.
      if (!world.has(entity, Prediction) && world.has(entity, Pocket)) world.getMut(entity, Pocket).uses++;
      const [held] = world.children(entity);
      const item = world.query(With(Orbit)).entities().at(0);
      if (held) {
        commands.remove(held, Parent, Owner);
      } else if (item && item !== entity && random.chance(0.6)) {
        commands.insert(item, Parent({ entity }), Owner({ player }));
      } else {
        position.y = random.range(-5, 5);
        commands.teleport(entity);
      }
    }),
);

const fly = system('fly', { shots: query(mut(Position), Shot) }, ({ shots, commands, tick, dt }) =>
  shots.each((position, { aim, endsAt }, entity) => {
    position.x += math.cos(aim) * 20 * dt;
    position.y += math.sin(aim) * 20 * dt;
    if (tick >= endsAt) commands.despawn(entity);
  }),
);

const wind = system('wind', { all: query(mut(Watch)) }, ({ all, tick }) =>
  all.each((watch) => void Object.assign(watch, { tick })),
);

const spawnOrbiter = (commands, random, tick) =>
  commands.spawn(
    Position({ x: random.range(-10, 10) }),
    Facing,
    Orbit({ phase: random.range(0, 20), isPredictable: random.chance(0.7) }),
    ...(random.chance(0.5) ? [Watch({ tick })] : []),
  );

const MEDDLINGS = [
  ({ commands, tick }, random) => spawnOrbiter(commands, random, tick),
  (world, _, entity) => !world.has(entity, Controls) && world.commands.despawn(entity),
  ({ commands }, random, entity) => commands.insert(entity, Owner({ player: random.int(1, 2) })),
  ({ commands }, _, entity) => commands.remove(entity, Owner),
  ({ commands }, random, entity) => commands.insert(entity, Prediction({ by: random.pick(['everyone', 'nobody']) })),
  ({ commands }, _, entity) => commands.remove(entity, Prediction, Parent, RidesOn),
  ({ commands }, _, entity, other) => other < entity && commands.insert(entity, Parent({ entity: other })),
  ({ commands }, _, entity, other) => commands.insert(entity, RidesOn({ entity: other })),
  (world, random, entity) => {
    world.getMut(entity, Position).x = random.range(-10, 10);
    if (random.chance(0.7)) world.commands.teleport(entity);
  },
];

const meddle = system(
  'meddle',
  {},
  ({ world, dt }) => {
    const random = world.random('meddle');
    const all = world.query(With(Position)).entities();
    if (all.length > 0 && random.chance(4 * dt))
      random.pick(MEDDLINGS)(world, random, random.pick(all), random.pick(all));
  },
  { on: 'server' },
);

const anyRoundTrip = (random) => random.pick([0, 5, random.range(0, 150), random.range(0, 400), random.range(0, 1200)]);

/** The players of these scenes are on datagrams that get lost. */
export const isLossyScene = (seed) => seed % 4 === 0;

const FAULTS = [
  ({ link }, random) => Object.assign(link, { latencyMs: anyRoundTrip(random), jitterMs: random.pick([0, 0, 30]) }),
  ({ link }, random) => Object.assign(link, { latencyMs: anyRoundTrip(random) }),
  ({ link }, random) => link.stall(random.range(30, 1500), random.pick(['up', 'down', undefined])),
  ({ link }, random) => link.dropSends(random.range(30, 600)),
  ({ link }, random) => link.disconnect(random.range(0, 500)),
  (player, random) => player.pause(random.range(30, 2000)),
  (_, random, match) => match.stall(random.range(30, 3000)),
];

/** Two players play for eight seconds. A third of the seeds have no faults, so that the clocks settle. */
export function playScene(seed, watch = () => {}) {
  const random = randomFor(seed, 'scene');
  const tickRate = random.pick([10, 20, 30, 60, 60, 128, 240]);
  const grid = random.chance(0.5) ? { position: Position, radius: random.pick([8, 100]) } : undefined;
  const budgetBytes = random.chance(0.25) ? random.pick([48, 120, 2000]) : undefined;
  const game = defineGame({
    name: 'scene',
    tickRate,
    snapshotRate: random.pick([Math.min(60, tickRate), Math.min(30, tickRate), 10]),
    predict: random.chance(0.2) ? 'all' : 'owned',
    input: Controls,
    components: [Pocket, RidesOn],
    systems: [act, orbit('orbit', true), orbit('wander', false), fly, wind, meddle],
    ...((grid || budgetBytes) && { interest: { grid, budgetBytes } }),
    setup: (world) => Array.from({ length: 6 }, (_, at) => spawnOrbiter(world, world.random('setup', at), world.tick)),
    onJoin: (player, { tick }) => player.spawn(Position, Pocket, Watch({ tick })),
  });
  const match = createMatch(game, {
    seed,
    startTick: random.pick([0, 0, 2 ** 32]),
    timerLatenessMs: random.pick([0, 3]),
  });
  const isLossy = isLossyScene(seed);
  const players = [1, 2].map(() => {
    const player = match.join({
      bot: 'random',
      latencyMs: anyRoundTrip(random),
      jitterMs: random.pick([0, 0, 10, 40]),
      ...(isLossy && { ...LOSSY_LINK, latencyMs: random.range(20, 300) }),
      framesPerSecond: random.pick([30, 59.9, 60, 144, 240]),
      ...(random.chance(0.3) && {
        inputDelayTicks: random.pick([0, 2, 6]),
        smoothingMs: random.pick([0, 50, 600]),
        maxExtrapolationMs: random.pick([0, 100, 400]),
        predictionWindowMs: random.pick([50, 300, 3000]),
      }),
    });
    watch(player, match);
    return player;
  });
  for (let step = 0; step < 8; step++) {
    match.advance(1000);
    if (seed % 3 !== 0 && step < 6) random.pick(FAULTS)(random.pick(players), random, match);
  }
  return { match, players };
}
