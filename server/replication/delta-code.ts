// `Deltas.encodePortably` and `RowWriter.writeDelta` again, as one loop that is generated for one component. With its
// fields spelled out, and no call for a field of whole numbers, it takes a third of the time.
import { generate } from '../../shared/ecs/codegen.ts';
import type { Column, Layout } from '../../shared/ecs/layout.ts';
import type { Table } from '../../shared/ecs/table.ts';
import { type BitWriter, golombBits, golombCode } from '../../shared/protocol/bits.ts';
import { isStepped, MAX_SURPRISE_BITS, type RowWriter, writeSurprise } from '../../shared/protocol/rows.ts';
import { writeScalar } from '../../shared/protocol/values.ts';
import type { ScalarSpec } from '../../shared/schema/spec.ts';

// What `places` holds for each slot.
export const START = 0;
export const END = 1;
/** The edition of the oldest trend that it builds on. */
export const BUILT_ON = 2;
export const PLACE = 3;

const MAX_GAP_BITS = 51;
/** A gap and the flags of this many fields fit in one write. */
const MAX_JOINED_GAP_BITS = 16;
const FIELDS_PER_WRITE = 8;

export interface SectionTraits {
  /** Its change ticks are sent. */
  readonly isWatched: boolean;
  /** Some clients do not see every entity. */
  readonly isHidden: boolean;
  /** Clients that have the same edition may get different rows of it. */
  readonly isPicked: boolean;
}

/** One edition's encoding of one component, as far as it has got. */
export interface Encoding {
  readonly rows: RowWriter;
  readonly live: Table;
  readonly bits: BitWriter;
  readonly places: Int32Array;
  readonly changedIn: Int32Array;
  readonly gapOrder: number;
  readonly edition: number;
  /** The rows that had news. Their slots are moved to the front of the list. */
  count: number;
}

export type Encode = (encoding: Encoding, slots: Int32Array, start: number, end: number) => void;

const FLUSH = 'out.bitsReserved(flags, flagCount); flags = flagCount = 0;';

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
    return `{ ${opening} if (moved !== 0) { ${FLUSH} writeScalar(out, specs[${index}], code); ${reserving} } }`;
  }
  const wrapped = (difference: string) => `((${difference}) << ${32 - spec.bits}) >> ${32 - spec.bits}`;
  const dating = `if (moved !== 0) { if (dates[${cell}] < builtOn) builtOn = dates[${cell}]; dates[${cell}] = edition; }`;
  return `{ ${opening}
    ${isHidden ? dating : ''}
    const step = ${wrapped('code - old')}, surprise = (${wrapped(`step - trends[${cell}]`)}) & -moved;
    if (surprise === 0) flagCount = (flagCount + moved) | 0;
    else { ${FLUSH} writeSurprise(out, surprise, ${spec.bits}); trends[${cell}] = step; }
  }`;
}

function compile({ scalars, objects }: Layout, { isWatched, isHidden, isPicked }: SectionTraits): Encode | undefined {
  const reserving = `out.reserve((end - at) * ${MAX_GAP_BITS + scalars.length * (1 + MAX_SURPRISE_BITS)});`;
  const listing = `const gap = (slot - previous - 1) | 0;
    flagCount = golombBits(gap, gapOrder);
    if (flagCount <= ${MAX_JOINED_GAP_BITS}) flags = golombCode(gap, gapOrder);
    else { out.golombReserved(gap, gapOrder); flagCount = 0; }`;
  const placing = `places[slot * ${PLACE} + ${START}] = begin;
    places[slot * ${PLACE} + ${END}] = out.length;
    places[slot * ${PLACE} + ${BUILT_ON}] = builtOn;`;
  return generate(
    { specs: scalars.map(({ spec }) => spec), golombBits, golombCode, writeScalar, writeSurprise },
    `return function encode(encoding, slots, start, end) {
      const { rows, live, bits: out, places, changedIn, gapOrder, edition } = encoding;
      const { trends, dates, table: { numbers, changed } } = rows, { numbers: fresh, changed: stamps, clock } = live;
      let at = start | 0, count = encoding.count | 0, previous = count > 0 ? slots[count - 1] : -1;
      ${reserving}
      for (; at < end; at++) {
        const slot = slots[at], row = (slot * ${scalars.length}) | 0, stamp = stamps[slot];
        if (clock.isSame(stamp, changed[slot])) continue;
        changed[slot] = stamp;
        const begin = out.length;
        let flags = 0, flagCount = 0, news = ${isWatched ? 1 : 0}, builtOn = 0x7fff_ffff;
        ${isPicked ? '' : listing}
        ${scalars.map((column) => fieldCode(column, isHidden, reserving)).join('\n')}
        ${FLUSH}
        ${isWatched || objects.length > 0 ? `if (rows.finishDelta(out, slot, live)) news = 1; ${reserving}` : ''}
        if (news === 0) { out.truncate(begin); continue; }
        slots[count++] = previous = slot;
        changedIn[slot] = edition;
        ${isPicked ? placing : ''}
      }
      encoding.count = count;
    };`,
  );
}

const compiled = new WeakMap<Layout, Map<string, Encode | undefined>>();

/** Rooms share it. Nothing where generated code is forbidden. */
export function encoderOf(layout: Layout, traits: SectionTraits): Encode | undefined {
  const key = [traits.isWatched, traits.isHidden, traits.isPicked].join();
  const kinds = compiled.get(layout) ?? new Map<string, Encode | undefined>();
  if (!kinds.has(key)) compiled.set(layout, kinds.set(key, compile(layout, traits)));
  return kinds.get(key);
}
