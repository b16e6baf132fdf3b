import { describe, expect, test } from 'vitest';
import { InputQueue } from '../../server/room/input-queue.ts';
import { DecodeError } from '../../shared/protocol/bits.ts';
import { readInputs, writeInputs } from '../../shared/protocol/inputs.ts';
import { Controls, Position, Presses, walkGame, walkMatch } from '../support/walk.ts';
import { frames, settled } from '../support/watch.ts';

describe.each([20, 60, 240])('at %i frames a second', (framesPerSecond) => {
  const start = () => {
    const match = walkMatch();
    const player = settled(match, { latencyMs: 80, framesPerSecond });
    let frame = 0;
    player.onFrame(() => frame++);
    const tapForOneFrame = () => {
      const last = frame;
      player.controls = { fire: true };
      match.until(() => frame > last);
      player.controls = {};
    };
    const drawn = frames(player, (view) => view.get(player.avatar, Presses).count);
    const counts = () => [match.world.get(player.avatar, Presses).count, Math.max(...drawn), drawn.at(-1)];
    return { match, player, tapForOneFrame, counts };
  };

  test('a tap is exactly one action, wherever it falls between ticks, and so is a long press', () => {
    const { match, player, tapForOneFrame, counts } = start();
    for (let count = 0; count < 8; count++) {
      tapForOneFrame();
      match.advance(103);
    }
    player.client.press('fire');
    match.advance(100);
    player.controls = { fire: true };
    match.advance(800);
    expect(counts()).toEqual([10, 10, 10]);
  });

  test('a tap is exactly one action when the inputs after it are lost, or it is late itself', () => {
    const { match, player, tapForOneFrame, counts } = start();
    tapForOneFrame();
    match.until(() => match.world.get(player.avatar, Presses).count === 1);
    player.link.stall(400, 'up');
    match.advance(300);
    expect(counts()).toEqual([1, 1, 1]);
    tapForOneFrame();
    match.advance(800);
    expect(counts()).toEqual([2, 2, 2]);
  });
});

test.each([0, 50, 150, 400])('three one-unit moves are seen at 1, 2 and 3, and never at 4: %i ms', (latencyMs) => {
  const match = walkMatch();
  let first = Infinity;
  const input = (tick) => ({ x: [0, 10, 20].includes(tick - first) ? 1 : 0 });
  const mover = settled(match, { latencyMs, input });
  const watcher = settled(match, { latencyMs });
  const drawn = [mover, watcher].map((player) => frames(player, (view) => view.get(mover.avatar, Position).x));
  first = mover.client.view.tick + 5;
  match.advance(1500);
  for (const all of drawn) {
    expect([...new Set(all.filter(Number.isInteger))]).toEqual([0, 1, 2, 3]);
    expect(all).toEqual(all.toSorted((a, b) => a - b));
  }
});

test('at 150 ms a move shows in the next frame', () => {
  const match = walkMatch();
  const player = settled(match, { latencyMs: 150 });
  const drawn = frames(player, (view) => view.get(player.avatar, Position).x);
  player.controls = { x: 1 };
  match.advance(17);
  expect(drawn[0]).toBeGreaterThan(0);
});

describe('inputs for wrong ticks', () => {
  const step = { codes: [1, 1], lateBy: 0, viewLag: 0 };

  test('do nothing if they are for now + 30,000, and 100 for one tick act once', () => {
    const match = walkMatch({}, { check: false });
    const player = settled(match);
    const { client, avatar } = player;
    player.pause(5000);
    match.advance(500);
    const send = (firstTick) =>
      client.session.connection.send(
        writeInputs({ confirmedTick: client.confirmed.tick, firstTick, inputs: [step] }, Controls.layout, false),
      );
    send(match.world.tick + 30_000);
    for (let count = 0; count < 100; count++) send(match.world.tick + 5);
    match.until(() => match.world.get(avatar, Position).x > 0);
    expect(match.world.get(avatar, Position).x).toBe(1);
    match.advance(1000);
    expect(match.world.get(avatar, Presses).count).toBe(1);
  });

  test('cannot be for -1 on the wire, where 1.5 and NaN have no form at all', () => {
    const bytes = writeInputs({ confirmedTick: 5, firstTick: -1, inputs: [step] }, Controls.layout, false);
    expect(() => readInputs(bytes, Controls.layout, false)).toThrow(DecodeError);
  });

  test('take bounded memory, and leave room for the right ones', () => {
    const queue = new InputQueue(walkGame().blueprint, 120);
    const fates = [31_000, -1, 1001.5, NaN, Infinity].map((tick) => queue.accept(tick, step, 1000));
    expect(new Set(fates)).toEqual(new Set(['ignored']));
    let kept = 0;
    for (let tick = 0; tick < 31_000; tick++) if (queue.accept(tick, step, 1000) !== 'ignored') kept++;
    expect(kept).toBe(240 + 120);
    expect(queue.take(1001).codes).toEqual([1, 1]);
  });
});

test('presses keep their order when a clock is set back, although one came too early to be queued', () => {
  const queue = new InputQueue(walkGame().blueprint, 120);
  const input = (x, fire) => ({ codes: [x, fire], lateBy: 0, viewLag: 0 });
  const fates = [queue.accept(1121, input(1, 1), 1000), queue.accept(1125, input(-1, 1), 1010)];
  expect(fates).toEqual(['ignored', 'queued']);
  queue.accept(1011, input(0, 0), 1010);
  expect([1011, 1012].map((tick) => queue.take(tick).codes[0])).toEqual([1, -1]);
});

test('a wrong control or press is refused by name', () => {
  const match = walkMatch();
  const player = settled(match);
  expect(() => player.client.press('jump')).toThrow(/jump.*fire|fire.*jump/);
  player.controls = { y: 1 };
  expect(() => match.advance(20)).toThrow(/Controls.*y/);
});
