// Runs on every engine. A fingerprint is a hash of all the bits of a function's results over many inputs.

import { finishHash, hashNumber, hashString } from '../../shared/math/hash.ts';
import { math } from '../../shared/math/index.ts';
import { quat } from '../../shared/math/quaternion.ts';
import { Random } from '../../shared/math/random.ts';
import { vec2, vec3 } from '../../shared/math/vector.ts';
import { field } from '../../shared/schema/field.ts';
import { FUNCTION_NAMES, type FunctionName, INPUTS, type NumberFunction, SPECIAL_VALUES } from './inputs.ts';

/** Enough calls that each engine's optimising compiler takes over part of the way through. */
export const SAMPLES = 100_000;

function fingerprint(name: string, draw: (random: Random) => number): number {
  const random = new Random('fingerprint', name);
  let hash = 0;
  for (let i = 0; i < SAMPLES; i++) hash = hashNumber(hash, draw(random));
  return finishHash(hash);
}

export function fingerprintOf(name: FunctionName, implementation: NumberFunction): number {
  return fingerprint(name, (random) => implementation(...INPUTS[name](random)));
}

function specialValues(): number {
  let hash = 0;
  for (const name of FUNCTION_NAMES) {
    const implementation: NumberFunction = math[name];
    for (const a of SPECIAL_VALUES) {
      for (const b of SPECIAL_VALUES) hash = hashNumber(hash, implementation(a, b, Math.abs(b)));
    }
  }
  return finishHash(hash);
}

const DIGITS = [0, 1, 2, 3, 4, 5, 6, 7];
const RANDOM_DRAWS: Record<string, (random: Random) => number> = {
  keys: (random) =>
    new Random(random.int(-9, 9), random.float(), `é🎲${random.int(0, 99)}`, random.int(0, 9e15)).float(),
  float: (random) => random.float(),
  range: (random) => random.range(-3.7, 1e6),
  int: (random) => random.int(-3, random.pick([3, 3e9, 6e15])),
  chance: (random) => Number(random.chance(0.3)),
  shuffle: (random) => Number(random.shuffle(DIGITS).join('')),
  hashString: (random) => hashString(0, String.fromCharCode(random.int(0, 0xffff), random.int(0, 0xffff))),
};

/** Every function of vectors and rotations, and the packing of a rotation. */
function vectors(): number {
  const random = new Random('fingerprint', 'vectors');
  const { spec } = field.quat();
  const any = () =>
    quat.normalize({ x: random.range(-1, 1), y: random.range(-1, 1), z: random.range(-1, 1), w: random.range(-1, 1) });
  let hash = 0;
  for (let i = 0; i < SAMPLES / 50; i++) {
    const [a, b, t] = [any(), any(), random.range(-1, 2)];
    const results = [
      ...[vec2, vec3].flatMap((v) => [v.add(a, b), v.sub(a, b), v.scale(a, t), v.addScaled(a, b, t), v.lerp(a, b, t)]),
      ...[vec2, vec3].flatMap((v) => [v.dot(a, b), v.cross(a, b), v.length(a), v.distance(a, b), v.normalize(a)]),
      ...[vec2.rotate(a, t), quat.fromAxisAngle(a, t), quat.fromScaledAxis(a), quat.toScaledAxis(a), quat.fromTo(a, b)],
      ...[quat.multiply(a, b), quat.inverse(a), quat.rotate(a, b), quat.angleBetween(a, b), quat.slerp(a, b, t)],
      ...[spec.encode(a), spec.decode(spec.encode(a), 0)],
    ];
    for (const result of results)
      for (const part of typeof result === 'number' ? [result] : Object.values(result)) hash = hashNumber(hash, part);
  }
  return finishHash(hash);
}

export default function fingerprints(): Record<string, number> {
  return Object.fromEntries([
    ...FUNCTION_NAMES.map((name) => [name, fingerprintOf(name, math[name])]),
    ...Object.entries(RANDOM_DRAWS).map(([name, draw]) => [name, fingerprint(name, draw)]),
    ['specialValues', specialValues()],
    ['vectors', vectors()],
  ]);
}
