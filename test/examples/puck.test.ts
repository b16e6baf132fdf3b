import { Owner, simulate, With } from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import game from '../../examples/puck/game.ts';
import { Bot, Goal, Mallet, Position, Puck, Score, TABLE, Velocity } from '../../examples/puck/state.ts';

/** Four idle players, and the puck as given. */
function arrange(position, velocity = {}) {
  const match = simulate(game);
  const { world } = match;
  const players = [0, 1, 2, 3].map(() => match.join());
  match.advance();
  const [puck] = world.query(Puck).entities();
  world.insert(puck, Position(position), Velocity(velocity));
  const score = () => [world.resource(Score).left, world.resource(Score).right];
  return { match, world, players, score, puck: () => world.inspect(puck) };
}

test('people take the seats of bots, on alternate teams, and bots take them back', () => {
  const match = simulate(game);
  const seats = (kind) => [...match.world.query(Mallet, With(kind))].map(([{ seat }]) => seat).sort();
  match.advance();
  const [ada] = [match.join(), match.join(), match.join()];
  match.advance();
  expect([seats(Owner), seats(Bot)]).toEqual([[0, 1, 2], [3]]);
  match.leave(ada);
  match.advance();
  expect(seats(Bot)).toEqual([0, 3]);
});

test('a mallet drives the puck away, and stays in its half', () => {
  const { match, world, players, puck } = arrange({ x: -2, y: 0 });
  match.input(players[0], { x: 12, y: 0, isSet: true });
  match.advance(15);
  expect(puck().Velocity.x).toBeGreaterThan(15);
  match.advance(5);
  expect(world.get(world.ownedBy(players[0])[0], Position).x).toBe(0);
});

test('a mallet stops against another', () => {
  const { match, world, players } = arrange({ x: 0, y: 5 });
  match.input(players[0], { x: -12, y: 0, isSet: true });
  match.advance(60);
  expect(world.get(world.ownedBy(players[0])[0], Position).x).toBeCloseTo(-10.2 + 1.6);
});

test('the puck bounces off the end beside the goal', () => {
  const { match, puck, score } = arrange({ x: 9, y: 3.5 }, { x: 26 });
  match.advance(15);
  expect(puck().Velocity.x).toBeLessThan(-15);
  expect(score()).toEqual([0, 0]);
});

test('a goal counts once, and the other team serves', () => {
  const { match, puck, score } = arrange({ x: 9, y: 1.7 }, { x: 26 });
  match.advance(100);
  expect(score()).toEqual([1, 0]);
  expect(puck()).toMatchObject({ Position: { x: 2.5 }, Velocity: { x: 0, y: 0 } });
});

test('the fifth goal wins, and a new game starts', () => {
  const { match, world, score } = arrange({ x: -12.3, y: 1.7 }, { x: -26 });
  world.resourceMut(Score).setIfNeq({ left: 2, right: 4 });
  match.advance();
  expect(match.posted(Goal)).toEqual([{ team: 1, isWinner: true }]);
  match.advance(200);
  expect(score()).toEqual([0, 0]);
});

test('a team that keeps the puck for seven seconds loses it', () => {
  const { match, puck } = arrange({ x: -8, y: 4 });
  match.advance(410);
  expect(puck().Position.x).toBe(-8);
  match.advance(20);
  expect(puck().Position.x).toBe(2.5);
});

test('bots score on each other, and the puck never leaves the table', () => {
  const match = simulate(game, { seed: 1 });
  const pucks = match.world.query(Position, With(Puck));
  let [goals, farthestX, farthestY] = [0, 0, 0];
  for (let tick = 0; tick < 3600; tick++) {
    match.advance();
    const [{ x, y }] = pucks.single();
    [farthestX, farthestY] = [Math.max(farthestX, Math.abs(x)), Math.max(farthestY, Math.abs(y))];
    goals += match.posted(Goal).length;
  }
  expect(goals).toBeGreaterThanOrEqual(2);
  expect(farthestX).toBeLessThan(TABLE.halfLength + 1);
  expect(farthestY).toBeLessThan(TABLE.halfWidth);
});

test('against bots, one player at 200 ms predicts the whole table without a mistake', () => {
  const match = createMatch(game);
  const { client } = match.join({ latencyMs: 200, bot: 'game' });
  match.advance(2000);
  const before = client.stats.mispredictions;
  match.advance(8000);
  expect(
    client.view
      .query(Position)
      .entities()
      .filter((entity) => client.view.isPredicted(entity)),
  ).toHaveLength(5);
  expect(client.stats.mispredictions).toBe(before);
});
