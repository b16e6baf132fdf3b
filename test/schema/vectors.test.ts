import { component, defineGame, edits, field, mut, quat, query, simulate, system, vec3 } from 'retick';
import { describe, expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';
import { packValue } from '../../shared/protocol/values.ts';
import { addQuatOffset, blendQuat, quatOffset } from '../../shared/schema/vectors/arcs.ts';

const Body = component('Body', {
  mass: field.int(),
  at: field.vec3(field.fixed(0.01, { min: -10, max: 10 })),
  name: field.string(),
  turn: field.quat(),
  size: field.vec2(field.int().default(1)),
  path: field.list(field.vec2()),
});
const start = (...systems) =>
  simulate(defineGame({ name: 'bodies', components: [Body], systems }), { historyTicks: 4 });

const random = new Random('quats');
const anyRotation = () => quat.normalize(Object.fromEntries([...'xyzw'].map((part) => [part, random.range(-1, 1)])));
/** Near to where two, three or four parts are equally large. */
const anyTie = (blur) =>
  quat.normalize(
    Object.fromEntries([...'xyzw'].map((part) => [part, random.pick([-1, 0, 1, 1]) + random.range(-blur, blur)])),
  );
const DEGREE = Math.PI / 180;

describe.each([
  ['a loop', (write) => start(system('write', { all: query(mut(Body)) }, ({ all }) => all.each(write)))],
  ['a handle', (write) => start(system('write', {}, ({ world }) => write(world.getMut(1, Body))))],
])('through %s', (_, writing) => {
  const after = (write) => {
    const { world, advance } = writing(write);
    const body = world.spawn(Body({ mass: 7, name: 'box' }));
    advance();
    return world.get(body, Body);
  };

  test('vectors are rounded part by part, and leave their neighbours alone', () => {
    const body = after((body) => {
      body.at = vec3.add(body.at, { x: 1.234, y: -99, z: 0.5 });
      body.turn = { x: 0, y: -3, z: 0, w: 0 };
      body.path.push({ x: 0.5, y: 2 });
    });
    expect(body.toObject()).toEqual({
      mass: 7,
      at: { x: 1.23, y: -10, z: 0.5 },
      name: 'box',
      turn: { x: 0, y: -1, z: 0, w: 0 },
      size: { x: 1, y: 1 },
      path: [{ x: 0.5, y: 2 }],
    });
    expect({ ...body.turn }).toEqual({ x: 0, y: -1, z: 0, w: 0 });
  });

  test('setIfNeq compares them once rounded', () => {
    const results = [];
    const body = after((body) => {
      results.push(body.setIfNeq({ at: { x: 0.004, y: 0, z: 0 }, turn: { x: 1e-6, y: 0, z: 0, w: 1 } }));
      results.push(body.setIfNeq({ size: { x: 1, y: 2 } }), body.setIfNeq({ size: { x: 1, y: 2 }, name: 'box' }));
    });
    expect([results, body.size]).toEqual([[false, true, false], { x: 1, y: 2 }]);
  });

  test.each([
    [(body) => body.at.x++, /read only property 'x'/],
    [(body) => body.turn.w++, /read only property 'w'/],
    [(body) => (body.at = { x: 1, y: 2 }), /Body\.at\.z cannot be undefined/],
    [(body) => (body.at = null), /Body\.at cannot be null: expected \{ x, y, z \}/],
    [(body) => (body.turn = { x: 0, y: 0, z: 0, w: 0 }), /Body\.turn cannot be \{ x: 0, y: 0, z: 0, w: 0 \}/],
    [(body) => (body.turn = { x: NaN, y: 0, z: 0, w: 1 }), /Body\.turn cannot be \{ x: NaN/],
    [(body) => body.setIfNeq({ size: { x: 1, y: NaN } }), /Body\.size cannot be \{ x: 1, y: NaN \}/],
  ])('a write that would be lost or wrong throws: %s', (write, message) => {
    expect(() => after(write)).toThrow(message);
  });
});

test('a vector takes any object that has its parts, is a copy when read, and rolls back', () => {
  class Vector3 {
    get x() {
      return 1;
    }
    y = 2;
    z = 3;
    isVector3 = true;
  }
  const { world, advance, rewindTo } = start();
  const entity = world.spawn(Body({ at: new Vector3() }));
  advance();
  const before = world.get(entity, Body).at;
  world.getMut(entity, Body).at = { x: 0, y: 0, z: 0 };
  expect(before).toEqual({ x: 1, y: 2, z: 3 });
  expect(() => Object.assign(world.get(entity, Body), { at: before })).toThrow('Body.at is read-only here');
  rewindTo(1);
  expect(world.get(entity, Body).at).toEqual(before);
});

test('an edit replaces a vector whole', () => {
  let batch = [];
  const { world, advance } = start(
    system('read', { all: edits(Body) }, ({ all }) => all.each((each) => (batch = each))),
  );
  const entity = world.spawn(Body);
  advance();
  world.getMut(entity, Body).turn = { x: 1, y: 0, z: 0, w: 0 };
  advance();
  expect(batch).toEqual([{ kind: 'replace', path: ['turn'], value: { x: 1, y: 0, z: 0, w: 0 } }]);
});

test.each([
  [() => field.vec2(field.bool()), 'field.vec2 cannot be made of a bool'],
  [() => field.vec3(0.01), 'The argument of field.vec3 is 0.01, not a field'],
  [() => field.quat(40), 'field.quat: bits must be a whole number from 8 to 24'],
  [() => field.map(field.vec2(), field.int()), 'cannot be keyed by a vec2'],
  [() => component('Nested', { inner: field.struct({ turn: field.quat() }) }, { interpolate: true }), 'is a struct'],
  [
    () => component('Wide', Object.fromEntries([...Array(65).keys()].map((at) => [`q${at}`, field.quat()]))),
    'over 256',
  ],
])('%s is refused', (define, message) => expect(define).toThrow(message));

describe('a rotation', () => {
  test('takes six bytes, and is within a hundredth of a degree, of length 1 and of the same sign', () => {
    const { spec } = field.quat();
    for (let run = 0; run < 2000; run++) {
      const given = run % 2 ? anyRotation() : anyTie(1e-4);
      const codes = spec.encode(given);
      const { x, y, z, w } = spec.decode(codes, 0);
      expect(quat.angleBetween(given, { x, y, z, w })).toBeLessThan(0.01 * DEGREE);
      expect(x * given.x + y * given.y + z * given.z + w * given.w).toBeCloseTo(1, 7);
      expect(packValue(spec, codes)).toHaveLength(6);
    }
  });

  test.each([8, 15, 24])('of %i bits is the same when what was read is written back', (bits) => {
    const { spec } = field.quat(bits);
    for (let run = 0; run < 20_000; run++) {
      const codes = spec.encode(run % 4 ? anyTie(random.pick([0, 1, 4]) / 2 ** bits) : anyRotation());
      const again = spec.encode(spec.decode(codes, 0));
      if (String(again) !== String(codes)) expect(again).toEqual(codes);
      if (codes.slice(1).some((code) => Math.abs(code) > spec.parts[1].max)) expect.fail(`${codes} is out of range`);
    }
  });

  test('has length 1 whatever codes a client sends', () => {
    const { spec } = field.quat();
    expect(Math.hypot(...Object.values(spec.decode([7, 16_383, -16_383, 16_383], 0)))).toBeCloseTo(1, 12);
  });

  test('is blended and smoothed along the shortest arc, whichever parts its codes leave out', () => {
    const { spec } = field.quat();
    const angle = (a, b) => quat.angleBetween(spec.decode(a, 0), spec.decode(b, 0));
    for (let run = 0; run < 500; run++) {
      const [from, to, t] = [spec.encode(anyRotation()), spec.encode(anyRotation()), random.float()];
      const [blended, offset, smoothed] = [[], [], []];
      blendQuat(spec, from, 0, to, 0, t, blended, 0);
      quatOffset(spec, from, 0, to, 0, offset, 0);
      const faded = offset.map((part) => part * (1 - t));
      addQuatOffset(spec, to, 0, faded, 0, smoothed, 0);
      for (const between of [blended, smoothed]) {
        expect(angle(from, between)).toBeCloseTo(t * angle(from, to), 9);
        expect(angle(between, to)).toBeCloseTo((1 - t) * angle(from, to), 9);
      }
    }
  });
});
