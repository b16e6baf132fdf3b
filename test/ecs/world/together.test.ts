// One game that uses plugins, required components, relations, disabled entities, pauses, delays, clones onto an entity,
// vectors and whole columns, taken over the network, through a recording and through a save.
import {
  component,
  Disabled,
  defineGame,
  delayed,
  field,
  local,
  mut,
  Owner,
  optional,
  plugin,
  quat,
  query,
  relation,
  simulate,
  system,
} from 'retick';
import { createMatch, verifyReplay } from 'retick/testing';
import { expect, test } from 'vitest';
import { corrections, NONE, settled } from '../../support/watch.ts';

const Pose = component('Pose', { at: field.vec3(field.fixed(0.01)), turn: field.quat() }, { interpolate: true });
const Drone = component('Drone', { battery: field.timer(), number: field.int() }, { requires: [Pose] });
const Keeper = component('Keeper', { spare: field.entity() });
const Serves = relation('Serves', {}, { onTargetDespawn: 'despawn' });
const Follows = relation('Follows');

const launch = system(
  'launch',
  { keepers: query(mut(Keeper), Owner), own: local({ count: field.int() }, { sync: 'all' }) },
  ({ keepers, own, commands, world, tick }) =>
    keepers.each((keeper, { player }, entity) => {
      if (tick % 10 !== 0) return;
      const drone = commands.spawn(Drone({ number: own.count++ }), Owner({ player }), Serves({ entity }));
      commands.spawn(Drone, Owner({ player }), Follows({ entity: drone }), Serves({ entity: keeper.spare }));
      if (world.exists(keeper.spare)) commands.clone(keeper.spare, { onto: drone, allow: [Pose] });
      commands.after(7).insert(drone, Disabled);
      commands.after(13).remove(drone, Disabled);
      commands.after(25).despawn(drone);
      keeper.spare = drone;
    }),
);
const charge = system('charge', { drones: query(mut(Drone)) }, ({ drones, tick }) =>
  drones.each(({ battery }) => {
    if (!battery.isRunning) battery.start(9);
    else if (tick % 4 === 0) battery[battery.isPaused ? 'resume' : 'pause']();
  }),
);
const fly = system('fly', { poses: query(mut(Pose)) }, ({ poses }) =>
  poses.columns(({ at, turn: { x, y, z, w } }, count) => {
    for (let i = 0; i < count; i++) {
      at.x[i] += 0.125;
      const turned = quat.multiply(quat.fromScaledAxis({ x: 0.1, y: 0.2, z: 0 }), {
        x: x[i],
        y: y[i],
        z: z[i],
        w: w[i],
      });
      ({ x: x[i], y: y[i], z: z[i], w: w[i] } = turned);
    }
  }),
);
const drones = plugin('drones', {
  plugins: [delayed(Disabled)],
  components: [Serves, Follows],
  systems: [launch, charge, fly],
});
const game = defineGame({ name: 'drones', plugins: [drones], onJoin: (player) => player.spawn(Keeper) });

const stateOf = (world) =>
  world
    .query(optional(Disabled))
    .entities()
    .map((entity) => [entity, world.inspect(entity)]);

test('a client predicts it all rightly, and its recording verifies', async () => {
  const pieces = [];
  const match = createMatch(game, { record: (bytes) => pieces.push(bytes) });
  const player = settled(match, { latencyMs: 100 });
  const seen = corrections(player);
  match.advance(1000);
  expect(seen()).toEqual(NONE);
  expect(player.client.view.query(Drone).count()).toBeGreaterThan(2);
  await match.close();
  expect(await verifyReplay(game, Buffer.concat(pieces))).toMatchObject({ ok: true });
});

test('a save goes on as the world does, with its paused timers and waiting commands', () => {
  // Its keeper has no seat, so that it stays when the save is loaded.
  const alone = game.extend({ setup: (world) => void world.spawn(Keeper, Owner({ player: 0 })) });
  const original = simulate(alone);
  original.advance(48);
  const atSave = JSON.stringify(stateOf(original.world));
  for (const part of ['Disabled', 'delayed.despawn', 'Follows']) expect(atSave).toContain(part);
  expect([...original.world.query(Drone)].some(([{ battery }]) => battery.isPaused)).toBe(true);

  const loaded = simulate(alone, { save: original.save() });
  for (const each of [original, loaded]) each.advance(30);
  expect(stateOf(loaded.world)).toEqual(stateOf(original.world));
});
