// With koota's own advice followed: the query and the update function are each made once. Nothing tracks Position, so
// koota does no change detection here.
import { createQuery, createWorld, trait } from 'koota';
import { timeMs, warmMedian } from '../../measure.js';
import { checkDistance, DT, distinct, OTHER_ENTITIES, OTHER_SYSTEMS, sizeOf, velocityOf } from '../../motion.js';

const Position = trait({ x: 0, y: 0 });
const Velocity = trait({ x: 0, y: 0 });
const moving = createQuery(Position, Velocity);

function move([position, velocity]) {
  position.x += velocity.x * DT;
  position.y += velocity.y * DT;
}

export default function measure({ isQuick = false }) {
  const { count, runs } = sizeOf(isQuick);
  const world = createWorld();
  const others = Array.from({ length: OTHER_SYSTEMS }, (_, at) => trait({ [`value${at}`]: 0 }));
  const otherSystems = others.map((_, at) =>
    distinct(at, `([other, velocity]) => { other.value${at} += velocity.x; }`),
  );
  for (let index = 0; index < count; index++) {
    world.spawn(Position, Velocity(velocityOf(index)), ...(index < OTHER_ENTITIES ? others : []));
  }

  const ms = warmMedian(runs, () => {
    for (const [at, Other] of others.entries()) world.query(Other, Velocity).updateEach(otherSystems[at]);
    return timeMs(() => world.query(moving).updateEach(move));
  });
  let total = 0;
  for (const entity of world.query(Position)) total += entity.get(Position).x - entity.get(Position).y;
  checkDistance(total, count, runs);
  return { ns: (ms * 1e6) / count };
}
