import type { Blueprint } from '../../shared/game/blueprint.ts';
import { NO_TICK } from '../../shared/protocol/snapshot.ts';
import {
  MAX_LATE_TICKS,
  neutralCodes,
  type PlayerInput,
  releasedCodes,
  withoutPresses,
} from '../../shared/sim/frame.ts';
import { OwedPresses } from '../../shared/sim/owed-presses.ts';

/** How long held controls are repeated while no input comes. */
const HOLD_MS = 250;
/** A client's clock runs on through a stall of the server, which it waits out for ten seconds. */
export const MAX_EARLY_MS = 12_000;

export type InputFate = 'queued' | 'late' | 'ignored';

/** One player's inputs on their way into ticks. Each tick takes exactly one, and never waits for it. */
export class InputQueue {
  /** The newest tick for which an input was accepted. */
  private newestAccepted = NO_TICK;
  /** The tick of the last input to come, which may have been too far ahead. */
  private lastReceived = NO_TICK;
  /** The tick to which presses were last brought forward. Those that were made after them count as no earlier. */
  private takenBackTo = NO_TICK;
  private readonly blueprint: Blueprint;
  private readonly maxLeadTicks: number;
  /** A ring, by tick. */
  private readonly waiting: (PlayerInput | undefined)[];
  /** Presses that came too late or too early for the ring. Most players have none, and then a tick need not look. */
  private owed: OwedPresses | undefined = undefined;
  private held: PlayerInput;
  private heldUntilTick = NO_TICK;
  /** What `held` turns into after that tick. It is made when it is first needed. */
  private released: PlayerInput | undefined = undefined;

  /** `codes` are the controls that the player last had, if the room is being taken up again. */
  constructor(blueprint: Blueprint, maxLeadTicks: number, codes = neutralCodes(blueprint.input)) {
    this.blueprint = blueprint;
    this.maxLeadTicks = maxLeadTicks;
    this.waiting = new Array(maxLeadTicks).fill(undefined);
    this.held = { codes, lateBy: 0, viewLag: 0 };
  }

  /** What the client is told has arrived. It stops short of a press that is still owed, which the client then expects. */
  get newestTick(): number {
    return this.owed ? Math.min(this.newestAccepted, this.owed.oldestTick - 1) : this.newestAccepted;
  }

  /** `lastTick` is the last that the room ran. */
  accept(tick: number, input: PlayerInput, lastTick: number): InputFate {
    const mostTicks = this.maxLeadTicks + MAX_EARLY_MS / this.blueprint.tickMs;
    if (!Number.isInteger(tick) || tick <= lastTick - MAX_LATE_TICKS || tick > lastTick + mostTicks) return 'ignored';
    const isRepeat = tick === this.lastReceived;
    if (tick < this.lastReceived) this.takeBackFrom(tick, lastTick);
    this.lastReceived = tick;
    const isAhead = tick > lastTick + this.maxLeadTicks;
    if (tick > lastTick && !isAhead) {
      this.newestAccepted = tick;
      this.waiting[tick % this.maxLeadTicks] = input;
      return 'queued';
    }
    if (isRepeat) return 'ignored';
    this.owed ??= new OwedPresses(this.blueprint.presses);
    this.owed.add(Math.max(tick, this.takenBackTo), input);
    if (isAhead) return 'ignored';
    this.newestAccepted = tick;
    this.hold(input, lastTick);
    return 'late';
  }

  take(tick: number): PlayerInput {
    const { waiting } = this;
    const own = waiting[tick % waiting.length];
    waiting[tick % waiting.length] = undefined;
    if (own !== undefined) this.hold(own, tick);
    const input = own ?? (tick <= this.heldUntilTick ? this.held : this.release());
    if (this.owed?.oldestTick === Infinity) this.owed = undefined;
    return this.owed?.take(tick, input) ?? input;
  }

  /** For a room that changes nodes: the controls as of `lastTick`, and then the inputs that wait, each with its tick. */
  list(lastTick: number): [tick: number, input: PlayerInput][] {
    const { waiting } = this;
    const inputs: [number, PlayerInput][] = [[lastTick, lastTick < this.heldUntilTick ? this.held : this.release()]];
    for (let tick = lastTick + 1; tick <= this.newestAccepted; tick++) {
      const input = waiting[tick % waiting.length];
      if (input) inputs.push([tick, input]);
    }
    return inputs;
  }

  restore([[, held], ...waiting]: readonly (readonly [tick: number, input: PlayerInput])[], lastTick: number): void {
    this.hold(held, lastTick);
    for (const [tick, input] of waiting) this.accept(tick, input, lastTick);
  }

  /** For a new connection: what the old one queued must not act. */
  clear(): void {
    this.waiting.fill(undefined);
    this.owed = undefined;
    this.newestAccepted = this.lastReceived = this.heldUntilTick = NO_TICK;
  }

  /** A client whose clock has been set back starts again from an earlier tick. Its later presses stand, and are due then. */
  private takeBackFrom(tick: number, lastTick: number): void {
    this.owed ??= new OwedPresses(this.blueprint.presses);
    const { waiting, owed } = this;
    const dueTick = Math.max(tick, lastTick + 1);
    for (let later = dueTick; later <= this.newestAccepted; later++) {
      const input = waiting[later % waiting.length];
      waiting[later % waiting.length] = undefined;
      // Under its own tick at first, which sorts it among the presses that were too early for the ring.
      if (input) owed.add(later, input);
    }
    for (const input of owed.removeAfter(dueTick)) owed.add(dueTick, input);
    if (owed.oldestTick !== Infinity) this.takenBackTo = dueTick;
  }

  private hold(input: PlayerInput, tick: number): void {
    this.heldUntilTick = tick + Math.ceil(HOLD_MS / this.blueprint.tickMs);
    if (input === this.held) return;
    this.held = withoutPresses(input, this.blueprint.presses);
    this.released = undefined;
  }

  private release(): PlayerInput {
    this.released ??= { codes: releasedCodes(this.blueprint.input, this.held.codes), lateBy: 0, viewLag: 0 };
    return this.released;
  }
}
