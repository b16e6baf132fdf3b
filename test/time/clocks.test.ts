import { defineGame, field, message } from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test, vi } from 'vitest';
import { Position, Presses, walkMatch } from '../support/walk.ts';
import { corrections, frames, NONE, settled, steps } from '../support/watch.ts';

/** The share of inputs that are late in the next while. */
function lateShare(match, durationMs) {
  const { inputs, lateInputs } = match.stats;
  match.advance(durationMs);
  expect(match.stats.inputs).toBeGreaterThan(inputs);
  return (match.stats.lateInputs - lateInputs) / (match.stats.inputs - inputs);
}

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** How far the next two seconds are drawn ahead of the server and behind it, in milliseconds. */
function delays(match, player) {
  const { client } = player;
  const samples = frames(player, () => client.stats);
  match.advance(2000);
  return {
    behindMs: mean(samples.map((stats) => stats.interpolationDelayMs)),
    aheadMs: (mean(samples.map((stats) => stats.predictionTicks)) * 1000) / 60,
  };
}

const unchecked = (settings = {}, options = {}) => walkMatch(settings, { check: false, ...options });

test.each([15, 60])('with defaults at 0 ms and %i Hz, no input is late after warm-up', (tickRate) => {
  for (const framesPerSecond of [20, 60, 144]) {
    const match = unchecked({ tickRate }, { timerLatenessMs: 3 });
    settled(match, { framesPerSecond });
    expect(lateShare(match, 5000), `${framesPerSecond} fps`).toBe(0);
  }
});

test('at 200 ± 30 ms, under 1% of inputs are late, from the first', () => {
  const match = unchecked();
  for (const framesPerSecond of [30, 60, 144]) match.join({ latencyMs: 200, jitterMs: 30, framesPerSecond });
  match.advance(15_000);
  expect(match.stats.lateInputs / match.stats.inputs).toBeLessThan(0.01);
});

test('one hour at 60 Hz, with each timer 0 to 3 ms late, is 216,000 ticks', () => {
  const match = createMatch(defineGame({ name: 'idle' }), { timerLatenessMs: 3, check: false });
  match.advance(3_600_000);
  expect(Math.abs(match.world.tick - 216_000)).toBeLessThanOrEqual(1);
});

test.each([
  ['stop for 60 s', 1],
  ['fire once a minute', 2],
])("when a client's timers %s, others play on, its input expires and it keeps its seat", (_, minutes) => {
  const News = message('News', { number: field.int() });
  const match = unchecked({ messages: [News], tickRate: 20, snapshotRate: 10 });
  const [sleeper, other] = [settled(match, { latencyMs: 60 }), settled(match, { latencyMs: 60, framesPerSecond: 20 })];
  const numbers = [];
  sleeper.client.onMessage(News, ({ number }) => numbers.push(number));
  const xOf = ({ avatar }) => match.world.get(avatar, Position).x;
  sleeper.controls = other.controls = { x: 1 };
  match.advance(500);
  const start = xOf(sleeper);
  let frame = 0;
  sleeper.onFrame(() => frame++);
  for (let minute = 0; minute < minutes; minute++) {
    sleeper.pause(60_000);
    for (let second = 0; second < 59; second++) {
      match.onServer((world) => world.tell('everyone', News({ number: minute * 59 + second })));
      match.advance(1000);
    }
    const { predictor, session } = sleeper.client;
    expect(predictor.simulation.store.history.ticks.length).toBeLessThan(3);
    expect(session.seated.confirmed.store.history.ticks.length).toBeLessThan(20);
    expect(match.room.seats.get(sleeper.client.player).feed.posts.length).toBeLessThan(3);
    match.until(() => frame > minute);
  }
  expect(xOf(sleeper) - start).toBeLessThan(10 * minutes);
  expect(xOf(other)).toBeGreaterThan(1190 * minutes);
  expect(numbers).toEqual(Array.from({ length: 59 * minutes }, (_, at) => at));
  sleeper.client.press('fire');
  match.advance(500);
  expect([sleeper.client.state, match.world.get(sleeper.avatar, Presses).count]).toEqual(['connected', 1]);
});

function usualDelays() {
  const match = unchecked();
  const player = settled(match, { latencyMs: 100 });
  match.advance(2000);
  return delays(match, player);
}

const usual = usualDelays();

function expectUsual(match, player) {
  const now = delays(match, player);
  // Where frames fall between ticks makes up to a tick of difference.
  expect(Math.abs(now.behindMs - usual.behindMs)).toBeLessThan(17);
  expect(Math.abs(now.aheadMs - usual.aheadMs)).toBeLessThan(17);
  expect(lateShare(match, 1000)).toBe(0);
}

test.each(['down', 'up'])('when the way %s holds up the first snapshot for 2 s, delay returns to its target', (way) => {
  const match = unchecked();
  // `join` lets time pass until it has a snapshot, so this is done to a second connection, which starts afresh too.
  const player = match.join({ latencyMs: 100 });
  player.link.disconnect();
  match.until(() => player.client.state === 'reconnecting');
  const isOpen = () => player.client.session.connection.wire !== undefined;
  match.until(isOpen);
  match.advance(way === 'up' ? 75 : 125);
  player.link.stall(2000, way);
  const { nowMs } = match;
  match.until(() => player.client.state === 'connected');
  expect(match.nowMs - nowMs).toBeGreaterThan(1990);
  match.advance(3000);
  expectUsual(match, player);
});

test.each([1.001, 0.999])('with a clock that runs at %f, delay stays at its target', (clockRate) => {
  const match = unchecked();
  const player = settled(match, { latencyMs: 100, clockRate });
  expect(lateShare(match, 40_000)).toBe(0);
  expectUsual(match, player);
});

test.each([
  [20, 100],
  [500, 100],
  [1200, 100],
])('after latency goes from %i to %i ms, delay finds its new target', (from, to) => {
  const match = unchecked();
  const player = settled(match, { latencyMs: from });
  player.link.latencyMs = to;
  match.advance(5000);
  expectUsual(match, player);
  expect(Math.abs(player.client.stats.roundTripMs - to)).toBeLessThan(3);
});

test('a player is slowed and not frozen when latency falls, and inputs are soon in time when it rises', () => {
  const match = unchecked();
  const player = settled(match, { latencyMs: 500 });
  player.controls = { x: 1 };
  match.advance(100);
  const drawn = frames(player, (view) => view.get(player.avatar, Position).x);
  player.link.latencyMs = 20;
  match.advance(4000);
  expect(Math.min(...steps(drawn))).toBeGreaterThan(0.7);
  player.link.latencyMs = 220;
  match.advance(1000);
  expect(lateShare(match, 2000)).toBe(0);
});

test.each([700, 3000])('after the server stalls for %i ms, it gives up the time, and controls soon work', (stallMs) => {
  const match = unchecked();
  const player = settled(match, { latencyMs: 100 });
  const { client, avatar } = player;
  const { room } = match;
  const untilMs = match.nowMs + stallMs;
  // While it is stalled, it runs no ticks and reads no inputs.
  vi.spyOn(room, 'dueMs', 'get').mockReturnValue(untilMs);
  vi.spyOn(room, 'update').mockImplementation((nowMs) => {
    if (nowMs < untilMs) return;
    vi.restoreAllMocks();
    room.update(nowMs);
  });
  player.link.stall(stallMs + 1, 'up');
  match.advance(stallMs + 600);
  expect(match.stats.lostMs).toBeGreaterThan(stallMs - 300);

  const seen = corrections(player);
  player.controls = { x: 1 };
  client.press('fire');
  match.advance(50);
  expect(client.view.get(avatar, Presses).count).toBe(1);
  // What was drawn is not taken back, so the prediction is up to a window too far ahead, and slows down to lose that.
  match.advance(1000);
  expect(match.world.get(avatar, Presses).count).toBe(1);
  match.advance(2500);
  expect(client.stats.predictionTicks).toBeLessThan(12);
  expect(seen()).toEqual(NONE);
});

test('the delay of the view grows with jitter, enough that it seldom runs out of snapshots, and shrinks again', () => {
  const match = unchecked();
  const player = settled(match, { latencyMs: 200 });
  const calm = delays(match, player).behindMs;
  player.link.jitterMs = 160;
  match.advance(3000);
  const behind = frames(player, () => player.client.stats.interpolationDelayMs);
  match.advance(10_000);
  expect(mean(behind)).toBeGreaterThan(calm + 25);
  expect(behind.filter((delayMs) => delayMs < 0).length / behind.length).toBeLessThan(0.01);
  player.link.jitterMs = 0;
  match.advance(4000);
  expect(delays(match, player).behindMs).toBeLessThan(calm + 5);
});
