// Guarantee 2, over the network: a corrected client goes on exactly as the server does.
import { Owner } from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { expectLoss, LOSSY_LINK } from '../support/lossy.ts';
import { seeds } from '../support/seeds.ts';
import { randomFor } from '../support/watch.ts';
import { Position, Shield, Shot, Sums, Wind, workshop } from './workshop.ts';

const MEDDLING = [
  (world, avatar) => {
    world.getMut(avatar, Position).x += 1;
  },
  (world, avatar) => world.getMut(avatar, Position).setChanged(),
  (world, avatar) => world.commands.insert(avatar, Shield),
  (world, avatar) => world.commands.remove(avatar, Shield),
  (world, avatar) => {
    world.commands.remove(avatar, Shield);
    world.commands.insert(avatar, Shield);
  },
  (world, avatar) => {
    world.commands.insert(avatar, Shield);
    world.commands.remove(avatar, Shield);
  },
  (world, avatar, player) => world.commands.spawn(Shot({ from: avatar }), Position, Owner({ player })),
  (world, avatar) => world.commands.despawn(world.get(avatar, Sums).last ?? 1e6),
  (world) => {
    world.resourceMut(Wind).force = 1;
  },
];

test.each(seeds(4))('after each correction, filters, readers and state are as on the server: seed %i', (seed) => {
  const random = randomFor(seed);
  const meddled = [];
  /** For each world, by tick: the notes of the last time that it ran. */
  const runs = new Map();
  const match = createMatch(
    workshop({
      snapshotRate: random.pick([20, 30, 60]),
      note(world, what) {
        const own = runs.get(world) ?? runs.set(world, new Map()).get(world);
        if (what === 'begin') own.set(world.tick, []);
        else own.get(world.tick).push(what);
      },
      meddle: ({ all, world, tick }) =>
        all.each(({ player }, avatar) => {
          if (!random.chance(0.12)) return;
          meddled.push(tick);
          random.pick(MEDDLING)(world, avatar, player);
        }),
    }),
    { seed, startTick: random.pick([0, Math.floor(2 ** 32 / 27) - 200]) },
  );
  const isLossy = seed % 2 === 1;
  let isPlaying = false;
  const controls = { x: 0, shield: false, fire: false };
  const player = match.join({
    latencyMs: random.range(20, 200),
    ...(isLossy && LOSSY_LINK),
    framesPerSecond: random.pick([30, 60, 144]),
    input() {
      if (isPlaying && random.chance(0.1))
        Object.assign(controls, { x: random.int(-1, 1), shield: random.chance(0.5) });
      return { ...controls, fire: isPlaying && random.chance(0.15) };
    },
  });
  match.until(() => !isLossy || player.client.stats.transport === 'datagrams');
  match.advance(700);
  // The server guesses an input that is late, and acts on its presses when it comes. A client can foresee neither.
  const late = [];
  const { inputs } = match.room.seats.get(player.client.player);
  const accept = inputs.accept.bind(inputs);
  inputs.accept = (tick, input, lastTick) => {
    for (let missed = tick; tick <= lastTick && missed <= lastTick + 1; missed++) late.push(missed);
    return accept(tick, input, lastTick);
  };
  isPlaying = true;
  const reconciled = [];
  player.onFrame(() => reconciled.push(player.client.confirmed.tick));
  for (let round = 0; round < 4; round++) {
    match.advance(900);
    if (random.chance(0.5)) player.link.dropSends(150);
  }

  // A tick's last run started from the newest snapshot before it, so it could know of all that came up to then.
  const server = runs.get(match.world);
  const client = [...runs].find(([world]) => world !== match.world)[1];
  const compared = [];
  // Inputs that are late for those ticks have yet to come.
  const lastTick = reconciled.at(-1);
  match.advance(300);
  for (let tick = reconciled[0] + 1; tick <= lastTick; tick++) {
    const known = reconciled.findLast((each) => each < tick);
    if (meddled.some((each) => each > known && each < tick) || tick - known > 4) continue;
    if (late.some((each) => each > known && each <= tick)) continue;
    expect(client.get(tick), `tick ${tick}, from ${known}`).toEqual(server.get(tick));
    compared.push(...server.get(tick));
  }
  expect(player.client.error).toBeUndefined();
  if (isLossy) expectLoss(match.stats);
  expect(player.client.stats.rollbacks).toBeGreaterThan(8);
  for (const kind of ['changed', 'added', 'spawned', 'removed', 'despawned', 'seldom', 'state'])
    expect(compared.filter((what) => what.includes(kind)).length, kind).toBeGreaterThan(3);
});
