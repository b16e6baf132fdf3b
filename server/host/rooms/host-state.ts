// What goes with a room that one node hands to another, beside its journal. It is plain data.
import type { PlayerId } from '../../../shared/ecs/types/world.ts';
import type { CloseReason } from '../../../shared/protocol/close.ts';
import type { Notes } from '../../../shared/replay/notes.ts';
import type { PlayerInput } from '../../../shared/sim/frame.ts';
import type { Reservation } from './bookings.ts';

/** A message to or from a player. */
export interface PlainMessage {
  readonly name: string;
  readonly values: unknown;
}

export interface SeatState {
  readonly player: PlayerId;
  readonly userId: string;
  readonly isSpectator: boolean;
  /** The held controls, and then those that wait for their ticks. */
  readonly inputs: readonly (readonly [tick: number, input: PlayerInput])[];
  /** Messages that its client has not acknowledged. */
  readonly posts: readonly (PlainMessage & { readonly tick: number; readonly to: PlayerId })[];
}

export interface BookingState {
  readonly isLocked: boolean;
  readonly details: Readonly<Record<string, string | number | boolean>>;
  readonly keepEmptyMs: number;
  readonly awaitsFirstPlayer: boolean;
  readonly reservations: readonly Reservation[];
}

/** As the room stood after its last tick. */
export interface HostState {
  /** No tick is undone, so clients are told that the run is the same. */
  readonly run: string;
  readonly lastPlayer: PlayerId;
  readonly notes: Notes;
  readonly seats: readonly SeatState[];
  readonly bookings: BookingState;
}

/** What happened to it while it stood still. */
export interface LateChanges {
  /** From the server's code, and from those who left. The others' clients send theirs again. */
  readonly messages: readonly (PlainMessage & { readonly player: PlayerId })[];
  readonly left: readonly { readonly player: PlayerId; readonly reason: CloseReason; readonly detail: string }[];
  readonly bookings?: BookingState;
  readonly ending?: { readonly reason: CloseReason; readonly detail: string };
}

/** What the node that has a room asks of the one that is to have it, in this order. */
export type HandoverCall =
  /** Play the journal, to see whether the rules are the same. The room is still running. */
  | { readonly kind: 'verify' }
  | { readonly kind: 'adopt'; readonly hostState: HostState }
  | { readonly kind: 'late-changes'; readonly lateChanges: LateChanges };

export const isHandoverCall = (call: { readonly kind: string }): call is HandoverCall =>
  call.kind === 'verify' || call.kind === 'adopt' || call.kind === 'late-changes';
