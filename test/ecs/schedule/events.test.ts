import { event, field, mut, Removed, system } from 'retick';
import { expect, test } from 'vitest';
import { drain, Health, onTicks, start } from '../support.ts';

const Ping = event('Ping', { n: field.int() });
const sender = (placement) => system('send', {}, ({ world, tick }) => world.send(Ping({ n: tick })), placement);

function reader(name, placement) {
  const seen = [];
  const run = ({ pings }) => {
    expect([pings.count(), pings.hasLost]).toEqual([drain(pings).length, false]);
    seen.push(
      drain(pings)
        .map(({ n }) => n)
        .join(),
    );
  };
  return { seen, system: system(name, { pings: Ping }, run, placement) };
}

test('each reader has a cursor of its own, wherever it is and however seldom it runs', () => {
  const [before, after, seldom] = [reader('before'), reader('after'), reader('seldom', { runIf: onTicks(2, 500) })];
  start({ systems: [before.system, sender({ runIf: onTicks(1, 2, 3) }), after.system, seldom.system] }).advance(500);
  expect(before.seen.slice(0, 5)).toEqual(['', '1', '2', '3', '']);
  expect(after.seen.slice(0, 5)).toEqual(['1', '2', '3', '', '']);
  expect(seldom.seen).toEqual(['1,2', '3']);
});

test('a system reads its own events in its next run', () => {
  const seen = [];
  const echo = system('echo', { pings: Ping }, ({ pings, world, tick }) => {
    world.send(Ping({ n: tick }));
    seen.push(drain(pings));
  });
  start({ systems: [echo] }).advance(3);
  expect(seen).toEqual([[], [{ n: 1 }], [{ n: 2 }]]);
});

test('a reader with mut edits events for those that read later, and a rewind takes the edit back', () => {
  const double = system('double', { pings: mut(Ping) }, ({ pings }) => pings.each((ping) => (ping.n *= 2)));
  const [early, late] = [reader('early'), reader('late')];
  const game = start({ systems: [early.system, double, late.system, sender()] });
  game.advance(2);
  game.rewindTo(1);
  game.advance();
  expect(early.seen).toEqual(['', '1', '1']);
  expect(late.seen).toEqual(['', '2', '2']);
});

test('a reader without mut cannot edit', () => {
  const meddle = system('meddle', { pings: Ping }, ({ pings }) => pings.each((ping) => ping.n++));
  expect(() => start({ systems: [sender(), meddle] }).advance()).toThrow('read only');
});

test('events are let go once all have read them, and not kept if nobody reads them', () => {
  const game = start({ systems: [sender(), reader('read').system] });
  game.advance(50);
  expect(game.world.store.logs.get('Ping').entries).toEqual([]);
  const unread = start({ systems: [sender()] });
  unread.advance(50);
  expect(unread.world.store.logs.size).toBe(0);
});

test('a reader that falls over 262,144 events behind loses the oldest, and is told', () => {
  const seen = [];
  const flood = ({ world }) => {
    const ping = Ping({ n: 1 });
    world.send(Ping({ n: 0 }));
    for (let count = 0; count < 262_144; count++) world.send(ping);
  };
  const read = ({ pings }) => seen.push([pings.count(), pings.hasLost]);
  const systems = [
    system('flood', {}, flood, { runIf: onTicks(1) }),
    system('prompt', { pings: Ping }, read, { runIf: onTicks(2) }),
    system('late', { pings: Ping }, read, { runIf: onTicks(3, 4) }),
  ];
  start({ systems }, { historyTicks: 0 }).advance(4);
  expect(seen.join(' ')).toBe('262145,false 262144,true 0,false');
});

test('an event never reaches the readers of a namesake', () => {
  const { world } = start({ systems: [reader('read').system, system('lost', { lost: Removed(Health) }, () => {})] });
  for (const name of ['Ping', 'Health']) {
    expect(() => world.send(event(name)())).toThrow(`Two different definitions are called ${name}`);
  }
});
