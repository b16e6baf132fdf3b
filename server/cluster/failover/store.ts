// What failover needs of the place that keeps the journals. Redis is that place, and tests have one on a virtual clock.
import type { PlainRecord } from '../../../shared/replay/container.ts';

/** One node's hold on one match. The epoch goes up each time that the match changes nodes. */
export interface Ownership {
  readonly room: string;
  /** Tells the match from others that have had its room's name. */
  readonly match: string;
  readonly epoch: number;
}

/** What a journal has beside its records. */
export interface JournalHead {
  /** The body of the recording's header. */
  readonly header: Uint8Array;
  /** Those that have signed the match's resume tokens, the newest first. */
  readonly keys: readonly string[];
}

export interface Append {
  /** With a head the records replace the journal. Without, they follow the record numbered `sequence - records.length`. */
  readonly head?: JournalHead;
  readonly records: readonly PlainRecord[];
  /** The number of the journal's last record, once these are in. */
  readonly sequence: number;
  /** How many of the newest records to keep. */
  readonly keep: number;
  /** The node that may take the room although its lease lasts, or nothing. */
  readonly offeredTo: string;
  /** Whether the room has run here for long enough to show that it does not bring its node down. */
  readonly isProven: boolean;
}

export type Appended =
  | 'stored'
  /** The journal is not as the append supposed, and must be replaced. */
  | 'out-of-step'
  /** Another match has a journal under this name. */
  | 'name-in-use'
  /** The URL of the node that took the room. */
  | { readonly takenBy: string };

export interface Journal extends Ownership, JournalHead {
  readonly sequence: number;
  /** From a keyframe on. */
  readonly records: readonly PlainRecord[];
}

/** A room whose lease has run out. */
export interface Lapsed {
  readonly room: string;
  readonly match: string;
  /** The URL and the process of its last owner. */
  readonly url: string;
  readonly instance: string;
  readonly lapsedMs: number;
}

/** How a node stands, as the others need to know. */
export interface Standing {
  /** False while it is stopping, or has all its rooms. */
  readonly takesRooms: boolean;
  /** Only its order among the nodes matters. */
  readonly load: number;
}

export interface Peer extends Standing {
  readonly url: string;
  readonly hasSameRules: boolean;
}

/** One node's way to the journals of its cluster. Each method is atomic, and rejects if the store cannot be reached. */
export interface JournalStore {
  /** Renews the room's lease too. */
  append(ownership: Ownership, append: Append): Promise<Appended>;
  /** Deletes the journal, if it is still this node's. */
  remove(ownership: Ownership): Promise<void>;
  /** Tells the others how this node stands. Gives them, and the rooms of this node's rules that have no owner. */
  heartbeat(standing: Standing): Promise<{ peers: Peer[]; lapsed: Lapsed[] }>;
  /** Nothing unless it is of this node's rules. */
  read(room: string): Promise<Journal | undefined>;
  /**
   * Makes this node the owner, in the next epoch, if the journal is still as it was read, and its lease has run out or
   * it is offered to this node. It is `dropped` if it has outlived too many nodes in a row.
   */
  take(journal: Journal): Promise<'taken' | 'refused' | 'dropped'>;
  /** Renews a lease for an owner that is alive, and cannot reach the store itself. */
  renewFor(lapsed: Lapsed): Promise<void>;
}
