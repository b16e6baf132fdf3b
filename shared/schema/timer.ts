import { checkFlags, checkInteger, checkKeys } from './options.ts';
import { INSPECT, type Place } from './place.ts';
import type { PlainTimer, TimerWriter } from './types.ts';

// A field for pausing would change the layout of every game that has a timer. So a paused one keeps `PAUSED - count` in
// `startedAt`, where no tick can be. The count is the ticks that had run in its round. If it had just come round, the
// count is instead its length plus that tick, so that the turn is still told of in that tick, and in no other.
const PAUSED = -0x10_0000_0000_0000;

export const isPausedAt = (startedAt: number): boolean => startedAt <= PAUSED && startedAt > 2 * PAUSED;

export class TimerRef implements TimerWriter {
  private readonly place: Place;

  constructor(place: Place) {
    this.place = place;
  }

  private get state() {
    const { 0: startedAt, 1: ticks, 2: repeats } = this.place.get() as number[];
    const { tick } = this.place.clock;
    let elapsed = Math.max(0, tick - startedAt);
    if (isPausedAt(startedAt)) {
      const count = PAUSED - startedAt;
      elapsed = count < ticks ? count : count - ticks === tick ? ticks : 0;
    }
    return { elapsed, ticks, repeats: repeats !== 0 };
  }

  get remainingTicks(): number {
    const { elapsed, ticks, repeats } = this.state;
    return repeats && ticks > 0 ? ticks - (elapsed % ticks) : Math.max(0, ticks - elapsed);
  }

  get isRunning(): boolean {
    return this.remainingTicks > 0;
  }

  get isPaused(): boolean {
    return isPausedAt((this.place.get() as number[])[0]);
  }

  get justFinished(): boolean {
    const { elapsed, ticks, repeats } = this.state;
    return ticks > 0 && elapsed > 0 && (repeats ? elapsed % ticks === 0 : elapsed === ticks);
  }

  get fraction(): number {
    return this.isRunning ? 1 - this.remainingTicks / this.state.ticks : 1;
  }

  start(ticks: number, options?: { repeats?: boolean }): void {
    if (options !== undefined) {
      checkKeys('timer.start', options, ['repeats']);
      checkFlags('timer.start', options, ['repeats']);
    }
    checkInteger(`The ticks of ${this.place.path}`, ticks, 1, 0x7fff_ffff);
    this.place.set([this.place.clock.tick, ticks, options?.repeats ? 1 : 0]);
  }

  stop(): void {
    this.place.set([0, 0, 0]);
  }

  pause(): void {
    if (!this.isRunning || this.isPaused) return;
    const { elapsed, ticks, repeats } = this.state;
    const count = this.justFinished ? ticks + this.place.clock.tick : elapsed % ticks;
    this.place.set([PAUSED - Math.floor(count), ticks, repeats ? 1 : 0]);
  }

  resume(): void {
    if (!this.isPaused) return;
    const { elapsed, ticks, repeats } = this.state;
    this.place.set([this.place.clock.tick - elapsed, ticks, repeats ? 1 : 0]);
  }

  toJSON(): PlainTimer {
    const [startedAt, ticks, repeats] = this.place.get() as number[];
    return { startedAt, ticks, repeats: repeats !== 0 };
  }

  [INSPECT](): PlainTimer {
    return this.toJSON();
  }
}
