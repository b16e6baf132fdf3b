import type { Wire, WireHandlers } from '../../client/session/environment.ts';
import type { Socket, SocketHandler } from '../../server/transport/transport.ts';
import type { Random } from '../../shared/math/random.ts';
import { closeCodeOf } from '../../shared/protocol/close.ts';
import { FrameKind } from '../../shared/protocol/control.ts';
import { DelayLine, type Timers } from '../../shared/protocol/link.ts';
import { checkChoice } from '../../shared/schema/options.ts';
import { checkDuration } from './virtual-clock.ts';

/** One client's made-up connection. As on TCP, what it accepts arrives in order, unless the connection breaks. */
export interface TestLink {
  /** The round trip. */
  latencyMs: number;
  /** The round trip varies evenly by up to this much either way. */
  jitterMs: number;
  /** Lets nothing through for a while, then all that has built up. */
  stall(durationMs: number, direction?: 'up' | 'down'): void;
  /** Makes the server's socket refuse snapshots for a while, as a full one does. */
  dropSends(durationMs: number): void;
  /** Breaks the connection, losing what was under way, and lets no new one be made for a while. */
  disconnect(durationMs?: number): void;
  /** Ends every fault now. */
  heal(): void;
  /** Sees each frame as it is delivered. */
  onBytes(handler: (bytes: Uint8Array, direction: 'up' | 'down') => void): void;
}

const LOST = closeCodeOf('connection-lost');

export class VirtualLink implements TestLink {
  latencyMs = 0;
  jitterMs = 0;
  private readonly timers: Timers;
  private readonly accept: (socket: Socket) => SocketHandler;
  private readonly up: DelayLine;
  private readonly down: DelayLine;
  private readonly taps: Parameters<TestLink['onBytes']>[0][] = [];
  private dropsUntilMs = 0;
  private downUntilMs = 0;
  private sever: (() => void) | undefined = undefined;

  constructor(timers: Timers, random: Random, accept: VirtualLink['accept']) {
    this.timers = timers;
    this.accept = accept;
    this.up = new DelayLine(timers, this, random);
    this.down = new DelayLine(timers, this, random);
  }

  stall(durationMs: number, direction?: 'up' | 'down'): void {
    checkDuration(durationMs);
    if (direction !== undefined) checkChoice('The direction of a stall', direction, ['up', 'down']);
    if (direction !== 'down') this.up.stall(durationMs);
    if (direction !== 'up') this.down.stall(durationMs);
  }

  dropSends(durationMs: number): void {
    this.dropsUntilMs = this.timers.now() + checkDuration(durationMs);
  }

  disconnect(durationMs = 0): void {
    this.downUntilMs = this.timers.now() + checkDuration(durationMs);
    this.up.clear();
    this.down.clear();
    this.sever?.();
  }

  heal(): void {
    this.stall(0);
    this.dropsUntilMs = this.downUntilMs = 0;
  }

  onBytes(handler: Parameters<TestLink['onBytes']>[0]): void {
    this.taps.push(handler);
  }

  dial(handlers: WireHandlers): Wire {
    const { up, down, timers, taps } = this;
    let server: SocketHandler | undefined;
    let isClientOpen = true;
    let isServerOpen = true;
    let bufferedBytes = 0;
    const closeServer = () => {
      const handler = server;
      server = undefined;
      isServerOpen = false;
      handler?.closed('closed');
    };
    const closeClient = (code: number) => {
      if (!isClientOpen) return;
      isClientOpen = false;
      handlers.closed(code, '');
    };
    const socket: Socket = {
      address: '127.0.0.1',
      get bufferedBytes() {
        return bufferedBytes;
      },
      send: (lent) => {
        if (!isServerOpen || (lent[0] === FrameKind.snapshot && timers.now() < this.dropsUntilMs)) return false;
        const bytes = new Uint8Array(lent);
        bufferedBytes += bytes.length;
        down.push(() => {
          bufferedBytes -= bytes.length;
          if (!isClientOpen) return;
          handlers.message(bytes);
          for (const tap of taps) tap(bytes, 'down');
        });
        return true;
      },
      close(code) {
        down.push(() => closeClient(code));
        timers.after(0, closeServer);
      },
    };
    this.sever = () => {
      timers.after(0, () => closeClient(LOST));
      // The server is often the last to know.
      timers.after(this.latencyMs * 4, closeServer);
    };
    up.push(() => {
      if (timers.now() < this.downUntilMs) return down.push(() => closeClient(LOST));
      server = this.accept(socket);
      down.push(() => isClientOpen && handlers.opened());
    });
    return {
      send: (bytes) =>
        up.push(() => {
          // A real socket's buffer is gone when its handler returns.
          const lent = bytes.slice();
          server?.message(lent, true);
          lent.fill(0xff);
          for (const tap of taps) tap(bytes, 'up');
        }),
      close() {
        isClientOpen = false;
        up.push(closeServer);
      },
    };
  }
}
