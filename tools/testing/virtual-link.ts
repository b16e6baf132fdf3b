import type { DialChannel } from '../../client/datagrams/dialler.ts';
import type { Wire, WireHandlers } from '../../client/session/environment.ts';
import type { Socket, SocketHandler } from '../../server/transport/transport.ts';
import type { Random } from '../../shared/math/random.ts';
import { closeCodeOf } from '../../shared/protocol/close.ts';
import { FrameKind } from '../../shared/protocol/control.ts';
import { DelayLine, type Timers } from '../../shared/protocol/link.ts';
import { checkChoice } from '../../shared/schema/options.ts';
import type { Direction, VirtualChannels } from './virtual-channels.ts';
import { checkDuration } from './virtual-clock.ts';

/** One client's made-up network. What its WebSocket accepts arrives in order, unless the connection breaks. */
export interface TestLink {
  /** The round trip. */
  latencyMs: number;
  /** The round trip varies evenly by up to this much either way. That reorders datagrams. */
  jitterMs: number;
  /** The share of packets that are lost each way, up to 50. On the WebSocket each holds up all until it is sent again. */
  lossPercent: number;
  /** With 0, each packet is lost by its own chance. Otherwise the loss comes in outages that last this long on average. */
  burstMs: number;
  /** The share of datagrams that arrive twice. */
  duplicatePercent: number;
  /** Loses every datagram for a while, as a firewall would. The WebSocket is not touched. */
  blockDatagrams(durationMs: number, direction?: 'up' | 'down'): void;
  /** Lets nothing through for a while, then all that has built up. */
  stall(durationMs: number, direction?: 'up' | 'down'): void;
  /** Makes the server's socket refuse snapshots for a while, as a full one does. */
  dropSends(durationMs: number): void;
  /** Breaks the connection, losing what was under way, and lets no new one be made for a while. */
  disconnect(durationMs?: number): void;
  /** Ends every fault now. Latency, jitter and loss stay as they are. */
  heal(): void;
  /** Sees each frame as it is delivered: once and in order, whether it came on the WebSocket or in datagrams. */
  onBytes(handler: (bytes: Uint8Array, direction: 'up' | 'down') => void): void;
}

const LOST = closeCodeOf('connection-lost');

export class VirtualLink implements TestLink {
  latencyMs = 0;
  jitterMs = 0;
  lossPercent = 0;
  burstMs = 0;
  duplicatePercent = 0;
  readonly dialChannel: DialChannel | undefined;
  private readonly timers: Timers;
  private readonly accept: (socket: Socket) => SocketHandler;
  private readonly up: DelayLine;
  private readonly down: DelayLine;
  private readonly taps: Parameters<TestLink['onBytes']>[0][] = [];
  private readonly blockedUntilMs = { up: 0, down: 0 };
  private dropsUntilMs = 0;
  private downUntilMs = 0;
  private sever: (() => void) | undefined = undefined;

  constructor(timers: Timers, random: Random, accept: VirtualLink['accept'], channels?: VirtualChannels) {
    this.timers = timers;
    this.accept = accept;
    this.up = new DelayLine(timers, this, random);
    this.down = new DelayLine(timers, this, random);
    this.dialChannel = channels && ((handlers) => channels.dial(this.carry.bind(this), handlers));
  }

  stall(durationMs: number, direction?: 'up' | 'down'): void {
    checkDuration(durationMs);
    if (direction !== undefined) checkChoice('The direction of a stall', direction, ['up', 'down']);
    if (direction !== 'down') this.up.stall(durationMs);
    if (direction !== 'up') this.down.stall(durationMs);
  }

  blockDatagrams(durationMs: number, direction?: Direction): void {
    const untilMs = this.timers.now() + checkDuration(durationMs);
    if (direction !== undefined) checkChoice('The direction to block', direction, ['up', 'down']);
    if (direction !== 'down') this.blockedUntilMs.up = untilMs;
    if (direction !== 'up') this.blockedUntilMs.down = untilMs;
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
    this.blockDatagrams(0);
    this.dropsUntilMs = this.downUntilMs = 0;
  }

  onBytes(handler: Parameters<TestLink['onBytes']>[0]): void {
    this.taps.push(handler);
  }

  dial(handlers: WireHandlers): Wire {
    const { up, down, timers } = this;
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
          if (isClientOpen) handlers.message(bytes);
        });
        return true;
      },
      handled: (frame) => this.show(frame, 'up'),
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
        }),
      handled: (frame) => this.show(frame, 'down'),
      close() {
        isClientOpen = false;
        up.push(closeServer);
      },
    };
  }

  private carry(direction: Direction, deliver: () => void): void {
    const isOpen = this.timers.now() >= Math.max(this.blockedUntilMs[direction], this.downUntilMs);
    if (isOpen) this[direction].pushDatagram(deliver);
  }

  private show(lent: Uint8Array, direction: Direction): void {
    for (const tap of this.taps) tap(lent.slice(), direction);
  }
}
