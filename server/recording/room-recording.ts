import type { Logger } from 'pino';
import { type MatchStart, Recorder } from '../../shared/replay/recorder.ts';
import { Roster } from '../../shared/replay/roster.ts';
import type { Frame } from '../../shared/sim/frame.ts';
import { saveState } from '../../shared/sim/save.ts';
import type { Tally } from '../room/seat.ts';
import type { Witness } from '../room/witness.ts';
import type { RecordWriter } from './writer.ts';

/** Doubled each time that a recording stops soon after it began, or a nearly full disk would fill with scraps. */
const FIRST_RETRY_SECONDS = 1;
const LAST_RETRY_SECONDS = 60;

const NO_BYTES = new Uint8Array(0);

/** One file of a room's recording. */
export interface Part {
  readonly file: string;
  readonly writer: RecordWriter;
  /** Closes the writer. If that has failed, it sees that no room is recovered from this part. It never rejects. */
  finish(): Promise<void>;
}

/** Where a room's recording goes. */
export interface Destination {
  readonly keyframeSeconds: number | undefined;
  begin(room: string, startedAt: Date, onFailure: (error: unknown) => void): Part;
  /** Whether a new part is worth trying. */
  hasSpace(): Promise<boolean>;
}

/** One room's recording. Nothing that goes wrong in it reaches the room, and after a failure it goes on in a new file. */
export class RoomRecording implements Witness {
  private readonly start: MatchStart;
  private readonly destination: Destination;
  private readonly log: Logger;
  private readonly tally: Tally;
  private readonly roster: Roster;
  private part!: Part;
  private recorder: Recorder | undefined;
  private partTick = 0;
  private retrySeconds = FIRST_RETRY_SECONDS;
  /** When next to ask for space. */
  private retryTick = Infinity;
  private hasSpace = false;

  constructor(start: MatchStart, destination: Destination, log: Logger, tally: Tally) {
    this.start = start;
    this.destination = destination;
    this.log = log;
    this.tally = tally;
    this.roster = new Roster(start.seating);
    this.begin(() => start);
  }

  /** The newest file. */
  get file(): string {
    return this.part.file;
  }

  get storedTick(): number {
    const { writer } = this.part;
    return writer.hasFailed ? Infinity : writer.writtenTick;
  }

  flush(): Promise<void> {
    this.guarded(() => this.recorder?.endRecord());
    return this.part.writer.sync();
  }

  keyframeSoon(): void {
    this.recorder?.keyframeSoon();
  }

  tick(frame: Frame): void {
    const { start, roster } = this;
    const { simulation } = start;
    this.guarded(() => this.recorder?.tick(frame));
    if (frame.happenings.length > 0)
      roster.follow(
        frame.happenings.map((each) => ({ ...each, label: each.kind === 'join' ? each.userId : '', packed: NO_BYTES })),
      );
    if (simulation.tick >= this.retryTick) void this.askForSpace();
    if (!this.hasSpace) return;
    this.hasSpace = false;
    this.begin(() => ({
      ...start,
      authority: { ...start.authority, state: saveState(simulation.store) },
      seating: roster,
    }));
  }

  close(failure?: { frame: Frame; error: unknown }): Promise<void> {
    this.guarded(() => this.recorder?.close(failure));
    return this.part.finish();
  }

  private begin(start: () => MatchStart): void {
    const { destination, log } = this;
    const { room, simulation } = this.start;
    const startedAt = new Date();
    const part = destination.begin(room, startedAt, (error) => this.stopped(error));
    this.part = part;
    this.partTick = simulation.tick;
    log.info({ room, file: part.file, tick: simulation.tick }, 'recording');
    this.guarded(() => {
      const options = { keyframeSeconds: destination.keyframeSeconds, startedAtMs: startedAt.getTime() };
      this.recorder = new Recorder(start(), (record) => part.writer.append(record), options);
    });
  }

  private stopped(err: unknown): void {
    const { room, simulation } = this.start;
    this.tally.failedRecordings++;
    this.log.error({ err, room, file: this.file }, 'recording stopped; the match goes on');
    if (simulation.tick - this.partTick > this.ticksIn(LAST_RETRY_SECONDS)) this.retrySeconds = FIRST_RETRY_SECONDS;
    // Only once the old part has let go of what it held, so that a stalled disk is never given a second queue.
    void this.part.finish().then(() => {
      this.retryTick = simulation.tick + this.ticksIn(this.retrySeconds);
      this.retrySeconds = Math.min(2 * this.retrySeconds, LAST_RETRY_SECONDS);
    });
  }

  private async askForSpace(): Promise<void> {
    this.retryTick = Infinity;
    this.hasSpace = await this.destination.hasSpace();
    if (!this.hasSpace) this.retryTick = this.start.simulation.tick + this.ticksIn(FIRST_RETRY_SECONDS);
  }

  private ticksIn(seconds: number): number {
    return seconds * this.start.simulation.blueprint.definition.tickRate;
  }

  private guarded(work: () => void): void {
    try {
      if (!this.part.writer.hasFailed) work();
    } catch (error) {
      this.part.writer.fail(error);
    }
  }
}
