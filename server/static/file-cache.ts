import { stat } from 'node:fs/promises';

/** Of the files themselves. Their compressed forms can add up to twice as much. */
const MAX_CACHED_BYTES = 64 << 20;
/** What an entry costs besides, so that the number of small ones is bounded too. */
const ENTRY_BYTES = 4096;
/** How long a failure, or a value made from many files, is trusted. A flood of requests then starts no flood of builds. */
export const RECHECK_MS = 1000;

export interface Made<T> {
  readonly value: T;
  readonly bytes: number;
  /** The files that it was made from. */
  readonly files: readonly string[];
}

interface Entry<T> {
  readonly made: Promise<Made<T>>;
  bytes: number;
  stamp?: string;
  trustedUntilMs: number;
}

/** Changes whenever one of the files does. It has no value if one changed at or after `sinceMs`. */
async function stampOf(files: readonly string[], sinceMs = Infinity): Promise<string | undefined> {
  const all = await Promise.all(files.map((file) => stat(file).catch(() => undefined)));
  if (all.some((stats) => !stats || stats.ctimeMs >= sinceMs)) return undefined;
  return all.map((stats) => [stats?.ino, stats?.size, stats?.mtimeMs, stats?.ctimeMs]).join();
}

/** Values that are made from files, kept until a file changes or the space is needed. */
export class FileCache<T> {
  private readonly entries = new Map<string, Entry<T>>();
  private bytes = 0;

  async get(key: string, make: () => Promise<Made<T>>): Promise<T> {
    const { entries } = this;
    const kept = entries.get(key);
    if (kept && performance.now() >= kept.trustedUntilMs) {
      const made = await kept.made.catch(() => undefined);
      if (made && kept.stamp !== undefined && kept.stamp === (await stampOf(made.files))) this.trust(kept, made);
      else if (entries.get(key) === kept) this.drop(key);
    }
    const entry = entries.get(key) ?? this.begin(key, make);
    // The order of the map is that of use.
    entries.delete(key);
    entries.set(key, entry);
    return (await entry.made).value;
  }

  private begin(key: string, make: () => Promise<Made<T>>): Entry<T> {
    // A file's times are coarser than the clock.
    const startMs = Date.now() - 20;
    const entry: Entry<T> = { made: make(), bytes: 0, trustedUntilMs: Infinity };
    const keep = async (made?: Made<T>) => {
      entry.stamp = made && (await stampOf(made.files, startMs));
      this.trust(entry, made);
      if (this.entries.get(key) !== entry) return;
      entry.bytes = (made?.bytes ?? 0) + ENTRY_BYTES;
      this.bytes += entry.bytes;
      for (const oldest of this.entries.keys()) {
        if (this.bytes <= MAX_CACHED_BYTES) break;
        this.drop(oldest);
      }
    };
    return Object.assign(entry, {
      made: entry.made.then(
        (made) => keep(made).then(() => made),
        (error) => keep().then(() => Promise.reject(error)),
      ),
    });
  }

  private trust(entry: Entry<T>, made: Made<T> | undefined): void {
    entry.trustedUntilMs = performance.now() + (made?.files.length === 1 ? 0 : RECHECK_MS);
  }

  private drop(key: string): void {
    this.bytes -= this.entries.get(key)?.bytes ?? 0;
    this.entries.delete(key);
  }
}
