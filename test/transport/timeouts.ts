import { beforeAll, expect, test } from 'vitest';
import { fillQueue, KIB, MIB, onEachTransport, startServer, until, upgradeRequest } from './harness.ts';

const starts: (() => void)[] = [];
beforeAll(() => {
  for (const start of starts) start();
});

/** A test that starts before the file's first, and is judged in its turn. Native timers cannot be faked. */
function meanwhile(name: string, run: (onEnd: (cleanUp: () => unknown) => void) => Promise<void>): void {
  const cleanUps: (() => unknown)[] = [];
  let outcome: Promise<void>;
  starts.push(() => {
    outcome = run((cleanUp) => cleanUps.unshift(cleanUp)).finally(() => Promise.all(cleanUps.map((each) => each())));
    outcome.catch(() => {});
  });
  test(name, () => outcome);
}

onEachTransport((transport) => {
  meanwhile(
    'a dead peer times out even while being sent to; a quiet one that answers pings does not',
    async (onEnd) => {
      const untimed = await (await startServer(transport, { idleTimeoutSeconds: 0 }, onEnd)).connect({
        autoPong: false,
      });
      const server = await startServer(transport, { idleTimeoutSeconds: 8 }, onEnd);
      // The dead peer connects last, so that its deadline is not ahead of the others'.
      const quiet = await server.connect();
      const dead = await server.connect({ autoPong: false });
      const snapshots = setInterval(() => dead.peer.socket.send(Buffer.of(1)), 100);
      onEnd(() => clearInterval(snapshots));

      await until(() => dead.peer.causes.length > 0);
      expect(dead.peer.causes).toEqual(['closed']);
      for (const { client, peer } of [quiet, untimed]) {
        client.send(Buffer.of(1));
        await until(() => peer.messages.length === 1);
      }
    },
  );

  meanwhile('closing ends even if the peer never reads', async (onEnd) => {
    const { client, peer } = await (await startServer(transport, { maxBufferedBytes: MIB }, onEnd)).connect();
    client.pause();
    fillQueue(peer.socket);
    peer.socket.close(4004, 'too slow');
    await until(() => peer.causes.length > 0);
    expect(peer.causes).toEqual(['closed']);
  });

  meanwhile('shutdown outlasts a stuck reader, and admits nobody meanwhile', async (onEnd) => {
    const server = await startServer(transport, { maxBufferedBytes: KIB }, onEnd);
    const latecomer = await server.connectRaw();
    const request = upgradeRequest('/ws');
    latecomer.resume().write(request.slice(0, 20));
    const { client, peer } = await server.connect();
    client.pause();
    fillQueue(peer.socket);

    const closing = server.listener.close();
    latecomer.write(request.slice(20));
    await closing;
    await until(() => latecomer.destroyed);
    expect(server.peers).toHaveLength(1);
    expect(peer.causes).toEqual(['closed']);
  });
});
