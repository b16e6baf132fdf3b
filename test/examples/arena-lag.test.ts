// The arena over simulated links. `npx vitest run test/examples/arena-lag` prints the figures.
import { mut, query, system } from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import arena from '../../examples/arena/game.ts';
import { Beam, Bolt, Hit, Pilot, Position, Ship, shipOf } from '../../examples/arena/state.ts';

const LINK = { latencyMs: 200, jitterMs: 30 };
const SHOT_TICKS = 96;

const heal = system('heal', { ships: query(mut(Ship)) }, ({ ships }) =>
  ships.each((ship) => ship.setIfNeq({ health: 100 })),
);

/** The arena with no bots and no deaths, where players start at the given places. */
function range(places, rules = {}, check = true) {
  const game = arena.withSettings(rules).extend({
    systems: [heal],
    onJoin({ id }, world) {
      world.commands.insert(world.ownedBy(id)[0], Position(places[id - 1]));
    },
  });
  return createMatch(game, { seed: 1, roomOptions: { ships: 0 }, check });
}

const placeIn = (view, player) => view.get(shipOf(view, player), Position) ?? { x: 0, y: 0 };

/** Flies at full speed from side to side, turning `halfSpan` from the middle. */
function strafe(player, halfSpan) {
  const { x } = placeIn(player.client.view, player.client.player);
  player.controls.x = Math.abs(x) > halfSpan ? -Math.sign(x) : player.controls.x || 1;
}

/** Two moving shooters, nine units from a moving target, fire the rail at the middle of it as they have it drawn. */
function shootAtTarget(rules, shotsEach) {
  const match = range(
    [0, -9, 9].map((y) => ({ x: 0, y })),
    rules,
    false,
  );
  const target = match.join(LINK);
  target.onFrame(() => strafe(target, 3.5));
  const counts = { shots: 0, hits: 0 };
  const [firstTick, lastTick] = [300, 300 + shotsEach * SHOT_TICKS];
  for (const turn of [0, SHOT_TICKS / 2]) {
    const shooter = match.join(LINK);
    const { client } = shooter;
    const { view } = client;
    shooter.onFrame(() => {
      strafe(shooter, 2);
      const [from, to] = [placeIn(view, client.player), placeIn(view, target.client.player)];
      shooter.controls.aim = Math.atan2(to.y - from.y, to.x - from.x);
      shooter.controls.rail =
        view.tick >= firstTick && view.tick < lastTick && (view.tick - firstTick + turn) % SHOT_TICKS < 4;
    });
    client.onEffect(Beam, (_, { entity }) => entity === shipOf(view, client.player) && counts.shots++);
  }
  const { client } = target;
  client.onEffect(Hit, (_, { entity }) => entity === shipOf(client.view, client.player) && counts.hits++);
  match.until(() => match.world.tick > lastTick + 60, 1e6);
  const { inputs, lateInputs } = match.stats;
  console.log(`${counts.hits} of ${counts.shots} shots hit, and ${lateInputs} of ${inputs} inputs were late.`);
  expect(counts.shots).toBe(2 * shotsEach);
  return { hitShare: counts.hits / counts.shots, lateShare: lateInputs / inputs };
}

test('at 200 ± 30 ms, shots hit what they were aimed at, and inputs are on time', () => {
  const { hitShare, lateShare } = shootAtTarget({}, 50);
  expect(hitShare).toBeGreaterThanOrEqual(0.99);
  expect(lateShare).toBeLessThan(0.01);
});

test('without lag compensation, most of them miss', () => {
  expect(shootAtTarget({ maxRewindMs: 0 }, 10).hitShare).toBeLessThan(0.5);
});

test("a bolt shows at once and becomes the server's, and flying and firing alone is never corrected", () => {
  const match = range([{ x: 0, y: 0 }]);
  const player = match.join({ latencyMs: 200 });
  const { view, confirmed } = player.client;
  match.advance(2500);
  const before = player.client.stats.mispredictions;
  player.controls = { y: 1, fire: true, dash: true };
  match.advance(35);
  const [bolt] = view.query(Bolt).entities();
  expect([view.exists(bolt), match.world.exists(bolt)]).toEqual([true, false]);
  match.until(() => confirmed.exists(bolt), 400);
  match.advance(3000);
  expect(player.client.stats.mispredictions).toBe(before);
});

test('a ship out of sight is not sent, but its line of the scoreboard is', () => {
  const match = range([-15, 0, 15].map((x) => ({ x, y: 9 })));
  const [{ client }] = [match.join(), match.join(), match.join()];
  match.advance(200);
  expect([client.confirmed.query(Ship).count(), client.confirmed.query(Pilot).count()]).toEqual([2, 3]);
});

test('a line of the scoreboard leaves with its player', () => {
  const match = range([-15, 15].map((x) => ({ x, y: 9 })));
  const [stayer, leaver] = [match.join(), match.join()];
  match.advance(200);
  leaver.client.leave();
  match.advance(200);
  expect(stayer.client.confirmed.query(Pilot).count()).toBe(1);
});
