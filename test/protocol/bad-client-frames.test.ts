// A match throws whatever its host would log as an error, and its judge checks the bystander's every snapshot.
import { field, message } from 'retick';
import { createMatch } from 'retick/testing';
import { expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';
import { BitWriter } from '../../shared/protocol/bits.ts';
import { closeCodeOf } from '../../shared/protocol/close.ts';
import { writeControl } from '../../shared/protocol/control.ts';
import { writeInputs } from '../../shared/protocol/inputs.ts';
import { packValue } from '../../shared/protocol/values.ts';
import { seeds } from '../support/seeds.ts';
import { Say, skirmish } from '../support/skirmish.ts';
import { damaged, dial, helloOf } from './fuzz.ts';

const Plan = message('Plan', { steps: field.map(field.string(8), field.list(field.float32(), 1 << 24)) });
const game = skirmish({ tickRate: 20, messages: [Say, Plan], joinOptions: { name: field.string(8) } });
const sent = ({ type, value }, tick) =>
  writeControl({ type: 'message', name: type.name, tick, body: packValue(type.spec, value) });

function setUp() {
  const match = createMatch(game);
  const bystander = match.join({ framesPerSecond: 10 });
  const seated = () => {
    const peer = dial(bystander);
    peer.send(helloOf(bystander));
    match.until(() => peer.frames.some(([kind]) => kind === 1));
    return peer;
  };
  return { match, bystander, seated };
}

test.each(seeds(2))('a damaged frame is taken, or closes its sender alone with a reason: seed %i', (seed) => {
  const random = new Random(seed);
  const { match, bystander, seated } = setUp();
  const outcomes = new Set();
  for (let round = 0; round < 150; round++) {
    const isHello = round % 3 === 0;
    const peer = isHello ? dial(bystander) : seated();
    const { tick } = match.world;
    const inputs = [1, 0, 1].map((fire) => ({ codes: [random.int(-1, 1), 0, fire], viewLag: 0 }));
    const frame = isHello
      ? helloOf(bystander, random.pick([{}, { isSpectator: true }, { resumeToken: 'old', confirmedTick: tick }]))
      : random.pick([
          writeInputs({ confirmedTick: tick, firstTick: tick + 1, inputs }, game.blueprint.input, false),
          sent(Say({ text: 'hello' }), tick),
          sent(Plan({ steps: new Map(['a', 'b'].map((key) => [key, [1, 2]])) }), tick),
        ]);
    peer.send(damaged(frame, random));
    match.advance(1);
    outcomes.add(peer.goodbye?.reason ?? 'taken');
    expect(peer.code).toBe(peer.goodbye && closeCodeOf(peer.goodbye.reason));
    if (peer.goodbye) continue;
    match.advance(100);
    peer.send(writeControl({ type: 'goodbye', reason: 'left', detail: '' }));
  }
  match.advance(200);
  expect([...outcomes]).toEqual(expect.arrayContaining(['taken', 'malformed']));
  expect([bystander.client.state, match.room.seats.size]).toEqual(['connected', 1]);
  expect(match.world.tick - bystander.client.confirmed.tick).toBeLessThan(2);
});

const bits = (write) => {
  const out = new BitWriter();
  write(out);
  return out.finish();
};
const plan = (write) => writeControl({ type: 'message', name: 'Plan', tick: 0, body: bits(write) });
const batch = (confirmedTick, offset, count) =>
  bits((out) => [
    out.bits(2, 8),
    out.uint(confirmedTick),
    out.signed(offset, 4),
    out.golomb(count, 1),
    out.bits(0, 32),
  ]);
const control = (...bytes) => Uint8Array.of(0, ...bytes);

test.each([
  ['an empty frame', Uint8Array.of(), /kind/],
  ['a snapshot', Uint8Array.of(1, 0, 0), /kind/],
  ['an array that claims four billion items', control(0xdd, 255, 255, 255, 255), /MessagePack/],
  ['a map that claims four billion entries', control(0xdf, 255, 255, 255, 255), /MessagePack/],
  ['arrays nested 30,000 deep', control(...Array(30_000).fill(0x91), 0), /MessagePack|type/],
  ['a date', control(0xd6, 0xff, 0, 0, 0, 1), /MessagePack|type/],
  ['a record that redefines a byte', control(0xd4, 0x72, 0x40, 0x91, 0xa1, 0x61, 1), /MessagePack|type/],
  ['a list that claims more than was sent', plan((out) => [out.uint(1), out.text('a'), out.uint(1 << 24)]), /holds/],
  ['a string over its limit', plan((out) => [out.uint(1), out.text('nine long'), out.uint(0)]), /limit of 8/],
  ['a key twice', plan((out) => [out.uint(2), [0, 1].map(() => [out.text('a'), out.uint(0)])]), /order/],
  ['NaN', plan((out) => [out.uint(1), out.text('a'), out.uint(1), out.float32(NaN)]), /NaN/],
  ['a million inputs', batch(0, 0, 1e6), /limit of 64/],
  ['an input before the first tick', batch(0, -5, 1), /before the first/],
])('%s closes its sender as malformed, and the next client can join', (_, frame, detail) => {
  const { match, bystander, seated } = setUp();
  const peer = seated();
  peer.send(frame);
  match.advance(100);
  expect(peer.goodbye).toMatchObject({ reason: 'malformed', detail: expect.stringMatching(detail) });
  expect([seated().code, bystander.client.state]).toEqual([undefined, 'connected']);
});
