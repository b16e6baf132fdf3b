import { quat, simulate, vec3 } from 'retick';
import { Transform, Velocity } from 'retick/physics3d';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { FIELD } from '../../examples/kickoff/arena.ts';
import kickoff from '../../examples/kickoff/game.ts';
import { Ball, Bot, Car, Driver, Goal, Match, Pad, Thump } from '../../examples/kickoff/state.ts';

/** Four idle players, just after the countdown. */
function pitch() {
  const local = simulate(kickoff);
  const { world } = local;
  const [player] = ['Ada', 'Bob', 'Cy', 'Di'].map((name) => local.join({ name }));
  local.advance();
  world.resourceMut(Match).wait.stop();
  local.advance();
  const [[car], [ball]] = [world.ownedBy(player), world.query(Ball).entities()];
  const put = (entity, position, linear = { x: 0, y: 0, z: 0 }, yaw = 0) =>
    world.insert(
      entity,
      Transform({ position, rotation: quat.fromAxisAngle({ x: 0, y: 1, z: 0 }, yaw) }),
      Velocity({ linear }),
    );
  const until = (condition) => {
    for (let tick = 0; tick < 600 && !condition(); tick++) local.advance();
    expect(condition()).toBeTruthy();
  };
  const at = (entity) => world.get(entity, Transform).position;
  return { ...local, world, player, car, ball, put, until, at, match: world.resourceMut(Match) };
}

test('a car shoots a goal, the clock stops, and all go back for a kick-off', () => {
  const { player, car, ball, put, until, at, input, posted, match } = pitch();
  put(car, { x: 14, y: 0.8, z: 0 }, { x: 20, y: 0, z: 0 });
  put(ball, { x: 30, y: 1.8, z: 0 });
  input(player, { throttle: 1 });
  until(() => posted(Thump).some(({ isShot }) => isShot));
  until(() => posted(Goal).length > 0);
  expect(posted(Goal)).toMatchObject([{ team: 0, scorer: 'Ada' }]);
  const left = match.clock.remainingTicks;
  until(() => match.phase === 'countdown');
  expect([match.blue, match.orange, match.clock.remainingTicks, at(ball).x, at(car).x]).toEqual([1, 0, left, 0, -24]);
});

test('when time runs out with the scores level, the next goal wins, and then a new match begins', () => {
  const { ball, put, until, advance, match } = pitch();
  match.clock.start(5);
  advance(20);
  expect(match.phase).toBe('play');
  put(ball, { x: -42, y: 2, z: 0 }, { x: -30, y: 0, z: 0 });
  until(() => match.phase === 'over');
  expect([match.blue, match.orange]).toEqual([0, 1]);
  match.wait.start(1);
  until(() => match.phase === 'countdown');
  expect([match.orange, match.clock.remainingTicks]).toEqual([0, 180 * 60]);
});

test('a car drives up the wall, and lands on its wheels after a flip', () => {
  const { world, player, car, put, until, at, input, advance } = pitch();
  put(car, { x: -10, y: 0.8, z: 10 }, undefined, -Math.PI / 2);
  input(player, { throttle: 1, boost: true });
  until(() => at(car).y > 10);
  expect([world.get(car, Car).isGrounded, at(car).z < FIELD.halfWidth]).toEqual([true, true]);

  put(car, { x: -20, y: 0.8, z: -15 });
  for (const wait of [15, 1]) {
    input(player, { throttle: 1, jump: true });
    advance(wait);
  }
  const upright = () => quat.rotate(world.get(car, Transform).rotation, { x: 0, y: 1, z: 0 }).y;
  until(() => upright() < -0.9);
  until(() => world.get(car, Car).isGrounded && upright() > 0.99);
});

test('a pad fills the tank, and is then empty for a while', () => {
  const { world, car, put, at, advance } = pitch();
  const [pad] = world.query(Pad).entities();
  put(car, vec3.add(at(pad), { x: 0, y: 0.3, z: 0 }));
  advance();
  expect([world.get(car, Car).boost, world.get(pad, Pad).refill.isRunning]).toEqual([100, true]);
});

test('a player among bots is never corrected at 150 ms, and a bot takes the seat back', () => {
  const match = createMatch(kickoff);
  const { client } = match.join({ latencyMs: 150, bot: 'game' });
  let shots = 0;
  client.onEffect(Thump, ({ isShot }) => (shots += Number(isShot)));
  match.advance(1000);
  const before = client.stats.mispredictions;
  match.until(() => shots >= 2, 15_000);
  expect(client.stats.mispredictions).toBe(before);
  expect(match.world.query(Driver, Bot).count()).toBe(3);
  client.leave();
  match.until(() => match.world.query(Driver, Bot).count() === 4);
});
