import { component, defineGame, field, Parent, Prediction, query, system, With } from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';

const Controls = component('Controls', { grab: field.press() });
const Item = component('Item');
const grab = system('grab', { players: query(Controls), items: query(With(Item)) }, ({ players, items, commands }) =>
  players.each((controls, entity) => controls.grab && items.each((item) => commands.insert(item, Parent({ entity })))),
);

test.each([
  ['everyone', 1],
  ['nobody', 0],
])('picking up shows at once only if the item is predicted: by %s', (by, count) => {
  const game = defineGame({
    name: 'grab',
    input: Controls,
    systems: [grab],
    setup: (world) => world.spawn(Item, Prediction({ by })),
    onJoin: (player) => player.spawn(),
  });
  const match = createMatch(game);
  const { client } = match.join({ latencyMs: 200 });
  match.advance(1000);
  client.press('grab');
  match.advance(50);
  expect(client.view.query(Parent).count()).toBe(count);
  match.advance(500);
  expect([client.view.query(Parent).count(), client.stats.mispredictions]).toEqual([1, 0]);
});

test('a position inside a struct is refused, and not left unblended', () => {
  const fields = { yaw: field.angle(), at: field.struct({ x: field.fixed(0.01) }) };
  expect(() => component('Transform', fields, { interpolate: true })).toThrow('Transform.at is a struct');
});
