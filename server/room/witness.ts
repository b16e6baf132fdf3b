import type { MatchStart } from '../../shared/replay/recorder.ts';
import type { Frame } from '../../shared/sim/frame.ts';

/** Is shown all that enters a room, as a recorder needs to be. */
export interface Witness {
  /** After each tick that ran. */
  /** The frame is only lent. */
  tick(frame: Frame): void;
  /** If the room ended by throwing: what it threw, and the frame of the last tick to begin. */
  close(failure?: { frame: Frame; error: unknown }): void | Promise<void>;
}

export type WitnessFactory = (start: MatchStart) => Witness;
