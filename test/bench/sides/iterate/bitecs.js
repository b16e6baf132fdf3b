// Typed-array components in module constants, and a counted loop: the quickest way to use bitECS.
import { addComponent, addEntity, asBuffer, createWorld, query } from 'bitecs';
import { timeMs, warmMedian } from '../../measure.js';
import { checkDistance, DT, distinct, OTHER_ENTITIES, OTHER_SYSTEMS, sizeOf, velocityOf } from '../../motion.js';

const column = () => new Float64Array(sizeOf(false).count + 1);
const Position = { x: column(), y: column() };
const Velocity = { x: column(), y: column() };

function move(world, dt) {
  const entities = query(world, [Position, Velocity], asBuffer);
  for (let at = 0; at < entities.length; at++) {
    const entity = entities[at];
    Position.x[entity] += Velocity.x[entity] * dt;
    Position.y[entity] += Velocity.y[entity] * dt;
  }
}

export default function measure({ isQuick = false }) {
  const { count, runs } = sizeOf(isQuick);
  const world = createWorld();
  const others = Array.from({ length: OTHER_SYSTEMS }, (_, at) => ({ [`value${at}`]: column() }));
  const otherSystems = others.map((_, at) =>
    distinct(at, `(all, Other, Velocity) => { for (const e of all) Other.value${at}[e] += Velocity.x[e]; }`),
  );
  for (let index = 0; index < count; index++) {
    const entity = addEntity(world);
    for (const type of [Position, Velocity, ...(index < OTHER_ENTITIES ? others : [])])
      addComponent(world, entity, type);
    ({ x: Velocity.x[entity], y: Velocity.y[entity] } = velocityOf(index));
  }

  const ms = warmMedian(runs, () => {
    for (const [at, Other] of others.entries()) otherSystems[at](query(world, [Other, Velocity]), Other, Velocity);
    return timeMs(() => move(world, DT));
  });
  checkDistance(
    Position.x.reduce((total, x, entity) => total + x - Position.y[entity], 0),
    count,
    runs,
  );
  return { ns: (ms * 1e6) / count };
}
