import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import type { UwsApp, UwsListenSocket } from './uws-types.ts';

/** Without this flag a second server binds the same port silently, and takes a share of the players. */
const EXCLUSIVE_PORT = 1;
/** Another process can take a port between the trial and the real bind. */
const MAX_ATTEMPTS = 5;

/**
 * Binds through Node first, for two things that uWebSockets.js does badly. It never says why a bind failed. And
 * given port 0 it leaves out SO_REUSEADDR, so that no server can restart on the chosen port for a minute after.
 */
export async function bind(app: UwsApp, ip: string, requestedPort: number): Promise<UwsListenSocket> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const port = await tryPort(ip, requestedPort);
    const listenSocket = await new Promise<UwsListenSocket | false>((resolve) => {
      app.listen(ip, port, EXCLUSIVE_PORT, resolve);
    });
    if (listenSocket) return listenSocket;
  }
  throw new Error("uWebSockets.js failed and gave no reason. Try the 'ws' transport.");
}

/** Binds and lets go. Returns the port that was bound, or rejects with the system's error. */
async function tryPort(ip: string, requestedPort: number): Promise<number> {
  const trial = createServer((connection) => connection.destroy());
  await once(trial.listen({ host: ip, port: requestedPort, exclusive: true }), 'listening');
  const { port } = trial.address() as AddressInfo;
  await once(trial.close(), 'close');
  return port;
}
