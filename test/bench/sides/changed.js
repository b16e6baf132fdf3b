// A system that reads the positions that changed, when another has just written a scattered hundredth of them. With
// `isScan` it is instead a bare loop over typed arrays that tests every change tick, with no ECS around it.
import assert from 'node:assert/strict';
import { Changed, component, defineGame, field, query, system } from 'retick';
import { seededIntegers, timeMs, warmMedian } from '../measure.js';
import { openRoom, runTick, timeSystemMs } from '../room.js';

const below = seededIntegers();

function scatter(count) {
  const picked = new Set();
  while (picked.size < count / 100) picked.add(below(count));
  return picked;
}

/** Change ticks wrap, so it is their ages that are compared. */
function scan(stamps, xs, now, lastRun) {
  const maxAge = (now - lastRun) >>> 0;
  let sum = 0;
  for (let index = 0; index < stamps.length; index++) if ((now - stamps[index]) >>> 0 < maxAge) sum += xs[index];
  return sum;
}

function scanning(count) {
  const stamps = new Uint32Array(count);
  const xs = new Float64Array(count);
  let tick = 0;
  return () => {
    tick++;
    for (const index of scatter(count)) xs[index] = stamps[index] = tick;
    let sum = 0;
    const ms = timeMs(() => {
      sum = scan(stamps, xs, tick, tick - 1);
    });
    assert.equal(sum, (tick * count) / 100);
    return ms;
  };
}

function filtering(count) {
  const Position = component('Position', { x: field.float64() });
  const entities = [];
  let sum = 0;
  const write = system('write', {}, ({ world, tick }) => {
    for (const index of scatter(count)) world.getMut(entities[index], Position).x = tick;
  });
  const read = system('read', { moved: query(Position, Changed(Position)) }, ({ moved }) => {
    sum = 0;
    moved.each((position) => {
      sum += position.x;
    });
  });
  const setup = (world) => {
    while (entities.length < count) entities.push(world.spawn(Position));
  };
  const room = openRoom(defineGame({ name: 'changed', systems: [write, read], setup }));
  runTick(room);
  return () => {
    const ms = timeSystemMs(room, 'read');
    assert.equal(sum, (room.tick * count) / 100);
    return ms;
  };
}

export default function measure({ isScan = false, isQuick = false }) {
  const [count, runs] = isQuick ? [2000, 5] : [100_000, 2000];
  return { us: warmMedian(runs, (isScan ? scanning : filtering)(count)) * 1000 };
}
