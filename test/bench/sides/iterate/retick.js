// In a room, so each write is also stamped and noted for the next snapshot.
import { component, defineGame, field, mut, query, system } from 'retick';
import { warmMedian } from '../../measure.js';
import { checkDistance, distinct, OTHER_ENTITIES, OTHER_SYSTEMS, sizeOf, velocityOf } from '../../motion.js';
import { openRoom, timeSystemMs } from '../../room.js';

function moveEach({ all, dt }) {
  all.each((position, velocity) => {
    position.x += velocity.x * dt;
    position.y += velocity.y * dt;
  });
}

function moveColumns({ all, dt }) {
  all.columns((position, velocity, count) => {
    for (let i = 0; i < count; i++) {
      position.x[i] += velocity.x[i] * dt;
      position.y[i] += velocity.y[i] * dt;
    }
  });
}

const otherSource = (name, isByColumns) =>
  isByColumns
    ? `({ all }) => all.columns((other, { x }, count) => { for (let i = 0; i < count; i++) other.${name}[i] += x[i]; })`
    : `({ all }) => all.each((other, velocity) => { other.${name} += velocity.x; })`;

export default function measure({ isFixed = false, isByColumns = false, isQuick = false }) {
  const { count, runs } = sizeOf(isQuick);
  const number = isFixed ? field.fixed(0.01) : field.float64();
  const Position = component('Position', { x: number, y: number });
  const Velocity = component('Velocity', { x: number, y: number });
  const kinds = [number, field.int(), field.float32(), field.angle()];
  const others = Array.from({ length: OTHER_SYSTEMS }, (_, at) =>
    component(`Other${at}`, { [`value${at}`]: kinds[at % kinds.length] }),
  );
  const otherSystems = others.map((Other, at) =>
    system(`other${at}`, { all: query(mut(Other), Velocity) }, distinct(at, otherSource(`value${at}`, isByColumns))),
  );
  const move = system('move', { all: query(mut(Position), Velocity) }, isByColumns ? moveColumns : moveEach);
  const setup = (world) => {
    for (let index = 0; index < count; index++) {
      world.spawn(Position, Velocity(velocityOf(index)), ...(index < OTHER_ENTITIES ? others : []));
    }
  };

  const room = openRoom(defineGame({ name: 'iterate', snapshotRate: 60, systems: [...otherSystems, move], setup }));
  const ms = warmMedian(runs, () => timeSystemMs(room, 'move'));
  let total = 0;
  room.simulation.world.each(Position, ({ x, y }) => {
    total += x - y;
  });
  checkDistance(total, count, runs);
  return { ns: (ms * 1e6) / count };
}
