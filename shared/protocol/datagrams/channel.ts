// An unordered, unreliable channel, and how its two ends find each other. WebRTC data channels stand behind this.
//
// No session description crosses the wire. Each end sends its three credentials and writes the other's description
// itself, so no text of a peer's reaches a WebRTC library unchecked, and a client has no way to name an address.

/** What one end must know of the other to connect: its ICE user fragment and password, and its certificate's SHA-256. */
export interface Credentials {
  readonly ufrag: string;
  readonly password: string;
  readonly fingerprint: string;
}

/** Where a server takes datagrams. An empty address stands for the host that the client's WebSocket goes to. */
export interface Endpoint {
  readonly addresses: string[];
  readonly port: number;
}

export interface ChannelHandlers {
  opened(): void;
  /** `bytes` are the handler's to keep. What is not a binary message on this channel comes as no bytes. */
  message(bytes: Uint8Array): void;
  /** Called once, unless `close` came first. No handler is called after either. */
  closed(): void;
}

/** No member throws. */
export interface Channel {
  /** Drops `bytes` if they cannot be sent now. They are only lent. */
  send(bytes: Uint8Array): void;
  close(): void;
}

/** The most addresses that a server names. */
export const MAX_ADDRESSES = 4;
/** How long a channel has to open. */
export const OPEN_TIMEOUT_MS = 10_000;
/** A server ignores an offer that comes sooner than half of this after the last, since each costs it a handshake. */
export const OFFER_INTERVAL_MS = 1000;

/** Both ends make the channel, so it is open a round trip sooner than if one announced it. */
export const CHANNEL_OPTIONS = { negotiated: true, id: 0, ordered: false, unordered: true, maxRetransmits: 0 };

export function readCredentials(description: string): Credentials {
  const value = (name: string) => new RegExp(`^a=${name}(\\S+)`, 'm').exec(description)?.[1] ?? '';
  return { ufrag: value('ice-ufrag:'), password: value('ice-pwd:'), fingerprint: value('fingerprint:sha-256 ') };
}

/** A server's answer if it has an `endpoint`, and otherwise a client's offer. */
export function writeDescription({ ufrag, password, fingerprint }: Credentials, endpoint?: Endpoint): string {
  const candidates = endpoint?.addresses.map(
    (address, at) => `a=candidate:${at + 1} 1 UDP ${2 ** 30 - at} ${address} ${endpoint.port} typ host`,
  );
  return [
    'v=0',
    'o=- 1 0 IN IP4 0.0.0.0',
    's=-',
    't=0 0',
    'a=group:BUNDLE 0',
    'm=application 9 UDP/DTLS/SCTP webrtc-datachannel',
    'c=IN IP4 0.0.0.0',
    'a=mid:0',
    'a=sctp-port:5000',
    `a=setup:${endpoint ? 'active' : 'actpass'}`,
    `a=ice-ufrag:${ufrag}`,
    `a=ice-pwd:${password}`,
    `a=fingerprint:sha-256 ${fingerprint}`,
    ...(candidates ?? []),
    '',
  ].join('\r\n');
}
