// A snapshot, from the server. Each part is bit-packed, and padded to a whole byte so that clients can share one.
//
//   header    SNAPSHOT; the baseline and the tick; what has come of this client's inputs
//   public    gone:     slots, each with whether it was despawned or only left the view
//             arrived:  slots, each with id, order key, spawning system, [spawn tick]. It has only the rows sent now.
//             for each public component and resource, its rows
//   private   for each owner-only component and the input, its rows
//             last runs of irregular systems; removals not yet read; effects and messages
//   additions any of ADDITIONS, in that order, each from a byte with its index
//             memory:   see memory.ts
//             waits:    slots that a byte budget has held back, each with the snapshots since its last
//
//   rows      slots with deltas; then slots that are each removed (0) or whole (1)
//   slots     a count; if not 0, the order of a Golomb code; then for each the gap from the last, and its record
//
// Slots are the server's. A client maps them to its own, so the short numbers on the wire cost it no memory.
import { type Clock, NEVER } from '../ecs/storage/clock.ts';
import { MAX_ENTITIES } from '../ecs/storage/entities.ts';
import type { LogEntry } from '../ecs/storage/log.ts';
import { SlotList } from '../ecs/storage/slots.ts';
import type { SignalType } from '../ecs/types/signals.ts';
import type { Entity } from '../schema/types.ts';
import type { Post } from '../sim/simulation.ts';
import { type BitReader, type BitWriter, bitLength, DecodeError } from './bits.ts';
import { FrameKind } from './control.ts';
import { readValue, writeValue } from './values.ts';

/** The baseline of a snapshot that builds on none, and the newest input of a client that has sent none. */
export const NO_TICK = -1;

const BASELINE_BITS = 12;
const MAX_ORDER = 15;
/** Far enough below 2^53 that adding to a tick always moves it. */
const MAX_TICK = 0x4_0000_0000_0000;
const MAX_OFFSET = 1 << 28;
const clampOffset = (value: number) => Math.max(-MAX_OFFSET, Math.min(MAX_OFFSET, Math.round(value)));

/** How the last batch of inputs fared. */
export interface InputTiming {
  /** The newest tick in it. */
  readonly tick: number;
  /** How long before that tick's turn it arrived; negative if after. */
  readonly earlyMs: number;
  /** How long ago it arrived. */
  readonly heldMs: number;
}

export interface Header {
  readonly baseline: number;
  readonly tick: number;
  /** The newest tick for which the server has accepted an input. */
  readonly newestInput: number;
  /** Only if a batch has come since the last snapshot. */
  readonly timing: InputTiming | undefined;
}

export function writeHeader(out: BitWriter, { baseline, tick, newestInput, timing }: Header): void {
  out.bits(FrameKind.snapshot, 8);
  out.bit(baseline !== NO_TICK);
  if (baseline === NO_TICK) {
    out.uint(tick);
  } else {
    out.bits(baseline & ~(-1 << BASELINE_BITS), BASELINE_BITS);
    out.golomb(tick - baseline - 1, 1);
  }
  out.bit(newestInput !== NO_TICK);
  if (newestInput !== NO_TICK) out.signed(clampOffset(newestInput - tick), 2);
  out.bit(timing !== undefined);
  if (timing) {
    out.signed(clampOffset(timing.tick - tick), 2);
    out.signed(clampOffset(timing.earlyMs), 6);
    out.signed(clampOffset(timing.heldMs), 5);
  }
  out.align();
}

/** `confirmedTick` is the only baseline that the reader can accept. */
export function readHeader(input: BitReader, confirmedTick: number): Header {
  input.bits(8);
  const baseline = input.bit() ? confirmedTick : undefined;
  if (
    baseline !== undefined &&
    (input.bits(BASELINE_BITS) !== (baseline & ~(-1 << BASELINE_BITS)) || baseline === NO_TICK)
  ) {
    throw new DecodeError(`A snapshot builds on another than this client's last, of tick ${confirmedTick}.`);
  }
  const tick = baseline === undefined ? input.uint() : baseline + 1 + input.golomb(1);
  if (tick > MAX_TICK) throw new DecodeError('A tick is out of range.');
  const newestInput = input.bit() ? tick + input.signed(2) : NO_TICK;
  const timing = input.bit()
    ? { tick: tick + input.signed(2), earlyMs: input.signed(6), heldMs: input.signed(5) }
    : undefined;
  input.align();
  return { baseline: baseline ?? NO_TICK, tick, newestInput, timing };
}

/** The order of the Golomb code that suits the gaps in a list of rising slots: each `slot - previous - 1`, from -1. */
export const gapOrderOf = ({ items, length }: SlotList): number =>
  length === 0 ? 0 : Math.min(MAX_ORDER, Math.max(0, bitLength(items[length - 1] / length) - 1));

export function writeSlotCount(out: BitWriter, count: number, gapOrder: number): void {
  out.golomb(count);
  if (count > 0) out.bits(gapOrder, 4);
}

/** The most that a list of slots takes without its records. Gaps cost most when they are even. */
export function slotListBits(count: number, lastSlot: number): number {
  if (count === 0) return 1;
  const gapBits = Math.log2((lastSlot + 1) / count);
  return 2 * bitLength(count + 1) + 3 + count * (gapBits + Math.max(0, gapBits - MAX_ORDER) + 3.2);
}

export function writeSlots(out: BitWriter, slots: SlotList, writeRecord: (slot: number) => void): void {
  const order = gapOrderOf(slots);
  writeSlotCount(out, slots.length, order);
  for (let at = 0, previous = -1; at < slots.length; previous = slots.items[at++]) {
    out.golomb(slots.items[at] - previous - 1, order);
    writeRecord(slots.items[at]);
  }
}

export function readSlots(input: BitReader, readRecord: (slot: number) => void): void {
  const count = input.checkCount(input.golomb());
  const order = count === 0 ? 0 : input.bits(4);
  for (let done = 0, slot = -1; done < count; done++) {
    slot += input.golomb(order) + 1;
    if (slot >= MAX_ENTITIES) throw new DecodeError('A slot is out of range.');
    readRecord(slot);
  }
}

export interface Arrival {
  readonly id: Entity;
  readonly orderKey: number;
  readonly spawner: number;
  readonly spawnedAt: number;
}

export function writeArrival(
  out: BitWriter,
  { id, orderKey, spawner, spawnedAt }: Arrival,
  clock: Clock,
  isWatched: boolean,
): void {
  out.uint(id);
  out.bit(orderKey !== id);
  if (orderKey !== id) out.uint(orderKey);
  if (!isWatched) return;
  out.golomb(spawner + 1, 2);
  out.uint(clock.age(spawnedAt));
}

export function readArrival(input: BitReader, clock: Clock, isWatched: boolean): Arrival {
  const id = input.uint() as Entity;
  const orderKey = input.bit() ? input.uint() : id;
  if (!isWatched) return { id, orderKey, spawner: -1, spawnedAt: clock.stampAt(clock.tick, 0) };
  return { id, orderKey, spawner: input.golomb(2) - 1, spawnedAt: (clock.now - input.uint()) >>> 0 };
}

export function writeLastRun(out: BitWriter, stamp: number, clock: Clock): void {
  out.uint(stamp === NEVER ? 0 : clock.age(stamp) + 1);
}

export function readLastRun(input: BitReader, clock: Clock): number {
  const age = input.uint() - 1;
  return age === -1 ? NEVER : (clock.now - age) >>> 0;
}

export function writeRemovals(out: BitWriter, entries: readonly LogEntry[], clock: Clock): void {
  out.golomb(entries.length);
  for (const { subject, stamp } of entries) {
    out.uint(subject);
    out.uint(clock.age(stamp));
  }
}

export function readRemovals(input: BitReader, clock: Clock): LogEntry[] {
  const length = input.checkCount(input.golomb());
  return Array.from({ length }, () => ({ subject: input.uint(), stamp: (clock.now - input.uint()) >>> 0, value: 0 }));
}

export function writePosts(out: BitWriter, posts: readonly Post[], signals: readonly SignalType[], tick: number): void {
  out.golomb(posts.length);
  for (const { payload, entity, tick: postedAt } of posts) {
    out.golomb(signals.indexOf(payload.type), 2);
    out.golomb(tick - postedAt);
    if (payload.type.kind === 'effect') out.uint(entity);
    writeValue(out, payload.type.spec, payload.value);
  }
}

export function readPosts(input: BitReader, signals: readonly SignalType[], tick: number): Post[] {
  return Array.from({ length: input.checkCount(input.golomb()) }, () => {
    const type = signals[input.golomb(2)];
    if (!type) throw new DecodeError('A snapshot has an effect or message of an unknown type.');
    const postedAt = tick - input.golomb();
    const entity = (type.kind === 'effect' ? input.uint() : 0) as Entity;
    return { tick: postedAt, entity, to: 0, payload: { type, value: readValue(input, type.spec) } };
  });
}

/** The optional parts at the end of a snapshot. Each is sent only to a client that names the feature of its name. */
const ADDITIONS = ['memory', 'waits'] as const;
type Addition = (typeof ADDITIONS)[number];

export function writeAddition(out: BitWriter, addition: Addition): void {
  out.align();
  out.bits(ADDITIONS.indexOf(addition), 8);
}

/** Returns whether this addition comes next. */
export function readAddition(input: BitReader, addition: Addition): boolean {
  return input.skipByte(ADDITIONS.indexOf(addition));
}

/** By rising slot: the snapshots, at least 2, since the client last had news of it. */
export function writeWaits(out: BitWriter, waits: ReadonlyMap<number, number>): void {
  if (waits.size === 0) return;
  const slots = new SlotList();
  for (const slot of waits.keys()) slots.push(slot);
  writeAddition(out, 'waits');
  writeSlots(out, slots, (slot) => out.golomb((waits.get(slot) as number) - 2));
}

export function readWaits(input: BitReader, take: (slot: number, snapshots: number) => void): void {
  if (readAddition(input, 'waits')) readSlots(input, (slot) => take(slot, input.golomb() + 2));
}
