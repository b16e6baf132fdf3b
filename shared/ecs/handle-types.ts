import type { Plain, PlainOf, Readable, Writable } from '../schema/types.ts';
import type { ChangeTick } from './clock.ts';
import type { Schema } from './component.ts';

interface ChangeTicks {
  /** Whether the value was added since this system last ran. Outside a system: since the last tick began. */
  isAdded(): boolean;
  /** Whether it was added or written since then, even with an equal value. */
  isChanged(): boolean;
  lastChanged(): ChangeTick;
}

interface Marking<Old, New, Untracked> extends ChangeTicks {
  /** Marks a change without writing. */
  setChanged(): void;
  setLastChanged(tick: ChangeTick): void;
  /** Writes through the result mark no change, so filters miss them and they are not sent. They still roll back. */
  bypassChangeDetection(): Untracked;
  /** Writes and marks only if the value, once rounded, differs. Returns whether it did. */
  setIfNeq(value: New): boolean;
  /** Like `setIfNeq`, but returns the old value if it wrote. */
  replaceIfNeq(value: New): Old | undefined;
}

/** Read access to one component or resource, as in `Ref<typeof Position>`. */
export type Ref<S extends Schema> = Readable<S['fields']> &
  ChangeTicks & {
    /** A copy that stays as it is. */
    toObject(): Plain<S['fields']>;
  };

/** Write access to one component or resource, as in `Mut<typeof Position>`. Each write marks a change. */
export type Mut<S extends Schema> = Writable<S['fields']> &
  Marking<Plain<S['fields']>, Partial<Plain<S['fields']>>, Writable<S['fields']>> & {
    toObject(): Plain<S['fields']>;
    /** Narrows to one field, as `value`, without marking a change. */
    mapUnchanged<K extends keyof S['fields'] & string>(
      name: K,
    ): Writable<{ value: S['fields'][K] }> &
      Marking<PlainOf<S['fields'][K]>, PlainOf<S['fields'][K]>, Writable<{ value: S['fields'][K] }>>;
  };

/** When and by what an entity was spawned. */
export interface SpawnInfo {
  /** Whether that was since this system last ran. */
  readonly isSpawned: boolean;
  readonly spawnedAt: ChangeTick;
  /** The system's name; none if it came from outside the schedule or, on a client, from a server-only system. */
  readonly spawnedBy: string | undefined;
}
