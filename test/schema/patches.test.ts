import { field } from 'retick';
import { expect, test } from 'vitest';
import { Random } from '../../shared/math/random.ts';
import { BitReader, BitWriter, DecodeError } from '../../shared/protocol/bits.ts';
import { packValue, readPatched, unpackValue, writePatch } from '../../shared/protocol/values.ts';
import { diff, toEdits } from '../../shared/schema/patch.ts';
import { open } from '../../shared/schema/refs.ts';
import { isEqual, toPlain, toStored } from '../../shared/schema/stored.ts';
import { applyEdits } from '../ecs/apply-edits.ts';

const times = (count, make) => Array.from({ length: count }, make);

/** A random field type, with a maker of its values and a maker of random edits to a ref and to its plain twin. */
function anyType(random, depth) {
  const text = () => times(random.int(0, 3), () => random.pick(['a', 'é', '\ud83d', '\ude00', '\0'])).join('');
  const keys = [
    { type: field.int(0, 2), make: () => random.int(0, 2) },
    { type: field.int(), make: () => random.pick([-(2 ** 31), 2 ** 31 - 1, random.int(-300, 300)]) },
    { type: field.int(-5, 2 ** 32 - 6), make: () => random.pick([-5, 2 ** 32 - 6, random.int(0, 2 ** 31)]) },
    { type: field.string(), make: text, grow: (old) => old + text() },
  ];
  const leaves = [
    ...keys,
    { type: field.fixed(0.01), make: () => random.int(-99999, 99999) / 100 },
    { type: field.float32(), make: () => random.pick([Math.fround(random.float()), -Infinity]) },
    { type: field.float64(), make: () => random.float() },
    { type: field.bool(), make: () => random.float() < 0.5 },
    { type: field.enum(['only']), make: () => 'only' },
    { type: field.entity(), make: () => random.pick([null, 1, 2 ** 53 - 1]) },
    { type: field.bytes(), make: () => Uint8Array.of(random.int(0, 255)), grow: (old) => Uint8Array.of(...old, 200) },
  ];
  const kind = depth === 0 ? random.int(0, 2) : depth < 3 ? random.int(0, 5) : 5;
  if (kind > 2) return random.pick(leaves);

  const item = anyType(random, depth + 1);
  const size = () => random.int(0, depth === 0 ? random.pick([3, 200]) : 3);
  /** Edits a part in place if it can be, and otherwise assigns it. */
  const editPart = (part, ref, plain, assign) =>
    part.edit ? part.edit(ref, plain) : assign(part.grow && random.float() < 0.7 ? part.grow(plain) : part.make());
  if (kind === 0) {
    const edit = (ref, plain) => {
      const at = random.int(0, plain.length);
      const splice = (start, count, items) => {
        ref.splice(start, count, ...items);
        plain.splice(start, count, ...items);
      };
      if (random.float() < 0.2) splice(plain.length, 0, [item.make()]);
      else if (at === plain.length || random.float() < 0.5)
        splice(at, Math.min(size(), plain.length - at), times(random.pick([0, 1, size()]), item.make));
      else editPart(item, ref.at(at), plain[at], (value) => splice(at, 1, [value]));
    };
    return { type: field.list(item.type), make: () => times(size(), item.make), edit };
  }
  if (kind === 1) {
    const key = random.pick(keys);
    const edit = (ref, plain) => {
      const at = plain.size > 0 && random.float() < 0.6 ? random.pick([...plain.keys()]) : key.make();
      const set = (value) => [ref, plain].map((map) => map.set(at, value));
      if (random.float() < 0.3) expect(ref.delete(at)).toBe(plain.delete(at));
      else if (plain.has(at)) editPart(item, ref.get(at), plain.get(at), set);
      else set(item.make());
    };
    return {
      type: field.map(key.type, item.type),
      make: () => new Map(times(size(), () => [key.make(), item.make()])),
      edit,
    };
  }
  const parts = { a: item, b: anyType(random, depth + 1) };
  const edit = (ref, plain) => {
    const name = random.pick(['a', 'b']);
    editPart(parts[name], ref[name], plain[name], (value) => {
      ref[name] = plain[name] = value;
    });
  };
  return {
    type: field.struct({ a: item.type, b: parts.b.type }),
    make: () => ({ a: item.make(), b: parts.b.make() }),
    edit,
  };
}

/** A value, and the same after some edits made through refs, as a system makes them. */
function anyChange(seed) {
  const random = new Random(seed);
  const { type, make, edit } = anyType(random, 0);
  const plain = make();
  const before = toStored(type.spec, plain, 'value');
  let after = before;
  const ref = open(type.spec, { path: 'value', get: () => after, set: (value) => (after = value) });
  for (let left = random.pick([1, 2, 8]); left > 0; left--) edit(ref, plain);
  return { random, spec: type.spec, before, after, plain };
}

function patchBytes(spec, before, patch) {
  const out = new BitWriter();
  writePatch(out, spec, before, patch);
  return out.finish();
}

test('edits through refs, their patch, its bytes and its list of edits all give the value that plain code gives', () => {
  let patches = 0;
  for (let seed = 0; seed < 500; seed++) {
    const { spec, before, after, plain } = anyChange(seed);
    const expected = toStored(spec, plain, 'value');
    const check = (what, actual) => expect(isEqual(actual, expected), `${what} of seed ${seed}`).toBe(true);
    check('the refs', after);
    check('the whole value', unpackValue(spec, packValue(spec, after)));
    // The second shares no chunk with `before`, as after `replace`.
    for (const version of [after, expected]) {
      const patch = diff(spec, before, version);
      expect(patch === undefined, `seed ${seed}`).toBe(isEqual(before, version));
      if (!patch) continue;
      patches++;
      const input = new BitReader(patchBytes(spec, before, patch));
      check('the bytes', readPatched(input, spec, before));
      input.end();
      check('the edits', toStored(spec, applyEdits(toPlain(spec, before), toEdits(spec, before, patch)), 'value'));
    }
  }
  expect(patches).toBeGreaterThan(800);
});

test('a damaged patch is refused, or gives a value that could have been stored', () => {
  const outcomes = { refused: 0, read: 0 };
  for (let seed = 0; seed < 200; seed++) {
    const { random, spec, before, after } = anyChange(seed);
    const patch = diff(spec, before, after);
    for (let attempt = 0; patch && attempt < 4; attempt++) {
      const bytes = patchBytes(spec, before, patch).slice();
      bytes[random.int(0, bytes.length - 1)] ^= 1 << random.int(0, 7);
      let value = before;
      try {
        value = readPatched(new BitReader(bytes), spec, before);
      } catch (error) {
        expect(error, `seed ${seed}`).toBeInstanceOf(DecodeError);
        outcomes.refused++;
        continue;
      }
      expect(isEqual(toStored(spec, toPlain(spec, value), 'value'), value), `seed ${seed}`).toBe(true);
      outcomes.read++;
    }
  }
  expect(Math.min(outcomes.refused, outcomes.read)).toBeGreaterThan(50);
});
