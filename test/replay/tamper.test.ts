import { component, defineGame, field } from 'retick';
import { describe, expect, test } from 'vitest';
import { Recording } from '../../shared/replay/recording.ts';
import { checkVerifier } from '../../tools/replay/check-verifier.ts';
import { InputTable } from '../../tools/replay/input-table.ts';
import { applyTamper, type Tamper, tamper } from '../../tools/replay/tamper.ts';
import { verifyReplay } from '../../tools/replay/verify.ts';
import game from './games/game.ts';
import { KEY, recordMatch, script } from './match.ts';

describe('each tamper edits the table as its name says', () => {
  // One player, whose columns x, aim and fire hold these in ticks 1 to 4.
  const [X, AIM, FIRE] = [
    [-1, 0, 1, 1],
    [10, 20, 30, 40],
    [0, 1, 0, 0],
  ];
  const frames = (tick: number) => ({
    ...script()(tick),
    inputs: new Map([[1, { codes: [X[tick - 1], 0, AIM[tick - 1], FIRE[tick - 1]], lateBy: 0, viewLag: 0 }]]),
  });
  const { bytes } = recordMatch({ frames, ticks: 4 });

  test.each<[Tamper[], number[][]]>([
    [[{ kind: 'flipBits', tick: 2, column: '1.aim', mask: 0b101 }], [X, [10, 17, 30, 40], FIRE]],
    [[{ kind: 'flipBits', tick: 2, column: '1.fire', mask: 0xff }], [X, AIM, [0, 0, 0, 0]]],
    [[{ kind: 'flipBits', tick: 1, column: '1.x', mask: 0xffff_fffe }], [[1, 0, 1, 1], AIM, FIRE]],
    [[{ kind: 'flipBits', tick: 2, column: '1.aim', mask: 2 ** 40 + 0b101 }], [X, [10, 17, 30, 40], FIRE]],
    [[{ kind: 'outOfRange', tick: 3, column: '1.x' }], [[-1, 0, 2, 1], AIM, FIRE]],
    [[{ kind: 'toggle', tick: 2, column: '1.fire' }], [X, AIM, [0, 0, 0, 0]]],
    [
      [{ kind: 'swapRows', tick: 2, otherTick: 4 }],
      [
        [-1, 1, 1, 0],
        [10, 40, 30, 20],
        [0, 0, 0, 1],
      ],
    ],
    [[{ kind: 'swapColumns', tick: 1, otherTick: 2, columns: ['1.aim'] }], [X, [20, 10, 30, 40], FIRE]],
    [
      [{ kind: 'duplicateRow', tick: 2 }],
      [
        [-1, 0, 0, 1],
        [10, 20, 20, 30],
        [0, 1, 1, 0],
      ],
    ],
    [[{ kind: 'copyColumns', tick: 2, otherTick: 4, columns: ['1.x', '1.fire'] }], [[-1, 0, 1, 0], AIM, [0, 1, 0, 1]]],
    [[{ kind: 'fillColumn', column: '1.aim', value: 0.5 }], [X, [0.5, 0.5, 0.5, 0.5], FIRE]],
    [[{ kind: 'zeroBlock', tick: 2, rows: 2, columns: ['1.x', '1.aim'] }], [[-1, 0, 0, 1], [10, 0, 0, 40], FIRE]],
    [[{ kind: 'ramp', column: '1.x', value: 0, step: 1 }], [[0, 1, -1, 0], AIM, FIRE]],
    [
      [
        { kind: 'toggle', tick: 1, column: '1.fire' },
        { kind: 'duplicateRow', tick: 1 },
      ],
      [
        [-1, -1, 0, 1],
        [10, 10, 20, 30],
        [1, 1, 1, 0],
      ],
    ],
  ])('%j', async (tampers, columns) => {
    const table = await InputTable.read(await Recording.open(await tamper(game, bytes, tampers)));
    const cellsOf = (name: string) => [1, 2, 3, 4].map((tick) => table.get(tick, table.column(name)));
    expect(['1.x', '1.aim', '1.fire'].map(cellsOf)).toEqual(columns);
  });

  test.each([
    [{ kind: 'melt' }, 'must be one of "flipBits"'],
    [{ kind: 'toggle', tick: 5, column: '1.fire' }, 'toggle: tick must be a whole number from 1 to 4'],
    [{ kind: 'toggle', tick: 1, column: '9.fire' }, 'no column "9.fire". The first are: 1.x, 1.y'],
    [{ kind: 'toggle', tick: 1 }, 'no column undefined'],
  ])('%j is refused', async (edit, message) => {
    await expect(tamper(game, bytes, [edit as Tamper])).rejects.toThrow(message);
  });
});

test.each([
  ['a 32-bit integer', field.int(), 0, 0xffff_ffff, -1],
  ['a float32', field.float32(), 1.5, 2 ** 32 + 2 ** 31, -1.5],
  ['a float64', field.float64(), 1, 1, 1 + Number.EPSILON],
  ['an entity', field.entity(), 2 ** 52, 2 ** 40 + 1, 2 ** 52 + 2 ** 40 + 1],
])('flipBits reaches every bit of %s, and no more', (_, type, code, mask, expected) => {
  const { blueprint } = defineGame({ name: 'wide', input: component('Controls', { value: type }) });
  let cell = code;
  const column = () => ({ index: 0 });
  const table = { firstTick: 1, lastTick: 1, column, get: () => cell, set: (_tick, _column, value) => (cell = value) };
  applyTamper(blueprint, table, { kind: 'flipBits', tick: 1, column: '1.value', mask });
  expect(cell).toBe(expected);
});

const { bytes } = recordMatch({ ticks: 60, key: KEY });
const verifyEdited = async (edit: Tamper, reseal?: 'nothing' | 'checksums') =>
  verifyReplay(game, await tamper(game, bytes, [edit], { key: KEY, reseal }), { key: KEY });

test('an edit is caught by the checksums, then the signature, then the simulation', async () => {
  const edit: Tamper = { kind: 'toggle', tick: 12, column: '2.fire' };
  await expect(verifyEdited(edit, 'nothing')).rejects.toMatchObject({ reason: 'damaged' });
  await expect(verifyEdited(edit, 'checksums')).rejects.toMatchObject({ reason: 'signature' });
  expect(await verifyEdited(edit)).toMatchObject({ ok: false, divergence: { tick: 12 }, info: { signature: 'valid' } });
});

test.each<[Tamper, string]>([
  [
    { kind: 'outOfRange', tick: 12, column: '2.x' },
    'Tick 12: Controls.x of player 2 has the code 2, which is out of range for int(-1, 1).',
  ],
  [{ kind: 'outOfRange', tick: 12, column: '2.@lateBy' }, 'lateBy of player 2 has the code 241'],
  [{ kind: 'outOfRange', tick: 12, column: '2.@viewLag' }, 'viewLag of player 2 has the code NaN'],
  [{ kind: 'fillColumn', column: '1.aim', value: 0.5 }, 'Tick 1: Controls.aim of player 1 has the code 0.5'],
])('a value that no server lets in is refused, with all recomputed: %j', async (edit, message) => {
  await expect(verifyEdited(edit)).rejects.toThrow(message);
});

test('verify catches every random tamper that changes the simulation', async () => {
  const result = await checkVerifier(game, bytes, { key: KEY, runs: 40 });
  expect(result).toMatchObject({ ok: true, runs: 40, escaped: null });
  expect(result.refused.signature + result.harmless).toBe(40);
  expect(result.harmless).toBeGreaterThan(0);
  for (const count of Object.values(result.refused)) expect(count).toBeGreaterThan(30);
});

describe('a weak verifier is found out, with a smallest case', () => {
  const passes = (work: Promise<unknown>) =>
    work.then(
      () => true,
      () => false,
    );

  test('one that ignores signatures', async () => {
    const { escaped } = await checkVerifier(game, bytes, { key: KEY, accepts: (file) => passes(Recording.open(file)) });
    expect(escaped).toMatchObject({ reseal: 'checksums', tampers: [{ kind: 'flipBits', mask: 1 }] });
  });

  test('one that stops looking after tick 40', async () => {
    const accepts = (file: Uint8Array) =>
      verifyReplay(game, file, { key: KEY }).then(
        ({ ok, ticks }) => ok || ticks >= 40,
        () => false,
      );
    const { ok, escaped } = await checkVerifier(game, bytes, { key: KEY, accepts, seed: 3 });
    expect(ok).toBe(false);
    expect(escaped).toMatchObject({ reason: 'The edit changes the simulation at tick 41.', tampers: [{ tick: 41 }] });
  });

  test('one that refuses everything', async () => {
    await expect(checkVerifier(game, bytes, { key: KEY, accepts: () => false })).rejects.toThrow('as it is');
  });
});
