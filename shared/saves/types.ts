import type { Entity } from '../schema/types.ts';

/** The values of components or resources, by their names and then their fields' names. */
export type SavedValues = Record<string, Record<string, unknown>>;

/** A saved world as a game's `migrate` gets it, to change in place. */
export interface SavedWorld {
  /** The `version` of the game that saved it. */
  readonly version: string;
  /** The last tick that ran. The loaded world goes on from here. */
  readonly tick: number;
  /** Timers count ticks, so a save does not load at another rate. Set this once you have dealt with them. */
  tickRate: number;
  /** A system's `local` is here too, as `system.parameter`. */
  resources: SavedValues;
  /** In spawn order. One that you add has no `id`. */
  entities: {
    /** What references to it hold. */
    readonly id?: Entity;
    /** Add, change or delete any of them. */
    components: SavedValues;
  }[];
}
