// All that enters a simulation from outside. A match is its seed and its frames.
import type { Layout } from '../ecs/storage/layout.ts';
import type { PlayerId } from '../ecs/types/world.ts';
import type { Stored } from '../schema/spec.ts';

/** A press older than this is dropped. Spawn ids depend on despawns being remembered for longer. */
export const MAX_LATE_TICKS = 240;
/** `viewLag` is a multiple of one over this. */
export const VIEW_LAG_STEPS = 16;

export interface PlayerInput {
  /** The codes of the input component's fields. */
  readonly codes: readonly number[];
  /** If it carries a late press: how many ticks ago that was meant for. What it spawns keeps the id it had then. */
  readonly lateBy: number;
  /** How many ticks before this one the player saw the entities that they do not predict. */
  readonly viewLag: number;
}

/** The sender of a message that the server's own code put in. */
export const SERVER = 0;

export type Happening =
  | {
      readonly kind: 'join';
      readonly player: PlayerId;
      readonly options: Stored;
      readonly userId: string;
      /** Without one, every field of the profile has its default. */
      readonly profile?: Stored;
    }
  | { readonly kind: 'leave'; readonly player: PlayerId }
  | { readonly kind: 'message'; readonly player: PlayerId; readonly name: string; readonly value: Stored };

export interface Frame {
  readonly happenings: readonly Happening[];
  /** An entity whose player has no entry keeps its held controls, and its presses end. */
  readonly inputs: ReadonlyMap<PlayerId, PlayerInput>;
}

export const EMPTY_FRAME: Frame = { happenings: [], inputs: new Map() };

/** The input of a player who is doing nothing. */
export const neutralCodes = (input: Layout | undefined): readonly number[] =>
  (input?.toRow().numbers ?? []) as number[];

/** What `held` becomes when its player lets go: neutral, but for the fields that are sticky. */
export const releasedCodes = (input: Layout | undefined, held: ArrayLike<number>): number[] =>
  input?.scalars.map(({ spec, index }) => (spec.isSticky ? held[index] : (spec.initial as number))) ?? [];

export function hasPress({ codes }: PlayerInput, presses: readonly number[]): boolean {
  for (const index of presses) if (codes[index] !== 0) return true;
  return false;
}

export const withoutPresses = (input: PlayerInput, presses: readonly number[]): PlayerInput =>
  hasPress(input, presses)
    ? { ...input, codes: input.codes.map((code, index) => (presses.includes(index) ? 0 : code)) }
    : input;
