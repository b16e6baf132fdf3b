// Edits to a recording's inputs, to see whether a verifier notices.

import type { Blueprint } from '../../shared/game/blueprint.ts';
import type { Game } from '../../shared/game/game.ts';
import { blueprintOf } from '../../shared/game/game.ts';
import type { RecordingSource } from '../../shared/replay/bytes.ts';
import { Fit } from '../../shared/replay/fit.ts';
import { type OpenOptions, Recording } from '../../shared/replay/recording.ts';
import { checkChoice, checkInteger, checkKeys, checkNumber } from '../../shared/schema/options.ts';
import { show } from '../../shared/schema/spec.ts';
import { MAX_LATE_TICKS } from '../../shared/sim/frame.ts';
import { type Column, InputTable, type Reseal } from './input-table.ts';

/**
 * One edit. A row is a tick, a column is named like `2.fire`, and a cell holds the field's code.
 *
 * - `flipBits` flips the bits of `mask` in a cell, and `toggle` turns 0 into 1 and all else into 0.
 * - `outOfRange` writes one more than the greatest code, or NaN if there is none.
 * - `swapRows` and `swapColumns` swap cells between `tick` and `otherTick`, and `copyColumns` copies them to the latter.
 * - `duplicateRow` repeats a row, and `zeroBlock` clears `rows` rows from `tick` on.
 * - `fillColumn` writes `value` in every row, and `ramp` counts from it by `step`.
 */
export type Tamper =
  | { kind: 'flipBits'; tick: number; column: string; mask: number }
  | { kind: 'outOfRange'; tick: number; column: string }
  | { kind: 'toggle'; tick: number; column: string }
  | { kind: 'swapRows'; tick: number; otherTick: number }
  | { kind: 'swapColumns'; tick: number; otherTick: number; columns: string[] }
  | { kind: 'duplicateRow'; tick: number }
  | { kind: 'copyColumns'; tick: number; otherTick: number; columns: string[] }
  | { kind: 'fillColumn'; column: string; value: number }
  | { kind: 'zeroBlock'; tick: number; rows: number; columns: string[] }
  | { kind: 'ramp'; column: string; value: number; step: number };

export const PARAMETERS = {
  flipBits: ['tick', 'column', 'mask'],
  outOfRange: ['tick', 'column'],
  toggle: ['tick', 'column'],
  swapRows: ['tick', 'otherTick'],
  swapColumns: ['tick', 'otherTick', 'columns'],
  duplicateRow: ['tick'],
  copyColumns: ['tick', 'otherTick', 'columns'],
  fillColumn: ['column', 'value'],
  zeroBlock: ['tick', 'rows', 'columns'],
  ramp: ['column', 'value', 'step'],
} as const satisfies { [T in Tamper as T['kind']]: (keyof T)[] };

export const TAMPER_KINDS = Object.keys(PARAMETERS) as Tamper['kind'][];
export const RESEALS: readonly Reseal[] = ['nothing', 'checksums', 'signature'];

/** How `tamper` opens the file, and seals its copy. */
export interface TamperOptions extends OpenOptions {
  /** What to recompute after the edits. The default, `signature`, is all that there is. */
  reseal?: Reseal;
}

/** The codes that a column may hold, if they are a run of whole numbers. */
export function rangeOf({ input }: Blueprint, { index }: Column): { min: number; max: number } | undefined {
  const width = input?.scalars.length ?? 0;
  if (index === width) return { min: 0, max: MAX_LATE_TICKS };
  const spec = input?.scalars[index]?.spec;
  return spec?.bits ? spec : undefined;
}

function check(table: InputTable, edit: Tamper): void {
  const kind = checkChoice('The kind of a tamper', edit?.kind, TAMPER_KINDS);
  checkKeys(kind, edit, ['kind', ...PARAMETERS[kind]]);
  for (const name of PARAMETERS[kind]) {
    const [what, value] = [`${kind}: ${name}`, (edit as unknown as Record<string, unknown>)[name]];
    if (name === 'tick' || name === 'otherTick') checkInteger(what, value, table.firstTick, table.lastTick);
    if (name === 'mask') checkInteger(what, value, 1, Number.MAX_SAFE_INTEGER);
    if (name === 'rows') checkInteger(what, value, 1, 0x7fff_ffff);
    if (name === 'value' || name === 'step') checkNumber(what, value, -Number.MAX_VALUE, Number.MAX_VALUE);
    if (name === 'column') table.column(value as string);
    if (name === 'columns' && !Array.isArray(value))
      throw new TypeError(`${what} must be an array of names, but is ${show(value)}.`);
  }
}

export function applyTamper(blueprint: Blueprint, table: InputTable, edit: Tamper): void {
  check(table, edit);
  const { firstTick, lastTick } = table;
  const names = 'columns' in edit ? edit.columns : 'column' in edit ? [edit.column] : undefined;
  for (const column of names ? [...new Set(names)].map((name) => table.column(name)) : table.columns) {
    const get = (tick: number) => table.get(tick, column);
    const set = (tick: number, value: number | undefined) => table.set(tick, column, value);
    const setEach = (from: number, to: number, valueAt: (tick: number) => number) => {
      for (let tick = from; tick <= Math.min(to, lastTick); tick++) set(tick, valueAt(tick));
    };
    const range = rangeOf(blueprint, column);
    switch (edit.kind) {
      case 'flipBits':
        set(edit.tick, flipped(blueprint, column, get(edit.tick) ?? 0, BigInt(edit.mask)));
        break;
      case 'outOfRange':
        set(edit.tick, range ? range.max + 1 : NaN);
        break;
      case 'toggle':
        set(edit.tick, get(edit.tick) ? 0 : 1);
        break;
      case 'swapRows':
      case 'swapColumns': {
        const [one, other] = [get(edit.tick), get(edit.otherTick)];
        set(edit.tick, other);
        set(edit.otherTick, one);
        break;
      }
      case 'duplicateRow':
        for (let tick = lastTick; tick > edit.tick; tick--) set(tick, get(tick - 1));
        break;
      case 'copyColumns':
        set(edit.otherTick, get(edit.tick));
        break;
      case 'fillColumn':
        setEach(firstTick, lastTick, () => edit.value);
        break;
      case 'zeroBlock':
        setEach(edit.tick, edit.tick + edit.rows - 1, () => 0);
        break;
      case 'ramp':
        setEach(firstTick, lastTick, (tick) => wrapped(edit.value + edit.step * (tick - firstTick), range));
    }
  }
}

const floatBytes = new DataView(new ArrayBuffer(8));

/** The bits are those that go on the wire, and the mask is cut to as many as the column has. */
function flipped(blueprint: Blueprint, column: Column, code: number, mask: bigint): number {
  const kind = blueprint.input?.scalars[column.index]?.spec.kind;
  if (kind === 'float32') {
    floatBytes.setFloat32(0, code);
    floatBytes.setUint32(0, floatBytes.getUint32(0) ^ Number(BigInt.asUintN(32, mask)));
    return floatBytes.getFloat32(0);
  }
  if (kind === 'float64') {
    floatBytes.setFloat64(0, code);
    floatBytes.setBigUint64(0, floatBytes.getBigUint64(0) ^ mask);
    return floatBytes.getFloat64(0);
  }
  const { min, max } = rangeOf(blueprint, column) ?? { min: 0, max: Number.MAX_SAFE_INTEGER };
  // Whole numbers count from the least code. An earlier edit may have left a fraction or NaN.
  const bits = Number.isFinite(code) ? BigInt(Math.trunc(code - min)) : 0n;
  return Number(bits ^ BigInt.asUintN((max - min).toString(2).length, mask)) + min;
}

function wrapped(code: number, range: { min: number; max: number } | undefined): number {
  if (!range) return code;
  const count = range.max - range.min + 1;
  return range.min + ((((code - range.min) % count) + count) % count);
}

/** A copy of a recording with its inputs edited, one tamper after another. */
export async function tamper(
  game: Game,
  source: RecordingSource,
  tampers: readonly Tamper[],
  options: TamperOptions = {},
): Promise<Uint8Array> {
  checkKeys('tamper', options, ['reseal', 'key', 'salvage']);
  const reseal = checkChoice('reseal', options.reseal ?? 'signature', RESEALS);
  if (!Array.isArray(tampers)) throw new TypeError(`tamper needs an array of tampers, but got ${show(tampers)}.`);
  const recording = await Recording.open(source, options);
  const { blueprint } = new Fit(blueprintOf(game), recording.header);
  const table = await InputTable.read(recording);
  for (const edit of tampers) applyTamper(blueprint, table, edit);
  return table.toBytes(reseal, options.key);
}
