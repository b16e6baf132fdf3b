// A batch of inputs for consecutive ticks, from a client. Bit-packed:
//
//   INPUTS; the client's confirmed tick; the first input's tick, as a difference from that; how many follow
//   for each:  0 as the one before | 1 and every field;  [its view lag, as a difference from the one before]
//
// A batch may be empty, only to say which snapshot has arrived.
import type { Layout } from '../ecs/storage/layout.ts';
import { neutralCodes, type PlayerInput, VIEW_LAG_STEPS } from '../sim/frame.ts';
import { BitReader, BitWriter, DecodeError } from './bits.ts';
import { FrameKind } from './control.ts';
import { readScalar, writeScalar } from './values.ts';

export const MAX_BATCH_INPUTS = 64;

export interface InputBatch {
  readonly confirmedTick: number;
  readonly firstTick: number;
  readonly inputs: readonly PlayerInput[];
}

const out = new BitWriter();

export function writeInputs(
  { confirmedTick, firstTick, inputs }: InputBatch,
  layout: Layout | undefined,
  hasViewLag: boolean,
): Uint8Array {
  out.reset().bits(FrameKind.inputs, 8);
  out.uint(confirmedTick);
  out.signed(firstTick - confirmedTick, 4);
  out.golomb(inputs.length, 1);
  let previous = neutralCodes(layout);
  let lagSteps = 0;
  for (const { codes, viewLag } of inputs) {
    const isNew = codes.some((code, index) => code !== previous[index]);
    out.bit(isNew);
    if (isNew) for (const { spec, index } of layout?.scalars ?? []) writeScalar(out, spec, codes[index]);
    previous = codes;
    if (!hasViewLag) continue;
    out.signed(viewLag * VIEW_LAG_STEPS - lagSteps, 4);
    lagSteps = viewLag * VIEW_LAG_STEPS;
  }
  return out.finish();
}

/** An input that equals `last` is given as that very object. Most do, and a server then has nothing new to keep or fetch. */
export function readInputs(
  bytes: Uint8Array,
  layout: Layout | undefined,
  hasViewLag: boolean,
  last: PlayerInput = { codes: neutralCodes(layout), lateBy: 0, viewLag: 0 },
): InputBatch {
  const input = new BitReader(bytes);
  input.bits(8);
  const confirmedTick = input.uint();
  const firstTick = confirmedTick + input.signed(4);
  if (firstTick < 0) throw new DecodeError('An input is for a tick before the first.');
  const inputs = new Array<PlayerInput>(input.checkCount(input.golomb(1), MAX_BATCH_INPUTS));
  let previous = last;
  let lagSteps = 0;
  for (let at = 0; at < inputs.length; at++) {
    let { codes } = previous;
    if (input.bit()) codes = readCodes(input, layout, codes);
    else if (at === 0) codes = neutralCodes(layout);
    if (hasViewLag) lagSteps += input.signed(4);
    if (lagSteps < 0) throw new DecodeError('An input claims to have seen the future.');
    const viewLag = lagSteps / VIEW_LAG_STEPS;
    if (codes !== previous.codes || viewLag !== previous.viewLag) previous = { codes, lateBy: 0, viewLag };
    inputs[at] = previous;
  }
  input.end();
  return { confirmedTick, firstTick, inputs };
}

/** Gives `likely` itself if they are the same. */
function readCodes(input: BitReader, layout: Layout | undefined, likely: readonly number[]): readonly number[] {
  let codes: number[] | undefined;
  for (const { spec, index } of layout?.scalars ?? []) {
    const code = readScalar(input, spec);
    if (Object.is(code, likely[index])) continue;
    codes ??= likely.slice();
    codes[index] = code;
  }
  return codes ?? likely;
}
