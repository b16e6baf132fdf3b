import { expect, onTestFinished, test } from 'vitest';
import { onEachTransport, startServer, until } from './harness.ts';

// Native timers cannot be faked, so this waits out the shortest timeout allowed, in a file that runs beside the rest.
onEachTransport((transport) => {
  test('a dead peer times out even while being sent to; a quiet one that answers pings does not', async () => {
    const untimed = await (await startServer(transport, { idleTimeoutSeconds: 0 })).connect({ autoPong: false });
    const server = await startServer(transport, { idleTimeoutSeconds: 8 });
    // The dead peer connects last, so that its deadline is not ahead of the others'.
    const quiet = await server.connect();
    const dead = await server.connect({ autoPong: false });
    const snapshots = setInterval(() => dead.peer.socket.send(Buffer.of(1)), 100);
    onTestFinished(() => clearInterval(snapshots));

    await until(() => dead.peer.causes.length > 0);
    expect(dead.peer.causes).toEqual(['closed']);
    for (const { client, peer } of [quiet, untimed]) {
      client.send(Buffer.of(1));
      await until(() => peer.messages.length === 1);
    }
  });
});
