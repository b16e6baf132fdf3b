// Every way of arriving at a tick must give the server's bits.
import { component, defineGame, field, Owner, Prediction, query, simulate, system } from 'retick';
import { createMatch, soak, synctest, verifyReplay } from 'retick/testing';
import { describe, expect, test } from 'vitest';
import { lastStateOf } from '../../server/recording/unfinished.ts';
import { Recording } from '../../shared/replay/recording.ts';
import { Authoritative } from '../../shared/sim/authoritative.ts';
import { Checksum } from '../../shared/sim/checksum.ts';
import { BOTH } from './both.ts';
import { playground, Tally } from './playground.ts';
import { recordPlayground } from './recorded.ts';

describe.each(BOTH)('in $name', (kit) => {
  const { Body, Sleep, Velocity, at, ball, box, crate, size, v } = kit;
  const game = playground(kit);
  const sleepersIn = (world) => [...world.query(Sleep)].filter(([{ isAsleep }]) => isAsleep).length;

  test('a lone player who pushes bodies about is never corrected', () => {
    const match = createMatch(game);
    const { client } = match.join({ latencyMs: 150, bot: 'game' });
    match.advance(600);
    const [before, sleepers] = [client.stats.mispredictions, new Set()];
    for (let round = 0; round < 14; round++) {
      match.advance(500);
      sleepers.add(sleepersIn(match.world));
    }
    expect(client.stats.mispredictions).toBe(before);
    expect(sleepers.size).toBeGreaterThan(2);
    expect(match.world.resource(Tally).ended).toBeGreaterThan(5);
  });

  test('a late joiner predicts a tumbling pile exactly, and so does a client that has been corrected', () => {
    const stir = system(
      'stir',
      { all: query(Body) },
      ({ all, commands, tick }) => {
        if (tick !== 90 && tick !== 240) return;
        for (const entity of all.entities().slice(0, 5))
          commands.insert(entity, Velocity({ linear: v(-2, 7), angular: kit.spin(3) }));
      },
      { on: 'server' },
    );
    const match = createMatch(game.extend({ systems: [stir] }));
    match.until(() => match.world.tick >= 95);
    const { client } = match.join({ latencyMs: 100 });
    const ticks = new Set();
    client.onMisprediction(({ tick }) => ticks.add(tick));
    match.until(() => match.world.tick >= 420);
    expect([...ticks]).toEqual([expect.toBeOneOf([240, 241])]);
  });

  test('a recording verifies from every keyframe, and a room that is recovered from a part of it goes on as the real one did', async () => {
    const { game, frames, bytes, pieces, checksums } = recordPlayground(kit);
    expect(await verifyReplay(game, bytes)).toMatchObject({ ok: true, ticks: 240 });
    const cut = await Recording.open(Buffer.concat(pieces.slice(0, pieces.length >> 1)), { salvage: true });
    const recovered = new Authoritative(game.blueprint, (await lastStateOf(game.blueprint, cut)).authority);
    const checksum = new Checksum(recovered.store);
    expect(recovered.tick).toBeGreaterThan(60);
    while (recovered.tick < 240) recovered.advance(frames(recovered.tick + 1));
    expect(checksum.total()).toBe(checksums[240]);
  });

  test('a save goes on as the world that it was taken from, sleepers and all', () => {
    const local = simulate(game);
    const [first] = local.world.query(Body).entities();
    for (const ticks of [20, 200]) {
      local.advance(ticks);
      const both = [local, simulate(game, { save: local.save() })];
      for (const each of both) each.advance(5);
      expect(sleepersIn(both[1].world) > 0).toBe(ticks === 200);
      for (const each of both) {
        if (ticks === 200) each.world.despawn(first);
        each.advance(60);
      }
      expect(both[1].checksum()).toBe(local.checksum());
    }
  });

  test('synctest finds nothing, and gives no warning', () => {
    expect(synctest(game, { seed: 1, ticks: 60, players: 2 })).toMatchObject({ ok: true, warnings: [] });
  });

  test('it survives a soak', async () => {
    const report = await soak(game.withSettings({ predict: 'owned' }), { seed: 1, players: 2, seconds: 3 });
    expect(report.error ?? undefined).toBeUndefined();
    expect(report.ok).toBe(true);
  });

  test('bodies that a client does not predict are scenery, which carries and stops its own and is never written', () => {
    const Push = component('Push', { x: field.int(-1, 1) });
    const physics = kit.createPhysics({ level: [kit.floor] });
    const push = system(
      'push',
      { all: query(Push, Owner) },
      ({ all, world }) => all.each(({ x }, _, entity) => physics.applyForce(world, entity, v(x * 9, 0))),
      { before: physics.step },
    );
    const match = createMatch(
      defineGame({
        name: 'scenery',
        input: Push,
        plugins: [physics],
        systems: [push],
        setup(world) {
          world.spawn(Body({ shapes: [box(size(12, 1))], mass: 1e6 }), at(0, 0.5));
          // A pile that tumbles far away, in the server's step and not in the client's.
          for (let index = 0; index < 12; index++)
            world.spawn(crate({ canSleep: false }, { restitution: 0.7 }), at(30 + index * 0.3, 2 + index * 1.5));
          world.spawn(Body({ shapes: [ball(0.5)] }), at(-40, 0.5), Prediction({ by: 'everyone' }));
        },
        onJoin: (player) => player.spawn(crate(), at(-9, 0.5)),
      }),
    );
    const player = match.join({ latencyMs: 150 });
    const wrong = new Set();
    player.client.onMisprediction(({ entity }) => wrong.add(entity));
    const [own] = match.world.ownedBy(player.client.player);
    match.advance(300);
    player.controls = { x: -1 };
    match.advance(1000);
    expect([...wrong]).toEqual([]);

    player.controls = { x: 1 };
    let farthest = -Infinity;
    player.onFrame(() => {
      farthest = Math.max(farthest, player.client.view.get(own, kit.Transform).position.x);
    });
    match.advance(4000);
    expect(farthest).toBeCloseTo(-6.5, 0);
    expect([...wrong].filter((entity) => entity !== own)).toEqual([]);
  });

  test('a client with another level, gravity or number of iterations has another hash', () => {
    const versions = [
      {},
      {},
      { level: [kit.floor] },
      { level: [{ ...kit.floor, friction: 0.6 }] },
      { gravity: v(0, -9) },
      { iterations: 9 },
    ].map((options) =>
      defineGame({ name: 'level', plugins: [kit.createPhysics(options)] })
        .blueprint.describe()
        .get('plugin physics'),
    );
    expect(new Set(versions).size).toBe(5);
  });

  test('a level adds nothing to what is sent or recorded', async () => {
    const sizesWith = async (count) => {
      const level = Array.from({ length: count }, (_, index) => ball(1, { position: v(index, 0) }));
      let recorded = 0;
      const match = createMatch(defineGame({ name: 'level', plugins: [kit.createPhysics({ level })] }), {
        record: ({ length }) => (recorded += length),
      });
      const { client } = match.join();
      match.advance(200);
      await match.close();
      return client.stats.bytesIn + recorded;
    };
    expect(Math.abs((await sizesWith(500)) - (await sizesWith(1)))).toBeLessThan(20);
  });
});
