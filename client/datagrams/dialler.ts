// How a client makes a data channel on a browser's WebRTC. platform.ts adds Node.
import {
  CHANNEL_OPTIONS,
  type Channel,
  type ChannelHandlers,
  type Credentials,
  type Endpoint,
  readCredentials,
  writeDescription,
} from '../../shared/protocol/datagrams/channel.ts';

export interface DialHandlers extends ChannelHandlers {
  /** Called once, with what the server must be told. */
  offered(credentials: Credentials): void;
  /** In place of all others: this platform has no data channels. */
  unsupported(): void;
}

export interface DialledChannel extends Channel {
  connect(server: Credentials, endpoint: Endpoint): void;
}

/** No handler is called before it returns. */
export type DialChannel = (handlers: DialHandlers) => DialledChannel;

const MAX_BUFFERED_BYTES = 4096;

function dialInBrowser(handlers: DialHandlers): DialledChannel {
  let peer: RTCPeerConnection | undefined;
  let channel: RTCDataChannel | undefined;
  let isClosed = false;
  const close = () => {
    isClosed = true;
    peer?.close();
  };
  const end = () => {
    if (isClosed) return;
    close();
    handlers.closed();
  };
  const start = async () => {
    if (isClosed) return;
    peer = new RTCPeerConnection({ iceServers: [] });
    peer.onconnectionstatechange = () => peer?.connectionState === 'failed' && end();
    channel = peer.createDataChannel('', CHANNEL_OPTIONS);
    channel.binaryType = 'arraybuffer';
    channel.onopen = () => isClosed || handlers.opened();
    channel.onclose = end;
    channel.onmessage = ({ data }) =>
      isClosed || handlers.message(typeof data === 'string' ? new Uint8Array(0) : new Uint8Array(data));
    await peer.setLocalDescription();
    if (!isClosed) handlers.offered(readCredentials(peer.localDescription?.sdp ?? ''));
  };
  Promise.resolve().then(start).catch(end);
  return {
    close,
    connect: (server, endpoint) =>
      void peer?.setRemoteDescription({ type: 'answer', sdp: writeDescription(server, endpoint) }).catch(end),
    send(bytes) {
      try {
        // The count is brought up to date only between tasks, so it is no sign of a queue until it is over a few datagrams.
        if (channel && channel.bufferedAmount < MAX_BUFFERED_BYTES) channel.send(bytes as Uint8Array<ArrayBuffer>);
      } catch {
        // It is closing.
      }
    },
  };
}

/** Undefined where there is no WebRTC, as in a web worker. */
export const platformDialler = (): DialChannel | undefined =>
  typeof RTCPeerConnection === 'function' ? dialInBrowser : undefined;
