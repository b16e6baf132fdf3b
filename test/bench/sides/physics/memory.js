// What a world has grown by after many ticks in which bodies of ever new shapes come and go, with casts and contacts.
import assert from 'node:assert/strict';
import { defineGame, query, simulate, system, With } from 'retick';
import { Body, ball, box, Contacts, createPhysics, Joint, Transform } from 'retick/physics3d';
import { liveBytes } from '../../measure.js';

const DOWN = { x: 0, y: -1, z: 0 };

export default function measure({ ticks = 20_000, isQuick = false }) {
  const physics = createPhysics({ level: [box({ x: 99, y: 1, z: 99 })] });
  let hits = 0;
  const churn = system('churn', { all: query(With(Body)) }, ({ all, commands, world, tick }) => {
    const position = { x: (tick % 4) * 2, y: 0.9, z: 0 };
    const shapes = [ball(0.3 + (tick % 997) / 5000), box({ x: 1, y: 0.2, z: 0.2 })];
    const b = commands.spawn(Body({ shapes }), Transform({ position }), Contacts);
    commands.insert(b, Joint({ type: 'revolute', b, anchorA: position }));
    if (all.count() >= 4) commands.despawn(all.entities()[0]);
    if (physics.castShape(world, ball(0.1), { ...position, y: 5 }, DOWN)) hits++;
  });
  const { advance } = simulate(defineGame({ name: 'churn', plugins: [physics], systems: [churn] }));
  // No finalizer runs between these lines, so whatever the engine is not told to free stays.
  const engineBytes = () => process.memoryUsage().external - process.memoryUsage().arrayBuffers;
  const [warmUp, measured] = isQuick ? [5, 5] : [Math.max(1000, ticks / 4), ticks];
  advance(warmUp);
  const before = { heap: liveBytes(), engine: engineBytes() };
  advance(measured);
  assert.equal(hits, warmUp + measured);
  return { heapBytes: liveBytes() - before.heap, engineBytes: engineBytes() - before.engine };
}
