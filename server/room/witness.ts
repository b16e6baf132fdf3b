import type { Frame } from '../../shared/sim/frame.ts';
import type { Authority, Simulation } from '../../shared/sim/simulation.ts';

/** Is shown all that enters a room, as a recorder needs to be. */
export interface Witness {
  /** After each tick that ran. */
  tick(frame: Frame): void;
  /** With the frame of the tick that threw, if that is why the room ended. */
  close(failure?: { frame: Frame; error: unknown }): void | Promise<void>;
}

export type WitnessFactory = (start: { room: string; simulation: Simulation; authority: Authority }) => Witness;
