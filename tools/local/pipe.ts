import type { Wire, WireHandlers } from '../../client/session/environment.ts';
import type { Socket, SocketHandler } from '../../server/transport/transport.ts';

/**
 * Joins a client to a room in the same thread. Bytes are copied and arrive in order, as soon as their sender's code has
 * returned, so neither end is called in the middle of its own work.
 */
export function pipe(client: WireHandlers, accept: (socket: Socket) => SocketHandler): Wire {
  let isClientOpen = true;
  const toClient = (deliver: () => void) => queueMicrotask(() => isClientOpen && deliver());
  const server = accept({
    address: '',
    bufferedBytes: 0,
    send(lent) {
      const bytes = new Uint8Array(lent);
      toClient(() => client.message(bytes));
      return true;
    },
    close: (code) => toClient(() => client.closed(code, '')),
  });
  toClient(() => client.opened());
  return {
    send(lent) {
      const bytes = new Uint8Array(lent);
      queueMicrotask(() => server.message(bytes, true));
    },
    close() {
      isClientOpen = false;
      queueMicrotask(() => server.closed('closed'));
    },
  };
}
