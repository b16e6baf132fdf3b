import type { InputBatch } from '../../shared/protocol/inputs.ts';
import { MAX_BATCH_INPUTS } from '../../shared/protocol/inputs.ts';
import { NO_TICK } from '../../shared/protocol/snapshot.ts';
import { checkChoice } from '../../shared/schema/options.ts';
import type { Blueprint } from '../../shared/sim/blueprint.ts';
import {
  hasPress,
  MAX_LATE_TICKS,
  neutralCodes,
  type PlayerInput,
  VIEW_LAG_STEPS,
  withLatePress,
} from '../../shared/sim/frame.ts';

/** After a longer pause the ticks in between get no input: the server has long run them. */
export const MAX_GAP_MS = 250;
/** Presses of one button that can wait for ticks of their own. */
const MAX_WAITING_PRESSES = 8;

/** Reads the player's controls, gives each tick one input, and keeps it for as long as a rollback may need it. */
export class InputLog {
  newestTick = NO_TICK;
  private readonly blueprint: Blueprint;
  private readonly read: (tick: number) => unknown;
  private readonly presses: readonly number[];
  private readonly inputs = new Map<number, PlayerInput>();
  private codes: readonly number[];
  /** By field: how many times it has gone down since it last acted. */
  private readonly waiting: number[];
  private unsent: PlayerInput[] = [];
  /** Inputs as they are predicted, where that is not as they were sent: with presses that missed their ticks. */
  private readonly amended = new Map<number, PlayerInput>();

  constructor(blueprint: Blueprint, read: InputLog['read']) {
    this.blueprint = blueprint;
    this.read = read;
    this.presses = blueprint.presses;
    this.codes = neutralCodes(blueprint.input);
    this.waiting = this.codes.map(() => 0);
  }

  press(name: string): void {
    const fields = this.blueprint.input?.scalars.filter(({ spec }) => spec.kind === 'press') ?? [];
    const names = fields.map((field) => field.name);
    this.count(fields[names.indexOf(checkChoice('The field to press', name, names))].index);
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
    if (tick < this.newestTick) this.takeBackFrom(tick);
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
      const input = { codes: this.codes.map((code, index) => this.take(index, code)), lateBy: 0, viewLag };
      this.inputs.set(this.newestTick, input);
      this.unsent.push(input);
    }
    if (this.unsent.length >= batchTicks) flush();
  }

  at(tick: number): PlayerInput | undefined {
    return this.amended.get(tick) ?? this.inputs.get(tick);
  }

  /**
   * Call before resimulating from a snapshot. The server had run `tick` with inputs only up to `newestInput`, so the
   * presses between are still to act, each in the next tick that has none. Predicting that keeps a late shot alive.
   */
  carryLatePresses(tick: number, newestInput: number): void {
    const { inputs, presses, amended } = this;
    amended.clear();
    let next = tick + 1;
    for (const [missed, late] of inputs) {
      if (missed <= newestInput || missed > tick || !hasPress(late, presses)) continue;
      while (inputs.has(next) && hasPress(inputs.get(next) as PlayerInput, presses)) next++;
      const input = inputs.get(next);
      if (input && next - missed <= MAX_LATE_TICKS)
        amended.set(next, withLatePress(input, late, next++ - missed, presses));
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
    this.unsent = [];
  }

  dropWaitingPresses(): void {
    this.waiting.fill(0);
  }

  /** The clock has been set back, as after the server has stalled. The server drops its copies when it gets new ones. */
  private takeBackFrom(tick: number): void {
    for (const later of this.inputs.keys()) if (later >= tick) this.inputs.delete(later);
    this.newestTick = tick - 1;
    this.amended.clear();
    this.unsent = [];
  }

  private sample(): void {
    const codes = this.blueprint.toInputCodes(this.read(this.newestTick + 1));
    for (const index of this.presses) if (codes[index] > this.codes[index]) this.count(index);
    this.codes = codes;
  }

  private count(index: number): void {
    this.waiting[index] = Math.min(MAX_WAITING_PRESSES, this.waiting[index] + 1);
  }

  private take(index: number, code: number): number {
    if (!this.presses.includes(index)) return code;
    if (this.waiting[index] === 0) return 0;
    this.waiting[index]--;
    return 1;
  }
}
