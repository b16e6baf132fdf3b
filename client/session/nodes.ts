import { type ConnectionError, Relocated } from '../../shared/protocol/close.ts';
import type { Nodes } from '../../shared/protocol/control.ts';

/** The token goes to every node that is dialled, so never from an encrypted connection to a plain one. */
export const isAsSecure = (url: string, asUrl: string): boolean =>
  (asUrl.startsWith('wss:') ? /^wss:\/\// : /^wss?:\/\//).test(url);

/** Where a client asks for its seat in a cluster with failover, once its connection has broken. */
export class Rotation {
  readonly leaseMs: number;
  /** The room's node first. Any of the others sends the client to whichever has the room by then. */
  private readonly urls: readonly string[];
  private turn = 0;

  constructor({ urls, leaseMs }: Nodes, homeUrl: string, firstUrl: string) {
    this.leaseMs = leaseMs;
    this.urls = [...new Set([homeUrl, ...urls, firstUrl])].filter((url) => isAsSecure(url, homeUrl));
  }

  /** `mayBeBlip` says that a connection which was in play has closed, which is more often the link than the node. */
  next(error: ConnectionError, mayBeBlip: boolean): string {
    const { urls } = this;
    if (error instanceof Relocated && isAsSecure(error.url, urls[0])) {
      // If that node fails, the next is asked, and not the same one again.
      this.turn = Math.max(0, urls.indexOf(error.url));
      return error.url;
    }
    this.turn = mayBeBlip ? 0 : (this.turn + 1) % urls.length;
    return urls[this.turn];
  }
}
