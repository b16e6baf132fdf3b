// How a vector or a rotation becomes a few scalars, and back.
import type { Quat } from '../../math/quaternion.ts';
import type { ScalarSpec, VectorSpec } from '../spec.ts';

export function vectorSpec(kind: 'vec2' | 'vec3', part: ScalarSpec): VectorSpec {
  const names = kind === 'vec2' ? ['x', 'y'] : ['x', 'y', 'z'];
  const { encode, decode } = part;
  return {
    kind,
    names,
    parts: names.map(() => part),
    signature: `${kind}(${part.signature})`,
    expects: `{ ${names.join(', ')} }, each ${part.expects}`,
    initial: names.map(() => part.initial),
    encode(value) {
      const codes = names.map((name) => encode((value as Record<string, unknown> | undefined)?.[name]));
      return codes.some(Number.isNaN) ? undefined : codes;
    },
    decode: (codes, at) =>
      kind === 'vec2'
        ? { x: decode(codes[at]), y: decode(codes[at + 1]) }
        : { x: decode(codes[at]), y: decode(codes[at + 1]), z: decode(codes[at + 2]) },
  };
}

// A rotation is kept as its "smallest three". Its length is 1, so its largest part follows from the others, and none of
// those is beyond ±√½. The first code says which part is left out, from 0 for x to 3 for w, plus 4 if it is negative.
const NEGATIVE = 4;
/** A part that is left out is at least a half, less what rounding takes. */
const LEAST_LEFT_OUT = 0.45;
/** In steps: far above the error of decoding, and far below that of rounding. */
const EXACT = 1e-6;

const stepsInOne = ({ parts }: VectorSpec) => parts[1].max * Math.SQRT2;

/** The codes may lie between whole numbers, as they do in a client's view. */
export function unpackQuat(spec: VectorSpec, codes: ArrayLike<number>, at: number): Quat {
  const scale = stepsInOne(spec);
  let a = codes[at + 1] / scale;
  let b = codes[at + 2] / scale;
  let c = codes[at + 3] / scale;
  const squared = a * a + b * b + c * c;
  // No rotation packs to such codes, but a client's input may hold any.
  if (squared > 1) [a, b, c] = [a, b, c].map((part) => part / Math.sqrt(squared));
  const size = Math.sqrt(Math.max(0, 1 - squared));
  const rest = codes[at] < NEGATIVE ? size : 0 - size;
  const leftOut = codes[at] % NEGATIVE;
  if (leftOut === 0) return { x: rest, y: a, z: b, w: c };
  if (leftOut === 1) return { x: a, y: rest, z: b, w: c };
  return leftOut === 2 ? { x: a, y: b, z: rest, w: c } : { x: a, y: b, z: c, w: rest };
}

function packWithout(spec: VectorSpec, parts: readonly number[], leftOut: number): number[] {
  const scale = stepsInOne(spec);
  const codes = [parts[leftOut] < 0 ? leftOut + NEGATIVE : leftOut];
  for (let index = 0; index < 4; index++) if (index !== leftOut) codes.push(parts[index] * scale);
  return codes;
}

/** The codes of a quaternion of length 1, not yet rounded. */
export function packQuat(spec: VectorSpec, { x, y, z, w }: Quat): number[] {
  const parts = [x, y, z, w];
  let largest = 0;
  for (let index = 1; index < 4; index++) if (Math.abs(parts[index]) > Math.abs(parts[largest])) largest = index;
  return packWithout(spec, parts, largest);
}

const rounded = (codes: readonly number[]) => codes.map((code) => Math.floor(code + 0.5));

/** The codes that need no rounding, if there are any. Rounding can change which part is the largest, so each is tried. */
function exactCodes(spec: VectorSpec, { x, y, z, w }: Quat): number[] | undefined {
  const parts = [x, y, z, w];
  const scale = stepsInOne(spec);
  let inexact = 0;
  for (let index = 0; index < 4; index++) {
    const code = Math.abs(parts[index]) * scale;
    if (Math.abs(code - Math.min(spec.parts[1].max, Math.floor(code + 0.5))) > EXACT) inexact |= 1 << index;
  }
  for (let leftOut = 0; leftOut < 4; leftOut++) {
    if ((inexact & ~(1 << leftOut)) === 0 && Math.abs(parts[leftOut]) > LEAST_LEFT_OUT)
      return rounded(packWithout(spec, parts, leftOut));
  }
  return undefined;
}

/** Writing back what was read gives the same codes, so a rotation at rest neither drifts nor is sent again. */
function encodeQuat(spec: VectorSpec, value: unknown): number[] | undefined {
  const { x, y, z, w } = (value ?? {}) as Quat;
  if (typeof x !== 'number' || typeof y !== 'number' || typeof z !== 'number' || typeof w !== 'number')
    return undefined;
  const length = Math.sqrt(x * x + y * y + z * z + w * w);
  if (!(length > 1e-100 && length < Infinity)) return undefined;
  const unit = { x: x / length, y: y / length, z: z / length, w: w / length };
  return exactCodes(spec, unit) ?? exactCodes(spec, unpackQuat(spec, rounded(packQuat(spec, unit)), 0));
}

/** `int` makes the spec of a whole number. */
export function quatSpec(bits: number, int: (min: number, max: number) => ScalarSpec): VectorSpec {
  const max = (1 << (bits - 1)) - 1;
  const part = int(-max, max);
  const spec: VectorSpec = {
    kind: 'quat',
    names: ['largest', 'a', 'b', 'c'],
    parts: [{ ...int(0, 2 * NEGATIVE - 1), initial: 3 }, part, part, part],
    signature: `quat(${bits})`,
    expects: '{ x, y, z, w }, each a finite number and not all zero',
    initial: [3, 0, 0, 0],
    encode: (value) => encodeQuat(spec, value),
    decode: (codes, at) => unpackQuat(spec, codes, at),
  };
  return spec;
}
