import type { Logger } from 'pino';
import type { PlainRecord } from '../../shared/replay/container.ts';
import { DEFAULT_KEYFRAME_SECONDS, type MatchStart, Recorder } from '../../shared/replay/recorder.ts';
import { Roster } from '../../shared/replay/roster.ts';
import type { Frame } from '../../shared/sim/frame.ts';
import { saveState } from '../../shared/sim/save.ts';
import type { RoomRecorder } from '../room/recorder.ts';
import type { Tally } from '../room/seat.ts';
import type { RoomLease } from './room-lease.ts';
import type { RecordWriter } from './writer.ts';

/** Doubled each time that a recording stops soon after it began, or a nearly full disk would fill with scraps. */
const FIRST_RETRY_SECONDS = 1;
const LAST_RETRY_SECONDS = 60;

/** The node that takes a room over plays the ticks since a keyframe while its players wait. */
const JOURNAL_KEYFRAME_SECONDS = 5;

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

/**
 * One room's recording, which goes to a folder, to a cluster's journal, or to both. Nothing that goes wrong in it reaches
 * the room, and after a failure it goes on in a new file.
 */
export class RoomRecording implements RoomRecorder {
  private readonly start: MatchStart;
  private readonly destination: Destination | undefined;
  /** With one, the room is recovered from that and never from its file. */
  private readonly roomLease: RoomLease | undefined;
  private readonly log: Logger;
  private readonly tally: Tally;
  private readonly roster: Roster;
  private part: Part | undefined;
  private recorder: Recorder | undefined;
  private partTick = 0;
  private retrySeconds = FIRST_RETRY_SECONDS;
  /** When next to ask for space. */
  private retryTick = Infinity;
  private hasSpace = false;

  constructor(start: MatchStart, to: { destination?: Destination; roomLease?: RoomLease }, log: Logger, tally: Tally) {
    this.start = start;
    this.destination = to.destination;
    this.roomLease = to.roomLease;
    this.log = log;
    this.tally = tally;
    this.roster = new Roster(start.seating);
    this.begin(() => start);
  }

  /** The newest file. */
  get file(): string {
    return this.part?.file ?? '';
  }

  get storedTick(): number {
    const writer = this.part?.writer;
    return this.roomLease?.storedTick ?? (!writer || writer.hasFailed ? Infinity : writer.writtenTick);
  }

  get isInDoubt(): boolean {
    return this.roomLease?.isInDoubt ?? false;
  }

  async flush(): Promise<void> {
    // A room that may be another node's adds nothing to its file.
    if (this.isInDoubt) await this.roomLease?.flush();
    this.guarded(() => this.recorder?.endRecord());
    await (this.roomLease?.flush() ?? this.part?.writer.sync());
  }

  keyframeSoon(): void {
    this.recorder?.keyframeSoon();
  }

  keyframeNow(): void {
    this.guarded(() => this.recorder?.keyframeNow());
  }

  tick(frame: Frame): void {
    const { start, roster, roomLease } = this;
    const { simulation } = start;
    if (roomLease?.wantsKeyframe) this.keyframeSoon();
    this.guarded(() => this.recorder?.tick(frame));
    if (frame.happenings.length > 0) {
      roster.follow(
        frame.happenings.map((each) => ({ ...each, label: each.kind === 'join' ? each.userId : '', packed: NO_BYTES })),
      );
      // A player whose join is not in the journal would lose their seat with this node.
      if (roomLease && frame.happenings.some(({ kind }) => kind === 'join'))
        this.guarded(() => this.recorder?.endRecord());
    }
    if (simulation.tick >= this.retryTick) void this.askForSpace();
    if (!this.hasSpace) return;
    this.hasSpace = false;
    this.begin(() => ({
      ...start,
      authority: { ...start.authority, state: saveState(simulation.store) },
      seating: roster,
    }));
  }

  async close(failure?: { frame: Frame; error: unknown }): Promise<void> {
    this.guarded(() => this.recorder?.close(failure));
    await Promise.all([this.part?.finish(), this.roomLease?.release()]);
  }

  abandon(): void {
    this.recorder = undefined;
  }

  private begin(start: () => MatchStart): void {
    const { destination, roomLease, log } = this;
    const { room, simulation } = this.start;
    const startedAt = new Date();
    const part = destination?.begin(room, startedAt, (error) => this.stopped(error));
    this.part = part;
    this.partTick = simulation.tick;
    if (part) log.info({ room, file: part.file, tick: simulation.tick }, 'recording');
    const emit = (record: PlainRecord) => {
      part?.writer.append(record);
      roomLease?.append(record, part?.writer.hasFailed ? undefined : part?.writer.idle);
    };
    const keyframeSeconds = Math.min(
      destination?.keyframeSeconds ?? DEFAULT_KEYFRAME_SECONDS,
      roomLease ? JOURNAL_KEYFRAME_SECONDS : Infinity,
    );
    this.guarded(() => {
      this.recorder = new Recorder(start(), emit, { keyframeSeconds, startedAtMs: startedAt.getTime() });
    });
  }

  private stopped(err: unknown): void {
    const { room, simulation } = this.start;
    this.tally.failedRecordings++;
    this.log.error({ err, room, file: this.file }, 'recording stopped; the match goes on');
    if (simulation.tick - this.partTick > this.ticksIn(LAST_RETRY_SECONDS)) this.retrySeconds = FIRST_RETRY_SECONDS;
    // Only once the old part has let go of what it held, so that a stalled disk is never given a second queue.
    void Promise.resolve(this.part?.finish()).then(() => {
      this.retryTick = simulation.tick + this.ticksIn(this.retrySeconds);
      this.retrySeconds = Math.min(2 * this.retrySeconds, LAST_RETRY_SECONDS);
    });
  }

  private async askForSpace(): Promise<void> {
    this.retryTick = Infinity;
    this.hasSpace = (await this.destination?.hasSpace()) ?? true;
    if (!this.hasSpace) this.retryTick = this.start.simulation.tick + this.ticksIn(FIRST_RETRY_SECONDS);
  }

  private ticksIn(seconds: number): number {
    return seconds * this.start.simulation.blueprint.definition.tickRate;
  }

  private guarded(work: () => void): void {
    const { part, roomLease } = this;
    try {
      if (roomLease || !part?.writer.hasFailed) work();
    } catch (error) {
      this.recorder = undefined;
      roomLease?.interrupt(error);
      if (part) part.writer.fail(error);
      else this.stopped(error);
    }
  }
}
