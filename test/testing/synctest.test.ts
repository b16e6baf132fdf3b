import { component, effect, event, explain, field, math, system } from 'retick';
import { synctest } from 'retick/testing';
import { expect, test } from 'vitest';
import { workshop } from '../prediction/workshop.ts';
import { skirmish } from '../support/skirmish.ts';
import { brokenBy } from './games/broken.ts';

const check = (game) => synctest(game, { seed: 1, ticks: 60 });

function counter() {
  let count = 0;
  return () => ++count;
}

/** The same in any two straight runs side by side, and wrong only after a rollback. */
function highWaterMarks() {
  const marks = new WeakMap();
  return ({ world, tick }) => marks.set(world, Math.max(tick, marks.get(world) ?? 0)).get(world);
}

test('sound games pass, with no warning but of a coarse step', () => {
  const passed = { ok: true, seed: 3, ticks: 150 };
  const [first, second] = [skirmish(), workshop()].map((game) => synctest(game, { seed: 3, ticks: 150 }));
  for (const { warnings, ...report } of [first, second]) {
    expect(report).toEqual(passed);
    expect(warnings.filter((warning) => !warning.startsWith('Rounding bends'))).toEqual([]);
  }
});

test.each([
  [
    'Math.random',
    () => Math.random(),
    'Math.random is called by culprit, and differs on every run. Use world.random().',
  ],
  ['Date.now', () => Date.now(), 'Date.now is called by culprit, and differs on every run. Use the tick.'],
  ['new Date', () => new Date().getSeconds(), expect.stringContaining('Date.now is called by culprit')],
  ['performance.now', () => Math.floor(performance.now() / 1e4), expect.stringContaining('performance.now')],
  ['a counter in a closure', counter(), undefined],
  ['state kept beside each world', highWaterMarks(), undefined],
])('%s is caught, with its system and field', (_, compute, warning) => {
  const { ok, ticks, difference, error, warnings } = check(brokenBy(compute));
  expect(difference).toMatchObject({ entity: null, component: 'Luck', field: 'value', system: 'culprit' });
  expect([ok, ticks, warnings[0]]).toEqual([false, difference.tick - 1, warning]);
  expect(difference.tick).toBeLessThan(24);
  expect(difference.actual).not.toBe(difference.expected);
  expect(error).toBe(explain(difference));
});

test.each([
  ['an event', event, 'send'],
  ['an effect', effect, 'emit'],
])('a fault in %s is put down to its sender', (_, define, method) => {
  const Roll = define('Roll', { sides: field.int(), shown: field.float64() });
  const roll = system('roll', {}, ({ world }) => world[method](Roll({ sides: 6, shown: Math.random() })));
  const settings =
    method === 'emit' ? { systems: [roll], effects: [Roll] } : { systems: [roll, system('read', { Roll }, () => {})] };
  expect(check(brokenBy(() => 0, settings)).difference).toMatchObject({
    tick: 1,
    component: 'Roll',
    field: 'shown',
    system: 'roll',
  });
});

test('a fault in a spawn, in setup or in onJoin is named', () => {
  const Loot = component('Loot', { worth: field.float64() });
  const blame = (settings) => check(brokenBy(() => 0, { components: [Loot], ...settings })).difference;
  const next = counter();
  const drop = system('drop', {}, ({ commands }) => next() % 5 === 0 && commands.spawn(Loot));
  expect(blame({ systems: [drop] })).toMatchObject({ component: null, system: 'drop' });
  expect(blame({ setup: (world) => world.spawn(Loot({ worth: Math.random() })) })).toMatchObject({ system: 'setup' });
  expect(blame({ onJoin: (player) => player.spawn(Loot({ worth: Date.now() })) })).toMatchObject({
    entity: 1,
    field: 'worth',
    system: 'onJoin or onLeave',
  });
});

test('functions of Math that differ between engines are warned of, and the exact ones are not', () => {
  const report = check(brokenBy(({ tick }) => Math.sin(tick) + Math.cbrt(tick) + Math.sqrt(tick) + math.cos(tick)));
  expect([report.ok, ...report.warnings]).toEqual([
    true,
    "Math.sin is called by culprit, and differs between JavaScript engines. Use math.sin from 'retick'.",
    "Math.cbrt is called by culprit, and differs between JavaScript engines. Build it from 'math' in 'retick'.",
  ]);
});

test('a game that throws fails with its system and tick, and the globals are put back', () => {
  const globals = () => [Math.random, Math.sin, Date, Date.now, performance.now];
  const before = globals();
  expect(check(brokenBy(() => NaN))).toMatchObject({
    ok: false,
    error: expect.stringMatching(/^culprit failed at tick 20/),
  });
  expect(globals()).toEqual(before);
});
