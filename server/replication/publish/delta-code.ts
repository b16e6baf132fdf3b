// `Deltas.encodePortably` and all that it calls, again as one loop that is generated for one component. An optimiser
// checks each array anew after every call, so rows of whole numbers are written with none, in half the time.
import { generate } from '../../../shared/ecs/storage/codegen.ts';
import type { Column, Layout } from '../../../shared/ecs/storage/layout.ts';
import type { Table } from '../../../shared/ecs/storage/table.ts';
import { type BitWriter, bitLength } from '../../../shared/protocol/bits.ts';
import { isStepped, type RowWriter, SMALL_SURPRISES } from '../../../shared/protocol/rows.ts';
import { writeScalar } from '../../../shared/protocol/values.ts';
import type { ScalarSpec } from '../../../shared/schema/spec.ts';

// What `places` holds for each slot.
export const START = 0;
export const END = 1;
/** The snapshot of the oldest trend that it builds on. */
export const BUILT_ON = 2;
export const PLACE = 3;

/** A gap of this many bits and the flags of this many fields fit in one write. */
const MAX_GAP_BITS = 16;
const FIELDS_PER_WRITE = 8;
/** With the greatest surprise. */
const MAX_FIELD_BITS = 39;

export interface TableTraits {
  /** Its change ticks are sent. */
  readonly isWatched: boolean;
  /** Some clients do not see every entity. */
  readonly isHidden: boolean;
  /** Clients that have the same snapshot may get different rows of it. */
  readonly isPicked: boolean;
}

/** One snapshot's encoding of one component, as far as it has got. */
export interface Encoding {
  readonly rows: RowWriter;
  readonly live: Table;
  readonly bits: BitWriter;
  readonly places: Int32Array;
  readonly changedIn: Int32Array;
  readonly gapOrder: number;
  readonly sequence: number;
  /** The rows that had news. Their slots are moved to the front of the list. */
  count: number;
}

export type Encode = (encoding: Encoding, slots: Int32Array, start: number, end: number) => void;

/** `BitWriter.bits`, into room that is reserved. */
const put = (value: string, count: string) => `{
  const value = ${value};
  words[length >> 5] |= value << length;
  words[(length >> 5) + 1] = (value >>> 1) >>> ~length;
  length = (length + ${count}) | 0;
}`;
const FLUSH = `${put('flags', 'flagCount')} flags = flagCount = 0;`;

/** Code that uses the writer itself, and may use up its room. */
const calling = (code: string, reserving: string) => `{ out.length = length; ${code} ${reserving} }`;

/** `writeSurprise`, for one that is not 0. */
function surpriseCode(bits: number): string {
  const headBits = 2 + bitLength(bits - 1);
  return `const zigzag = (surprise << 1) ^ (surprise >> 31), digits = 31 - clz32(zigzag);
    if (zigzag >>> 0 <= ${SMALL_SURPRISES}) ${put('0b01 | ((zigzag - 1) << 2)', '5')}
    else { ${put('0b11 | (digits << 2)', `${headBits}`)} ${put('zigzag ^ (1 << digits)', 'digits')} }`;
}

function fieldCode({ spec, index }: Column<ScalarSpec>, isHidden: boolean, reserving: string): string {
  const cell = `(row + ${index}) | 0`;
  const opening = `${index > 0 && index % FIELDS_PER_WRITE === 0 ? FLUSH : ''}
    const code = fresh[${cell}], old = numbers[${cell}], moved = +(code !== old);
    numbers[${cell}] = code;
    news |= moved;
    flags |= moved << flagCount;
    flagCount = (flagCount + 1) | 0;`;
  if (spec.bits === 1) return `{ ${opening} }`;
  if (!isStepped(spec)) {
    return `{ ${opening} if (moved !== 0) { ${FLUSH} ${calling(`writeScalar(out, specs[${index}], code);`, reserving)} } }`;
  }
  const wrapped = (difference: string) => `((${difference}) << ${32 - spec.bits}) >> ${32 - spec.bits}`;
  const dating = `if (moved !== 0) { if (dates[${cell}] < builtOn) builtOn = dates[${cell}]; dates[${cell}] = sequence; }`;
  return `{ ${opening}
    ${isHidden ? dating : ''}
    const step = ${wrapped('code - old')}, surprise = (${wrapped(`step - trends[${cell}]`)}) & -moved;
    if (surprise === 0) flagCount = (flagCount + moved) | 0;
    else { ${FLUSH} ${surpriseCode(spec.bits)} trends[${cell}] = step; }
  }`;
}

function compile({ scalars, objects }: Layout, { isWatched, isHidden, isPicked }: TableTraits): Encode | undefined {
  const reserving = `out.reserve((end - at) * ${MAX_GAP_BITS + scalars.length * MAX_FIELD_BITS});
    words = out.words; length = out.length | 0;`;
  const listing = `const gap = (slot - previous - 1) | 0, shifted = (gap + (1 << gapOrder)) | 0, rest = 31 - clz32(shifted);
    flagCount = (2 * rest + 1 - gapOrder) | 0;
    if (flagCount <= ${MAX_GAP_BITS}) flags = (((shifted ^ (1 << rest)) << 1) | 1) << (rest - gapOrder);
    else { ${calling('out.golomb(gap, gapOrder);', reserving)} flagCount = 0; }`;
  const finishing = calling('if (rows.finishDelta(out, slot, live)) news = 1;', reserving);
  const placing = `places[slot * ${PLACE} + ${START}] = begin;
    places[slot * ${PLACE} + ${END}] = length;
    places[slot * ${PLACE} + ${BUILT_ON}] = builtOn;`;
  // Unequal stamps mean the same only at the greatest age, which is over 2³¹. So only those that old go to `isSame`.
  return generate(
    { specs: scalars.map(({ spec }) => spec), clz32: Math.clz32, writeScalar },
    `return function encode(encoding, slots, start, end) {
      const { rows, live, bits: out, places, changedIn, sequence } = encoding, gapOrder = encoding.gapOrder | 0;
      const { trends, dates, table: { numbers, changed } } = rows, { numbers: fresh, changed: stamps, clock } = live;
      const now = clock.now | 0;
      let words, length, at = start | 0, count = encoding.count | 0, previous = count > 0 ? slots[count - 1] : -1;
      ${reserving}
      for (; at < end; at++) {
        const slot = slots[at], row = (slot * ${scalars.length}) | 0, stamp = stamps[slot] | 0;
        if (stamp === (changed[slot] | 0)) continue;
        if (((now - stamp) | 0) < 0 && clock.isSame(stamps[slot], changed[slot])) continue;
        changed[slot] = stamp;
        const begin = length;
        let flags = 0, flagCount = 0, news = ${isWatched ? 1 : 0}, builtOn = 0x7fff_ffff;
        ${isPicked ? '' : listing}
        ${scalars.map((column) => fieldCode(column, isHidden, reserving)).join('\n')}
        ${FLUSH}
        ${isWatched || objects.length > 0 ? finishing : ''}
        if (news === 0) { length = begin; words[begin >> 5] &= ~(-1 << begin); continue; }
        slots[count++] = previous = slot;
        changedIn[slot] = sequence;
        ${isPicked ? placing : ''}
      }
      encoding.count = count;
      out.length = length;
    };`,
  );
}

const compiled = new WeakMap<Layout, Map<string, Encode | undefined>>();

/** Rooms share it. Nothing where generated code is forbidden. */
export function encoderOf(layout: Layout, traits: TableTraits): Encode | undefined {
  const key = [traits.isWatched, traits.isHidden, traits.isPicked].join();
  const kinds = compiled.get(layout) ?? new Map<string, Encode | undefined>();
  if (!kinds.has(key)) compiled.set(layout, kinds.set(key, compile(layout, traits)));
  return kinds.get(key);
}
