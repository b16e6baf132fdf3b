import { expect, test } from 'vitest';
import { Load } from '../../server/host/load.ts';
import { probe } from './game.ts';
import { helloFrame, VirtualServer } from './virtual.ts';

/** A server whose every tick takes a twentieth of its length, and which has run one match for a second. */
function busyServer(limits = {}) {
  const server = new VirtualServer({ limits });
  probe.onTick = () => {
    server.busyMs += 1000 / 60 / 20;
  };
  const first = server.join({ room: 'first' });
  server.advance(1000);
  return { server, first };
}

test.each([0, 10, 100])('rooms that are asked for every %i ms are refused before the core is full', (everyMs) => {
  const { server } = busyServer();
  for (let index = 0; index < 60; index++) {
    server.enter(helloFrame({ room: `r${index}` }));
    server.advance(everyMs);
  }
  expect(server.host.census().rooms).toBeGreaterThanOrEqual(14);
  expect(server.host.census().rooms).toBeLessThanOrEqual(18);
  expect(server.log.lines).toContainEqual(expect.objectContaining({ msg: 'refusing connections' }));
});

test('an overloaded server names the limit, seats players in its rooms, and takes rooms again when some end', () => {
  const { server } = busyServer({ maxLoadPercent: 12 });
  const others = [server.join({ room: 'b' }), server.join({ room: 'c' })];
  expect(() => server.join({ room: 'd' })).toThrow('limits.maxLoadPercent is 12. (server-full)');
  expect(server.join({ room: 'first' }).player).toBe(2);
  for (const client of others) client.leave();
  server.advance(100);
  expect(server.join({ room: 'd' }).state).toBe('connected');
});

test('one long pause is no overload', () => {
  const { server } = busyServer();
  probe.onTick = () => {
    probe.onTick = undefined;
    server.busyMs += 3000;
  };
  for (let step = 0; step < 20; step++) {
    server.advance(50);
    expect(server.host.rooms.takesRooms).toBe(true);
  }
});

test.each([
  [0, 0.2],
  [0.3, 0.3],
  [1, 0.4],
])('with updates that take a fifth of a thread that is %d busy, the load is %d', (busy, expected) => {
  let nowMs = 0;
  const load = new Load(10, () => busy * nowMs);
  load.count(1, nowMs);
  for (nowMs = 10; nowMs < 2000; nowMs += 10) load.updated(2, 1, nowMs);
  expect(load.share).toBeCloseTo(expected);
});
