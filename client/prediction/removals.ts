import type { LogEntry } from '../../shared/ecs/storage/log.ts';
import type { Store } from '../../shared/ecs/storage/store.ts';
import type { Blueprint } from '../../shared/game/blueprint.ts';

const isSame = (a: LogEntry, b: LogEntry | undefined) => a.subject === b?.subject && a.stamp === b.stamp;

/** The removals that predicted systems have yet to read. They are state as much as a component is, and can be as wrong. */
export class Removals {
  private readonly names: readonly string[];
  private readonly ours: Store;
  private readonly theirs: Store;
  /** By tick: each log as it was at the end. */
  private readonly unread = new Map<number, LogEntry[][]>();

  constructor({ removals }: Blueprint, predicted: Store, confirmed: Store) {
    this.names = removals.map(({ name }) => name);
    this.ours = predicted;
    this.theirs = confirmed;
  }

  /** Call after each predicted tick. */
  note(): void {
    const { names, ours } = this;
    if (names.length === 0) return;
    const logs = names.map((name) => ours.log(name).entries.slice());
    this.unread.set(ours.clock.tick, logs);
  }

  /**
   * Compares those made after `agreedAt` and up to the confirmed tick. One from an entity that the client only looks at
   * is taken in where it stands, as a change to that entity would be. Returns false if any other differs.
   */
  reconcile(agreedAt: number, isPredicted: (entity: number) => boolean): boolean {
    const { names, ours, theirs, unread } = this;
    const noted = unread.get(theirs.clock.tick);
    for (const tick of unread.keys()) if (tick <= theirs.clock.tick) unread.delete(tick);
    const isFresh = ({ stamp }: LogEntry) => theirs.clock.isNewer(stamp, agreedAt);
    return names.every((name, index) => {
      const predicted = noted?.[index].filter(isFresh) ?? [];
      const log = ours.log(name);
      let matched = 0;
      for (const entry of theirs.log(name).entries.filter(isFresh)) {
        if (isSame(entry, predicted[matched])) matched++;
        else if (isPredicted(entry.subject)) return false;
        else log.entries.splice(log.indexAfter(entry.stamp), 0, { ...entry });
      }
      return matched === predicted.length;
    });
  }

  /** For a prediction that stands at the confirmed tick. */
  adopt(): void {
    for (const name of this.names)
      this.ours.log(name).entries = this.theirs.log(name).entries.map((entry) => ({ ...entry }));
  }
}
