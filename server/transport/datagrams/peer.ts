import { DecodeError } from '../../../shared/protocol/bits.ts';
import { FrameKind, type Offer, RATE_WINDOW_SECONDS, writeControl } from '../../../shared/protocol/control.ts';
import {
  type Channel,
  type ChannelHandlers,
  type Credentials,
  type Endpoint,
  OFFER_INTERVAL_MS,
  OPEN_TIMEOUT_MS,
} from '../../../shared/protocol/datagrams/channel.ts';
import { WINDOW_FRAMES } from '../../../shared/protocol/datagrams/inbox.ts';
import { CHECK_MS, type DatagramCounts, FrameStream } from '../../../shared/protocol/datagrams/stream.ts';
import type { Timers } from '../../../shared/protocol/link.ts';

/** A frame comes on the socket at most once, behind at most two skips. */
const MESSAGES_PER_FRAME = 3;

/** A server's UDP port, behind the one interface that the host uses. */
export interface ChannelListener {
  readonly endpoint: Endpoint;
  /** Waits for the client with these credentials to call. Returns undefined if it cannot. */
  accept(offer: Credentials, handlers: ChannelHandlers): (Channel & { readonly credentials: Credentials }) | undefined;
}

export interface ChannelCounts extends DatagramCounts {
  /** Channels that have opened. */
  channels: number;
  bytesIn: number;
  bytesOut: number;
}

export interface PeerContext {
  readonly timers: Timers;
  readonly tally: ChannelCounts;
  readonly limits: Record<'maxFramesPerSecond' | 'maxMessagesPerSecond' | 'maxBytesPerSecond', number>;
}

export interface PeerEnds {
  sendOnSocket(bytes: Uint8Array): boolean;
  /** Each of the client's frames, once and in order, whichever way it came. */
  deliver(frame: Uint8Array): void;
  /** A datagram was bad, or `deliver` threw for one of its frames. */
  failed(error: unknown): void;
}

/** The server's end of one connection's stream, and of the channel that its client may ask for. */
export class DatagramPeer {
  readonly stream: FrameStream;
  isOpen = false;
  private readonly listener: ChannelListener;
  private readonly context: PeerContext;
  private readonly ends: PeerEnds;
  private channel: Channel | undefined = undefined;
  private cancelDeadline: (() => void) | undefined = undefined;
  private offeredMs = -Infinity;
  private windowEndsMs = -Infinity;
  private datagramsLeft = 0;
  private bytesLeft = 0;
  private hasHadChannel = false;
  private socketMessagesLeft = MESSAGES_PER_FRAME * WINDOW_FRAMES;

  constructor(listener: ChannelListener, context: PeerContext, ends: PeerEnds) {
    this.listener = listener;
    this.context = context;
    this.ends = ends;
    const { timers, tally } = context;
    const sendDatagram = (bytes: Uint8Array) => {
      tally.bytesOut += bytes.length;
      this.channel?.send(bytes);
    };
    const deliver = (frame: Uint8Array) => {
      this.socketMessagesLeft += MESSAGES_PER_FRAME;
      ends.deliver(frame);
    };
    const channelFailed = () => this.closeChannel();
    this.stream = new FrameStream(timers, { ...ends, deliver, sendDatagram, channelFailed }, tally);
  }

  /** The connection's limits count only frames that are delivered, so this bounds the rest. Throws as the stream does. */
  receiveFromSocket(bytes: Uint8Array): void {
    if (bytes[0] === FrameKind.skip && !this.hasHadChannel) throw new DecodeError('A skip came before any channel.');
    if (--this.socketMessagesLeft < 0) throw new DecodeError('The socket has more skips and repeats than frames.');
    this.stream.receiveFromSocket(bytes);
  }

  /** Replaces any channel that there is. A client that gets no answer stays on the socket, and asks again later. */
  answer({ attempt, ufrag, password, fingerprint }: Offer): void {
    const { listener, stream } = this;
    const { timers, tally } = this.context;
    this.closeChannel();
    if (timers.now() - this.offeredMs < OFFER_INTERVAL_MS / 2) return;
    this.offeredMs = timers.now();
    const channel = listener.accept(
      { ufrag, password, fingerprint },
      {
        opened: () => {
          if (this.isOpen) return;
          this.isOpen = this.hasHadChannel = true;
          this.cancelDeadline?.();
          tally.channels++;
          stream.channelOpened();
        },
        message: (bytes) => this.receive(bytes),
        closed: () => this.closeChannel(),
      },
    );
    if (!channel) return;
    this.channel = channel;
    this.cancelDeadline = timers.after(OPEN_TIMEOUT_MS, () => this.closeChannel());
    stream.send(writeControl({ type: 'answer', attempt, ...channel.credentials, ...listener.endpoint }));
  }

  closeChannel(): void {
    this.cancelDeadline?.();
    this.channel?.close();
    this.channel = undefined;
    this.isOpen = false;
    this.stream.channelClosed();
  }

  /** Puts all that is unacknowledged on the socket, so call it before a goodbye. */
  close(): void {
    this.closeChannel();
    this.stream.close();
  }

  private receive(bytes: Uint8Array): void {
    try {
      this.context.tally.bytesIn += bytes.length;
      if (bytes.length === 0) throw new DecodeError('A data channel was used for something other than datagrams.');
      if (this.isWithinLimits(bytes)) return this.stream.receiveDatagram(bytes);
      if (this.stream.usesDatagrams) this.context.tally.fallbacks++;
      this.closeChannel();
    } catch (error) {
      this.ends.failed(error);
    }
  }

  /**
   * The frames in datagrams count against the connection's limits when they are delivered. This bounds the repeats:
   * each frame may come in two datagrams, beside acknowledgements. Beyond that a client loses only its channel, since
   * under tight limits an honest one on a lossy path can get there.
   */
  private isWithinLimits({ length }: Uint8Array): boolean {
    const { timers, limits } = this.context;
    if (timers.now() >= this.windowEndsMs) {
      const perSecond = limits.maxFramesPerSecond + limits.maxMessagesPerSecond + 1000 / CHECK_MS;
      this.windowEndsMs = timers.now() + RATE_WINDOW_SECONDS * 1000;
      this.datagramsLeft = 2 * perSecond * RATE_WINDOW_SECONDS;
      this.bytesLeft = 2 * limits.maxBytesPerSecond * RATE_WINDOW_SECONDS;
    }
    this.bytesLeft -= length;
    return --this.datagramsLeft >= 0 && this.bytesLeft >= 0;
  }
}
