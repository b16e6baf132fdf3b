import { performance } from 'node:perf_hooks';
import { setFlagsFromString } from 'node:v8';
import { WebSocket } from 'ws';
import { platformDialler } from '../../../client/datagrams/platform.ts';
import type { Environment } from '../../../client/session/environment.ts';
import { platformTimers } from '../../../shared/protocol/link.ts';
import { warmUp } from './warm-up.ts';

/** How long a socket may take to close politely, before it is cut so that the process can end. */
const CLOSE_MS = 1000;

/** All that a load generator needs of the outside. Tests put a virtual clock and network here. */
export interface Platform extends Environment {
  /** Running totals for this process: the time in which it was not waiting, and the processor time that it used. */
  usage(): { busyMs: number; cpuMs: number };
  /** Not needed where time is virtual. */
  readonly warmUp?: typeof warmUp;
}

/**
 * For a process that runs nothing but bots. On one core, a full collection of 500 bots' heap holds them up for a tenth of
 * a second, and V8 would make one every few seconds, which is enough lag for a run to be invalid.
 */
export function collectSeldom(): void {
  if (!process.versions.bun) setFlagsFromString('--heap-growing-percent=150');
}

/** Always on `ws`, which hands over a frame with no copy and no event object, and says why a connection failed. */
export const nodePlatform: Platform = {
  timers: platformTimers(globalThis),
  dialChannel: platformDialler(),
  warmUp,

  usage() {
    const { user, system } = process.cpuUsage();
    return { busyMs: performance.eventLoopUtilization().active, cpuMs: (user + system) / 1000 };
  },

  dial(url, handlers) {
    const socket = new WebSocket(url, { perMessageDeflate: false });
    let detail = '';
    socket.on('open', () => handlers.opened());
    socket.on('message', (data, isBinary) => handlers.message(isBinary ? (data as Buffer) : new Uint8Array(0)));
    socket.on('close', (code) => handlers.closed(code, detail));
    socket.on('error', (error: NodeJS.ErrnoException) => {
      detail = error.message || (error.code ?? '');
    });
    return {
      // `ws` sends a Buffer and its header in one write. To get at a small array's bytes it would allocate, and write twice.
      send: (bytes) => socket.readyState === socket.OPEN && socket.send(Buffer.from(bytes)),
      close() {
        for (const event of ['open', 'message', 'close']) socket.removeAllListeners(event);
        if (socket.readyState === socket.CLOSED) return;
        const timer = setTimeout(() => socket.terminate(), CLOSE_MS);
        socket.once('close', () => clearTimeout(timer));
        socket.close();
      },
    };
  },
};
