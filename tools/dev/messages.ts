// What the three parts of a development server say to each other. The server lasts, its game's process is replaced at
// each save, and its pages reload.
import type { PlayerId } from '../../shared/ecs/types/world.ts';
import type { Notes } from '../../shared/replay/notes.ts';
import type { Seed } from '../../shared/sim/simulation.ts';
import type { Times } from '../devtools/system-times.ts';

/** Something wrong with the user's code. */
export interface Problem {
  /** What failed, such as a system at a tick. */
  readonly title: string;
  readonly message: string;
  /** Like `game.ts:12:5`, in the user's own source. */
  readonly place?: string;
  /** The lines around that place. */
  readonly excerpt?: string;
}

/** What a player joined with. */
export interface JoinValues {
  readonly options: unknown;
  readonly profile: unknown;
}

/** A room as one build of a game hands it to the next. Its values are keyed by name, so that they fit other layouts. */
export interface CarriedRoom {
  readonly name: string;
  readonly seed: Seed;
  readonly roomOptions: unknown;
  readonly save: Uint8Array;
  /** The source of the game's `setup`, to tell when that has changed. */
  readonly setup: string;
  readonly notes: Notes | undefined;
  readonly joinValues: ReadonlyMap<PlayerId, JoinValues>;
}

/** By room. */
export type SystemTimes = Record<string, Times>;

/** Where the game's process gets the game: from a bundle on the disk, or module by module from Vite. */
export interface GameModule {
  readonly from: 'bundle' | 'vite';
  readonly path: string;
  /** As the user knows it. */
  readonly name: string;
}

export type ToGame =
  | { readonly type: 'load'; readonly module: GameModule }
  | {
      readonly type: 'serve';
      readonly rooms: readonly CarriedRoom[];
      readonly keepsWorlds: boolean;
      readonly resumeKey: string;
    }
  | { readonly type: 'hand-over' }
  | { readonly type: 'vite-answer'; readonly id: number; readonly json: string };

export type FromGame =
  | { readonly type: 'loaded' }
  | { readonly type: 'serving'; readonly port: number; readonly notes: readonly string[] }
  /** In place of one of those. */
  | { readonly type: 'failed'; readonly problem: Problem }
  /** `rooms` is left out between checkpoints. */
  | { readonly type: 'heartbeat'; readonly rooms?: readonly CarriedRoom[]; readonly times: SystemTimes }
  | { readonly type: 'handed-over'; readonly rooms: readonly CarriedRoom[] }
  | { readonly type: 'problem'; readonly problem: Problem; readonly hasHalted: boolean }
  | { readonly type: 'warning'; readonly text: string }
  | { readonly type: 'vite-question'; readonly id: number; readonly json: string };

/** All that a page shows of its server. */
export interface PageState {
  /** A page that was served in another build reloads. */
  readonly build: string;
  /** Whether the page's clients should hang up, and keep their seats for after the reload. */
  readonly isHalted: boolean;
  readonly problem: Problem | undefined;
  /** What became of the worlds, for a while after a save. */
  readonly notes: readonly string[];
}

export type ToPage = { readonly state: PageState } | { readonly times: SystemTimes };

export type FromPage =
  | { readonly type: 'restart'; readonly keepsWorlds: boolean }
  | { readonly type: 'threw'; readonly title: string; readonly message: string; readonly stack: string };
