// One component of one entity, whole or as a difference from the last version sent.
//
//   whole   for each scalar: its value and, if it is stepped, its trend; each other field's value; [added, changed]
//   delta   for each scalar: 0 unchanged | 1 then, if it is stepped:  0 moved by its trend
//                                                                     1 0 a surprise of up to ±4, in three bits
//                                                                     1 1 a surprise as its length and digits
//                                          otherwise:                 its value (nothing for a single bit)
//           for each other field: 0 unchanged | 1 and a patch; [changed]
//
// A field's trend is the difference by which it last changed. Things mostly keep moving as they were, so a position
// costs two bits an axis. Change ticks, sent as ages, go only with components that a predicted system watches.
//
// A trend gives away the value before, so the server dates each one. A client that could not see an entity at that
// date is sent 0 in its place, and no delta that builds on it.
import type { Layout, StampedRow } from '../ecs/storage/layout.ts';
import { resized } from '../ecs/storage/slots.ts';
import type { Table } from '../ecs/storage/table.ts';
import { diff } from '../schema/patch.ts';
import type { ScalarSpec, Stored } from '../schema/spec.ts';
import { type BitReader, type BitWriter, bitLength, DecodeError, unzigzag, zigzag } from './bits.ts';
import { checkCode, readPatched, readScalar, readValue, writePatch, writeScalar, writeValue } from './values.ts';

/** A field this narrow is cheaper to send whole than as a difference. */
const MAX_UNSTEPPED_BITS = 5;
export const SMALL_SURPRISES = 8;

export const isStepped = ({ kind, bits }: ScalarSpec) => bits > MAX_UNSTEPPED_BITS && kind !== 'enum';

/** Differences are taken modulo the field's width, so an angle goes the short way and none needs more bits than that. */
const wrap = (difference: number, bits: number) => (difference << (32 - bits)) >> (32 - bits);

function writeSurprise(out: BitWriter, surprise: number, bits: number): void {
  const code = zigzag(surprise);
  if (code === 0) return out.bits(0, 1);
  if (code <= SMALL_SURPRISES) return out.bits(0b01 | ((code - 1) << 2), 5);
  const digits = bitLength(code) - 1;
  out.bits(0b11 | (digits << 2), 2 + bitLength(bits - 1));
  out.bits(code & ~(-1 << digits), digits);
}

function readSurprise(input: BitReader, bits: number): number {
  if (!input.bit()) return 0;
  if (!input.bit()) return unzigzag(input.bits(3) + 1);
  const digits = input.bits(bitLength(bits - 1));
  return unzigzag((1 << digits) | input.bits(digits));
}

/**
 * What one end knows the other to have of one component: the server's published copy, or a client's confirmed state.
 * Writing a delta advances the one as reading it advances the other.
 */
class Rows {
  readonly table: Table;
  protected readonly layout: Layout;
  protected readonly isWatched: boolean;
  protected readonly specs: readonly ScalarSpec[];
  /** By scalar: its width if it is stepped, or else 0. */
  protected readonly steppedBits: Uint8Array;
  /** Laid out like the table's numbers. */
  trends: Int16Array | Int32Array;

  constructor(table: Table, isWatched: boolean) {
    this.table = table;
    this.layout = table.layout;
    this.isWatched = isWatched;
    this.specs = this.layout.scalars.map(({ spec }) => spec);
    this.steppedBits = Uint8Array.from(this.specs, (spec) => (isStepped(spec) ? spec.bits : 0));
    this.trends = this.steppedBits.every((bits) => bits <= 16) ? new Int16Array(0) : new Int32Array(0);
  }

  /** Starts a row afresh, with no trend. */
  reset(slot: number, row: StampedRow): void {
    const { table } = this;
    table.restore(slot, row);
    if (this.trends.length < table.numbers.length) this.trends = resized(this.trends, table.numbers.length);
    for (let cell = slot * table.width; cell < (slot + 1) * table.width; cell++) this.trends[cell] = 0;
  }
}

export class RowWriter extends Rows {
  /** After `writeDelta`: the date of the oldest trend that it built on. */
  builtOn = 0;
  /** Beside `trends`, on a server that hides entities. */
  dates: Int32Array | undefined;

  constructor(table: Table, isWatched: boolean, isDated: boolean) {
    super(table, isWatched);
    this.dates = isDated ? new Int32Array(0) : undefined;
  }

  /** Drops a row's trends, as of `date`. */
  restartTrends(slot: number, date: number): void {
    const { width } = this.table;
    if (this.dates && this.dates.length < this.trends.length) this.dates = resized(this.dates, this.trends.length);
    for (let cell = slot * width; cell < (slot + 1) * width; cell++) {
      this.trends[cell] = 0;
      if (this.dates) this.dates[cell] = date;
    }
  }

  /** Only trends that are newer than `seenFrom` are told. */
  writeWhole(out: BitWriter, slot: number, seenFrom: number): void {
    const { table, steppedBits } = this;
    for (let index = 0, cell = slot * table.width; index < table.width; index++, cell++) {
      writeScalar(out, this.specs[index], table.numbers[cell]);
      if (steppedBits[index] === 0) continue;
      writeSurprise(out, !this.dates || this.dates[cell] > seenFrom ? this.trends[cell] : 0, steppedBits[index]);
    }
    for (const { spec, index } of this.layout.objects)
      writeValue(out, spec, table.objects[slot * table.objectWidth + index]);
    if (!this.isWatched) return;
    out.uint(table.clock.age(table.added[slot]));
    out.uint(table.clock.age(table.changed[slot]));
  }

  /** Brings the row up to `live`'s and writes how. If that is no news, it returns false and what it wrote is void. */
  writeDelta(out: BitWriter, slot: number, live: Table, date: number): boolean {
    const { table, steppedBits, trends, dates } = this;
    const { width, numbers } = table;
    let isNews = false;
    this.builtOn = 0x7fff_ffff;
    for (let index = 0, cell = slot * width; index < width; index++, cell++) {
      const code = live.numbers[cell];
      const bits = steppedBits[index];
      out.bit(code !== numbers[cell]);
      if (code === numbers[cell]) continue;
      isNews = true;
      if (bits !== 0) {
        const step = wrap(code - numbers[cell], bits);
        writeSurprise(out, wrap(step - trends[cell], bits), bits);
        trends[cell] = step;
        if (dates) [this.builtOn, dates[cell]] = [Math.min(this.builtOn, dates[cell]), date];
      } else if (this.specs[index].bits !== 1) {
        writeScalar(out, this.specs[index], code);
      }
      numbers[cell] = code;
    }
    table.changed[slot] = live.changed[slot];
    return this.finishDelta(out, slot, live) || isNews;
  }

  /** The part of a delta that follows the scalars. Returns whether it has news. */
  finishDelta(out: BitWriter, slot: number, live: Table): boolean {
    const { objects, objectWidth, clock } = this.table;
    let isNews = this.isWatched;
    for (const { spec, index } of this.layout.objects) {
      const cell = slot * objectWidth + index;
      const before: Stored = objects[cell];
      const patch = diff(spec, before, live.objects[cell]);
      out.bit(patch !== undefined);
      if (patch) writePatch(out, spec, before, patch);
      isNews ||= patch !== undefined;
      objects[cell] = live.objects[cell];
    }
    if (this.isWatched) out.uint(clock.age(live.changed[slot]));
    return isNews;
  }
}

export class RowReader extends Rows {
  readWhole(input: BitReader, slot: number): void {
    const { table, steppedBits } = this;
    const trends: number[] = [];
    const numbers = this.specs.map((spec, index) => {
      const code = readScalar(input, spec);
      trends.push(steppedBits[index] === 0 ? 0 : readSurprise(input, steppedBits[index]));
      return code;
    });
    const objects = this.layout.objects.map(({ spec }) => readValue(input, spec));
    const [added, changed] = [this.readStamp(input), this.readStamp(input)];
    this.reset(slot, { numbers, numbersAt: 0, objects, objectsAt: 0, added, changed });
    this.trends.set(trends, slot * table.width);
  }

  readDelta(input: BitReader, slot: number): void {
    const { table, steppedBits, trends } = this;
    if (!table.has(slot))
      throw new DecodeError(`A snapshot changes a ${this.layout.name} that this client does not have.`);
    table.beforeWrite(slot);
    const { width, numbers } = table;
    for (let index = 0, cell = slot * width; index < width; index++, cell++) {
      if (!input.bit()) continue;
      const spec = this.specs[index];
      const bits = steppedBits[index];
      if (bits === 0) {
        numbers[cell] =
          spec.bits === 1 ? checkCode(spec, spec.min + ((numbers[cell] - spec.min) ^ 1)) : readScalar(input, spec);
      } else {
        trends[cell] = wrap(trends[cell] + readSurprise(input, bits), bits);
        numbers[cell] = checkCode(
          spec,
          spec.min + (((numbers[cell] - spec.min + trends[cell]) << (32 - bits)) >>> (32 - bits)),
        );
      }
    }
    for (const { spec, index } of this.layout.objects) {
      const cell = slot * table.objectWidth + index;
      if (input.bit()) table.objects[cell] = readPatched(input, spec, table.objects[cell]);
    }
    table.changed[slot] = this.readStamp(input);
  }

  /** Where no change tick is sent, the start of the snapshot's tick stands in for it. */
  private readStamp(input: BitReader): number {
    const { clock } = this.table;
    return this.isWatched ? (clock.now - input.uint()) >>> 0 : clock.stampAt(clock.tick, 0);
  }
}
