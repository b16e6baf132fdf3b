import { hasPress, MAX_LATE_TICKS, type PlayerInput } from './frame.ts';

/**
 * The presses that could not act in their own ticks. They act in order, one a tick, each with the controls that it was
 * made with. The server has one of these for each player, and a client has one to predict what that will do.
 */
export class OwedPresses {
  private readonly presses: readonly number[];
  /** By rising tick. */
  private readonly queue: { readonly tick: number; readonly input: PlayerInput }[] = [];

  constructor(presses: readonly number[]) {
    this.presses = presses;
  }

  /** The tick that the next press was meant for, or Infinity. */
  get oldestTick(): number {
    return this.queue.length > 0 ? this.queue[0].tick : Infinity;
  }

  /** An input with no press is passed over. No more are kept than could act before they are too late. */
  add(tick: number, input: PlayerInput): void {
    const { queue } = this;
    if (!hasPress(input, this.presses) || queue.length > MAX_LATE_TICKS) return;
    queue.splice(this.countUpTo(tick), 0, { tick, input });
  }

  /** What `tick` runs with, given its own input. If a press is owed, a press of the tick's own waits its turn. */
  take(tick: number, own: PlayerInput): PlayerInput {
    const { queue } = this;
    while (tick - this.oldestTick > MAX_LATE_TICKS) queue.shift();
    if (this.oldestTick > tick) return own;
    this.add(tick, own);
    const [{ input, tick: meantFor }] = queue.splice(0, 1);
    return { codes: input.codes, lateBy: tick - meantFor, viewLag: input.viewLag + tick - meantFor };
  }

  /** Takes out those that were meant for later ticks than this. */
  removeAfter(tick: number): PlayerInput[] {
    return this.queue.splice(this.countUpTo(tick)).map(({ input }) => input);
  }

  clear(): void {
    this.queue.length = 0;
  }

  private countUpTo(tick: number): number {
    return this.queue.filter((press) => press.tick <= tick).length;
  }
}
