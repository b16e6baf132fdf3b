// Seats across a page reload. A token is stored only as its page goes, and is taken out by the next `connect`. So a
// duplicated tab, which gets a copy of the storage, finds none and joins as a new player.
import type { Client } from './types.ts';

/** For pages that run several clients. */
const MAX_TOKENS = 16;

/** Storage can be missing, forbidden, full, or written by something else. None of those should stop a game. */
function withTokens<T>(key: string, change: (tokens: string[]) => T): T | undefined {
  try {
    const tokens = sessionStorage.getItem(key)?.split(' ') ?? [];
    const result = change(tokens);
    if (tokens.length > 0) sessionStorage.setItem(key, tokens.slice(-MAX_TOKENS).join(' '));
    else sessionStorage.removeItem(key);
    return result;
  } catch {
    return undefined;
  }
}

const isPage = () => typeof document === 'object' && typeof addEventListener === 'function';

export const takeSeat = (key: string): string | undefined =>
  isPage() ? withTokens(key, (tokens) => tokens.shift()?.slice(0, 256)) : undefined;

/** `token` is asked as the page goes. Returns a function that stops this. */
export function rememberSeat(key: string, token: () => Client['resumeToken'] | undefined): () => void {
  if (!isPage()) return () => {};
  const store = () => withTokens(key, (tokens) => token() && tokens.push(token() as string));
  // A page that comes back from the history cache still has its client.
  const unstore = () =>
    withTokens(key, (tokens) => tokens.splice(0, Infinity, ...tokens.filter((each) => each !== token())));
  addEventListener('pagehide', store);
  addEventListener('pageshow', unstore);
  return () => {
    removeEventListener('pagehide', store);
    removeEventListener('pageshow', unstore);
  };
}
