// Guarantee 3: right predictions are free.
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { expectLoss, LOSSY_LINK } from '../support/lossy.ts';
import { seeds } from '../support/seeds.ts';
import { corrections, heard, lives, NONE, randomFor } from '../support/watch.ts';
import { Pop, Position, workshop } from './workshop.ts';

const LATENCIES = [0, 30, 80, 150, 250, 400, 600, 800];
const INTERESTS = [undefined, { grid: { position: Position, radius: 3 } }, { budgetBytes: 100 }];

function play(random) {
  const controls = { x: 0, turn: 0, fire: false, shield: false };
  return () => {
    if (random.chance(0.1)) Object.assign(controls, { x: random.int(-1, 1), turn: random.range(-3, 3) });
    if (random.chance(0.1)) controls.shield = !controls.shield;
    controls.fire = random.chance(0.15);
    return controls;
  };
}

test.each(seeds(8))('a client that nothing interferes with is never corrected: seed %i', (seed) => {
  const random = randomFor(seed);
  const [tickRate, snapshotRate] = random.pick([
    [60, 30],
    [60, 60],
    [60, 25],
    [30, 10],
  ]);
  const game = workshop({ tickRate, snapshotRate, interest: INTERESTS[seed % INTERESTS.length] });
  const match = createMatch(game, { seed, startTick: random.pick([0, 2 ** 32 - 200]), check: false });
  const latencyMs = LATENCIES[seed % LATENCIES.length];
  // Others come before or after it, play over a poor link, and go.
  const joinOther = () =>
    match.join({ latencyMs: 100, jitterMs: 80, framesPerSecond: 20, input: play(randomFor(seed, 1)) });
  const earlier = random.chance(0.5) && joinOther();
  let input = () => ({});
  const player = match.join({
    latencyMs,
    jitterMs: Math.min(latencyMs, 4),
    framesPerSecond: random.pick([30, 60, 144]),
    datagrams: seed % 2 === 1,
    inputDelayTicks: random.pick([0, 0, 3]),
    input: () => input(),
  });
  match.advance(1000 + 2 * latencyMs);
  player.link.duplicatePercent = 20;
  const [seen, pops, entities] = [corrections(player), heard(player, Pop), lives(player)];

  input = play(random);
  const other = earlier || joinOther();
  match.advance(1500);
  other.link.stall(300);
  match.advance(1000);
  other.client.leave();
  input = () => ({});
  match.advance(1000 + latencyMs);

  expect(seen()).toEqual(NONE);
  const predicted = pops.filter(({ isPredicted }) => isPredicted);
  expect(predicted.length).toBeGreaterThan(5);
  expect(new Set(predicted.map(({ outcomes }) => String(outcomes)))).toEqual(new Set(['true']));
  expect([...entities.values()].flat()).not.toContain('withdrawn');
});

test.each(seeds(3))('over datagrams that get lost, only a late input leads to a correction: seed %i', (seed) => {
  const random = randomFor(seed);
  const match = createMatch(workshop({ interest: INTERESTS[seed % INTERESTS.length] }), { seed, check: false });
  let input = () => ({});
  const player = match.join({ ...LOSSY_LINK, latencyMs: random.range(40, 200), input: () => input() });
  match.until(() => player.client.stats.transport === 'datagrams');
  match.advance(1500);
  input = play(random);
  const totals = () => [match.stats.lateInputs, player.client.stats.rollbacks];
  const steps = Array.from({ length: 80 }, () => {
    const before = totals();
    match.advance(100);
    const [late, rollbacks] = totals().map((total, at) => total - before[at]);
    return { late, rollbacks };
  });

  // A snapshot that shows a missing input may come before that arrives and is counted as late, or a round trip after.
  const inTime = steps
    .slice(0, -5)
    .filter((_, at) => !steps.slice(Math.max(0, at - 5), at + 6).some(({ late }) => late));
  expect(inTime.filter(({ rollbacks }) => rollbacks > 0)).toEqual([]);
  expect(inTime.length).toBeGreaterThan(20);
  expect(player.client.state).toBe('connected');
  // Jitter can pass for a queue, and send a client back to the WebSocket before anything is lost.
  if (match.stats.fallbacks === 0) expectLoss(match.stats);
});
