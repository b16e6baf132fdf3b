import { field, local, mut, query, resource, states, system, systemSet, when } from 'retick';
import { describe, expect, test } from 'vitest';
import { Health, onTicks, start } from '../support.ts';

const idle = (name, placement) => system(name, {}, () => {}, placement);
const orderOf = (...systems) => start({ systems }).stepping.systems.join(' ');

/** The ticks up to 6 on which a system with this condition runs. */
function ticksOf(runIf, others = []) {
  const ticks = [];
  start({ systems: [...others, system('probe', {}, ({ tick }) => ticks.push(tick), { runIf })] }).advance(6);
  return ticks;
}

describe('order', () => {
  test('is as listed, unless before or after says otherwise', () => {
    const a = idle('a');
    expect(orderOf(idle('c'), a, idle('b'))).toBe('c a b');
    expect(orderOf(a, idle('b'), idle('c', { before: a }))).toBe('c a b');
    expect(orderOf(idle('d', { after: ['b', a] }), a, idle('b'), idle('c'))).toBe('a b d c');
  });

  test('against a set holds for all its members, and through a set that is empty', () => {
    const physics = systemSet('physics', [idle('move'), systemSet('inner', [idle('collide')])], { after: 'input' });
    expect(orderOf(idle('draw', { after: physics }), physics, idle('input'))).toBe('input move collide draw');
    expect(orderOf(idle('b', { after: 'gap' }), systemSet('gap', []), idle('a', { before: 'gap' }))).toBe('a b');
  });

  test('in a chain cannot be changed', () => {
    const members = [idle('a'), idle('b', { before: 'x' })];
    expect(orderOf(idle('x'), systemSet('loose', members))).toBe('b x a');
    expect(orderOf(idle('x'), systemSet('tight', members, { chain: true }))).toBe('a b x');
  });

  test('with a cycle is refused by name', () => {
    const chain = systemSet('chain', [idle('a'), idle('b')], { chain: true });
    expect(() => orderOf(idle('other'), chain, idle('c', { after: 'b', before: 'a' }))).toThrow(
      'cycle: a before b before c before a.',
    );
  });
});

describe('conditions', () => {
  const [two, three] = [when.every(2), when.every(3)];

  test.each([
    ['every', two, [2, 4, 6]],
    ['and', when.and(two, three), [6]],
    ['or', when.or(two, three), [2, 3, 4, 6]],
    ['not', when.not(two), [1, 3, 5]],
    ['xor', when.xor(two, three), [2, 3, 4]],
  ])('%s', (_, condition, expected) => expect(ticksOf(condition)).toEqual(expected));

  test('changed waits for the system to run, so a change is not lost to another condition', () => {
    const Score = resource('Score', { n: field.int() });
    const write = system('write', { score: mut(Score) }, ({ score }) => score.n++, { runIf: onTicks(3) });
    expect(ticksOf(when.changed(Score), [write])).toEqual([1, 3]);
    expect(ticksOf(when.and(when.changed(Score), two), [write])).toEqual([2, 4]);
  });

  test("a set's condition adds to those of its members", () => {
    const ticks = [];
    const member = system('member', {}, ({ tick }) => ticks.push(tick), { runIf: two });
    start({ systems: [systemSet('set', [member], { runIf: three })] }).advance(12);
    expect(ticks).toEqual([6, 12]);
  });
});

describe('states', () => {
  const Phase = states('Phase', ['lobby', 'play', 'over']);

  function match(conditions, rules) {
    const log = [];
    const systems = Object.entries(conditions).map(([name, runIf]) =>
      system(name, {}, ({ tick }) => log.push(`${tick} ${name}`), { runIf }),
    );
    const game = start({ systems, ...rules });
    const goTo = (state) => {
      game.world.resourceMut(Phase).next = state;
      game.advance();
    };
    return { game, log, goTo };
  }

  test('change between ticks, leaving before entering before the rest, and again after a rewind', () => {
    const { game, log, goTo } = match({
      playing: Phase.is('play', 'over'),
      begin: Phase.entering('play'),
      open: Phase.entering('lobby'),
      close: Phase.leaving('lobby'),
    });
    game.advance(2);
    goTo('play');
    goTo('play');
    expect(log.splice(0)).toEqual(['1 open', '3 close', '3 begin', '3 playing', '4 playing']);
    game.rewindTo(2);
    expect(game.world.resource(Phase).current).toBe('lobby');
    goTo('over');
    expect(log).toEqual(['3 close', '3 playing']);
  });

  test('entering one state or another also runs first', () => {
    const { log, goTo } = match({ rest: undefined, reset: when.or(Phase.entering('lobby'), Phase.entering('over')) });
    goTo('lobby');
    expect(log).toEqual(['1 reset', '1 rest']);
  });

  test('a first state that setup skips is neither entered nor left', () => {
    const conditions = { open: Phase.entering('lobby'), close: Phase.leaving('lobby'), begin: Phase.entering('play') };
    const { game, log } = match(conditions, { setup: (world) => (world.resourceMut(Phase).next = 'play') });
    game.advance(2);
    expect(log).toEqual(['1 begin']);
  });
});

describe('timers', () => {
  const Fuse = resource('Fuse', { timer: field.timer() });

  function readings(options) {
    const game = start({ components: [Fuse] }, { startTick: 2 ** 32 - 2 });
    const fuse = game.world.resourceMut(Fuse);
    const { timer } = fuse;
    expect([timer.isRunning, timer.justFinished, timer.fraction]).toEqual([false, false, 1]);
    timer.start(2, options);
    const started = fuse.lastChanged();
    const all = Array.from({ length: 5 }, () => {
      const reading = `${timer.remainingTicks} ${timer.fraction}${timer.justFinished ? '!' : ''}`;
      game.advance();
      return reading;
    });
    expect(fuse.lastChanged()).toBe(started);
    timer.stop();
    game.advance();
    expect([timer.isRunning, timer.justFinished]).toEqual([false, false]);
    return all;
  }

  test('finish on one tick, and write nothing while they run', () =>
    expect(readings()).toEqual(['2 0', '1 0.5', '0 1!', '0 1', '0 1']));
  test('can repeat', () => expect(readings({ repeats: true })).toEqual(['2 0', '1 0.5', '2 0!', '1 0.5', '2 0!']));
});

test('local state belongs to one system in one world, and rolls back', () => {
  const seen = [];
  const params = { own: local({ n: field.int() }) };
  const counter = (name, step) =>
    system(name, params, ({ own }) => {
      own.n += step;
      seen.push(own.n);
    });
  const systems = [counter('ones', 1), counter('tens', 10)];
  const game = start({ systems });
  game.advance(2);
  game.rewindTo(1);
  game.advance();
  start({ systems }).advance();
  expect(seen).toEqual([1, 10, 2, 20, 2, 20, 1, 10]);
});

test('the timestep is fixed by the tick rate', () => {
  const seen = [];
  start({ tickRate: 20, systems: [system('look', {}, ({ tick, dt }) => seen.push(tick, dt))] }).advance(2);
  expect(seen).toEqual([1, 0.05, 2, 0.05]);
});

test('timings add up the runs and time of each system', () => {
  let now = 0;
  const taking = (name, ms, runIf) => system(name, {}, () => (now += ms), { runIf });
  const game = start({ systems: [taking('fast', 1), taking('slow', 5, when.every(2))] }, { timer: () => now });
  game.advance(4);
  expect(Object.fromEntries(game.timings)).toEqual({ fast: { runs: 4, totalMs: 4 }, slow: { runs: 2, totalMs: 10 } });
});

test.each([
  [() => orderOf(idle('a'), idle('a')), 'has "a" twice'],
  [() => orderOf(idle('a', { after: 'b' })), 'a is ordered against "b", which is not in'],
  [() => orderOf(() => {}), 'Expected a system or a set'],
  [() => idle('a', { runif: () => true }), 'has no option "runif"'],
  [() => system('a', () => {}), 'after its parameters ({} for none)'],
  [() => system('a', query(Health), () => {}), 'needs its parameters by name'],
  [() => system('a', { health: Health }, () => {}), 'a.health cannot be a component. Wrap it in query().'],
  [() => system('a', { tick: query() }, () => {}), 'cannot call a parameter "tick"'],
  [() => system('a', { own: local({ isChanged: field.bool() }) }, () => {}), 'would hide the method'],
  [() => start({ systems: [system('a', {}, async () => {})] }).advance(), 'A system cannot be async'],
  [() => when.and(true), 'must be a function'],
  [() => when.every(0), 'The ticks of when.every'],
  [() => states('Phase', ['a']).is('b'), 'must be one of "a"'],
])('a wrong schedule is refused (%#)', (define, message) => expect(define).toThrow(message));
