import type { DialHandlers, DialledChannel } from '../../client/datagrams/dialler.ts';
import type { ChannelListener } from '../../server/transport/datagrams/peer.ts';
import type { ChannelHandlers, Credentials } from '../../shared/protocol/datagrams/channel.ts';
import type { Timers } from '../../shared/protocol/link.ts';

/** ICE, DTLS and SCTP take about this many round trips between them. */
const HANDSHAKE_ROUND_TRIPS = 4;
const HANDSHAKE_RETRY_MS = 250;

export type Direction = 'up' | 'down';

/** Calls `deliver` when a packet arrives: not at all if it is lost, and twice if it is duplicated. */
type Carry = (direction: Direction, deliver: () => void) => void;

interface End {
  readonly handlers: ChannelHandlers;
  state: 'opening' | 'open' | 'closed';
}

const credentialsOf = (id: number): Credentials => ({
  ufrag: String(id).padStart(4, '0'),
  password: 'p'.repeat(22),
  fingerprint: Array(32).fill('00').join(':'),
});

/** A made-up UDP port, and the data channels to it. An end that closes tells the other nothing, as when it is killed. */
export class VirtualChannels implements ChannelListener {
  readonly endpoint = { addresses: ['127.0.0.1'], port: 9 };
  private readonly timers: Timers;
  /** Channels that have been offered, by user fragment. */
  private readonly offered = new Map<string, (server: End) => (bytes: Uint8Array) => void>();
  private dialled = 0;

  constructor(timers: Timers) {
    this.timers = timers;
  }

  accept({ ufrag }: Credentials, handlers: ChannelHandlers): ReturnType<ChannelListener['accept']> {
    const server: End = { handlers, state: 'opening' };
    const send = this.offered.get(ufrag)?.(server) ?? (() => {});
    return { credentials: credentialsOf(0), send, close: () => void Object.assign(server, { state: 'closed' }) };
  }

  dial(carry: Carry, handlers: DialHandlers): DialledChannel {
    const credentials = credentialsOf(++this.dialled);
    const client: End = { handlers, state: 'opening' };
    let server: End | undefined;
    const sendTo = (end: End | undefined, direction: Direction, lent: Uint8Array) => {
      const bytes = new Uint8Array(lent);
      carry(direction, () => end?.state === 'open' && end.handlers.message(bytes));
    };
    this.offered.set(credentials.ufrag, (end) => {
      server = end;
      return (bytes) => sendTo(client, 'down', bytes);
    });
    this.timers.after(0, () => client.state === 'closed' || handlers.offered(credentials));
    return {
      connect: () => server && this.shakeHands(carry, client, server),
      send: (bytes) => sendTo(server, 'up', bytes),
      close: () => {
        client.state = 'closed';
        this.offered.delete(credentials.ufrag);
      },
    };
  }

  private shakeHands(carry: Carry, client: End, server: End): void {
    let done = 0;
    const open = (end: End) => {
      if (end.state !== 'opening') return;
      end.state = 'open';
      end.handlers.opened();
    };
    const ask = (step: number) => {
      if (step !== done || client.state !== 'opening' || server.state === 'closed') return;
      const isLast = step === HANDSHAKE_ROUND_TRIPS - 1;
      this.timers.after(HANDSHAKE_RETRY_MS, () => ask(step));
      carry('up', () => {
        if (isLast) open(server);
        carry('down', () => {
          if (isLast) open(client);
          else if (step === done) ask(++done);
        });
      });
    };
    ask(0);
  }
}
