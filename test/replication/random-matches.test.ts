// Guarantees 1 and 4. The match's judge checks every value of every snapshot. Who sees which entity is checked here.
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';
import { FrameKind } from '../../shared/protocol/control.ts';
import { expectLoss, LOSSY_LINK } from '../support/lossy.ts';
import { seeds } from '../support/seeds.ts';
import { randomGame } from './random-game.ts';
import { idsIn } from './support.ts';

const START_TICKS = [0, 2 ** 12 - 40, 2 ** 32 - 40, Math.floor(2 ** 32 / 9) - 40, 2 ** 40];

function seat(match, random, visibleTo, isSpectator, isLossy) {
  const player = match.join({
    spectate: isSpectator,
    latencyMs: random.pick([0, 40, 150]),
    jitterMs: random.pick([0, 30]),
    lossPercent: random.pick([0, 0, 5]),
    duplicatePercent: 10,
    datagrams: random.chance(0.5),
    ...(isLossy && LOSSY_LINK),
    framesPerSecond: 20,
  });
  const { client, link } = player;
  const viewer = { player: client.player, isSpectator };
  let known = idsIn(client.confirmed);
  link.onBytes((bytes, direction) => {
    if (direction === 'up' || bytes[0] !== FrameKind.snapshot) return;
    const hasBaseline = (bytes[1] & 1) === 1;
    const held = idsIn(client.confirmed);
    const visible = visibleTo(viewer, client.confirmed.tick, hasBaseline ? known : []);
    const due = visible.filter(
      ({ entity, mayWait, mayBeUnsent }) => !(mayWait || mayBeUnsent) || held.includes(entity),
    );
    expect(held, `what player ${client.player} sees at tick ${client.confirmed.tick}`).toEqual(
      due.map(({ entity }) => entity),
    );
    known = held;
  });
  return Object.assign(player, { viewer });
}

test.each(seeds(8))('every snapshot is the exact view, and all converge after faults: seed %i', (seed) => {
  const { game, control, visibleTo, shareOf, Shown } = randomGame(seed);
  const random = new Random(seed, 'faults');
  const match = createMatch(game, { seed, startTick: random.pick(START_TICKS), timerLatenessMs: random.pick([0, 50]) });
  const players = [];
  const isLossy = seed % 4 === 0;
  let joins = 0;
  for (let round = 0; round < 20; round++) {
    if (players.length < 4 && (round === 0 || random.chance(0.3)))
      players.push(seat(match, random, visibleTo, ++joins === 3, isLossy));
    const player = random.pick(players);
    player.controls = { x: random.int(-1, 1), aim: random.range(-3, 3), fire: random.chance(0.3) };
    random.pick([
      () => player.link.dropSends(random.range(0, 500)),
      () => player.link.dropSends(random.range(0, 100)),
      () => player.link.disconnect(random.range(0, 300)),
      () => player.link.stall(random.range(0, 400), random.pick(['up', 'down', undefined])),
      () => player.link.blockDatagrams(random.range(0, 1000)),
      () => player.pause(random.range(0, 400)),
      () => random.chance(0.2) && players.length > 2 && players.pop().client.leave(),
      () => {},
    ])();
    match.advance(random.range(0, 400));
  }

  if (isLossy) expectLoss(match.stats);
  for (const player of players) {
    player.link.heal();
    player.link.lossPercent = 0;
    player.controls = {};
  }
  control.isCalm = true;
  match.until(() => players.every(({ client }) => client.state === 'connected'));
  match.advance(1000);
  // Bypassed writes go out with the next tracked one.
  control.mustMarkAll = true;
  const { world } = match;
  const picture = (from, entities, share = (all) => all) => ({
    entities: entities.map((entity) => [entity, share(from.inspect(entity))]),
    shown: from.resource(Shown).toObject(),
  });
  const pictures = () =>
    players.flatMap(({ client, viewer }) => {
      const visible = visibleTo(viewer, world.tick, idsIn(client.confirmed))
        .filter(({ mayBeUnsent }) => !mayBeUnsent)
        .map(({ entity }) => entity);
      const right = picture(world, visible, (all) => shareOf(client.player, all));
      // The view also has what the client's own systems make of components that it is not sent.
      const drawn = picture(client.view, idsIn(client.view), (all) => shareOf(client.player, all));
      return [picture(client.confirmed, idsIn(client.confirmed)), drawn].map((got) => [got, right]);
    });
  // The tightest budget sends one entity in a snapshot.
  const isBudgeted = game.blueprint.interest?.budgetBytes !== undefined;
  match.advance(1200 + (isBudgeted ? (idsIn(world).length * 1000) / game.blueprint.definition.snapshotRate : 0));
  for (const [got, right] of pictures()) expect(got).toEqual(right);
});
