// A replication workload as a game, in a room. One timed step is a whole update of the room: a tick, then snapshots.
import assert from 'node:assert/strict';
import { component, defineGame, field, mut, query, system, With } from 'retick';
import { liveBytes, timeMs, warmMedian } from '../measure.js';
import { openRoom, Receiver, runTick } from '../room.js';
import { SCALE, STEPS_PER_SECOND, stepsFor, Workload } from '../workload.js';

const RADIANS = Math.PI / 32_768;

/** `entities` is filled with the entity of each of the workload's indices. */
function gameOf(workload, entities) {
  const { x, y, vx, vy, angle, hp, side, radius, clients } = workload;
  const place = field.fixed(1 / SCALE, { min: 0, max: side });
  const speed = field.fixed(1 / SCALE, { min: -6, max: 6 });
  const Position = component('Position', { x: place, y: place });
  const Motion = component('Motion', { vx: speed, vy: speed, angle: field.angle(16) });
  const Health = component('Health', { hp: field.int(0, 255) });
  const Mover = component('Mover', {}, { sync: 'server' });

  const valuesOf = (index) => [
    Position({ x: x[index] / SCALE, y: y[index] / SCALE }),
    Motion({ vx: vx[index] / SCALE, vy: vy[index] / SCALE, angle: angle[index] * RADIANS }),
    Health({ hp: hp[index] }),
    ...(workload.isMover.has(index) ? [Mover] : []),
  ];

  const step = system(
    'step',
    { movers: query(mut(Position), Motion, With(Mover)) },
    ({ movers, world, commands, tick }) => {
      // The first tick is the one in which the players join.
      if (tick === 1) return;
      for (const index of workload.turned) {
        const motion = world.getMut(entities[index], Motion);
        motion.vx = vx[index] / SCALE;
        motion.vy = vy[index] / SCALE;
        motion.angle = angle[index] * RADIANS;
      }
      movers.each((position, motion) => {
        position.x += motion.vx / STEPS_PER_SECOND;
        position.y += motion.vy / STEPS_PER_SECOND;
      });
      for (const index of workload.hurt) world.getMut(entities[index], Health).hp = hp[index];
      for (const index of workload.replaced) {
        commands.despawn(entities[index]);
        entities[index] = commands.spawn(...valuesOf(index));
      }
    },
    { on: 'server' },
  );

  const game = defineGame({
    name: 'workload',
    tickRate: STEPS_PER_SECOND,
    maxPlayers: clients,
    components: [Health],
    systems: [step],
    interest: radius && { grid: { position: Position, radius, hysteresis: 0 } },
    setup(world) {
      for (let index = 0; index < workload.count; index++) {
        if (!workload.isAvatar.has(index)) entities[index] = world.spawn(...valuesOf(index));
      }
    },
    onJoin(player) {
      const index = workload.avatars[player.id - 1];
      entities[index] = player.spawn(...valuesOf(index));
    },
  });

  const linesOf = (world) => {
    const lines = [];
    world.each(Position, Motion, Health, (position, motion, health) => {
      const hundredths = [position.x, position.y, motion.vx, motion.vy].map((value) => value * SCALE);
      lines.push([...hundredths, motion.angle / RADIANS, health.hp].map(Math.round).join());
    });
    return lines.sort();
  };
  return { game, linesOf };
}

export default function measure({ workload: name, size = 1, isQuick = false }) {
  const workload = new Workload(name, isQuick ? size / 50 : size);
  const steps = stepsFor(workload, isQuick);
  const entities = new Float64Array(workload.count);
  const emptyBytes = liveBytes();
  const { game, linesOf } = gameOf(workload, entities);
  const room = openRoom(game);
  const receivers = workload.avatars.map((_, client) => new Receiver(room, client === 0));
  runTick(room);
  for (const receiver of receivers) receiver.bytes = 0;
  const ms = warmMedian(steps, () => {
    for (const receiver of receivers) receiver.acknowledge();
    workload.step();
    return timeMs(() => runTick(room));
  });

  const [checked] = receivers;
  const onClient = linesOf(checked.decode());
  assert.deepEqual(onClient, workload.expectedBy(0));
  const onServer = new Set(linesOf(room.simulation.world));
  assert.ok(onClient.every((line) => onServer.has(line)));
  // The memory that is left should be the server's alone.
  onServer.clear();
  onClient.length = 0;
  checked.confirmed = undefined;

  const bytes = receivers.reduce((sum, receiver) => sum + receiver.bytes, 0) / receivers.length / (2 * steps);
  const memoryBytes = liveBytes() - emptyBytes;
  return { ms, bytes, memoryBytes, entities: workload.count, ticks: room.tick };
}
