import { component, defineGame, field, math, mut, query, system } from 'retick';
import { synctest } from 'retick/testing';
import { expect, test } from 'vitest';

function warningsOf(x, start, write) {
  const Body = component('Body', { x });
  const move = system('move', { all: query(mut(Body)) }, ({ all, dt, tick }) =>
    all.each((body) => void write(body, dt, tick)),
  );
  const setup = (world) => void world.spawn(Body({ x: start }));
  const { ok, warnings } = synctest(defineGame({ name: 'rounding', systems: [move], setup }), { ticks: 400 });
  expect(ok).toBe(true);
  return warnings;
}

const walk = (body, dt) => (body.x += 4.5 * dt);
const decay = (body) => (body.x *= 0.99);

test('a pace that rounding changes is reported, with a step that cures it', () => {
  expect(warningsOf(field.fixed(0.01), 0, (body, dt) => (body.x += 4.4 * dt))).toEqual([
    'Rounding bends Body.x: in move, a change of 0.0733 a tick comes out as 0.07, tick after tick. Give it a finer step, as in field.fixed(0.001).',
  ]);
  expect(warningsOf(field.fixed(0.001), 0, (body, dt) => (body.x += 4.4 * dt))).toEqual([]);
});

test.each([
  ['half a step', field.fixed(0.01), 0, walk, 'Body.x'],
  ['a decay that sticks', field.fixed(0.01), 5, decay, 'Body.x'],
  ['a whole number', field.int(), 100, (body, dt) => (body.x -= 10 * dt), 'is lost'],
  ['an angle', field.angle(8), 0, (body, dt) => (body.x += 2 * dt), 'bits or more'],
  ['setIfNeq', field.fixed(0.01), 0, (body) => body.setIfNeq({ x: body.x + 0.004 }), 'is lost'],
  [
    'a vector',
    field.vec2(field.fixed(0.01)),
    { x: 0, y: 0 },
    (body) => (body.x = { x: body.x.x + 0.1, y: body.x.y + 0.014 }),
    'Body.x.y',
  ],
])('so is %s', (_, x, start, write, words) => {
  expect(warningsOf(x, start, write)).toEqual([expect.stringContaining(words)]);
});

test.each([
  ['a fine step', field.fixed(1 / 65536), 0, walk],
  ['a fine decay', field.fixed(1 / 65536), 5, decay],
  ['a float', field.float32(), 5, decay],
  ['whole steps', field.fixed(0.01), 0, (body, dt) => (body.x += 6 * dt)],
  ['the end of a range', field.fixed(0.01, { min: 0, max: 1 }), 0, (body) => (body.x += 0.1)],
  ['an angle that wraps', field.angle(), 0, (body, dt) => (body.x += 5 * dt)],
  ['a value that is set and not added to', field.fixed(0.01), 0, (body) => (body.x = 0.123)],
  ['errors that cancel', field.fixed(0.01), 0, (body, _, tick) => (body.x += 0.1 + 0.004 * math.sin(tick))],
])('nothing is said of %s', (_, x, start, write) => {
  expect(warningsOf(x, start, write)).toEqual([]);
});
