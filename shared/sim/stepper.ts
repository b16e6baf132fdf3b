import type { System } from '../ecs/schedule/system.ts';
import { checkChoice } from '../schema/options.ts';
import { show } from '../schema/spec.ts';
import type { Frame } from './frame.ts';
import type { Simulation } from './simulation.ts';

/**
 * - `breakpoint`: `continue` stops before it.
 * - `always`: stepping never stops before it; it runs along with the step that reaches it.
 * - `never`: it is skipped while stepping is enabled, and later sees all that it missed.
 */
export type StepMark = 'breakpoint' | 'always' | 'never' | 'none';

/** Takes a tick one system at a time. A tick taken in steps ends as one run whole does. */
export interface Stepping {
  /** Whether stepping is on. */
  readonly isEnabled: boolean;
  /** The system that will run next, or nothing between ticks. */
  readonly next: string | undefined;
  /** All systems, in the order in which they run. */
  readonly systems: readonly string[];
  /** Turns stepping on. */
  enable(): void;
  /** Finishes the open tick, if there is one. */
  disable(): void;
  /** Runs one system. Between ticks it opens the next tick first. */
  step(): void;
  /** Runs to the next breakpoint or the end of the tick. Between ticks it opens the next tick first. */
  continue(): void;
  /** Sets a breakpoint on a system, has it always or never run, or clears its mark. */
  mark(system: System | string, mark: StepMark): void;
}

const BETWEEN_TICKS = -1;

export class Stepper implements Stepping {
  isEnabled = false;
  readonly systems: readonly string[];
  private readonly simulation: Simulation;
  private readonly nextFrame: () => Frame;
  private readonly onTickEnd: () => void;
  private readonly marks = new Map<string, StepMark>();
  private index = BETWEEN_TICKS;

  constructor(simulation: Simulation, nextFrame: () => Frame, onTickEnd: () => void = () => {}) {
    this.simulation = simulation;
    this.nextFrame = nextFrame;
    this.onTickEnd = onTickEnd;
    this.systems = simulation.runners.map((runner) => runner?.name ?? '');
  }

  get next(): string | undefined {
    return this.systems[this.index];
  }

  enable(): void {
    this.isEnabled = true;
  }

  disable(): void {
    this.checkOutside();
    if (this.index !== BETWEEN_TICKS) this.runUntil(() => false);
    this.isEnabled = false;
  }

  step(): void {
    this.open();
    let hasStepped = false;
    this.runUntil((mark) => {
      if (mark === 'always' || mark === 'never') return false;
      hasStepped = !hasStepped;
      return !hasStepped;
    });
  }

  continue(): void {
    // The breakpoint that it is standing at has been honoured already.
    const standingAt = this.index;
    this.open();
    this.runUntil((mark) => mark === 'breakpoint' && this.index !== standingAt);
  }

  mark(system: System | string, mark: StepMark): void {
    const name = typeof system === 'string' ? system : system?.name;
    if (!this.systems.includes(name))
      throw new Error(`There is no system ${show(name)}. There are: ${this.systems.join(', ')}.`);
    this.marks.set(name, checkChoice('A mark', mark, ['breakpoint', 'always', 'never', 'none']));
  }

  private checkOutside(): void {
    if (this.simulation.store.locks > 0)
      throw new Error('A tick cannot be stepped from inside a system, hook or loop.');
  }

  private open(): void {
    this.checkOutside();
    if (!this.isEnabled) throw new Error('Stepping is off. Call stepping.enable() first.');
    if (this.index !== BETWEEN_TICKS) return;
    this.simulation.beginTick(this.nextFrame());
    this.index = 0;
  }

  private runUntil(stopsBefore: (mark: StepMark) => boolean): void {
    for (; this.index < this.systems.length; this.index++) {
      const mark = this.marks.get(this.systems[this.index]) ?? 'none';
      if (stopsBefore(mark)) return;
      if (mark !== 'never') this.simulation.runSystem(this.index);
    }
    this.simulation.endTick();
    this.index = BETWEEN_TICKS;
    this.onTickEnd();
  }
}
