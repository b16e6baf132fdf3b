import type { Blueprint } from '../../shared/game/blueprint.ts';
import type { InputBatch } from '../../shared/protocol/inputs.ts';
import { MAX_BATCH_INPUTS } from '../../shared/protocol/inputs.ts';
import { NO_TICK } from '../../shared/protocol/snapshot.ts';
import { checkChoice } from '../../shared/schema/options.ts';
import { MAX_LATE_TICKS, neutralCodes, type PlayerInput, VIEW_LAG_STEPS } from '../../shared/sim/frame.ts';
import { OwedPresses } from '../../shared/sim/owed-presses.ts';

/** After a longer pause the ticks in between get no input: the server has long run them. */
export const MAX_GAP_MS = 250;
/** Presses of one button that can wait for ticks of their own. */
export const MAX_WAITING_PRESSES = 8;

/** Reads the player's controls, gives each tick one input, and keeps it for as long as a rollback may need it. */
export class InputLog {
  newestTick = NO_TICK;
  private readonly blueprint: Blueprint;
  private readonly read: (tick: number) => unknown;
  private readonly presses: readonly number[];
  private readonly inputs = new Map<number, PlayerInput>();
  private codes: readonly number[];
  /** The fields that `press` has been called for since the controls were last read. */
  private readonly tapped: number[] = [];
  /** The controls at each press that has yet to get a tick, oldest first. */
  private readonly waiting: number[][] = [];
  private unsent: PlayerInput[] = [];
  /** Inputs as they are predicted, where that is not as they were sent: with presses that missed their ticks. */
  private readonly amended = new Map<number, PlayerInput>();
  /** The presses that missed their ticks, and that `amended` has no tick for yet. */
  private readonly owed: OwedPresses;

  constructor(blueprint: Blueprint, read: InputLog['read']) {
    this.blueprint = blueprint;
    this.read = read;
    this.presses = blueprint.presses;
    this.owed = new OwedPresses(blueprint.presses);
    this.codes = neutralCodes(blueprint.input);
  }

  press(name: string): void {
    const fields = this.blueprint.input?.scalars.filter(({ spec }) => spec.kind === 'press') ?? [];
    const names = fields.map((field) => field.name);
    const { index } = fields[names.indexOf(checkChoice('The field to press', name, names))];
    if (this.hasRoomFor(index)) this.tapped.push(index);
  }

  /** Makes the inputs up to `tick`. Controls are read in every frame, so a tap between two ticks is not missed. */
  fillTo(
    tick: number,
    renderTime: number,
    send: (batch: Omit<InputBatch, 'confirmedTick'>) => void,
    batchTicks: number,
  ): void {
    const { tickMs } = this.blueprint;
    const flush = () => {
      if (this.unsent.length > 0) send({ firstTick: this.newestTick - this.unsent.length + 1, inputs: this.unsent });
      this.unsent = [];
    };
    // The server knows a new start by a tick that is earlier than the last that it was sent.
    if (tick + 1 < this.newestTick) {
      flush();
      this.takeBackAfter(tick);
    }
    if (
      this.newestTick === NO_TICK ||
      tick - this.newestTick > Math.min(MAX_BATCH_INPUTS, Math.max(2, MAX_GAP_MS / tickMs))
    ) {
      flush();
      this.newestTick = tick - 1;
    }
    if (this.newestTick >= tick) this.sample();
    while (this.newestTick < tick) {
      if (this.unsent.length === MAX_BATCH_INPUTS) flush();
      this.sample();
      const viewLag = Math.max(0, Math.round((++this.newestTick - renderTime) * VIEW_LAG_STEPS) / VIEW_LAG_STEPS);
      const input = { codes: this.waiting.shift() ?? this.heldCodes(), lateBy: 0, viewLag };
      this.inputs.set(this.newestTick, input);
      this.unsent.push(input);
      this.amend(this.newestTick, input);
    }
    if (this.unsent.length >= batchTicks) flush();
  }

  at(tick: number): PlayerInput | undefined {
    return this.amended.get(tick) ?? this.inputs.get(tick);
  }

  /**
   * Call before resimulating from a snapshot. The server had run `tick` with inputs only up to `newestInput`, so the
   * presses between are still to act, one in each of the next ticks. Predicting that keeps a late shot alive.
   */
  carryLatePresses(tick: number, newestInput: number): void {
    this.amended.clear();
    this.owed.clear();
    for (const [at, input] of this.inputs) {
      if (at > tick) this.amend(at, input);
      else if (at > newestInput) this.owed.add(at, input);
    }
  }

  forget(confirmedTick: number, newestInput: number): void {
    const horizon = Math.max(Math.min(confirmedTick, newestInput), this.newestTick - 4 * MAX_LATE_TICKS);
    for (const tick of this.inputs.keys()) {
      if (tick > horizon) break;
      this.inputs.delete(tick);
    }
  }

  /** For a new connection: what was meant for the old one must not act. */
  clear(): void {
    this.newestTick = NO_TICK;
    this.inputs.clear();
    this.amended.clear();
    this.owed.clear();
    this.unsent = [];
  }

  dropWaitingPresses(): void {
    this.tapped.length = this.waiting.length = 0;
  }

  /** The clock has been set back, as after the server has stalled. The server drops its copies, but not their presses. */
  private takeBackAfter(tick: number): void {
    for (const kept of [this.inputs, this.amended])
      for (const later of kept.keys()) if (later > tick) kept.delete(later);
    this.owed.clear();
    this.newestTick = tick;
  }

  /** What the server's queue will make of a tick's input. */
  private amend(tick: number, input: PlayerInput): void {
    const taken = this.owed.take(tick, input);
    if (taken !== input) this.amended.set(tick, taken);
  }

  private sample(): void {
    const { tapped } = this;
    const before = this.codes;
    this.codes = this.blueprint.toInputCodes(this.read(this.newestTick + 1));
    for (const index of this.presses)
      if (this.codes[index] > before[index] && this.hasRoomFor(index)) tapped.push(index);
    for (const index of tapped.splice(0)) this.queuePress(index);
  }

  /** Presses of different buttons share a tick if they were made with the same controls. */
  private queuePress(index: number): void {
    const codes = this.heldCodes();
    const isFree = (press: number[]) =>
      press[index] === 0 && press.every((code, at) => code === codes[at] || this.presses.includes(at));
    const shared = this.waiting.slice(this.waiting.findLastIndex((press) => press[index] !== 0) + 1).find(isFree);
    (shared ?? codes)[index] = 1;
    if (!shared) this.waiting.push(codes);
  }

  private hasRoomFor(index: number): boolean {
    const queued = this.waiting.filter((codes) => codes[index] !== 0).length;
    return queued + this.tapped.filter((each) => each === index).length < MAX_WAITING_PRESSES;
  }

  private heldCodes(): number[] {
    return this.codes.map((code, index) => (this.presses.includes(index) ? 0 : code));
  }
}
