import type { MatchStart } from '../../shared/replay/recorder.ts';
import type { Frame } from '../../shared/sim/frame.ts';

/** Is shown all that enters a room, as a recorder needs to be. */
export interface RoomRecorder {
  /** For a journal that a room can be recovered from: the last tick that it has, or Infinity while it is not kept. */
  readonly storedTick?: number;
  /** For a journal in a cluster: the room may be another node's by now, and `flush` waits until that is known. */
  readonly isInDoubt?: boolean;
  /** After each tick that ran. The frame is only lent. */
  tick(frame: Frame): void;
  /** For a journal: resolves when every tick so far is safely stored, or cannot be. It never rejects. */
  flush?(): Promise<void>;
  /** Says that the room's notes have changed in a way that its ticks do not show. */
  keyframeSoon?(): void;
  /** Between ticks, for a room that is about to be handed over. */
  keyframeNow?(): void;
  /** For a room that another node has taken: nothing more is recorded, not even an ending. */
  abandon?(): void;
  /** If the room ended by throwing: what it threw, and the frame of the last tick to begin. */
  close(failure?: { frame: Frame; error: unknown }): void | Promise<void>;
}

export type RecorderFactory = (start: MatchStart) => RoomRecorder;
