import { Packr } from 'msgpackr';
import { afterEach, expect, test, vi } from 'vitest';
import { readControl, writeControl } from '../../shared/protocol/control.ts';

const frameOf = (value, options) => Uint8Array.of(0, ...new Packr({ useRecords: false, ...options }).pack(value));
const receipt = (rest) => ({ type: 'receipt', messagesReceived: 1, ...rest });

afterEach(() => vi.unstubAllGlobals());

test('a frame of records is refused before any code is made from its keys', () => {
  const frame = frameOf(receipt({ more: Array.from({ length: 9 }, () => ({ key: 1 })) }), { useRecords: true });
  const compile = vi.fn(Function);
  vi.stubGlobal('Function', compile);
  expect(() => readControl(frame)).toThrow('extension');
  expect(compile).not.toHaveBeenCalled();
});

test.each([/a+/, new Error('a'), new Set([1]), new Date(0), new Float32Array(1), 2n ** 70n])(
  'so is any other extension, even in a key that is not read: %o',
  (more) => {
    const frame = frameOf(receipt({ more }), { moreTypes: true, useBigIntExtension: true });
    expect(() => readControl(frame)).toThrow('extension');
  },
);

test('the same bytes inside strings, binaries, numbers and lengths are no extension', () => {
  for (const length of [0, 15, 0xc7, 0xd4d4, 70_000]) {
    const body = new Uint8Array(length).fill(0xd4);
    for (const tick of [0xd4, 0xd4d4, 0xd4d4_d4d4, 0xd4_d4d4_d4d4]) {
      const control = { type: 'message', name: '\u0531'.repeat(Math.min(length, 64)), tick, body };
      expect(Buffer.compare(writeControl(readControl(writeControl(control))), writeControl(control))).toBe(0);
    }
  }
  const more = [new Array(0xd4).fill(-44), -0x2b2c, -0x2b2b_2b2c, 1e-5, '\u0531'.repeat(200), '\u0531'.repeat(40_000)];
  expect(readControl(Uint8Array.from([0, ...new Packr({ useRecords: false }).pack(receipt({ more }))]))).toEqual(
    receipt(),
  );
});

test('an integer in 64 bits, as other encoders write large ones, is a number', () => {
  expect(readControl(frameOf(receipt({ messagesReceived: 2n ** 40n })))).toEqual(
    receipt({ messagesReceived: 2 ** 40 }),
  );
});
