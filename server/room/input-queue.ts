import { NO_TICK } from '../../shared/protocol/snapshot.ts';
import type { Blueprint } from '../../shared/sim/blueprint.ts';
import {
  hasPress,
  MAX_LATE_TICKS,
  neutralCodes,
  type PlayerInput,
  withLatePress,
  withoutPresses,
} from '../../shared/sim/frame.ts';

/** How long held controls are repeated while no input comes. */
const HOLD_MS = 250;

export type InputFate = 'queued' | 'late' | 'ignored';

/** One player's inputs on their way into ticks. Each tick takes exactly one, and never waits for it. */
export class InputQueue {
  /** The newest tick for which an input was accepted. */
  private newestAccepted = NO_TICK;
  private readonly maxLeadTicks: number;
  private readonly holdTicks: number;
  private readonly presses: readonly number[];
  private readonly neutral: PlayerInput;
  /** A ring, by tick. */
  private readonly waiting: (PlayerInput | undefined)[];
  /** Inputs that missed their tick and have a press, which is still owed. */
  private readonly owed: { tick: number; input: PlayerInput }[] = [];
  private held: PlayerInput;
  private heldUntilTick = NO_TICK;

  constructor({ input, presses, tickMs }: Blueprint, maxLeadTicks: number) {
    this.maxLeadTicks = maxLeadTicks;
    this.waiting = new Array(maxLeadTicks).fill(undefined);
    this.holdTicks = Math.ceil(HOLD_MS / tickMs);
    this.presses = presses;
    this.neutral = { codes: neutralCodes(input), lateBy: 0, viewLag: 0 };
    this.held = this.neutral;
  }

  /** What the client is told has arrived. It stops short of a press that is still owed, which the client then expects. */
  get newestTick(): number {
    return this.owed.length > 0 ? this.owed[0].tick - 1 : this.newestAccepted;
  }

  /** `lastTick` is the last that the room ran. */
  accept(tick: number, input: PlayerInput, lastTick: number): InputFate {
    const isInReach = tick > lastTick - MAX_LATE_TICKS && tick <= lastTick + this.maxLeadTicks;
    if (!isInReach || !Number.isInteger(tick) || tick <= Math.min(lastTick, this.newestAccepted)) return 'ignored';
    // A client whose clock has been set back starts again from an earlier tick.
    for (let later = tick + 1; later <= this.newestAccepted; later++)
      this.waiting[later % this.maxLeadTicks] = undefined;
    this.newestAccepted = tick;
    if (tick > lastTick) {
      this.waiting[tick % this.maxLeadTicks] = input;
      return 'queued';
    }
    this.hold(input, lastTick);
    if (hasPress(input, this.presses)) this.owed.push({ tick, input });
    return 'late';
  }

  take(tick: number): PlayerInput {
    const { waiting, owed } = this;
    const own = waiting[tick % waiting.length];
    waiting[tick % waiting.length] = undefined;
    if (own) this.hold(own, tick);
    const input = own ?? (tick <= this.heldUntilTick ? this.held : this.neutral);
    while (owed.length > 0 && tick - owed[0].tick > MAX_LATE_TICKS) owed.shift();
    // A press that is on time keeps its tick. Late ones fill the gaps, one a tick, so that none merges with another.
    const late = owed.length === 0 || hasPress(input, this.presses) ? undefined : owed.shift();
    return late ? withLatePress(input, late.input, tick - late.tick, this.presses) : input;
  }

  /** For a new connection: what the old one queued must not act. */
  clear(): void {
    this.waiting.fill(undefined);
    this.owed.length = 0;
    this.newestAccepted = NO_TICK;
    this.heldUntilTick = NO_TICK;
  }

  private hold(input: PlayerInput, tick: number): void {
    this.heldUntilTick = tick + this.holdTicks;
    this.held = withoutPresses(input, this.presses);
  }
}
