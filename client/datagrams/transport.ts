import type { Random } from '../../shared/math/random.ts';
import { type Answer, writeControl } from '../../shared/protocol/control.ts';
import { OFFER_INTERVAL_MS, OPEN_TIMEOUT_MS } from '../../shared/protocol/datagrams/channel.ts';
import { type DatagramCounts, FrameStream } from '../../shared/protocol/datagrams/stream.ts';
import type { DelayLine, LinkConditions, Timers } from '../../shared/protocol/link.ts';
import type { DialChannel, DialledChannel } from './dialler.ts';

/** The wait before a new channel is asked for doubles with each that fails, up to this. */
const LAST_RETRY_MS = 60_000;
/** How often `link.datagrams` is looked at. */
const SWITCH_MS = 100;

/** What a transport needs of its connection, which outlasts it. */
export interface TransportOwner {
  readonly timers: Timers;
  readonly random: Random;
  readonly link: Required<LinkConditions>;
  readonly up: DelayLine;
  readonly down: DelayLine;
  readonly counts: DatagramCounts & { bytesIn: number; bytesOut: number };
  readonly dialChannel: DialChannel | undefined;
  sendOnSocket(bytes: Uint8Array): void;
  deliver(frame: Uint8Array): void;
  /** Runs `receive`, and closes the connection if it throws for bad bytes. */
  guard(receive: () => void): void;
}

/** The client's end of one WebSocket's stream. Once told that the server takes datagrams, it keeps asking for a channel. */
export class Transport {
  readonly stream: FrameStream;
  /** The server takes datagrams, and this platform can send them. */
  canUseDatagrams = false;
  private readonly owner: TransportOwner;
  private readonly url: string;
  private channel: DialledChannel | undefined = undefined;
  private attempt = 0;
  private isAnswered = false;
  private isOpen = false;
  /** The last channel ended while it was in use. */
  private wasCutOff = false;
  private dialledMs = -Infinity;
  private retryMs = OFFER_INTERVAL_MS;
  private nextDialMs = -Infinity;
  private cancelTimer: (() => void) | undefined = undefined;

  constructor(owner: TransportOwner, url: string) {
    this.owner = owner;
    this.url = url;
    const { timers, counts, up } = owner;
    const ends = {
      link: owner.link,
      deliver: owner.deliver,
      channelFailed: () => this.fail(),
      sendOnSocket(bytes: Uint8Array) {
        counts.bytesOut += bytes.length;
        up.push(() => owner.sendOnSocket(bytes), true);
        return true;
      },
      sendDatagram: (lent: Uint8Array) => {
        const [bytes, channel] = [lent.slice(), this.channel];
        counts.bytesOut += bytes.length;
        up.pushDatagram(() => channel?.send(bytes), true);
      },
    };
    this.stream = new FrameStream(timers, ends, counts);
  }

  receiveFromSocket(bytes: Uint8Array): void {
    this.owner.counts.bytesIn += bytes.length;
    this.owner.guard(() => this.stream.receiveFromSocket(bytes));
  }

  /** The server has said that it takes datagrams. */
  start(): void {
    this.canUseDatagrams = this.owner.dialChannel !== undefined;
    if (this.canUseDatagrams) this.watch();
  }

  answered({ attempt, ufrag, password, fingerprint, addresses, port }: Answer): void {
    if (attempt !== this.attempt || this.isAnswered) return;
    this.isAnswered = true;
    const named = addresses.map((address) => address || hostOf(this.url));
    this.channel?.connect({ ufrag, password, fingerprint }, { addresses: [...new Set(named)], port });
  }

  /** Puts all that is unacknowledged on the socket, which alone is used from now on. */
  stop(): void {
    this.cancelTimer?.();
    this.closeChannel();
  }

  close(): void {
    this.stop();
    this.stream.close();
  }

  private watch(): void {
    const { timers, link } = this.owner;
    this.cancelTimer = timers.after(SWITCH_MS, () => this.watch());
    if (!this.channel) {
      if (link.datagrams && timers.now() >= this.nextDialMs) this.dial();
    } else if (!link.datagrams) {
      this.hangUp();
    } else if (!this.isOpen && timers.now() - this.dialledMs >= OPEN_TIMEOUT_MS) {
      this.fail();
    }
  }

  private dial(): void {
    const { owner, stream } = this;
    const attempt = ++this.attempt;
    // Not when it ended: the end of a channel overtakes a server's goodbye, which is no fallback.
    if (this.wasCutOff) owner.counts.fallbacks++;
    this.isAnswered = this.wasCutOff = false;
    this.dialledMs = owner.timers.now();
    this.nextDialMs = this.dialledMs + OFFER_INTERVAL_MS;
    const receive = (bytes: Uint8Array) => {
      if (this.channel !== channel) return;
      owner.counts.bytesIn += bytes.length;
      owner.guard(() => stream.receiveDatagram(bytes));
    };
    const channel = owner.dialChannel?.({
      offered: (credentials) => stream.send(writeControl({ type: 'offer', attempt, ...credentials })),
      opened: () => {
        this.isOpen = true;
        stream.channelOpened();
      },
      message: (bytes) => owner.down.pushDatagram(() => receive(bytes), true),
      closed: () => this.fail(),
      unsupported: () => {
        this.canUseDatagrams = false;
        this.stop();
      },
    });
    this.channel = channel;
  }

  private fail(): void {
    const { timers, random } = this.owner;
    const hasLasted = timers.now() - this.dialledMs >= LAST_RETRY_MS;
    this.retryMs = Math.min(LAST_RETRY_MS, 2 * (hasLasted ? OFFER_INTERVAL_MS : this.retryMs));
    this.nextDialMs = timers.now() + this.retryMs * random.range(0.5, 1);
    this.wasCutOff = this.stream.usesDatagrams;
    this.hangUp();
  }

  /** The server would otherwise learn of it only by waiting. */
  private hangUp(): void {
    this.closeChannel();
    this.stream.send(writeControl({ type: 'hangup' }));
  }

  private closeChannel(): void {
    this.channel?.close();
    this.channel = undefined;
    this.isOpen = false;
    this.stream.channelClosed();
  }
}

function hostOf(url: string): string {
  const host = new URL(url).hostname.replace(/[[\]]/g, '');
  return host === 'localhost' ? '127.0.0.1' : host;
}
