// Blending and smoothing a `field.quat` along the shortest arc. Each function reads or writes the field's four codes
// from an index of a row's numbers on. What it writes is not rounded, and may be written over what it reads.
import { fromScaledAxis, inverse, multiply, type Quat, slerp, toScaledAxis } from '../../math/quaternion.ts';
import type { VectorSpec } from '../spec.ts';
import { packQuat, unpackQuat } from './specs.ts';

type Codes = ArrayLike<number>;
type Output = { [index: number]: number };

const areEqual = (a: Codes, aAt: number, b: Codes, bAt: number) =>
  a[aAt] === b[bAt] && a[aAt + 1] === b[bAt + 1] && a[aAt + 2] === b[bAt + 2] && a[aAt + 3] === b[bAt + 3];

function copy(codes: Codes, at: number, out: Output, outAt: number): void {
  for (let index = 0; index < 4; index++) out[outAt + index] = codes[at + index];
}

const write = (spec: VectorSpec, rotation: Quat, out: Output, outAt: number) =>
  copy(packQuat(spec, rotation), 0, out, outAt);

/** The rotation a fraction of the way from one to another. Beyond 0 or 1 it goes on turning. */
export function blendQuat(
  spec: VectorSpec,
  from: Codes,
  fromAt: number,
  to: Codes,
  toAt: number,
  fraction: number,
  out: Output,
  outAt: number,
): void {
  if (fraction === 1 || areEqual(from, fromAt, to, toAt)) copy(to, toAt, out, outAt);
  else if (fraction === 0) copy(from, fromAt, out, outAt);
  else write(spec, slerp(unpackQuat(spec, from, fromAt), unpackQuat(spec, to, toAt), fraction), out, outAt);
}

/**
 * The turn from `actual` to `shown`, as a zero and then its axis scaled by its angle. Multiplying the four numbers by a
 * factor shortens the turn by that factor, so they fade as the offsets of other fields do.
 */
export function quatOffset(
  spec: VectorSpec,
  shown: Codes,
  shownAt: number,
  actual: Codes,
  actualAt: number,
  out: Output,
  outAt: number,
): void {
  if (areEqual(shown, shownAt, actual, actualAt)) return copy([0, 0, 0, 0], 0, out, outAt);
  const turn = multiply(unpackQuat(spec, shown, shownAt), inverse(unpackQuat(spec, actual, actualAt)));
  const { x, y, z } = toScaledAxis(turn);
  copy([0, x, y, z], 0, out, outAt);
}

/** A rotation turned further by what `quatOffset` gave. */
export function addQuatOffset(
  spec: VectorSpec,
  codes: Codes,
  at: number,
  offsets: Codes,
  offsetsAt: number,
  out: Output,
  outAt: number,
): void {
  const turn = { x: offsets[offsetsAt + 1], y: offsets[offsetsAt + 2], z: offsets[offsetsAt + 3] };
  if (turn.x === 0 && turn.y === 0 && turn.z === 0) copy(codes, at, out, outAt);
  else write(spec, multiply(fromScaledAxis(turn), unpackQuat(spec, codes, at)), out, outAt);
}
