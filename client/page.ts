// What a browser does to a page: it reloads it, freezes it, keeps it in the back/forward cache, or discards it.
import type { Connection } from './session/connection.ts';

/** For pages that run several clients. */
const MAX_TOKENS = 16;
/** Marks the stored token of a page that is still running. */
const IN_USE = '!';

const isPage = () => typeof document === 'object' && typeof addEventListener === 'function';

/** Calls `sleep` when the page stops running, for now or for good, and `wake` if it goes on. Returns how to stop. */
function watchPage(sleep: (event: Event) => void, wake: () => void): () => void {
  if (!isPage()) return () => {};
  addEventListener('pagehide', sleep);
  addEventListener('pageshow', wake);
  document.addEventListener?.('freeze', sleep);
  document.addEventListener?.('resume', wake);
  return () => {
    removeEventListener('pagehide', sleep);
    removeEventListener('pageshow', wake);
    document.removeEventListener?.('freeze', sleep);
    document.removeEventListener?.('resume', wake);
  };
}

/** Hangs up while the page is not running, and dials again when it is. Returns a function that stops this. */
export function followSleep(connection: Connection, hasSeat: () => boolean): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const suspend = () => connection.suspend(hasSeat());
  return watchPage(
    ({ type }) => {
      // The page's own handlers of `pagehide` may yet send or leave.
      if (type === 'pagehide' && hasSeat()) timer = setTimeout(suspend);
      else suspend();
    },
    () => {
      clearTimeout(timer);
      connection.wake();
    },
  );
}

/** The keys that this page has read, and so has cleared of what an earlier page had in use. */
const readKeys = new Set<string>();

/** Whether this page replaces one that may have ended without a word, as when a tab crashes or is discarded. */
function isRevived(): boolean {
  const [navigation] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  return navigation?.type === 'reload' || (document as { wasDiscarded?: boolean }).wasDiscarded === true;
}

/**
 * One client's resume token in `sessionStorage`. A duplicated tab gets a copy of that storage, and must not take the
 * original's seat. So a token is marked as in use until its page goes, and only a reloaded page takes a marked one.
 */
export class SeatMemory {
  private readonly key: string | undefined;
  /** What this has put in the storage. */
  private entry: string | undefined = undefined;
  private stopWatching: (() => void) | undefined = undefined;

  /** With no key, or outside a page, it remembers nothing. */
  constructor(key: string | undefined) {
    this.key = isPage() ? key : undefined;
  }

  /** The token that an earlier page left. */
  take(): string | undefined {
    return this.edit((entries, key) => {
      if (!readKeys.has(key)) {
        readKeys.add(key);
        const left = isRevived() ? entries : entries.filter((entry) => !entry.startsWith(IN_USE));
        entries.splice(0, Infinity, ...left.map((entry) => entry.replace(IN_USE, '')));
      }
      const at = entries.findIndex((entry) => !entry.startsWith(IN_USE));
      return at === -1 ? undefined : entries.splice(at, 1)[0].slice(0, 256);
    });
  }

  /** Leaves a token for the next `connect`. */
  giveBack(token: string): void {
    this.edit((entries) => entries.unshift(token));
  }

  /** Keeps the storage up to date with `token`, until `release`. */
  hold(token: () => string | undefined): void {
    const store = (mark: string) => this.replace(token() && mark + token());
    this.stopWatching?.();
    this.stopWatching = watchPage(
      () => store(''),
      () => store(IN_USE),
    );
    store(IN_USE);
  }

  release(): void {
    this.stopWatching?.();
    this.replace(undefined);
  }

  private replace(entry: string | undefined): void {
    this.edit((entries, key) => {
      readKeys.add(key);
      const others = entries.filter((each) => each !== this.entry);
      entries.splice(0, Infinity, ...others, ...(entry ? [entry] : []));
    });
    this.entry = entry;
  }

  /** Storage can be missing, forbidden, full, or written by something else. None of those should stop a game. */
  private edit<T>(change: (entries: string[], key: string) => T): T | undefined {
    const { key } = this;
    if (key === undefined) return undefined;
    try {
      const entries = sessionStorage.getItem(key)?.split(' ') ?? [];
      const result = change(entries, key);
      if (entries.length > 0) sessionStorage.setItem(key, entries.slice(-MAX_TOKENS).join(' '));
      else sessionStorage.removeItem(key);
      return result;
    } catch {
      return undefined;
    }
  }
}
