import { platformTimers, type Timers } from '../../shared/protocol/link.ts';
import type { DialChannel } from '../datagrams/dialler.ts';
import { platformDialler } from '../datagrams/platform.ts';

export interface WireHandlers {
  opened(): void;
  message(bytes: Uint8Array): void;
  /** Called once, unless `close` came first. `detail` says why a connection could not be made, where that is known. */
  closed(code: number, detail: string): void;
}

/** One WebSocket. */
export interface Wire {
  send(bytes: Uint8Array): void;
  close(): void;
  /** For a test's link: is shown each frame once it has been handled, also those that came by datagram. */
  handled?(frame: Uint8Array): void;
}

/** All that a client needs of the outside. Tests put a virtual clock and network here. */
export interface Environment {
  readonly timers: Timers;
  dial(url: string, handlers: WireHandlers): Wire;
  /** Left out where there are no data channels. */
  readonly dialChannel?: DialChannel;
}

export async function realEnvironment(): Promise<Environment> {
  // Node 20 has no WebSocket. The name is kept from bundlers, which would otherwise put the package in a page.
  const nodePackage = ['w', 's'].join('');
  const Socket: typeof WebSocket =
    globalThis.WebSocket ?? (await import(/* @vite-ignore */ /* webpackIgnore: true */ nodePackage)).default;
  const timers = platformTimers(globalThis);
  return {
    timers,
    dialChannel: platformDialler(),
    dial(url, handlers) {
      let socket: WebSocket;
      try {
        socket = new Socket(url);
      } catch (error) {
        // As for a plain socket from an https page, or a bad address in a redirect.
        return { send() {}, close: timers.after(0, () => handlers.closed(0, (error as Error).message)) };
      }
      let detail = '';
      socket.binaryType = 'arraybuffer';
      socket.onopen = () => handlers.opened();
      socket.onmessage = ({ data }) =>
        handlers.message(typeof data === 'string' ? new Uint8Array(0) : new Uint8Array(data));
      socket.onerror = (event) => {
        detail = (event as ErrorEvent).message ?? '';
      };
      socket.onclose = ({ code }) => handlers.closed(code, detail);
      return {
        send: (bytes) => socket.readyState === socket.OPEN && socket.send(bytes as Uint8Array<ArrayBuffer>),
        close() {
          socket.onopen = socket.onmessage = socket.onclose = null;
          socket.close();
        },
      };
    },
  };
}
