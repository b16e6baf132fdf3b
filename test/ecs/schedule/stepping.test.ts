import { Changed, event, mut, query, system } from 'retick';
import { expect, test } from 'vitest';
import { saveState } from '../../../shared/sim/save.ts';
import { Health, start } from '../support.ts';

/** Systems a to d, being stepped. `after` tells which ran, then which is next. */
function stepped(marks = {}) {
  const log = [];
  const game = start({ systems: [...'abcd'].map((name) => system(name, {}, () => log.push(name))) });
  const { stepping } = game;
  stepping.enable();
  for (const [name, mark] of Object.entries(marks)) stepping.mark(name, mark);
  const after = (...methods) =>
    methods.map((method) => {
      stepping[method]();
      return `${log.splice(0).join('')}>${stepping.next ?? 'end'}`;
    });
  return { game, stepping, after };
}

test('step runs one system, and continue the rest of the tick', () => {
  const { game, after } = stepped();
  expect(after('step', 'step', 'continue', 'continue', 'step')).toEqual(['a>b', 'b>c', 'cd>end', 'abcd>end', 'a>b']);
  expect(game.world.tick).toBe(3);
});

test('continue stops before each breakpoint, once a tick, until it is cleared', () => {
  const { stepping, after } = stepped({ a: 'breakpoint', c: 'breakpoint' });
  expect(after('continue', 'continue', 'continue', 'continue')).toEqual(['>a', 'ab>c', 'cd>end', '>a']);
  stepping.mark('c', 'none');
  expect(after('continue')).toEqual(['abcd>end']);
});

test('a system marked always runs with the step that reaches it, and one marked never is skipped', () => {
  const { after } = stepped({ a: 'always', c: 'never' });
  expect(after('step', 'step')).toEqual(['ab>d', 'd>end']);
});

test('disable finishes the tick, after which marks count for nothing', () => {
  const { game, stepping, after } = stepped({ a: 'never', d: 'breakpoint' });
  expect(after('step', 'disable')).toEqual(['b>c', 'cd>end']);
  game.advance();
  expect([stepping.isEnabled, ...after('enable')]).toEqual([false, 'abcd>end']);
});

function busy() {
  const Ping = event('Ping');
  const seen = [];
  const write = system('write', { all: query(mut(Health)) }, ({ all, commands, world }) => {
    all.each((health) => health.hp++);
    commands.spawn(Health);
    world.send(Ping());
  });
  const read = system('read', { changed: query(Changed(Health)), pings: Ping }, ({ changed, pings }) =>
    seen.push([changed.count(), pings.count()]),
  );
  return { game: start({ systems: [read, write] }), seen, read };
}

test('ticks taken in steps end in the same bytes as ticks run whole', () => {
  const [whole, inSteps] = [busy(), busy()];
  whole.game.advance(3);
  inSteps.game.stepping.enable();
  for (let count = 0; count < 6; count++) inSteps.game.stepping.step();
  expect(saveState(inSteps.game.world.store)).toEqual(saveState(whole.game.world.store));
  expect(inSteps.seen).toEqual(whole.seen);
});

test('a skipped system later sees every event and change that it missed', () => {
  const { game, seen, read } = busy();
  game.advance();
  game.stepping.enable();
  game.stepping.mark(read, 'never');
  for (let count = 0; count < 9; count++) game.stepping.continue();
  game.stepping.disable();
  game.advance();
  expect(seen.at(-1)).toEqual([10, 10]);
});

test('misuse of stepping names the remedy', () => {
  const { game, stepping } = stepped();
  expect(() => game.advance()).toThrow('Stepping is on');
  expect(() => stepping.mark('e', 'never')).toThrow('There is no system "e". There are: a, b, c, d.');
  expect(() => stepping.mark('a', 'skip')).toThrow('A mark must be one of');
  stepping.step();
  expect(() => game.rewindTo(0)).toThrow('in the middle of a stepped tick');
  game.world.spawn();
  expect(() => game.world.each(() => stepping.step())).toThrow('from inside a system, hook or loop');
  stepping.disable();
  expect(() => stepping.step()).toThrow('Call stepping.enable() first.');
});
