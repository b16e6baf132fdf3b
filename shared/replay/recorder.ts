import { SystemError } from '../ecs/schedule/runner.ts';
import { packValue } from '../protocol/values.ts';
import { Checksum } from '../sim/checksum.ts';
import type { Frame } from '../sim/frame.ts';
import { saveState } from '../sim/save.ts';
import type { Authority, Simulation } from '../sim/simulation.ts';
import { EndingBody, HeaderBody, KeyframeBody, MAX_ERROR_LENGTH, NotesBody } from './bodies.ts';
import { deflate } from './compression.ts';
import { MAX_BODY_BYTES, type PlainRecord, type RecordKind, Sealer, type SigningKey } from './container.ts';
import { describeGame, toRaw } from './fit.ts';
import { type Notes, writeNotes } from './notes.ts';
import { Roster, type Seating } from './roster.ts';
import { TicksWriter } from './ticks.ts';

export const DEFAULT_KEYFRAME_SECONDS = 10;
/** Half of what a crash may lose, which leaves the other half for the write. */
const RECORD_SECONDS = 0.5;
const RECORD_BYTES = 1 << 20;
/** Keyframes of a large world are spaced out to take no more than this, since saving one takes time from its tick. */
const KEYFRAME_BYTES_PER_SECOND = 16 * 1024;

/** A match as it stands before its first recorded tick. */
export interface MatchStart {
  readonly room: string;
  readonly simulation: Simulation;
  readonly authority: Authority;
  /** Who is in it already, if it starts from `authority.state`. */
  readonly seating?: Seating;
  /** Asked for each keyframe. */
  notes?(): Notes;
}

export interface RecorderOptions {
  readonly startedAtMs?: number;
  readonly keyframeSeconds?: number;
}

/** Watches a simulation, and gives out the records of its match as they fill. */
export class Recorder {
  private readonly simulation: Simulation;
  private readonly emit: (record: PlainRecord) => void;
  private readonly notes: MatchStart['notes'];
  private readonly checksum: Checksum;
  private readonly roster: Roster;
  private readonly ticks = new TicksWriter();
  private readonly tickRate: number;
  private readonly keyframeSeconds: number;
  /** The last tick that ran to its end. */
  private lastTick: number;
  private keyframeTick = 0;
  private nextKeyframeTick = 0;
  private soonestKeyframeTick = 0;

  constructor(start: MatchStart, emit: (record: PlainRecord) => void, options: RecorderOptions = {}) {
    const { room, simulation, authority } = start;
    const { blueprint } = simulation;
    this.simulation = simulation;
    this.emit = emit;
    this.notes = start.notes;
    this.checksum = new Checksum(simulation.store);
    this.roster = new Roster(start.seating);
    this.tickRate = blueprint.definition.tickRate;
    this.keyframeSeconds = options.keyframeSeconds ?? DEFAULT_KEYFRAME_SECONDS;
    this.lastTick = simulation.tick;
    const header = HeaderBody.write({
      game: blueprint.definition.name,
      room,
      startedAtMs: options.startedAtMs ?? 0,
      tickRate: this.tickRate,
      seed: JSON.stringify(authority.seed),
      roomOptions: packValue(blueprint.roomOptions, authority.roomOptions ?? blueprint.roomOptions.initial),
      isResumed: authority.state ? 1 : 0,
      inputFields: blueprint.input?.scalars.map(({ name }) => name) ?? [],
      parts: [...this.checksum.parts().keys()],
      schema: describeGame(blueprint),
    });
    this.write('header', header);
    this.writeKeyframe();
  }

  /** Call after each tick that ran, with what went into it. */
  tick(frame: Frame): void {
    const { ticks, simulation } = this;
    const raw = toRaw(simulation.blueprint, frame, this.checksum.total());
    ticks.add(raw);
    this.roster.follow(raw.happenings);
    this.lastTick = simulation.tick;
    if (this.lastTick >= this.nextKeyframeTick) this.writeKeyframe();
    else if (ticks.count >= this.tickRate * RECORD_SECONDS || ticks.byteLength >= RECORD_BYTES) this.writeTicks();
  }

  /** Gives out the ticks so far, without waiting for their record to fill. */
  endRecord(): void {
    // A world that is half way through a tick has no checksums to give.
    this.writeTicks(this.simulation.tick > this.lastTick ? [] : undefined);
  }

  /** Brings the next keyframe forward, as far as its cost allows. */
  keyframeSoon(): void {
    this.nextKeyframeTick = Math.min(this.nextKeyframeTick, this.soonestKeyframeTick);
  }

  /** Between ticks: makes the last record a keyframe, whatever it costs. */
  keyframeNow(): void {
    if (this.lastTick > this.keyframeTick) this.writeKeyframe();
  }

  /** Ends the recording. `failure` is what ended the room, with the frame of the tick that it happened in. */
  close(failure?: { frame: Frame; error: unknown }): void {
    if (!failure) {
      this.keyframeNow();
      return this.write('ending', EndingBody.write({ hasFailed: 0, system: '', error: '' }));
    }
    const { frame, error } = failure;
    // The world may be half way through a tick, so nothing more is taken from it.
    this.writeTicks([]);
    const isTickOpen = this.simulation.tick > this.lastTick;
    if (isTickOpen) this.ticks.add(toRaw(this.simulation.blueprint, frame, 0));
    const ending = {
      hasFailed: 1,
      system: isTickOpen && error instanceof SystemError ? error.system : '',
      error: (error instanceof Error ? error.message : String(error)).slice(0, MAX_ERROR_LENGTH),
    };
    this.write('ending', EndingBody.write(ending, isTickOpen ? this.ticks.finish([]) : undefined));
  }

  private writeTicks(parts = [...this.checksum.parts().values()]): void {
    if (this.ticks.count > 0) this.write('ticks', this.ticks.finish(parts));
  }

  private writeKeyframe(): void {
    this.writeTicks();
    const { seats, lastPlayer } = this.roster;
    const rest = NotesBody.write({ json: writeNotes(this.notes?.()) }, saveState(this.simulation.store));
    const body = KeyframeBody.write({ seats, lastPlayer }, rest);
    this.write('keyframe', body);
    const tickAfter = (seconds: number) =>
      this.lastTick + Math.round(Math.max(seconds, body.length / KEYFRAME_BYTES_PER_SECOND) * this.tickRate);
    this.keyframeTick = this.lastTick;
    this.nextKeyframeTick = tickAfter(this.keyframeSeconds);
    this.soonestKeyframeTick = tickAfter(RECORD_SECONDS);
  }

  private write(kind: RecordKind, body: Uint8Array): void {
    // Deflate can add a little to what it cannot shrink.
    if (body.length > MAX_BODY_BYTES * 0.99)
      throw new RangeError(`A ${kind} record of ${body.length} bytes is too large to be recorded.`);
    this.emit({ kind, tick: this.lastTick, body });
  }
}

/** A recorder that hands over the file's bytes at once, for a match on virtual time. */
export function recordTo(
  write: (bytes: Uint8Array) => void,
  start: MatchStart,
  options: RecorderOptions & { readonly key?: SigningKey } = {},
): Recorder {
  const sealer = new Sealer(options.key);
  return new Recorder(start, (record) => write(sealer.seal(deflate(record))), options);
}
