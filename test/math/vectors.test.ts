import { quat, vec2, vec3 } from 'retick';
import { expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';

const near = (values) =>
  Object.fromEntries(Object.entries(values).map(([key, part]) => [key, expect.closeTo(part, 12)]));
const [X, Y, Z] = [
  { x: 1, y: 0, z: 0 },
  { x: 0, y: 1, z: 0 },
  { x: 0, y: 0, z: 1 },
];
const random = new Random('vectors');
const anyVector = () => ({ x: random.range(-1, 1), y: random.range(-1, 1), z: random.range(-1, 1) });
const anyRotation = () => quat.normalize({ ...anyVector(), w: random.range(-1, 1) });
const negative = ({ x, y, z, w }) => ({ x: -x, y: -y, z: -z, w: -w });

test('vec2', () => {
  const [a, b] = [
    { x: 3, y: 4 },
    { x: -1, y: 2 },
  ];
  expect([vec2.add(a, b), vec2.sub(a, b), vec2.scale(a, 2), vec2.addScaled(a, b, 3), vec2.lerp(a, b, 0.25)]).toEqual([
    { x: 2, y: 6 },
    { x: 4, y: 2 },
    { x: 6, y: 8 },
    { x: 0, y: 10 },
    { x: 2, y: 3.5 },
  ]);
  expect([vec2.dot(a, b), vec2.cross(a, b), vec2.length(a), vec2.distance(a, { x: 8, y: 16 })]).toEqual([5, 10, 5, 13]);
  expect(vec2.rotate(a, Math.PI / 2)).toEqual(near({ x: -4, y: 3 }));
  expect(vec2.normalize(a)).toEqual({ x: 0.6, y: 0.8 });
  expect(vec2.normalize({ x: 0, y: 0 })).toEqual({ x: 0, y: 0 });
});

test('vec3', () => {
  const [a, b] = [
    { x: 2, y: 3, z: 6 },
    { x: -1, y: 5, z: 4 },
  ];
  expect([vec3.add(a, b), vec3.sub(a, b), vec3.scale(a, 2), vec3.addScaled(a, b, 2), vec3.lerp(a, b, 0.5)]).toEqual([
    { x: 1, y: 8, z: 10 },
    { x: 3, y: -2, z: 2 },
    { x: 4, y: 6, z: 12 },
    { x: 0, y: 13, z: 14 },
    { x: 0.5, y: 4, z: 5 },
  ]);
  expect([vec3.dot(a, b), vec3.length(a), vec3.distance(a, { x: 3, y: 5, z: 8 })]).toEqual([37, 7, 3]);
  expect(vec3.cross(a, b)).toEqual({ x: -18, y: -14, z: 13 });
  for (const size of [1e-200, 1, 1e200])
    expect(vec3.normalize(vec3.scale(a, size))).toEqual(near({ x: 2 / 7, y: 3 / 7, z: 6 / 7 }));
  expect(vec3.normalize({ x: 0, y: 0, z: 0 })).toEqual({ x: 0, y: 0, z: 0 });
});

test('a turn is right-handed, and nothing turns by a zero axis or a zero quaternion', () => {
  expect(quat.rotate(quat.fromAxisAngle(vec3.scale(Z, 5), Math.PI / 2), X)).toEqual(near(Y));
  expect(quat.rotate(quat.fromScaledAxis(vec3.scale(X, Math.PI / 2)), Y)).toEqual(near(Z));
  const zero = { x: 0, y: 0, z: 0 };
  expect([quat.fromAxisAngle(zero, 1), quat.fromTo(zero, X), quat.normalize({ ...zero, w: 0 })]).toEqual(
    Array(3).fill(quat.identity),
  );
});

test('the functions of rotations agree with each other', () => {
  for (let run = 0; run < 200; run++) {
    const [a, b, v] = [anyRotation(), anyRotation(), anyVector()];
    expect(quat.rotate(quat.multiply(a, b), v)).toEqual(near(quat.rotate(a, quat.rotate(b, v))));
    expect(quat.rotate(quat.inverse(a), quat.rotate(a, v))).toEqual(near(v));
    expect(quat.rotate(quat.fromScaledAxis(quat.toScaledAxis(a)), v)).toEqual(near(quat.rotate(a, v)));
    expect(vec3.length(quat.toScaledAxis(a))).toBeLessThanOrEqual(Math.PI);
    for (const to of [anyVector(), vec3.scale(v, 2), vec3.scale(v, -3)])
      expect(quat.rotate(quat.fromTo(v, to), vec3.normalize(v))).toEqual(near(vec3.normalize(to)));
  }
});

test('slerp takes the shortest arc at an even pace, whichever sign its ends have', () => {
  for (let run = 0; run < 200; run++) {
    const [from, angle, t] = [anyRotation(), random.pick([1e-9, random.range(0, 3.14)]), random.float()];
    const to = quat.multiply(quat.fromAxisAngle(anyVector(), angle), from);
    const between = quat.slerp(from, random.chance(0.5) ? negative(to) : to, t);
    expect(quat.angleBetween(from, between)).toBeCloseTo(angle * t, 12);
    expect(quat.angleBetween(between, negative(to))).toBeCloseTo(angle * (1 - t), 12);
  }
});
