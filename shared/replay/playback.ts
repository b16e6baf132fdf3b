import type { Blueprint } from '../game/blueprint.ts';
import { DecodeError } from '../protocol/bits.ts';
import { Authoritative } from '../sim/authoritative.ts';
import { Checksum } from '../sim/checksum.ts';
import type { Frame } from '../sim/frame.ts';
import type { Simulation } from '../sim/simulation.ts';
import { RecordingError } from './error.ts';
import { Fit } from './fit.ts';
import type { Keyframe, RecordedTick, Recording } from './recording.ts';
import { Roster } from './roster.ts';

export type Cue = RecordedTick & { readonly frame: Frame };

/** What is replaced when a playback jumps. */
interface Run {
  readonly simulation: Simulation;
  readonly checksum: Checksum;
  readonly roster: Roster;
  readonly entries: AsyncGenerator<Keyframe | RecordedTick, void>;
  /** The last tick that ran to its end. */
  tick: number;
  cue: Cue | undefined;
  /** The newest that has been passed. */
  keyframe: Keyframe;
  divergedAt: number | undefined;
  /** Why the next tick could not be read. Reading on would skip it. */
  blockedBy?: unknown;
}

/** A recording being simulated again. One of its calls must finish before the next begins. */
export class Playback {
  readonly recording: Recording;
  readonly fit: Fit;
  /** Turn it off to have every seek back start from the beginning, so that no state comes from the file. */
  usesKeyframes: boolean;
  private run!: Run;

  /** It stands at the recording's first tick, or at `tick`. */
  static async start(blueprint: Blueprint, recording: Recording, tick = recording.info.firstTick): Promise<Playback> {
    const playback = new Playback(new Fit(blueprint, recording.header), recording);
    await playback.seek(tick);
    return playback;
  }

  private constructor(fit: Fit, recording: Recording) {
    this.recording = recording;
    this.fit = fit;
    this.usesKeyframes = fit.canLoad;
  }

  get tick(): number {
    return this.run.tick;
  }

  get simulation(): Simulation {
    return this.run.simulation;
  }

  get checksum(): Checksum {
    return this.run.checksum;
  }

  get roster(): Roster {
    return this.run.roster;
  }

  get keyframe(): Keyframe {
    return this.run.keyframe;
  }

  /** The first tick since the last jump whose checksum was not the recorded one. */
  get divergedAt(): number | undefined {
    return this.run.divergedAt;
  }

  /** Whether a tick has begun and not ended: it threw, or is being stepped through. */
  get isTickOpen(): boolean {
    return this.run.simulation.tick !== this.run.tick;
  }

  /** The tick that comes next, or nothing at the end. */
  async cue(): Promise<Cue | undefined> {
    const { run } = this;
    if (run.blockedBy) throw run.blockedBy;
    try {
      while (!run.cue) {
        const { value: entry } = await run.entries.next();
        if (!entry) break;
        if (entry.kind === 'keyframe') run.keyframe = entry;
        else run.cue = Object.assign(entry, { frame: this.fit.toFrame(entry, entry.tick) });
      }
    } catch (error) {
      run.blockedBy = error;
      throw error;
    }
    return run.cue;
  }

  /** Runs the next tick, and returns it; nothing at the end. */
  async step(): Promise<Cue | undefined> {
    if (this.isTickOpen) await this.seek(this.tick);
    const cue = this.run.cue ?? (await this.cue());
    if (!cue) return undefined;
    this.run.simulation.advance(cue.frame);
    this.settle();
    return cue;
  }

  /** For whoever ran the cued tick themselves. */
  settle(): void {
    const { run } = this;
    if (!run.cue) return;
    if (run.checksum.total() !== run.cue.checksum) run.divergedAt ??= run.cue.tick;
    run.roster.follow(run.cue.happenings);
    run.tick = run.cue.tick;
    run.cue = undefined;
  }

  /** Goes to the end of `tick`, which must be one that the recording has. */
  async seek(tick: number): Promise<void> {
    const { recording } = this;
    const landmark = await recording.landmarkFor(this.usesKeyframes ? tick : recording.info.firstTick);
    const isSound = this.run && !this.run.blockedBy && !this.isTickOpen;
    const isOnTheWay = isSound && this.tick >= landmark.tick && this.tick <= tick;
    if (!isOnTheWay) {
      const entries = recording.entries(landmark);
      const keyframe = (await entries.next()).value as Keyframe;
      const isSetUp = landmark.tick === recording.info.firstTick && !recording.header.isResumed;
      const simulation = isSetUp ? this.setUp() : this.load(keyframe);
      const [checksum, roster] = [new Checksum(simulation.store), new Roster(keyframe)];
      const start = { tick: landmark.tick, cue: undefined, divergedAt: undefined };
      this.run = { simulation, checksum, roster, entries, keyframe, ...start };
    }
    while (this.tick < tick && (await this.step()));
  }

  /** A new simulation in the state that a keyframe holds. */
  load({ tick, state }: Keyframe): Simulation {
    try {
      const { seed, formatVersion: rules } = this.recording.info;
      const simulation = new Authoritative(this.fit.blueprint, { seed, state, rules });
      if (simulation.tick !== tick) throw new DecodeError(`It holds tick ${simulation.tick}.`);
      return simulation;
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      throw new RecordingError('damaged', `The keyframe of tick ${tick} does not load. ${error.message}`);
    }
  }

  private setUp(): Simulation {
    const { fit, recording } = this;
    const { seed, firstTick, formatVersion: rules } = recording.info;
    const roomOptions = fit.unpack(fit.blueprint.roomOptions, recording.header.roomOptions, 'roomOptions', firstTick);
    return new Authoritative(fit.blueprint, { seed, startTick: firstTick, roomOptions, rules });
  }
}
