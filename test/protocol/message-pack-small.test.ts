import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bundleForBrowser } from '../../dist/server/static/bundle.js';
import { DecodeError } from '../../shared/protocol/bits.ts';
import * as full from '../../shared/protocol/message-pack.ts';
import * as small from '../../shared/protocol/message-pack-small.ts';

const SETTINGS = { seed: 1, numRuns: 300 };
const text = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.constantFrom('\ufeffa', 'é'.repeat(100), 'a'.repeat(300), 'a'.repeat(70_000)),
);
const leaves = [
  fc.boolean(),
  text,
  fc.integer({ min: -200, max: 300 }),
  fc.integer({ min: -70_000, max: 70_000 }),
  fc.integer({ min: -(2 ** 31), max: 2 ** 32 }),
  fc.double().map((value) => value + 0),
  fc.uint8Array({ maxLength: 400, size: 'max' }),
];
const nested = (...more) =>
  fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      fc.oneof(...leaves, ...more),
      fc.array(tie('value'), { maxLength: 20, size: 'max' }),
      tie('map'),
    ),
    map: fc.dictionary(fc.stringMatching(/^[a-z]{1,9}$/), tie('value'), { noNullPrototype: true }),
  })).value;

test('a page gets the small codec, and none of msgpackr', async () => {
  const script = await bundleForBrowser({ contents: "export * from 'retick/client';", resolveDir: '.' });
  expect(script).toContain('message-pack-small');
  expect(script).not.toContain('msgpackr');
});

test('msgpackr reads all that it writes', () => {
  const check = (value) => void expect(full.unpack(small.pack(value))).toEqual(value);
  fc.assert(fc.property(nested(), check), SETTINGS);
});

test('it reads all that msgpackr writes', () => {
  const check = (value) => void expect(small.unpack(full.pack(value))).toEqual(value);
  fc.assert(fc.property(nested(fc.constant(null)), check), SETTINGS);
});

test('and the forms that only other encoders write', () => {
  expect(small.unpack(full.pack([2n ** 40n, -(2n ** 40n) - 1n]))).toEqual([2 ** 40, -(2 ** 40) - 1]);
  expect(small.unpack(Uint8Array.of(0xca, 0x3f, 0xc0, 0, 0))).toBe(1.5);
  expect(small.unpack(Uint8Array.of(0x81, 0xa1, 0x61, 0x90))).toEqual({ a: [] });
  expect(small.unpack(small.pack({ a: [Uint8Array.of(1)] }))).toEqual({ a: [Uint8Array.of(1)] });
});

test.each([
  ['nothing', []],
  ['bytes after the end', [1, 1]],
  ['a cut string', [0xa3, 0x61]],
  ['a length far over the data', [0xdd, 0xff, 0xff, 0xff, 0xff, 1]],
  ['the unused tag', [0xc1]],
  ['a short extension', [0xd4, 0, 0]],
  ['a long extension', [0xc7, 1, 0, 0]],
  ['endless nesting', new Array(100_000).fill(0x91)],
])('%s is refused', (_, bytes) => {
  expect(() => small.unpack(Uint8Array.from(bytes))).toThrow(DecodeError);
});
