import { component, field, Owner, Prediction, query, Rewindable, rewind, system } from 'retick';
import { expect, test } from 'vitest';
import { Controls, Drift, Position, walkGame, walkMatch } from '../support/walk.ts';
import { settled } from '../support/watch.ts';

const Facing = component('Facing', { angle: field.angle() }, { interpolate: true });

/** A target moves one unit a tick. Each shot notes where it was drawn, and where the server takes it to have been. */
function range(options, settings = {}) {
  const shots = [];
  const aims = [];
  const state = { target: undefined };
  const judge = system(
    'judge',
    { past: rewind(Position), turned: rewind(Facing), shooters: query(Controls, Owner) },
    ({ past, turned, shooters, world }) => {
      // Three snapshots to a turn, so that it often passes from π to -π.
      world.getMut(state.target, Facing).angle += 1;
      shooters.each(({ fire }, { player }) => {
        if (!fire) return;
        const sight = past.asSeenBy(player);
        const listed = [];
        sight.each((_, entity) => listed.push(entity));
        shots.push({
          ...aims.shift(),
          seen: sight.get(state.target).x,
          seenAngle: turned.asSeenBy(player).get(state.target).angle,
          now: world.get(state.target, Position).x,
          ticksAgo: sight.ticksAgo,
          listed,
        });
      });
    },
    { on: 'server' },
  );
  const spawn = (commands, x) => {
    state.target = commands.spawn(Position({ x }), Drift({ speed: 1 }), Facing, Rewindable);
  };
  const match = walkMatch({ systems: [judge], setup: (world) => spawn(world, 0), ...settings });
  const player = settled(match, options);
  const shoot = (waitMs = 130) => {
    const { view } = player.client;
    aims.push({ drawn: view.get(state.target, Position)?.x, drawnAngle: view.get(state.target, Facing)?.angle });
    player.client.press('fire');
    match.advance(waitMs);
  };
  return { match, player, shots, shoot, state, spawn };
}

test.each([
  [0, 0, 60],
  [200, 30, 60],
  [250, 0, 60],
  [120, 20, 25],
])('the server sees a target as it was drawn, between ticks: %i ± %i ms, %i fps', (latencyMs, jitterMs, fps) => {
  const { match, shots, shoot, state } = range({ latencyMs, jitterMs, framesPerSecond: fps });
  for (let count = 0; count < 25; count++) shoot();
  match.advance(500);
  expect(shots).toHaveLength(25);
  for (const { drawn, seen, now, drawnAngle, seenAngle, listed } of shots) {
    expect(Math.abs(seen - drawn)).toBeLessThanOrEqual(1 / 32 + 1e-9);
    expect(now - drawn).toBeGreaterThan(3);
    expect(Math.cos(seenAngle - drawnAngle)).toBeGreaterThan(0.999);
    expect(Math.abs(seenAngle)).toBeLessThanOrEqual(Math.PI);
    expect(listed).toEqual([state.target]);
  }
  expect(shots.some(({ seen }) => seen % 1 !== 0)).toBe(true);
});

test('a late shot is judged by what its player saw, and not by when it arrived', () => {
  const { player, shots, shoot } = range({ latencyMs: 40 });
  player.link.stall(150, 'up');
  shoot(600);
  expect(shots[0].now - shots[0].drawn).toBeGreaterThan(12);
  expect(shots[0].seen).toBeCloseTo(shots[0].drawn, 1);
});

test('the rewind is capped', () => {
  const { shots, shoot } = range({ latencyMs: 400 }, { maxRewindMs: 200 });
  shoot(600);
  expect(shots[0].ticksAgo).toBe(12);
  expect(shots[0].now - shots[0].seen).toBe(12);
});

test('a client cannot claim to be further behind than its latency allows', () => {
  const { player, shots, shoot } = range({ latencyMs: 20 }, { maxRewindMs: 1000 });
  const { session } = player.client;
  const produce = session.produceInputs.bind(session);
  session.produceInputs = (seenTime) => produce(seenTime - 50);
  shoot(300);
  const honestTicks = shots[0].now - shots[0].drawn;
  expect(shots[0].ticksAgo).toBeGreaterThan(honestTicks);
  expect(shots[0].ticksAgo).toBeLessThan(honestTicks + 10);
});

test('the rewind does not cross a teleport', () => {
  const { match, shots, shoot, state } = range({ latencyMs: 200 });
  match.onServer((world) => {
    world.getMut(state.target, Position).x = 5000;
    world.commands.teleport(state.target);
  });
  shoot(600);
  shoot(600);
  expect([shots[0].drawn < 200, shots[0].seen]).toEqual([true, 5000]);
  expect(shots[1].seen).toBeCloseTo(shots[1].drawn, 1);
});

test('the rewind does not cross a respawn, even into the same slot', () => {
  const { match, shots, shoot, state, spawn } = range({ latencyMs: 200 });
  match.onServer(({ commands }) => {
    commands.despawn(state.target);
    spawn(commands, 5000);
  });
  shoot(600);
  expect(shots).toMatchObject([{ seen: 5000, listed: [state.target] }]);
});

test('an entity that the shooter predicts is not rewound', () => {
  const { match, shots, shoot, state } = range({ latencyMs: 200 });
  match.onServer((world) => world.commands.insert(state.target, Prediction({ by: 'everyone' })));
  match.advance(500);
  shoot(600);
  expect(shots[0].seen).toBe(shots[0].now);
});

test('rewind is refused in a predicted system, and for a component that is not all numbers', () => {
  expect(() => walkGame({ systems: [system('aim', { past: rewind(Position) }, () => {})] })).toThrow(
    "Give the system aim { on: 'server' }",
  );
  expect(() => rewind(component('Label', { text: field.string() }))).toThrow('needs a component of numbers');
});
