import type { PlainRecord } from '../../shared/replay/container.ts';

/** A room's journal in a cluster with failover, and with it this node's right to run the room. */
export interface RoomLease {
  /** Those that have signed the match's resume tokens. The first is this node's. */
  readonly keys: readonly string[];
  /** The last tick that another node would go on from, or Infinity while the room is unprotected. */
  readonly storedTick: number;
  /** The process has stood still past the room's lease. Nothing may be run or told until it is known whose the room is. */
  readonly isInDoubt: boolean;
  /** The lease has run out, and there are nodes that could have taken the room. */
  readonly isExposed: boolean;
  /** While the store cannot be reached: a node that could take the room, and does not answer either. */
  readonly silentPeer: string | undefined;
  /** Whether the journal is growing large, and a keyframe would let it drop the rest. */
  readonly wantsKeyframe: boolean;
  /** Called once, if another node has the room. */
  onTaken: ((url: string) => void) | undefined;
  /** While this says so, results and receipts wait for a store that fails, however long it takes. */
  mustWait: () => boolean;
  /** `written` resolves when the record is in the room's file, if it has one. */
  append(record: PlainRecord, written?: Promise<void>): void;
  /** Drops the journal until the next header, since a record could not be made. */
  interrupt(error: unknown): void;
  /** Resolves when every record so far is stored, or cannot be, and the room is not in doubt. It never rejects. */
  flush(): Promise<void>;
  /** Lets a node take the room, or with '' takes that back. Resolves with whether the store has it so. */
  offer(url: string): Promise<boolean>;
  /** Deletes the journal, unless another node has it. It never rejects. */
  release(): Promise<void>;
}
