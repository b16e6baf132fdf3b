import type { Plain, PlainOf, ReadableFields, Schema, WritableFields } from '../../schema/types.ts';
import type { ChangeTick } from '../storage/clock.ts';

/** What every handle can tell of when its value changed. */
export interface ChangeTicks {
  /** Whether the value was added since this system last ran. Outside a system: since the last tick began. */
  isAdded(): boolean;
  /** Whether it was added or written since then, even with an equal value. */
  isChanged(): boolean;
  /** The change tick of the last write. */
  lastChanged(): ChangeTick;
}

/** How a handle that can write controls change detection. */
export interface Marking<Old, New, Untracked> extends ChangeTicks {
  /** Marks a change without writing. */
  setChanged(): void;
  /** Backdates the last write, to a tick from `lastChanged`. */
  setLastChanged(tick: ChangeTick): void;
  /** Writes through the result mark no change, so filters miss them and they are not sent. They still roll back. */
  bypassChangeDetection(): Untracked;
  /** Writes and marks only if the value, once rounded, differs. Returns whether it did. */
  setIfNeq(value: New): boolean;
  /** Like `setIfNeq`, but returns the old value if it wrote. */
  replaceIfNeq(value: New): Old | undefined;
}

/** Read access to one component or resource, as in `Ref<typeof Position>`. */
export type Ref<S extends Schema> = ReadableFields<S['fields']> &
  ChangeTicks & {
    /** A copy that stays as it is. */
    toObject(): Plain<S['fields']>;
  };

/** Write access to one component or resource, as in `Mut<typeof Position>`. Each write marks a change. */
export type Mut<S extends Schema> = WritableFields<S['fields']> &
  Marking<Plain<S['fields']>, Partial<Plain<S['fields']>>, WritableFields<S['fields']>> & {
    toObject(): Plain<S['fields']>;
    /** Narrows to one field, as `value`, without marking a change. */
    mapUnchanged<K extends keyof S['fields'] & string>(
      name: K,
    ): WritableFields<{ value: S['fields'][K] }> &
      Marking<PlainOf<S['fields'][K]>, PlainOf<S['fields'][K]>, WritableFields<{ value: S['fields'][K] }>>;
  };
