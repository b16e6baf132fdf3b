import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { GameClient } from '../../client/game-client.ts';
import { Confirmed } from '../../client/session/confirmed.ts';
import { SlotList } from '../../shared/ecs/storage/slots.ts';
import { Random } from '../../shared/math/random.ts';
import { BitWriter, DecodeError } from '../../shared/protocol/bits.ts';
import { readControl } from '../../shared/protocol/control.ts';
import { NO_TICK, writeArrival, writeHeader, writeSlots } from '../../shared/protocol/snapshot.ts';
import { VirtualClock } from '../../tools/testing/virtual-clock.ts';
import { randomGame } from '../replication/random-game.ts';
import { start } from '../replication/support.ts';
import { seeds } from '../support/seeds.ts';
import { skirmish } from '../support/skirmish.ts';
import { damaged, dial, helloOf } from './fuzz.ts';

/** The welcome and first snapshots of a client that joins a match under way. */
function overhear(seed) {
  const game = seed % 3 === 0 ? skirmish({ predict: seed % 2 ? 'all' : 'owned' }) : randomGame(seed).game;
  const match = createMatch(game, { seed, check: false });
  const player = match.join({ bot: 'random', framesPerSecond: 20 });
  match.advance(700);
  const peer = dial(player);
  peer.send(helloOf(player));
  match.until(() => peer.frames.length === 8);
  return { blueprint: game.blueprint, frames: peer.frames };
}

test.each(seeds(3))('a damaged snapshot is applied or throws a DecodeError: seed %i', (seed) => {
  const random = new Random(seed);
  const { blueprint, frames } = overhear(seed);
  const [welcome, ...snapshots] = frames;
  const outcomes = new Set();
  for (let round = 0; round < 200; round++) {
    const confirmed = new Confirmed(blueprint, readControl(welcome).systemNames);
    const victim = random.pick([snapshots[0], random.pick(snapshots)]);
    const stream = snapshots.map((frame) => (frame === victim ? damaged(frame, random) : frame));
    try {
      for (const frame of stream) confirmed.apply(frame);
      outcomes.add('applied');
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      outcomes.add('refused');
    }
    // An arrival takes over a byte, whatever slot it names.
    expect(confirmed.store.entities.slotCount).toBeLessThan(stream.reduce((sum, { length }) => sum + length, 2));
  }
  expect(outcomes.size).toBe(2);
});

test.each(seeds(3))('a client plays on through a damaged frame, or closes with a reason: seed %i', (seed) => {
  const random = new Random(seed);
  const { blueprint, frames } = overhear(seed);
  const outcomes = new Set();
  for (let round = 0; round < 40; round++) {
    const clock = new VirtualClock();
    const victim = random.pick(frames);
    let isOpen = true;
    let deliver = (_) => {};
    const dialMock = (_, { opened, message }) => {
      clock.after(0, opened);
      deliver = message;
      return { send() {}, close: () => (isOpen = false) };
    };
    const client = new GameClient(
      blueprint,
      'a mock',
      { input: () => ({ x: 1, fire: random.chance(0.5) }) },
      { timers: clock, dial: dialMock },
    );
    client.session.connection.open();
    for (const frame of frames) {
      clock.run(1000 / blueprint.definition.snapshotRate, () => false);
      if (isOpen) deliver(frame === victim ? damaged(frame, random) : frame);
      if (client.state === 'connected') client.update();
    }
    outcomes.add(client.error?.reason ?? client.state);
  }
  expect(outcomes).toContain('malformed');
  expect([...outcomes].filter((it) => !['connected', 'malformed', 'game-mismatch'].includes(it))).toEqual([]);
});

/** A snapshot of a game with no resources, in which entities arrive and the first component may come to slot 0. */
function forged({ baseline = NO_TICK, tick = 9, arrivals = [], isRootNamed = false }) {
  const out = new BitWriter();
  const list = (slots, write = (_) => {}) =>
    writeSlots(out, Object.assign(new SlotList(), { items: slots, length: slots.length }), write);
  writeHeader(out, { baseline, tick, newestInput: NO_TICK });
  list([]);
  const ids = new Map(arrivals);
  list([...ids.keys()], (slot) => writeArrival(out, { id: ids.get(slot), orderKey: ids.get(slot) }));
  list([]);
  list(isRootNamed ? [0] : [], () => out.bits(1, 10));
  for (let count = 1; count < blueprint.publicCount; count++) out.bits(0b11, 2);
  out.align();
  for (let count = blueprint.publicCount; count < blueprint.replicated.length; count++) out.bits(0b11, 2);
  out.golomb(0);
  return out.finish();
}
const { blueprint } = start().game;
const ROOT = [0, 0];

test.each([
  ['one entity in two slots', { arrivals: [ROOT, [1, 5], [2, 5]] }, /two slots/],
  ['a known entity in a second slot', { baseline: 8, arrivals: [[2, 5]] }, /two slots/],
  ['two entities in one slot', { baseline: 8, arrivals: [[1, 6]] }, /one slot/],
  ['a component where the resources are', { baseline: 8, isRootNamed: true }, /resources/],
  ['another baseline', { baseline: 7 }, /builds on another/],
  ['a tick too large to count on from', { tick: 2 ** 53 - 1 }, /tick/],
])('a snapshot with %s is refused', (_, flaw, words) => {
  const confirmed = new Confirmed(blueprint, [null]);
  confirmed.apply(forged({ tick: 8, arrivals: [ROOT, [1, 5]] }));
  expect(() => confirmed.apply(forged(flaw))).toThrow(words);
});
