import { DecodeError } from '../protocol/bits.ts';
import { EndingBody, type Header, HeaderBody, KeyframeBody, NotesBody, seedOf } from './bodies.ts';
import { type RecordingSource, toRanges } from './bytes.ts';
import { inflate } from './compression.ts';
import { Container, damagedAt, type Place, type SigningKey, type StoredRecord } from './container.ts';
import { RecordingError } from './error.ts';
import { TIMING_CELLS } from './fit.ts';
import type { Seating } from './roster.ts';
import { MAX_RECORD_TICKS, type RawTick, readTicks, type TickWithParts } from './ticks.ts';

/** When the index is full every other entry goes, so memory does not follow the length of a match. */
const MAX_INDEX_ENTRIES = 1024;

/** What a recording says of itself. */
export interface RecordingInfo {
  /** The version of the file format. */
  readonly formatVersion: number;
  /** The size of the file. */
  readonly bytes: number;
  /** The game's name. */
  readonly game: string;
  /** The game's `version`. */
  readonly gameVersion: string;
  /** The room's name. */
  readonly room: string;
  /** What the match's random numbers follow from. */
  readonly seed: number | string;
  /** Ticks a second. */
  readonly tickRate: number;
  /** Milliseconds since 1970, or 0 for a match on virtual time. */
  readonly startedAtMs: number;
  /** The state after this tick is the first that the recording has. */
  readonly firstTick: number;
  /** The last tick that the recording has. */
  readonly lastTick: number;
  /** How many saved states it has, from which a seek can start. */
  readonly keyframes: number;
  /** `valid` only if it was opened with the key. */
  readonly signature: 'none' | 'unchecked' | 'valid';
  /** `cut` if it has no end: the server died, the disk filled, or the match is still on. */
  readonly ending: 'closed' | 'failed' | 'cut';
  /** What ended a room that failed. The system is null if the error did not come from the simulation. */
  readonly failure: { readonly tick: number; readonly system: string | null; readonly message: string } | null;
}

/** How to open a recording. */
export interface OpenOptions {
  /** With a key, a recording is refused unless that key signed it. */
  key?: SigningKey;
  /** Takes a damaged recording as cut at its last good record, as a power cut can leave one. */
  salvage?: boolean;
}

export interface Keyframe extends Seating {
  readonly kind: 'keyframe';
  readonly tick: number;
  readonly state: Uint8Array;
  /** The room's `Notes` as JSON, or nothing. */
  readonly notesJson: string;
}

export type RecordedTick = { readonly kind: 'tick'; readonly tick: number } & TickWithParts;

interface Landmark {
  readonly tick: number;
  readonly place: Place;
}

function decoding<T>({ place }: StoredRecord, decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    throw error instanceof DecodeError ? damagedAt(place.offset, error.message) : error;
  }
}

function checkOrder({ kind, tick, place }: StoredRecord, before: StoredRecord | undefined): void {
  const gap = tick - (before?.tick ?? tick);
  const isInOrder = !before
    ? kind === 'header'
    : kind !== 'header' &&
      (before.kind === 'header' ? kind === 'keyframe' : kind !== 'keyframe' || before.kind === 'ticks') &&
      (kind === 'ticks' ? gap >= 1 && gap <= MAX_RECORD_TICKS : gap === 0);
  if (!isInOrder) throw damagedAt(place.offset, 'It is out of order.');
}

/** One pass that checks every record and inflates none. */
async function survey(container: Container, salvage: boolean) {
  let index: Landmark[] = [];
  let spacing = 1;
  let keyframes = 0;
  let first: StoredRecord | undefined;
  let last: StoredRecord | undefined;
  try {
    while (last?.kind !== 'ending') {
      const record = await container.read(last?.next ?? container.start);
      if (!record) break;
      checkOrder(record, last);
      first ??= record;
      last = record;
      if (record.kind !== 'keyframe' || keyframes++ % spacing !== 0) continue;
      if (index.push({ tick: record.tick, place: record.place }) < MAX_INDEX_ENTRIES) continue;
      index = index.filter((_, at) => at % 2 === 0);
      spacing *= 2;
    }
    if (last?.kind === 'ending' && last.next.offset < container.bytes.size)
      throw damagedAt(last.next.offset, 'It comes after the end of the match.');
  } catch (error) {
    if (!salvage || keyframes === 0 || !(error instanceof RecordingError) || error.reason !== 'damaged') throw error;
  }
  if (!first || !last || keyframes === 0)
    throw new RecordingError('damaged', 'The recording is cut before the start of its match, so has nothing to play.');
  return { first, last, index, keyframes };
}

/** A recording whose records have all been checked. It needs no game, and holds one record in memory at a time. */
export class Recording {
  readonly info: RecordingInfo;
  readonly header: Header;
  readonly container: Container;
  /** What went into the tick that threw, which is the one after the last. */
  readonly fatalTick: RawTick | undefined;
  private readonly index: readonly Landmark[];
  private readonly endOffset: number;

  static async open(source: RecordingSource, { key, salvage = false }: OpenOptions = {}): Promise<Recording> {
    const container = await Container.open(toRanges(source), key);
    return new Recording(container, await survey(container, salvage), key !== undefined);
  }

  private constructor(container: Container, found: Awaited<ReturnType<typeof survey>>, hasKey: boolean) {
    const { first, last } = found;
    const [header] = decoding(first, () => HeaderBody.read(inflate(first)));
    if (header.tickRate === 0) throw damagedAt(first.place.offset, 'Its tick rate is zero.');
    this.header = header;
    this.container = container;
    this.index = found.index;
    this.endOffset = last.next.offset;
    const [ending, rest] = last.kind === 'ending' ? decoding(last, () => EndingBody.read(inflate(last))) : [];
    this.fatalTick = rest?.length ? decoding(last, () => [...readTicks(rest, 1, this.width)][0]) : undefined;
    this.info = {
      formatVersion: container.version,
      bytes: container.bytes.size,
      game: header.game,
      gameVersion: header.schema.get('the version') ?? '',
      room: header.room,
      seed: decoding(first, () => seedOf(header)),
      tickRate: header.tickRate,
      startedAtMs: header.startedAtMs,
      firstTick: first.tick,
      lastTick: last.tick,
      keyframes: found.keyframes,
      signature: hasKey ? 'valid' : container.isSigned ? 'unchecked' : 'none',
      ending: !ending ? 'cut' : ending.hasFailed ? 'failed' : 'closed',
      failure: ending?.hasFailed
        ? { tick: last.tick + (this.fatalTick ? 1 : 0), system: ending.system || null, message: ending.error }
        : null,
    };
  }

  /** The cells in an input. */
  get width(): number {
    return this.header.inputFields.length + TIMING_CELLS.length;
  }

  async *records(from: Place = this.container.start): AsyncGenerator<StoredRecord, void> {
    for (let place = from; place.offset < this.endOffset; ) {
      const record = await this.container.read(place);
      if (!record) throw damagedAt(place.offset, 'It has changed since the file was opened.');
      yield record;
      place = record.next;
    }
  }

  /** The last keyframe that is no later than `tick`, or else the first. */
  async landmarkFor(tick: number): Promise<Landmark> {
    let landmark = this.index.reduce((best, each) => (each.tick <= tick ? each : best));
    for await (const record of this.records(landmark.place)) {
      if (record.tick > tick) break;
      if (record.kind === 'keyframe') landmark = { tick: record.tick, place: record.place };
    }
    return landmark;
  }

  /** A keyframe, and all that follows it. A keyframe comes after the tick whose result it is. */
  async *entries(from: Landmark = this.index[0]): AsyncGenerator<Keyframe | RecordedTick, void> {
    let { tick } = from;
    for await (const record of this.records(from.place)) {
      if (record.kind === 'keyframe') {
        const [seating, rest] = decoding(record, () => KeyframeBody.read(inflate(record)));
        const hasNotes = this.container.version >= 2;
        const [{ json }, state] = hasNotes ? decoding(record, () => NotesBody.read(rest)) : [{ json: '' }, rest];
        yield { kind: 'keyframe', tick, state, notesJson: json, ...seating };
      } else if (record.kind === 'ticks') {
        for (const raw of this.ticksIn(record, record.tick - tick)) yield { kind: 'tick', tick: ++tick, ...raw };
      }
    }
  }

  *ticksIn(record: StoredRecord, count: number): Generator<TickWithParts, void> {
    const ticks = readTicks(
      decoding(record, () => inflate(record)),
      count,
      this.width,
    );
    for (let left = count; left > 0; left--) yield decoding(record, () => ticks.next().value as TickWithParts);
  }
}
