import { normaliseAddress } from './address.ts';
import type { ListenOptions, Socket, SocketHandler, Upgrade } from './transport.ts';

/** How long a closing peer has to read what is queued for it. */
const CLOSE_GRACE_MS = 3000;
/** A control frame carries 125 bytes, and the code takes two. */
const MAX_REASON_BYTES = 125 - 2;
const GOING_AWAY = 1001;
const MESSAGE_TOO_BIG = 1009;
const INTERNAL_ERROR = 1011;

type Cause = Parameters<SocketHandler['closed']>[0];

/** A socket's life from `accept` to `closed`, which is the same on every library. Adapters add the I/O. */
export abstract class ManagedSocket implements Socket {
  readonly address: string;
  /** Closing: no more messages pass in either direction, but the queue is still draining. */
  protected state: 'open' | 'closing' | 'closed' = 'open';
  private cause: Cause = 'closed';
  private handler: SocketHandler | undefined;
  private onReported: (() => void) | undefined;
  private graceTimer: NodeJS.Timeout | undefined;

  constructor(address: string) {
    this.address = normaliseAddress(address);
  }

  abstract get bufferedBytes(): number;
  abstract send(bytes: Uint8Array): boolean;
  /** Sends a close frame behind whatever is queued. */
  protected abstract sendClose(code: number, reason: string, isPeerSending: boolean): void;
  /** Drops the connection and its queue. */
  protected abstract destroy(): void;

  close(code: number, reason: string, isPeerSending = false): void {
    if (this.state !== 'open') return;
    this.state = 'closing';
    this.graceTimer = setTimeout(() => this.destroy(), CLOSE_GRACE_MS);
    this.sendClose(isSendable(code) ? code : INTERNAL_ERROR, cutReason(reason), isPeerSending);
  }

  attach(handler: SocketHandler, onReported: () => void): void {
    this.handler = handler;
    this.onReported = onReported;
  }

  deliver(bytes: Uint8Array, isBinary: boolean): void {
    if (this.state === 'open') this.handler?.message(bytes, isBinary);
  }

  refuseOversized(): void {
    if (this.state !== 'open') return;
    this.cause = 'too-large';
    this.close(MESSAGE_TOO_BIG, '');
  }

  /** The library has let go of the connection, and must not be asked about it again. */
  ended(cause: Cause = 'closed'): void {
    if (this.state === 'closed') return;
    if (this.state === 'open') this.cause = cause;
    this.state = 'closed';
    clearTimeout(this.graceTimer);
    // uWebSockets.js reports a close from inside the call that asked for it, perhaps before `accept` has returned.
    setImmediate(() => {
      this.onReported?.();
      this.handler?.closed(this.cause);
    });
  }
}

/** The sockets of one listener whose handlers have yet to see `closed`. */
export class SocketSet<S extends ManagedSocket> {
  private readonly sockets = new Set<S>();
  private onEmpty: (() => void) | undefined;
  private emptied: Promise<void> | undefined;

  /** False from the start of a shutdown: an HTTP connection made earlier can still ask to upgrade. */
  get isAccepting(): boolean {
    return this.emptied === undefined;
  }

  [Symbol.iterator](): IterableIterator<S> {
    return this.sockets.values();
  }

  admit(socket: S, upgrade: Upgrade, options: Pick<ListenOptions, 'accept'>): void {
    const handler = options.accept(socket, upgrade);
    this.sockets.add(socket);
    socket.attach(handler, () => {
      this.sockets.delete(socket);
      if (this.sockets.size === 0) this.onEmpty?.();
    });
  }

  /** Resolves once every handler has seen `closed`, which the close grace bounds. */
  closeAll(): Promise<void> {
    this.emptied ??= new Promise((resolve) => {
      this.onEmpty = resolve;
      // Deferred so that a shutdown begun inside `accept` includes the socket being accepted.
      queueMicrotask(() => {
        if (this.sockets.size === 0) resolve();
        for (const socket of this.sockets) socket.close(GOING_AWAY, '');
      });
    });
    return this.emptied;
  }
}

/** `ws` throws on other codes; uWebSockets.js sends them, and the peer then reports a protocol error. */
function isSendable(code: number): boolean {
  if (!Number.isInteger(code)) return false;
  return (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) || (code >= 3000 && code <= 4999);
}

/** A reason cut inside a character is invalid UTF-8, and the peer would discard the code along with it. */
function cutReason(reason: string): string {
  const room = Buffer.alloc(MAX_REASON_BYTES);
  // `write` stops before a character that does not fit whole.
  return room.toString('utf8', 0, room.write(reason));
}
