import { SystemError } from '../../../shared/ecs/schedule/runner.ts';
import type { Playback } from '../../../shared/replay/playback.ts';
import { EMPTY_FRAME, type Frame } from '../../../shared/sim/frame.ts';
import type { Post } from '../../../shared/sim/simulation.ts';
import { Stepper } from '../../../shared/sim/stepper.ts';
import { Before } from './before.ts';

/** A playback that can stop inside a tick, and knows what the tick on show took in, changed and sent out. */
export class Session {
  readonly playback: Playback;
  readonly breakpoints = new Set<string>();
  /** Entities whose order key is no higher than this were there before the first tick. */
  readonly firstSerial: number;
  before: Before;
  frame: Frame = EMPTY_FRAME;
  posts: Post[] = [];
  /** What the tick on show threw. Only a seek goes on from there. */
  thrown: SystemError | undefined;
  private stepper: Stepper | undefined;

  /** `playback` stands at its first tick. */
  constructor(playback: Playback) {
    this.playback = playback;
    this.firstSerial = playback.simulation.store.serial;
    this.before = new Before(playback.simulation.store);
  }

  /** The tick that is open, or else the last that ran. */
  get tick(): number {
    return this.playback.simulation.tick;
  }

  /** One past the recording's last if that holds the tick that threw. */
  get endTick(): number {
    const { info, fatalTick } = this.playback.recording;
    return info.lastTick + (fatalTick ? 1 : 0);
  }

  /** The system that an open tick stands before. */
  get nextSystem(): string | undefined {
    return this.stepper?.next;
  }

  get isAtEnd(): boolean {
    return this.thrown !== undefined || (this.tick >= this.endTick && this.nextSystem === undefined);
  }

  /** Goes to the end of a tick, past any breakpoints. */
  async seek(wanted: number): Promise<void> {
    const { playback } = this;
    const { firstTick } = playback.recording.info;
    const tick = Math.max(firstTick, Math.min(wanted, this.endTick));
    [this.thrown, this.stepper, this.frame, this.posts] = [undefined, undefined, EMPTY_FRAME, []];
    playback.simulation.onPost = undefined;
    // The last tick is run and not loaded, or there would be no telling what it changed.
    await this.catching(() => playback.seek(Math.max(firstTick, tick - 1)));
    if (tick === firstTick || this.thrown) this.before = new Before(playback.simulation.store);
    else await this.finishTick();
  }

  /** Finishes an open tick, or else runs the next. */
  finishTick(): Promise<void> {
    return this.run((stepper) => stepper.continue(), []);
  }

  stepSystem(): Promise<void> {
    return this.run((stepper) => stepper.step());
  }

  /** Runs to a breakpoint or the end of the tick. */
  continue(): Promise<void> {
    return this.run((stepper) => stepper.continue());
  }

  /** Runs up to `ticks` ticks, for as long as `hasTime`. It resolves to false if a breakpoint or the end stopped it. */
  async play(ticks: number, hasTime: () => boolean): Promise<boolean> {
    const { playback } = this;
    // Ticks that are never on show need no copy of the world.
    const canSkip = () => this.breakpoints.size === 0 && !playback.isTickOpen && this.tick < this.endTick - 1;
    for (let left = ticks; left > 1 && canSkip() && hasTime(); left--) await this.catching(() => playback.step());
    await this.continue();
    return !this.isAtEnd && this.nextSystem === undefined;
  }

  private async run(move: (stepper: Stepper) => void, breakpoints: Iterable<string> = this.breakpoints): Promise<void> {
    if (this.isAtEnd) return;
    const stepper = this.stepper && this.nextSystem !== undefined ? this.stepper : await this.prepareTick();
    const stops = new Set(breakpoints);
    for (const system of stepper.systems) stepper.mark(system, stops.has(system) ? 'breakpoint' : 'none');
    await this.catching(() => move(stepper));
  }

  private async prepareTick(): Promise<Stepper> {
    const { playback } = this;
    const { simulation, recording, fit } = playback;
    const cue = await playback.cue();
    this.frame = cue?.frame ?? (recording.fatalTick ? fit.toFrame(recording.fatalTick, this.endTick) : EMPTY_FRAME);
    this.before = new Before(simulation.store);
    this.posts = [];
    simulation.onPost = (post) => this.posts.push(post);
    this.stepper = new Stepper(
      simulation,
      () => this.frame,
      () => playback.settle(),
    );
    this.stepper.enable();
    return this.stepper;
  }

  private async catching(work: () => unknown): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      this.thrown = error;
    }
  }
}
