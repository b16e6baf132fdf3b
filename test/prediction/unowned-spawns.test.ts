import { component, event, field, mut, Prediction, query, system, With } from 'retick';
import { describe, expect, test } from 'vitest';
import { Controls, Position, walkMatch } from '../support/walk.ts';
import { corrections, frames, lives, settled } from '../support/watch.ts';

const Ball = component('Ball');
const Crate = component('Crate', { opensFor: field.entity() });
const Toss = event('Toss', { x: field.fixed(0.01) });

const toss = (commands, x) => commands.spawn(Ball, Position({ x }), Prediction({ by: 'everyone' }));
const throwers = query(Position, Controls);

const WAYS = {
  each: [
    system('toss', { throwers }, ({ throwers, commands }) =>
      throwers.each(({ x }, { fire }) => fire && toss(commands, x)),
    ),
  ],
  'for…of': [
    system('toss', { throwers }, ({ throwers, commands }) => {
      for (const [{ x }, { fire }] of throwers) if (fire) toss(commands, x);
    }),
  ],
  'a query that fetches nothing': [
    system('toss', { all: query(With(Controls)) }, ({ all, world, commands }) =>
      all.each((entity) => world.get(entity, Controls).fire && toss(commands, world.get(entity, Position).x)),
    ),
  ],
  'world.each': [
    system('toss', {}, ({ world, commands }) =>
      world.each(Position, Controls, ({ x }, { fire }) => fire && toss(commands, x)),
    ),
  ],
  'a loop over entities that nobody owns': [
    system('toss', { crates: query(Crate) }, ({ crates, world, commands }) =>
      crates.each(
        ({ opensFor }) => world.get(opensFor, Controls)?.fire && toss(commands, world.get(opensFor, Position).x),
      ),
    ),
  ],
  'a copied list': [
    system('toss', { throwers }, ({ throwers, commands }) => {
      for (const [{ x }] of [...throwers].filter(([, { fire }]) => fire)) toss(commands, x);
    }),
  ],
  'an event': [
    system('ask', { throwers }, ({ throwers, world }) =>
      throwers.each(({ x }, { fire }) => fire && world.send(Toss({ x }))),
    ),
    system('toss', { asked: Toss }, ({ asked, commands }) => asked.each(({ x }) => toss(commands, x))),
  ],
};

const start = (systems) =>
  walkMatch({
    systems,
    components: [Ball, Crate],
    onJoin: (player, world) => void world.spawn(Crate({ opensFor: player.spawn(Position({ x: 100 * player.id })) })),
  });
const ballsIn = (world) => [...world.query(Position, With(Ball))].map(([{ x }, entity]) => [entity, x]);

test.each(Object.keys(WAYS))('two players who throw in one tick each keep their own ball, from %s', (way) => {
  const match = start(WAYS[way]);
  const players = [1, 2].map(() => match.join({ latencyMs: 120, input: (tick) => ({ fire: tick === 150 }) }));
  const drawn = players.map((player) => frames(player, ballsIn));
  match.advance(3500);
  const real = ballsIn(match.world);
  expect(real.map(([, x]) => x)).toEqual([100, 200]);
  for (const [at, all] of drawn.entries()) {
    expect(all.find((balls) => balls.length > 0)).toEqual([real[at]]);
    expect(new Set(all.flat().map(String))).toEqual(new Set(real.map(String)));
  }
});

describe('a ball that nobody owns is the same entity as the one predicted', () => {
  test('when its press is late', () => {
    const match = start(WAYS.each);
    const player = settled(match, { latencyMs: 100 });
    const entities = lives(player);
    player.link.stall(400, 'up');
    player.client.press('fire');
    match.advance(1500);
    expect([...entities]).toEqual([[ballsIn(match.world)[0][0], ['appeared']]]);
  });

  test('when it was thrown from a mispredicted place', () => {
    const match = start(WAYS.each);
    const player = settled(match, { latencyMs: 200 });
    const [entities, seen] = [lives(player), corrections(player)];
    match.onServer((world) => world.each(mut(Position), (position) => (position.x += 5)));
    player.client.press('fire');
    match.advance(1500);
    expect(seen().rollbacks).toBeGreaterThan(0);
    expect(ballsIn(player.client.view)).toEqual([[[...entities.keys()][0], 105]]);
    expect([...entities.values()]).toEqual([['appeared']]);
  });
});
