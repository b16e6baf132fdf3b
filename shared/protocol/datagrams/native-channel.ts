import { CHANNEL_OPTIONS, type Channel, type ChannelHandlers, type Credentials, readCredentials } from './channel.ts';
import { MAX_DATAGRAM_BYTES } from './format.ts';

/** The part of node-datachannel that is used. It is optional, so its own types may not be there. */
export interface NativeLibrary {
  PeerConnection: new (name: string, settings: object) => NativePeer;
  setSctpSettings(settings: object): void;
}

/**
 * It lacks `setLocalDescription` on purpose: when that fails, it aborts the process. The library calls it by itself
 * from `createDataChannel` and `setRemoteDescription`, and a failure in those is an ordinary exception.
 */
interface NativePeer {
  setRemoteDescription(description: string, type: 'offer' | 'answer'): void;
  localDescription(): { sdp: string } | null;
  createDataChannel(label: string, options: object): NativeDataChannel;
  onDataChannel(handler: (channel: NativeDataChannel) => void): void;
  onStateChange(handler: (state: string) => void): void;
  close(): void;
}

interface NativeDataChannel {
  sendMessageBinary(bytes: Uint8Array): boolean;
  bufferedAmount(): number;
  onOpen(handler: () => void): void;
  onMessage(handler: (message: string | Uint8Array) => void): void;
  onClosed(handler: () => void): void;
  close(): void;
}

/** At the library's 20 ms, many of SCTP's own acknowledgements miss the next frame and cost a packet each. */
const SCTP_SETTINGS = { delayedSackTime: 50 };
const NOTHING = new Uint8Array(0);
/** Channels that have yet to report their end. The library would write to one that had been collected by then. */
const living = new Set<NativeDataChannel>();

/** Until a channel has an `onClosed` handler that has run, it keeps the process alive. */
function watch(channel: NativeDataChannel, closed: () => void): void {
  living.add(channel);
  channel.onClosed(() => {
    living.delete(channel);
    closed();
  });
}

/** A channel on node-datachannel, for a server or for a client in Node. */
export class NativeChannel implements Channel {
  readonly credentials: Credentials;
  private readonly peer: NativePeer;
  private channel: NativeDataChannel | undefined = undefined;
  private isClosed = false;
  /** The library had to queue the last datagram. */
  private isBackedUp = false;

  /** With an `offer` it is the end that answers. Throws if the library refuses. */
  constructor(library: NativeLibrary, settings: object, handlers: ChannelHandlers, offer?: string) {
    if (living.size === 0) library.setSctpSettings(SCTP_SETTINGS);
    const peer = new library.PeerConnection('', { ...settings, iceServers: [], maxMessageSize: MAX_DATAGRAM_BYTES });
    this.peer = peer;
    const end = () => {
      if (this.isClosed) return;
      this.close();
      handlers.closed();
    };
    const receive = (message: string | Uint8Array) =>
      this.isClosed || handlers.message(typeof message === 'string' ? NOTHING : message);
    try {
      peer.onStateChange((state) => (state === 'failed' || state === 'closed') && end());
      // With no handler, the library would keep every other channel that the peer opens, and all that comes on it.
      peer.onDataChannel((other) => {
        watch(other, () => {});
        other.close();
        receive(NOTHING);
      });
      if (offer) peer.setRemoteDescription(offer, 'offer');
      this.channel = peer.createDataChannel('', CHANNEL_OPTIONS);
      watch(this.channel, end);
      this.channel.onOpen(() => this.isClosed || handlers.opened());
      this.channel.onMessage(receive);
      this.credentials = readCredentials(peer.localDescription()?.sdp ?? '');
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Throws if the library refuses. */
  takeAnswer(answer: string): void {
    this.peer.setRemoteDescription(answer, 'answer');
  }

  send(bytes: Uint8Array): void {
    try {
      if (this.isBackedUp && this.channel?.bufferedAmount()) return;
      this.isBackedUp = !this.channel?.sendMessageBinary(bytes);
    } catch {
      // It has closed on another thread, and `closed` is on its way.
    }
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.channel?.close();
    this.peer.close();
  }
}
