// Run as a child process: it never calls `process.exit`, so any handle that the transport leaks keeps it alive.
import { once } from 'node:events';
import { connect } from 'node:net';
import { WebSocket } from 'ws';
import { chooseTransport, type TransportPreference } from '../../server/transport/choose.ts';
import type { ListenOptions } from '../../server/transport/transport.ts';

const options: ListenOptions = {
  host: '127.0.0.1',
  port: 0,
  maxFrameBytes: 1024,
  maxBufferedBytes: 1024,
  idleTimeoutSeconds: 960,
  accept: () => ({ message() {}, closed() {} }),
  respond: async () => ({ status: 204, headers: {}, body: '' }),
};

async function main(): Promise<void> {
  const { transport } = await chooseTransport(process.argv[2] as TransportPreference);
  const listener = await transport.listen(options);
  const { port } = listener;
  // A failed start must leave nothing behind either.
  await transport.listen({ ...options, port }).catch(() => {});
  await once(connect(port, options.host).resume(), 'connect');
  await once(new WebSocket(`ws://${options.host}:${port}/ws`), 'open');
  await listener.close();
  console.log(`${transport.name} stopped`);
}

void main();
